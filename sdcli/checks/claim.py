"""What a rule says of a batch, before the rows behind it are counted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sdcli.arrays import Bools, Ints
from sdcli.checks.result import Level
from sdcli.history.limits import Limits
from sdcli.history.metric import Figure
from sdcli.history.rows import Rows


@dataclass(frozen=True)
class Reading:
    """A figure of this batch, beside the limits that its past gives it."""

    figure: Figure
    value: float
    limits: Limits

    @property
    def is_high(self) -> bool:
        return self.value > self.limits.high

    @property
    def is_low(self) -> bool:
        return self.value < self.limits.low


@dataclass(frozen=True)
class Claim:
    """columns : those at fault, or none for the whole batch
    message : a sentence, or what makes one from the rows behind it, such as "37% of 412 rows"
    reading : the figure that it goes by
    where : marks the rows behind it, shape (n,), or their cells, shape (n, len(columns)). It is called once
        on each chunk of the batch, in order.
    observed, expected : for a claim that has no reading, or reports other figures than that
    n_touched : for a claim without `where`, how many rows it concerns, if not all
    level : where this is not the rule's own
    at_fault : given a chunk's rows and the places of some marked ones, names the one column at fault in each,
        or None for the whole row. Without it, each of `columns` is listed in every marked row.
    suggest : given the same and a column, says what each of those cells should hold, or None
    """

    columns: tuple[str, ...]
    message: str | Callable[[str], str]
    reading: Reading | None = None
    where: Callable[[Rows], Bools] | None = None
    observed: float | None = None
    expected: float | None = None
    n_touched: int | None = None
    level: Level | None = None
    at_fault: Callable[[Rows, Ints], Sequence[str | None]] | None = None
    suggest: Callable[[Rows, Ints, str], Sequence[str | None]] | None = None
