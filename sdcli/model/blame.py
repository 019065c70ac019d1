"""What a baseline says of why rows are odd."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from sdcli.arrays import Floats


@dataclass(frozen=True)
class Remark:
    """What is wrong with one cell: `low` and `never below 2.5` make `low fare (-4.5, never below 2.5)`.

    beside : a number that the cell's value must not be rounded to
    """

    word: str
    detail: str
    beside: float | None = None


@dataclass(frozen=True, eq=False)
class Blame:
    """shares : (n, n_features). Each row adds up to 1.
    remarks : by row and feature, where there is more to say of a cell than that it is high, low or rare
    misfits : by row, a feature and then those that it does not fit, where a broken relation is the cause
    related : by row, those features and the others that take part in that relation
    """

    shares: Floats
    remarks: dict[tuple[int, int], Remark] = field(default_factory=dict)
    misfits: dict[int, list[int]] = field(default_factory=dict)
    related: dict[int, list[int]] = field(default_factory=dict)


class Blamer(ABC):
    @abstractmethod
    def blame(self, raw: Floats, *, leave_out: bool, threads: int | None) -> Blame: ...
