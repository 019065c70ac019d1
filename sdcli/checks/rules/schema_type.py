import re
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.checks.kit import Bools, CellRule, Claim, Column, ColumnRule, Kind, Rows, Tally, Watch, share_error
from sdcli.columns.names import names_a_label
from sdcli.columns.quantities import Notation
from sdcli.columns.spec import RECURRING, USUAL_SHARE
from sdcli.history.metrics.blanks import UNREADABLE, Blanks
from sdcli.tables.arrow import from_numpy, from_strings, to_mask
from sdcli.tables.missing import NULL_WORD, says_no_value
from sdcli.tables.numbers.spelling import is_number_text
from sdcli.text import counted, listed, quoted

# A column of text is one of amounts if this share of its cells are plain numbers. The few cells of a cover
# sheet are of any kind.
_LEAST_NUMBERS, _LEAST_CELLS = 0.3, 8
_PLAIN = r"^[-+]?[$€£]?\d[\d.,]*([eE][-+]?\d+)?%?$"
# Unlike a code, these have a word or a unit in small letters, a currency or a date, or no digit.
_WORDS = r"[a-z]{3}|\d ?[a-z]{2}$|[$€£] ?\d.*[A-Za-z]|\d{4}-\d\d-\d\d|^\D{3,}$"


class ChangedType(CellRule, ColumnRule):
    """A column of numbers or dates holds something else, such as a word.

    Example: price is no number in 1 row ('ask Tom').

    In a feed: One word among numbers fails, unless past batches had some too. Among dates it takes about 1%
    of the rows. If `OFF` means "no value", pass `--na OFF`.

    In a file: It finds words in any column that is at least 30% numbers. Ids and codes such as 3A are left
    alone.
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

    cell_kinds = frozenset({Kind.NUMBER, Kind.DATE, Kind.TEXT})

    def marks(self, column: Column) -> Claim | None:
        if column.kind is Kind.TEXT:
            return _numbers_beside_text(column) if column.batch.is_alone and _may_be_amounts(column) else None
        if column.batch.is_alone and _is_partly_plain(column):
            return _numbers_beside_text(column)
        meant = from_strings([] if column.batch.is_alone else _usual_words(column))

        def is_stray_word(rows: Rows) -> Bools:
            words = rows.unreadable_in(column.place)
            if len(meant) and words.any():
                return words & ~rows.by_text(column.place, lambda cells: to_mask(pc.is_in(cells, meant)))
            return words

        what = "is no number" if column.kind is Kind.NUMBER else "is no date"
        if column.spec.notation is Notation.UNIT:
            what = f"is no amount in {quoted(column.spec.unit)}"
        claim = column.where_rows(is_stray_word, what)
        if column.batch.is_alone and column.batch.sample.unreadable_in(column.place).mean() > USUAL_SHARE:
            claim = replace(claim, message=partial(_of_many_words, column, what))
        had_words = bool((column.past(UNREADABLE).known > 0).any())
        return replace(claim, is_excused=lambda: had_words)


def _of_many_words(column: Column, what: str, tally: Tally) -> str:
    return f"{column.name} {what} in {tally.rows} ({tally.such_as}), and is one in {tally.n_others:,}"


def _may_be_amounts(column: Column) -> bool:
    """Whether a column of text is partly numbers, and its other cells are words or dates, and no codes."""
    spec = column.spec
    if spec.notation is not Notation.PLAIN or spec.label or spec.is_id or names_a_label(column.name):
        return False
    if len(column.values) < _LEAST_CELLS:
        return False
    numbers = column.share(_PLAIN)
    return _LEAST_NUMBERS <= numbers < 1 and 2 * column.share(_WORDS) > 1 - numbers


def _is_partly_plain(column: Column) -> bool:
    """Whether most cells are bare numbers, and many have a unit or are ranges. 950 beside 1.2k is meant."""
    notation = column.spec.notation
    if notation not in (Notation.UNIT, Notation.RANGE, Notation.SUFFIX) or column.share(_PLAIN) <= 1 / 2:
        return False
    return notation is not Notation.SUFFIX or column.share(r"^\W?\d[\d,]{3}") > 1 / 2


def _numbers_beside_text(column: Column) -> Claim:
    def is_text(cells: pa.Array) -> Bools:
        is_missing = np.array(list(map(says_no_value, cells.to_pylist())), dtype=bool)
        return np.asarray(~_are_numbers(cells) & ~is_missing)

    def count(rows: Rows) -> dict[str, int]:
        return {"numbers": int(rows.by_text(column.place, _are_numbers).sum())}

    def describe(tally: Tally) -> str:
        numbers = counted(tally.counts["numbers"], "row")
        others = f"{tally.rows} ({tally.such_as})"
        return f"{column.name} is a plain number in {numbers}, and something else in {others}"

    return replace(column.where_text(is_text, describe), counts=count, ends_spelling=column.kind is Kind.TEXT)


def _are_numbers(cells: pa.Array) -> Bools:
    return np.array(list(map(is_number_text, cells.to_pylist())), dtype=bool)


def _usual_words(column: Column) -> list[str]:
    sample = column.batch.sample
    is_word = sample.unreadable_in(column.place)
    if not is_word.any():
        return []
    cells, which = sample.distinct(column.place)
    counts = np.bincount(which[is_word], minlength=len(cells))
    is_usual = (counts > USUAL_SHARE * len(sample)) & (counts >= RECURRING)
    return [word for word in cells.filter(from_numpy(is_usual)).to_pylist() if not re.match(NULL_WORD, word)]
