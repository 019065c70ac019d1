from dataclasses import replace

import numpy as np

from sdcli.checks.kit import (
    ANY_KIND,
    CellRule,
    CheckSettings,
    Claim,
    Column,
    ColumnRule,
    Consequence,
    History,
    Level,
    Reading,
    Tally,
    Watch,
    share_error,
    usually,
)
from sdcli.history.limits import RECENT
from sdcli.history.metrics.blanks import BLANK, Blanks
from sdcli.text import percent

# The few rows of a smaller batch may all be of one rare kind, so it only warns.
_LEAST_ROWS = 5
# A column is nearly always filled up to the first share of blanks. Up to the second, each one is likely to
# be a slip. Beyond that they are a trait of the column, and beyond a half it is one that may be left open.
_FEW, _SOME = 0.02, 0.05
# A share is far from the usual one at this distance on its scale, as 14% is from 1%, and at so many times the
# distance of a typical batch.
_FAR, _FAR_IN_NOISE = 0.28, 6


class MoreBlanks(CellRule, ColumnRule):
    """A column has more blank cells than it should.

    Example: amount is blank in 4.2% of 1,000 rows; usually in none.

    In a feed: It fails on a rise from none to about 4% of the rows, or from 20% to about 38%. A column's
    first blanks warn.

    In a file: Any blank is reported, unless the column is over half blank. Where over 5% are blank, the
    finding counts them and `--cells` does not list them.
    """

    name = "blanks.more"
    consequence = Consequence.ROWS
    joins_columns = True
    kinds = ANY_KIND
    metrics = (Blanks,)
    watch = Watch(BLANK, margin=0.2)

    def has_past(self, history: History) -> bool:
        return True

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        cure = "Only a wholly blank column is found, since the model holds no past batches. Fit it again."
        return None if BLANK.name in history.figures else cure

    def judge_column(self, column: Column) -> Claim | None:
        if not column.now(BLANK):
            return None
        reading = column.reading(self.watch, share_error(column.batch.n_rows))
        is_high = reading.is_high if reading else column.now(BLANK) == 1 and column.seen.size
        if not (is_high or (reading and _is_far_record(reading, column.batch.n_rows))):
            return None
        usual = f"; {usually(reading)}" if reading else ""
        return Claim(
            (column.name,),
            lambda tally: f"{column.name} is blank in {tally.rows}{usual}.",
            reading,
            lambda rows: rows.blanks(column.place),
            observed=column.now(BLANK),
            expected=reading.limits.usual if reading else 0.0,
            level=None if is_high and column.batch.n_rows >= _LEAST_ROWS else Level.WARN,
            is_missing=True,
            leaves_most_cells=not column.is_optional,
        )

    def marks(self, column: Column) -> Claim | None:
        if (column.past(BLANK).known > 0).any():
            return None  # only far more of them are news

        share = column.n_blank / column.batch.n_rows
        if column.batch.is_alone and share > 1 / 2:
            return None

        def describe(tally: Tally) -> str:
            is_written = any(text.strip() for text, _ in tally.written)
            missing = f"missing in {tally.rows} ({tally.such_as})" if is_written else f"blank in {tally.rows}"
            if not column.batch.is_alone:
                return f"{column.name} is {missing}"
            if share <= _FEW:
                return f"{column.name} is nearly always filled, but {missing}"
            return f"{column.name} is {missing}, and filled in {column.batch.n_rows - column.n_blank:,}"

        claim = column.where_rows(lambda rows: rows.blanks(column.place), describe)
        topic = "a few blanks" if share <= _SOME else f"blanks in over {percent(_SOME)} of the rows"
        return column.unless_common(replace(claim, is_missing=True, topic=topic), share > _SOME)


def _is_far_record(reading: Reading, n_rows: int) -> bool:
    """A few bad days widen the limit, but do not make the worst one usual."""
    even = BLANK.scale.of(reading.limits.past.known[-RECENT:])
    if len(even) < RECENT // 2 or reading.value <= reading.limits.most:
        return False
    noise = max(float(np.median(np.abs(even - np.median(even)))), share_error(n_rows))
    far = max(_FAR, _FAR_IN_NOISE * noise)
    # After a change of level, a new record is no news.
    return bool(BLANK.scale.of(reading.value) - max(np.median(even), even[-1] - far / 2) > far)
