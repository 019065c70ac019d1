import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from sdcli.checks.kit import Bools, CellRule, Claim, Column, ColumnRule, Kind, Rows, Watch, share_error
from sdcli.columns.quantities import Notation
from sdcli.columns.spec import RECURRING, USUAL_SHARE
from sdcli.history.metrics.blanks import UNREADABLE, Blanks
from sdcli.tables.arrow import from_numpy, from_strings, to_mask
from sdcli.tables.missing import NULL_WORD
from sdcli.text import listed, quoted


class ChangedType(CellRule, ColumnRule):
    """A column of numbers holds words, or a column of dates holds something else.

    One word among numbers is enough, unless past batches had some too. If a word such as `OFF` means that
    there is no value, pass `--na OFF`.

    In a file, or for the first time in a feed: the same, except for a word that fills over 10% of the column,
    which is surely meant, unless it is one such as "empty".
    """

    name = "schema.type"
    kinds = frozenset({Kind.NUMBER, Kind.DATE})
    metrics = (Blanks,)
    watch = Watch(UNREADABLE, margin=0.1, assumed=0.0)

    def judge_column(self, column: Column) -> Claim | None:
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
        if column.spec.notation is Notation.UNIT:
            found, usual = "something else", f"amounts in {quoted(column.spec.unit)}"
        return Claim(
            (column.name,),
            lambda tally: f"{column.name} holds {found} in {tally.rows} ({examples}); usually {usual}.",
            reading,
            lambda rows: rows.unreadable_in(j),
        )

    def marks(self, column: Column) -> Claim:
        meant = from_strings(_usual_words(column))

        def is_stray_word(rows: Rows) -> Bools:
            words = rows.unreadable_in(column.place)
            if len(meant) and words.any():
                return words & ~rows.by_text(column.place, lambda cells: to_mask(pc.is_in(cells, meant)))
            return words

        what = "is no number" if column.kind is Kind.NUMBER else "is no date"
        if column.spec.notation is Notation.UNIT:
            what = f"is no amount in {quoted(column.spec.unit)}"
        claim = column.where_rows(is_stray_word, what)
        had_words = bool((column.past(UNREADABLE).known > 0).any())
        return replace(claim, is_excused=lambda: had_words)


def _usual_words(column: Column) -> list[str]:
    sample = column.batch.sample
    is_word = sample.unreadable_in(column.place)
    if not is_word.any():
        return []
    cells, which = sample.distinct(column.place)
    counts = np.bincount(which[is_word], minlength=len(cells))
    is_usual = (counts > USUAL_SHARE * len(sample)) & (counts >= RECURRING)
    return [word for word in cells.filter(from_numpy(is_usual)).to_pylist() if not re.match(NULL_WORD, word)]
