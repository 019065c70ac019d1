"""What a rule says of a batch, before the rows behind it are counted."""

from collections.abc import Callable
from dataclasses import dataclass

from sdcli.arrays import Bools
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
    where : marks the rows behind it. It is called on each part of the batch in turn.
    observed, expected : for a claim that has no reading, or reports other figures than that
    n_touched : for a claim without `where`, how many rows it concerns, if not all
    level : where this is not the rule's own
    """

    columns: tuple[str, ...]
    message: str | Callable[[str], str]
    reading: Reading | None = None
    where: Callable[[Rows], Bools] | None = None
    observed: float | None = None
    expected: float | None = None
    n_touched: int | None = None
    level: Level | None = None
