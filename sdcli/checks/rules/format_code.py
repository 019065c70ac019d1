import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.forms import usual_forms
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_texts
from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch, usually
from sdcli.columns.spec import Kind
from sdcli.history.limits import share_error
from sdcli.history.metrics.forms import OTHER_FORM, Code, CodeForms
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.tables.arrow import scalar, to_mask
from sdcli.tables.forms import form_of
from sdcli.text import quoted

# A column's forms are closed if usually no more of its values than this have another.
_CLOSED = 0.02
# Fewer past values share a form by chance.
_LEAST_SEEN = 50
# In a column of several forms, a new one is news and no fault, until it has this share of the values.
_MOST_VALUES = 0.5
# In a file alone, a column holds e-mail addresses if this share of its cells are one.
_NEARLY_ALL, _ADDRESS = 0.9, r"\S@[^@\s]+\.\w"


class ChangedForm(ColumnRule):
    """Over 3% of a column's codes or ids have another form: they are cut short, say, or have lost zeros.

    A form is the order of letters, digits and signs, with each length that has always been the same. A number
    may grow by a digit. Names, addresses and phrases are left alone, and so is a column that keeps gaining
    forms. It only warns of plain numbers that are shorter, as when a counter starts again, and of one more
    form in a column that has several.

    In a file alone: a few values have another form than nearly all the rest, or are no e-mail address
    among such.
    """

    name, kinds, metrics = "format.code", frozenset({Kind.TEXT}), (CodeForms,)
    watch = Watch(OTHER_FORM, margin=0.17)

    def judge_column(self, column: ColumnView) -> Claim | None:
        forms, j = column.batch.measured.metric(CodeForms), column.place
        if j not in forms.other_example or len(column.seen) < _LEAST_SEEN:
            return None
        reading = column.reading(self.watch, share_error(len(column.values)))
        if reading is None or not reading.is_high or reading.limits.usual > _CLOSED:
            return None
        # A few values are categories, whose forms are an accident.
        if len(np.unique(column.seen)) <= FEW_VALUES:
            return None
        code, example = forms.codes[j], forms.other_example[j]
        usual = f"the form {quoted(code.masks[0].replace('0', '9'))}"
        if j in forms.usual_example:
            usual = f"the form of {quoted(forms.usual_example[j])}"
        is_doubtful = _is_counter(code, example) or (
            len(code.forms.lengths) > 1 and reading.value < _MOST_VALUES
        )
        return Claim(
            (column.name,),
            lambda rows: (
                f"{column.name} has another form in {rows}, such as {quoted(example)}; {usually(reading)}. "
                f"Usual values have {usual}."
            ),
            reading,
            column.written_as(code.others),
            level=Level.WARN if is_doubtful else None,
        )

    kinds_alone = frozenset({Kind.TEXT, Kind.DATE})

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        cells, counts = column.counted()
        # A dash that most often stands in for a value is no form of one.
        placeholder = cells[0].as_py() if len(cells) and not re.search(r"\w", cells[0].as_py()) else None
        if placeholder:
            cells, counts = cells[1:], counts[1:]
        if len(cells) >= _LEAST_SEEN and column.share(_ADDRESS) >= _NEARLY_ALL:
            marks: Callable[[pa.Array], Bools] = _is_no_address
        elif forms := usual_forms(cells, counts):
            marks = forms.others
        else:
            return None
        usual = cells[int(np.argmin(marks(cells)))].as_py()
        return of_texts(
            column,
            lambda cells: marks(cells) & ~to_mask(pc.equal(cells, scalar(placeholder or ""))),
            lambda tally: (
                f"{column.name} has another form than {quoted(usual)} in {tally.rows} ({tally.such_as})"
            ),
        )


def _is_counter(code: Code, example: str) -> bool:
    return example.isdigit() and all(form_of(mask) == "9" and "0" not in mask for mask in code.masks)


def _is_no_address(cells: pa.Array) -> Bools:
    return ~to_mask(pc.match_substring_regex(cells, f"^$|{_ADDRESS}"))
