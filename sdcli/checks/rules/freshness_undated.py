from collections.abc import Iterator

from sdcli.checks.kit import Batch, CheckSettings, Claim, Column, History, Level, Rule
from sdcli.history.growing import UNDATED
from sdcli.text import counted


class UndatedRows(Rule):
    """A growing table has gained rows without a time, which no other rule will see.

    Example: time is blank, or no date from 1971 to 2199, in 3 more rows of the whole table than before.

    In a feed: A time before 1971 or after 2199 counts as missing.
    """

    name = "freshness.undated"
    level = Level.WARN
    change_kind = None
    explains = ()
    needs_rows = False

    def has_past(self, history: History) -> bool:
        return history.growing is not None

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return None

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        growing, span = batch.history.growing, batch.scan.table.span
        if growing and span and span.n_undated:
            rows = counted(span.n_undated, "more row")
            message = f"{growing.time.name} is {UNDATED} in {rows} of the whole table than before."
            yield Claim((), message, observed=span.n_undated, expected=0, n_touched=span.n_undated)
