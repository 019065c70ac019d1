from sdcli.checks.kit import Claim, Column, Level
from sdcli.checks.shared.pause import pause_in
from sdcli.checks.shared.period_rule import PeriodRule
from sdcli.history.periods import Period, Timeline


class PauseInPeriod(PeriodRule):
    """The batch starts late or has no rows for a while, as when a source was down.

    Example: time has no rows between 2025-03-13 08:59 and 2025-03-13 10:56, where a batch usually has about
    9% of them.

    In a feed: The pause must be longer than past ones by over 6% of the period, and fall at a time that
    usually has rows.
    """

    name = "freshness.pause"
    level = Level.WARN
    explains = ("drift", "rows")

    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None:
        return pause_in(column.batch)
