from sdcli.checks.kit import Claim, Column, ColumnRule, Kind, Watch
from sdcli.checks.shared.decay import DecayRule, crept, has_grown
from sdcli.history.metrics.summary import TOP, Summary
from sdcli.stats.quantiles import distinct_counts

_WATCH = Watch(TOP, margin=0.3)
# In a column that one value filled more than this, it is the mix of a few values that has moved.
_VARIED = 0.2


class CreepingValue(DecayRule, ColumnRule):
    """One value has taken over a varied column little by little.

    Example: amount is 31.5 in 16% of 1,000 rows; the share of its commonest value has grown from 1% since 16
    March 2025.

    In a feed: Its share must have risen since the last `fit` or `accept`, such as from 1% to about 15%, for
    three batches in a row.
    """

    name = "stuck.decay"
    kinds = frozenset({Kind.NUMBER, Kind.TEXT})
    metrics = (Summary,)

    def judge_column(self, column: Column) -> Claim | None:
        reading = crept(column.batch, _WATCH, column)
        if reading is None or reading.limits.most > _VARIED:
            return None
        values, counts = distinct_counts(column.values)
        value, growth = float(values[counts.argmax()]), has_grown(column.batch, reading)
        return column.claim(
            lambda tally: (
                f"{column.name} is {column.shown(value)} in {tally.rows}; "
                f"the share of its commonest value {growth}."
            ),
            reading,
            lambda values: values == value,
        )
