from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Claim, Column, ColumnRule, Kind, Level, Watch, share_error
from sdcli.history.metrics.summary import TOP, Summary
from sdcli.stats.quantiles import distinct_counts
from sdcli.tables.missing import says_no_value
from sdcli.text import percent

# A value matters in this share of the rows, and in no fewer rows than this.
_LEAST_SHARE, _LEAST_ROWS = 0.05, 8
# A column is varied if no value has filled more of it than this.
_VARIED = 0.03
# If this share of its past values were distinct, a repeat is not the world moving.
_DISTINCT = 0.95


class RepeatedText(ColumnRule):
    """One text fills much of a varied column, such as "null" among e-mail addresses.

    Example: email is 'unknown' in 5% of 1,000 rows; usually no value fills more than 0.1% of it.

    In a feed: It must fill at least 5% and eight rows, where no value filled over 3%. It fails if the text
    reads like a missing value, or the column hardly had repeats. Otherwise it warns.
    """

    name = "format.repeated"
    kinds = frozenset({Kind.TEXT})
    metrics = (Summary,)
    watch = Watch(TOP, margin=0.15)

    def judge_column(self, column: Column) -> Claim | None:
        share, seen = column.now(TOP), column.seen
        if not (_LEAST_SHARE <= share < 1 and share * len(column.values) >= _LEAST_ROWS and seen.size):
            return None
        reading = column.reading(self.watch, share_error(len(column.values)))
        if reading is None or not reading.is_high or reading.limits.most > _VARIED:
            return None
        values, counts = distinct_counts(column.values)
        value = float(values[counts.argmax()])
        holders = np.nan_to_num(column.batch.sample.values[column.cells == value])
        if holders.shape[1] > 1 and (holders == holders[0]).all():  # a repeated row, which has its own rule
            return None
        usual = f"usually no value fills more than {percent(reading.limits.most)} of it"
        claim = column.claim(
            lambda tally: f"{column.name} is {column.shown(value)} in {tally.rows}; {usual}.",
            reading,
            lambda values: values == value,
        )
        was_distinct = len(distinct_counts(seen)[0]) >= _DISTINCT * len(seen)
        is_missing = says_no_value(column.batch.scan.texts.get(value, "a"))
        return replace(claim, is_missing=is_missing, level=None if was_distinct or is_missing else Level.WARN)
