"""What evidence says of why a row is odd."""

from dataclasses import field
from typing import NamedTuple

from sdcli.arrays import Floats
from sdcli.features.feature import Feature
from sdcli.frozen import frozen


class Remark(NamedTuple):
    """What is wrong with one cell: `low` and `never below 2.5` make `low fare (-4.5, never below 2.5)`.

    beside : a number that the cell's value must not be rounded to
    """

    word: str
    detail: str
    beside: float | None = None


@frozen(eq=False)
class Attribution:
    """Why one row is odd.

    shares : (n_features,), adding up to 1
    remarks : by feature, where there is more to say of a cell than that it is high, low or rare
    suspects : a feature and then those that it seems not to fit, where a broken relation is the cause
    related : those features and the others that take part in that relation
    """

    shares: Floats
    remarks: dict[int, Remark] = field(default_factory=dict)
    suspects: list[int] = field(default_factory=list)
    related: list[int] = field(default_factory=list)


class Cell(NamedTuple):
    """One cell that wants a reason.

    place : of its feature among the `columns` of the evidence that is asked
    column : its feature in some rows of the reference
    n_own_rows : where the reference is the table that is scored, how many rows that has
    """

    feature: Feature
    place: int
    value: float
    column: Floats
    n_own_rows: int | None
