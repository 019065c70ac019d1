from sdcli.checks.kit import Claim, Column
from sdcli.checks.shared.early_stop import early_stop
from sdcli.checks.shared.period_rule import PeriodRule
from sdcli.history.periods import Period, Timeline


class UnfinishedPeriod(PeriodRule):
    """The batch stops early in its period, as a day's file does while it is still being loaded.

    It must stop sooner than past batches did, by 6% of the period or more, and have too many rows for that to
    be chance. The whole file is judged afresh when it comes. Where so many rows are missing that
    `volume.low` fails, that rule says it.
    """

    name = "freshness.unfinished"
    explains = ("volume", "freshness.pause", "drift", "rows")

    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None:
        return early_stop(column.batch)
