from sdcli.checks.claim import Claim
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch, filled
from sdcli.history.columns import Kind
from sdcli.history.limits import share_error
from sdcli.history.metrics.summary import WHOLE, Summary
from sdcli.text import percent


class LostDecimals(ColumnRule):
    """A column holds only whole numbers, where every past batch had decimals in at least 30% of its rows."""

    name, kinds, metrics = "values.decimals", frozenset({Kind.NUMBER}), (Summary,)
    watch = Watch(WHOLE, margin=0.58)

    def judge_column(self, column: ColumnView) -> Claim | None:
        if column.now(WHOLE) != 1:
            return None
        reading = column.reading(self.watch, share_error(len(column.values)))
        if reading is None or not reading.is_high:
            return None
        usual = percent(1 - reading.limits.usual)
        return column.claim(
            f"{column.name} holds only whole numbers; usually {usual} have decimals.", reading, filled
        )
