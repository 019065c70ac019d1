"""`frozen` classes behave as the standard library's do."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace
from functools import cached_property

import pytest

from sdcli.frozen import frozen


@frozen
class Ours:
    name: str
    size: int = 1
    note: str = field(default="", repr=False, compare=False)

    @cached_property
    def twice(self):
        return 2 * self.size


@dataclass(frozen=True)
class Standard:
    name: str
    size: int = 1
    note: str = field(default="", repr=False, compare=False)


def test_it_is_shown_compared_and_hashed_alike():
    assert repr(Ours("a", note="x")) == repr(Standard("a", note="x")).replace("Standard", "Ours")
    assert hash(Ours("a", note="x")) == hash(Standard("a"))
    assert Ours("a", note="x") == Ours("a") != Ours("a", 2)
    assert Ours("a") != Standard("a")


def test_a_field_cannot_be_changed_but_a_copy_can_differ():
    one = Ours("a")
    with pytest.raises(FrozenInstanceError):
        one.size = 2
    with pytest.raises(FrozenInstanceError):
        del one.name
    assert (one.twice, replace(one, size=3).twice) == (2, 6)
    assert pickle.loads(pickle.dumps(one)) == one


def test_without_eq_each_instance_is_its_own():
    @frozen(eq=False)
    class Own:
        size: int

    assert len({Own(1), Own(1)}) == 2
