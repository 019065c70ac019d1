from sdcli.checks.kit import Claim, Column, Level
from sdcli.checks.shared.pause import pause_in
from sdcli.checks.shared.period_rule import PeriodRule
from sdcli.history.periods import Period, Timeline


class PauseInPeriod(PeriodRule):
    """The batch starts late, or has no rows for a while, as when a source was down from nine to three.

    The pause must be longer than those of past batches, by 6% of the period or more, at a time when they had
    too many rows for that to be chance. `--holidays` may be without rows.
    """

    name = "freshness.pause"
    level = Level.WARN
    explains = ("drift", "rows")

    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None:
        return pause_in(column.batch)
