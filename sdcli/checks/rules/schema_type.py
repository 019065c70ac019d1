import re

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Bools
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_cells
from sdcli.checks.claim import Claim
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch
from sdcli.columns.spec import Kind
from sdcli.history.limits import share_error
from sdcli.history.metrics.blanks import UNREADABLE, Blanks
from sdcli.tables.arrow import from_numpy, from_strings, to_mask
from sdcli.tables.missing import NULL_WORD
from sdcli.text import listed

# In a file alone, a word in more than this share of the rows is a convention.
_MEANT = 0.1


class ChangedType(ColumnRule):
    """A column of numbers holds words, or a column of dates holds something else.

    One word among numbers is enough, unless past batches had some too. If a word such as `OFF` means that
    there is no value, pass `--na OFF`.

    In a file alone: the same, except for a word that fills over 10% of the column, which is surely meant,
    unless it is one such as "empty".
    """

    name, kinds, metrics = "schema.type", frozenset({Kind.NUMBER, Kind.DATE}), (Blanks,)
    watch = Watch(UNREADABLE, margin=0.1, assumed=0.0)

    def judge_column(self, column: ColumnView) -> Claim | None:
        batch, j = column.batch.measured, column.place
        if not column.now(UNREADABLE) or not (
            reading := column.reading(self.watch, share_error(batch.n_rows))
        ):
            return None
        if not reading.is_high and (reading.limits.most or column.kind is Kind.DATE):
            return None
        if error := batch.reader.errors.get(j):
            return Claim((column.name,), error, reading)
        examples = listed(batch.metric(Blanks).examples[j])
        found, usual = ("words", "numbers") if column.kind is Kind.NUMBER else ("no date", "dates")
        return Claim(
            (column.name,),
            lambda rows: f"{column.name} holds {found} in {rows} ({examples}); usually {usual}.",
            reading,
            lambda rows: rows.unreadable_in(j),
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion:
        j, meant = column.place, []
        if (words := column.sample.read.unreadable_in(j)).any():
            cells, which = column.sample.distinct(j)
            counts = np.bincount(which[words], minlength=len(cells))
            meant = cells.filter(from_numpy(counts > max(_MEANT * len(words), 2))).to_pylist()
            meant = [word for word in meant if not re.match(NULL_WORD, word)]

        def marks(rows: TableRows) -> Bools:
            words = rows.read.unreadable_in(j)
            if meant and words.any():
                return words & ~rows.by_text(j, lambda cells: to_mask(pc.is_in(cells, from_strings(meant))))
            return words

        found = "number" if column.kind is Kind.NUMBER else "date"
        return of_cells(
            column, marks, lambda tally: f"{column.name} is no {found} in {tally.rows} ({tally.such_as})"
        )
