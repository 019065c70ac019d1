from sdcli.checks.kit import CellRule, Claim, Column, ColumnRule, Kind, Watch, filled, share_error
from sdcli.history.metrics.summary import WHOLE, Summary
from sdcli.stats.decimals import has_more_decimals, usual_decimals
from sdcli.text import percent

# A column of mostly zeros may hold anything in its other rows. So this many must be whole and not 0.
_LEAST_WHOLE = 100


class LostDecimals(CellRule, ColumnRule):
    """A column has lost its decimals, or a column of whole numbers has a few fractions.

    Example: fee holds only whole numbers; usually 32% have decimals.

    In a feed: It fails if all numbers are whole, where past batches had decimals in over 30% of their rows.

    In a file: It finds fractions in up to 1% of a column of at least 100 nonzero numbers.
    """

    name = "values.decimals"
    kinds = frozenset({Kind.NUMBER})
    metrics = (Summary,)
    watch = Watch(WHOLE, margin=0.58)

    def judge_column(self, column: Column) -> Claim | None:
        if column.now(WHOLE) != 1:
            return None
        reading = column.reading(self.watch, share_error(len(column.values)))
        if reading is None or not reading.is_high:
            return None
        usual = percent(1 - reading.limits.usual)
        return column.claim(
            f"{column.name} holds only whole numbers; usually {usual} have decimals.", reading, filled
        )

    def marks(self, column: Column) -> Claim | None:
        values = column.values[column.values != 0]
        if len(values) < _LEAST_WHOLE or usual_decimals(values) != 0:
            return None
        return column.where(
            lambda values: has_more_decimals(values, 0),
            lambda tally: f"{column.name} is nearly always whole, but not in {tally.rows} ({tally.such_as})",
        )
