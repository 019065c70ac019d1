"""The forms of each column of codes, and how many values have another."""

from collections import Counter
from collections.abc import Collection
from dataclasses import field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats, Ints
from sdcli.columns.spec import Kind
from sdcli.fields import checked, items, number, text, whole
from sdcli.frozen import frozen
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import MOST_BATCHES, History, PastBatch
from sdcli.section import Header, Section
from sdcli.tables.arrow import distinct_cells, from_numpy, to_floats
from sdcli.tables.forms import COARSE, FINE, Forms, masks, of_other_forms

OTHER_FORM = Figure("other form", "share of values of another form", FigureScale.SHARE)
_CLASSES = {"fine": FINE, "coarse": COARSE}
# A mask is usual once it has been in this share of a batch's values, so a stray value widens no form.
_USUAL_SHARE = 0.01
# A column holds codes if it has so few forms, and their usual masks cover this share of its values.
_MOST_FORMS, _LEAST_COVERED = 5, 0.9
# Bounds on what is kept: the masks of a column, and the bytes in a code.
_MOST_MASKS, _LONGEST_CODE = 32, 64


@frozen
class UsualMasks:
    """ages : for each mask, how many batches have come since it was last usual
    covered : the share of the last batch's values that had one of them
    batches : for each mask, the numbers of the first and of the last batch in which it was usual
    """

    ages: dict[str, int] = field(default_factory=dict)
    covered: float = 0.0
    batches: dict[str, tuple[int, int]] = field(default_factory=dict)

    def after(self, counts: Counter[str], n_values: int, number: int = 0) -> "UsualMasks":
        """number : that of the batch"""
        now = {mask: 0 for mask, count in counts.most_common() if count >= _USUAL_SHARE * n_values}
        older = {mask: age + 1 for mask, age in self.ages.items() if mask not in now and age < MOST_BATCHES}
        ages = dict(list((now | older).items())[:_MOST_MASKS])
        batches = {}
        for mask in ages:
            first, last = self.batches.get(mask, (0 if mask in self.ages else number, 0))
            batches[mask] = first, number if mask in now else last
        return UsualMasks(ages, sum(counts[mask] for mask in ages) / n_values, batches)

    def without(self, gone: Collection[int]) -> "UsualMasks":
        lost = {mask for mask, (first, last) in self.batches.items() if first in gone and last in gone}
        return replace(self, ages={mask: age for mask, age in self.ages.items() if mask not in lost})


@frozen
class Code:
    """How a column of codes is written. masks : the commonest first"""

    classes: bytes
    masks: tuple[str, ...]
    forms: Forms

    def others(self, cells: pa.Array) -> Bools:
        """Mark the cells of another form."""
        return of_other_forms(cells, self.classes, self.forms.fits)


class CodeForms(Metric):
    name = "forms"
    of_folds = False
    lists_values = True

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        names = {j: scan.layout.columns[j].name for j in scan.layout.of_kind(Kind.TEXT)}
        self._usual = {j: _read(self.memory.get(name)) for j, name in names.items()}
        #: By column, how it was written, where it holds codes.
        self.codes = {j: code for j, usual in self._usual.items() if (code := _code(usual))}
        #: By column, the first value of a usual form, and the first of another.
        self.usual_example: dict[int, str] = {}
        self.other_example: dict[int, str] = {}
        self._counts = {j: {level: Counter[str]() for level in _CLASSES} for j in names}
        self._n_values, self._n_others = np.zeros((2, len(scan.layout.columns)), dtype=int)

    def add(self, rows: Rows) -> None:
        for j, counts in self._counts.items():
            if rows.chunk is None or self.scan.layout.found[j] is None:
                continue
            cells, n_rows = _filled_cells(rows, j)
            n_values = int(n_rows.sum())
            self._n_values[j] += n_values
            if to_floats(pc.binary_length(cells).cast(pa.float64())) @ n_rows <= _LONGEST_CODE * n_values:
                for level, classes in _CLASSES.items():
                    counts[level].update(_common(masks(cells, classes), n_rows))
                    counts[level] = Counter(dict(counts[level].most_common(4 * _MOST_MASKS)))
            if j in self.codes and (others := self.codes[j].others(cells)).any():
                self._n_others[j] += n_rows[others].sum()
                self.other_example.setdefault(j, cells[int(others.argmax())].as_py())
                if not others.all():
                    self.usual_example.setdefault(j, cells[int(others.argmin())].as_py())

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        shares = self.unknown()
        for j in filter(lambda j: self._n_values[j], self._usual):
            if j in self.codes:
                shares[j] = self._n_others[j] / self._n_values[j]
            elif level := _level(usual := self._after(j)):
                # In a column's first batch, its rare forms show how many are to be expected.
                shares[j] = 1 - usual[level].covered
        return {OTHER_FORM: shares}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        columns = self.scan.layout.columns
        filled = [j for j in self._usual if self._n_values[j]]
        return memory | {columns[j].name: _write(self._after(j, record.number)) for j in filled}

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        return _write({level: each.without(gone) for level, each in _read(section).items()})

    def _after(self, j: int, number: int = 0) -> dict[str, UsualMasks]:
        counts, n_values = self._counts[j], int(self._n_values[j])
        return {level: each.after(counts[level], n_values, number) for level, each in self._usual[j].items()}


def _filled_cells(rows: Rows, j: int) -> tuple[pa.Array, Ints]:
    """Return a column's distinct texts in the order in which they come, and how many rows hold each."""
    cells, which = rows.distinct(j)
    n_rows = np.bincount(which[~np.isnan(rows.values[:, j])], minlength=len(cells))
    return cells.filter(from_numpy(n_rows > 0)), n_rows[n_rows > 0]


def _common(found: pa.Array, n_rows: Ints) -> dict[str, int]:
    """Count the masks that may prove usual."""
    distinct, which = distinct_cells(found)
    counts = np.bincount(which, n_rows)
    kept = counts >= _USUAL_SHARE / 2 * n_rows.sum()
    common = zip(distinct.filter(from_numpy(kept)).to_pylist(), counts[kept], strict=True)
    return {mask: int(count) for mask, count in common if len(mask) <= _LONGEST_CODE}


def _level(usual: dict[str, UsualMasks]) -> str | None:
    """Return the finest level at which the column's forms are few, if it holds codes."""
    for level, each in usual.items():
        forms = Forms.of(each.ages)
        # None may be left once the batches that had them are taken out.
        if each.covered >= _LEAST_COVERED and 0 < len(forms.lengths) <= _MOST_FORMS:
            return None if forms.has_words else level
    return None


def _code(usual: dict[str, UsualMasks]) -> Code | None:
    if (level := _level(usual)) is None:
        return None
    return Code(_CLASSES[level], tuple(usual[level].ages), Forms.of(usual[level].ages))


def _write(usual: dict[str, UsualMasks]) -> Section:
    header: Header = {level: [list(each.ages.items()), each.covered] for level, each in usual.items()}
    header["batches"] = {
        level: {mask: ends for mask, ends in each.batches.items() if mask in each.ages}
        for level, each in usual.items()
    }
    return Section(header)


def _read(section: Section | None) -> dict[str, UsualMasks]:
    if section is None:
        return dict.fromkeys(_CLASSES, UsualMasks())
    usual = {}
    batches = checked(dict[str, dict[str, tuple[int, int]]], section.header.get("batches", {}))
    for level in _CLASSES:
        ages, covered = section.header[level]
        by_mask = {text(mask): whole(age) for mask, age in items(ages)}
        usual[level] = UsualMasks(by_mask, number(covered, 0, 1), batches.get(level, {}))
    return usual
