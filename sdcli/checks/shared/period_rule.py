"""What the rules that judge a batch's period share."""

from abc import abstractmethod
from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Rule
from sdcli.history.metrics.dates import Dates
from sdcli.history.periods import Period, Timeline


class PeriodRule(Rule):
    """A rule that judges a batch's period, unless an earlier finding explains the column that dates it."""

    metrics = (Dates,)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        timeline, period = batch.timeline, batch.period
        if timeline is None or period is None:
            return
        column = batch.columns[timeline.column]
        if column in columns and (claim := self.judge_period(column, timeline, period)):
            yield claim

    @abstractmethod
    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None: ...
