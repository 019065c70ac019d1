from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Level, Rule
from sdcli.text import counted


class UndatedRows(Rule):
    """A table that grows has gained rows without a time. No period holds them, so no other rule sees them.

    It is said once, with the newest period.
    """

    name = "freshness.undated"
    level = Level.WARN
    change_kind = None
    explains = ()

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        growing, span = batch.history.growing, batch.scan.table.span
        if growing and span and span.n_undated:
            name, rows = growing.time.name, counted(span.n_undated, "more row")
            message = (
                f"{name} is blank in {rows} of the whole table than before. Such rows are never checked."
            )
            yield Claim((), message, observed=span.n_undated, expected=0, n_touched=span.n_undated)
