from sdcli.checks.kit import Claim, Column
from sdcli.checks.shared.early_stop import early_stop
from sdcli.checks.shared.period_rule import PeriodRule
from sdcli.history.periods import Period, Timeline


class UnfinishedPeriod(PeriodRule):
    """The batch stops early in its period, as if it were still being loaded.

    Example: time stops at 2025-03-13 22:17, as if the load were unfinished; a batch like the usual ones would
    reach 2025-03-13 23:51 or later.

    In a feed: It must stop sooner than past batches by over 6% of the period, which is about 90 minutes of a
    day. It must also have too many rows for that to be chance.
    """

    name = "freshness.unfinished"
    explains = ("volume", "freshness.pause", "drift", "rows")

    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None:
        return early_stop(column.batch)
