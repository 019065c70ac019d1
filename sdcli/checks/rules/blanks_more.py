from sdcli.arrays import Bools
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, Tally, of_cells
from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch, usually
from sdcli.columns.spec import ANY_KIND
from sdcli.history.limits import share_error
from sdcli.history.metrics.blanks import BLANK, Blanks
from sdcli.history.store import History
from sdcli.settings import CheckSettings

# The few rows of a smaller batch may all be of one rare kind, so it only warns.
_LEAST_ROWS = 5
# In a file alone, a column with more blanks than this is one that may be left open.
_FEW = 0.02


class MoreBlanks(ColumnRule):
    """A column is much emptier than it used to be.

    The least change that counts is from none to 4% of the rows, or from 20% to 38%. Empty cells, `--na`
    tokens and, among numbers and dates, the usual spellings of "missing" are blank.

    In a file alone: a column that is filled in 98% of the rows is blank in the rest.
    """

    name, kinds, metrics = "blanks.more", ANY_KIND, (Blanks,)
    watch = Watch(BLANK, margin=0.2)

    def has_past(self, history: History) -> bool:
        return True

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        cure = "Only a wholly blank column is found, since the model holds no past batches. Fit it again."
        return None if BLANK.name in history.figures else cure

    def judge_column(self, column: ColumnView) -> Claim | None:
        if not column.now(BLANK):
            return None
        reading = column.reading(self.watch, share_error(column.batch.n_rows))
        if not (reading.is_high if reading else column.now(BLANK) == 1 and column.seen.size):
            return None
        usual = f"; {usually(reading)}" if reading else ""
        return Claim(
            (column.name,),
            lambda rows: f"{column.name} is blank in {rows}{usual}.",
            reading,
            lambda rows: rows.blanks(column.place),
            observed=column.now(BLANK),
            expected=reading.limits.usual if reading else 0.0,
            level=Level.WARN if column.batch.n_rows < _LEAST_ROWS else None,
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        def marks(rows: TableRows) -> Bools:
            return rows.read.blanks(column.place)

        if column.blank_share > _FEW:
            return None

        def describe(tally: Tally) -> str:
            is_written = any(text.strip() for text, _ in tally.written)
            missing = f"missing in {tally.rows} ({tally.such_as})" if is_written else f"blank in {tally.rows}"
            return f"{column.name} is nearly always filled, but {missing}"

        return of_cells(column, marks, describe)
