from dataclasses import replace

from sdcli.checks.kit import (
    ANY_KIND,
    CellRule,
    CheckSettings,
    Claim,
    Column,
    ColumnRule,
    History,
    Level,
    Tally,
    Watch,
    share_error,
    usually,
)
from sdcli.history.metrics.blanks import BLANK, Blanks

# The few rows of a smaller batch may all be of one rare kind, so it only warns.
_LEAST_ROWS = 5
# In a file alone, a column with more blanks than this is one that may be left open.
_FEW = 0.02


class MoreBlanks(CellRule, ColumnRule):
    """A column is much emptier than it used to be.

    The least change that counts is from none to 4% of the rows, or from 20% to 38%. Empty cells, `--na`
    tokens and, among numbers and dates, the usual spellings of "missing" are blank.

    In a file, or for the first time in a feed: a column that is filled in 98% of the rows is blank in the
    rest.
    """

    name = "blanks.more"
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
        if not (reading.is_high if reading else column.now(BLANK) == 1 and column.seen.size):
            return None
        usual = f"; {usually(reading)}" if reading else ""
        return Claim(
            (column.name,),
            lambda tally: f"{column.name} is blank in {tally.rows}{usual}.",
            reading,
            lambda rows: rows.blanks(column.place),
            observed=column.now(BLANK),
            expected=reading.limits.usual if reading else 0.0,
            level=Level.WARN if column.batch.n_rows < _LEAST_ROWS else None,
        )

    def marks(self, column: Column) -> Claim | None:
        if (column.past(BLANK).known > 0).any():
            return None  # only far more of them are news

        def describe(tally: Tally) -> str:
            is_written = any(text.strip() for text, _ in tally.written)
            missing = f"missing in {tally.rows} ({tally.such_as})" if is_written else f"blank in {tally.rows}"
            if column.batch.is_alone:
                return f"{column.name} is nearly always filled, but {missing}"
            return f"{column.name} is {missing}"

        claim = column.where_rows(lambda rows: rows.blanks(column.place), describe)
        return replace(claim, is_plain=column.blank_share <= _FEW)
