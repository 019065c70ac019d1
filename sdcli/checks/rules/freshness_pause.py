from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Level, Rule
from sdcli.checks.shared.pause import pause_in
from sdcli.history.metrics.dates import Dates


class PauseInPeriod(Rule):
    """The batch starts late, or has no rows for a while, as when a source was down from nine to three.

    The pause must be longer than those of past batches, by 6% of the period or more, at a time when they had
    too many rows for that to be chance. `--holidays` may be without rows.
    """

    name = "freshness.pause"
    level = Level.WARN
    metrics = (Dates,)
    explains = ("drift", "rows")

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        claim = pause_in(batch)
        if claim and claim.columns[0] in (column.name for column in columns):
            yield claim
