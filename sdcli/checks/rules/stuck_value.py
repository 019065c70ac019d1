from sdcli.checks.kit import ANY_KIND, Claim, Column, ColumnRule, Kind, Watch, share_error
from sdcli.history.metrics.summary import TOP, Summary
from sdcli.history.store import LEAST_FILES
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts
from sdcli.text import percent

# A column is stuck if one value fills this share of it. The mix of a few categories or levels may swing
# widely, so those must be stuck all but wholly.
_LARGELY, _WHOLLY = 0.4, 0.98
# A column that one value has filled more than this was no varied one.
_VARIED = 0.9


class StuckValue(ColumnRule):
    """A column that used to vary now holds one value in many or all rows.

    Example: amount is 31.5 in 40% of 1,000 rows; usually no value fills more than 0.4% of it.

    In a feed: The value must fill at least 40% of the column, or 98% if the column had ten different values
    or fewer.
    """

    name = "stuck.value"
    kinds = ANY_KIND
    metrics = (Summary,)
    watch = Watch(TOP, margin=0.3, widest=0.5)

    def judge_column(self, column: Column) -> Claim | None:
        share = column.now(TOP)
        if not share >= _LARGELY or (
            share < _WHOLLY and 0 < len(distinct_counts(column.seen)[0]) <= FEW_VALUES
        ):
            return None
        # Any value may be the commonest, so the first row is free.
        reading = column.reading(self.watch, share_error(len(column.values) - 1))
        if reading is None or not reading.is_high or reading.limits.most > _VARIED:
            return None
        values, counts = distinct_counts(column.values)
        value = float(values[counts.argmax()])
        if _is_one_delivery(column) or (value == 0 and column.is_usual_in_context(share)):
            return None
        usual = f"usually no value fills more than {percent(reading.limits.most)} of it"
        return column.claim(
            lambda tally: f"{column.name} is {column.shown(value)} in {tally.rows}; {usual}.",
            reading,
            lambda values: values == value,
        )


def _is_one_delivery(column: Column) -> bool:
    """One day's batch has one date and may have one group, although a fold of a longer file has several."""
    is_context = column.kind is Kind.DATE or column.name in column.batch.scan.settings.context.by
    has_repeats = not column.seen.size or len(distinct_counts(column.seen)[0]) < len(column.seen) / 2
    return is_context and has_repeats and len(column.batch.history.files) < LEAST_FILES
