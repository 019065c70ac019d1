from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Rule
from sdcli.checks.shared.early_stop import early_stop
from sdcli.history.metrics.dates import Dates


class UnfinishedPeriod(Rule):
    """The batch stops early in its period, as a day's file does while it is still being loaded.

    It must stop sooner than past batches did, by 6% of the period or more, and have too many rows for that to
    be chance. The whole file is judged afresh when it comes. Where so many rows are missing that
    `volume.low` fails, that rule says it.
    """

    name = "freshness.unfinished"
    metrics = (Dates,)
    explains = ("volume", "freshness.pause", "drift", "rows")

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        claim = early_stop(batch)
        if claim and claim.columns[0] in (column.name for column in columns):
            yield claim
