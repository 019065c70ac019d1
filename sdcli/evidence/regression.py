"""A number that is far from what the rest of its row predicts, such as a wrong total."""

from functools import partial
from typing import Self

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.evidence.base import RowEvidence, Training, Weighting
from sdcli.evidence.frame import Frame, FramedRows
from sdcli.evidence.linear_fits import ROWS_PER_COLUMN, Form, LinearFits, learn_fits
from sdcli.evidence.reasons import Attribution
from sdcli.fields import items
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.parallel import map_each
from sdcli.section import Section, prefixed
from sdcli.text import counted

#: The work grows with the cube of the columns and categories.
_MOST_COLUMNS, _MOST_CATEGORIES = 400, 150
#: A category's effect needs this many rows.
_LEAST_CATEGORY_ROWS = 12
#: A reason names so many partners, each with this share of the main one's part. An exact relation needs all.
_PARTNERS, _EXACT_PARTNERS = (3, 0.05), (4, 1e-4)


@frozen(eq=False)
class Regression(RowEvidence):
    name = "fits"
    #: It is silent on ordinary rows, and can flag one alone.
    weighting = Weighting(0.35, 40, 1.7)

    fits: tuple[LinearFits, ...]

    @classmethod
    def learn(cls, training: Training) -> Self | None:
        n, d = training.rows.numbers.shape
        if d > min(_MOST_COLUMNS, n // ROWS_PER_COLUMN):
            return None
        known = _common_categories(training, min(_MOST_CATEGORIES, n // ROWS_PER_COLUMN - d))
        if not d or d + len(known) < 2:
            return None
        found = map_each(partial(learn_fits, training=training, known=known), list(Form), training.threads)
        return cls(training.frame, tuple(filter(None, found))) if any(found) else None

    def measure(self, rows: FramedRows, mode: Mode) -> Floats:
        return np.asarray(self._surprises(rows).max(axis=1, initial=0.0))

    def reasons(self, rows: FramedRows) -> list[Attribution]:
        relations = [(fits, k) for fits in self.fits for k in range(len(fits.targets))]
        found = []
        for gaps, surprises in zip(np.isnan(rows.raw), self._surprises(rows), strict=True):
            n_broken = max(1, np.count_nonzero(surprises > self.weighting.start))
            broken = [relations[place] for place in np.argsort(-surprises, kind="stable")[:n_broken]]
            parts = [np.where(gaps, 0.0, fits.extra_variance[:, k]) for fits, k in broken]
            members = [self._members(fits, k, part) for (fits, k), part in zip(broken, parts, strict=True)]
            # An exact relation is broken in all its columns alike. People name the total.
            totals = (
                each
                for (fits, k), each in zip(broken, members, strict=True)
                if set(members[0][:1]) & set(each) and self._is_total(fits, k, each)
            )
            suspects, shares = next(totals, members[0]), np.zeros(len(gaps))
            shares[suspects] = 1 / np.arange(1, len(suspects) + 1)
            strongest = [i for i in np.argsort(-parts[0])[: _EXACT_PARTNERS[0]].tolist() if parts[0][i] > 0]
            found.append(Attribution(shares, {}, suspects, list(dict.fromkeys([*suspects, *strongest]))))
        return found

    def describe(self) -> str:
        n = sum(len(fits.targets) for fits in self.fits)
        return f"{counted(n, 'prediction')} of a column from the others"

    def save(self) -> Section:
        arrays = {key: array for fits in self.fits for key, array in prefixed(fits.form, fits.save()).items()}
        return Section({"forms": [fits.form for fits in self.fits]}, arrays)

    @classmethod
    def load(cls, section: Section, frame: Frame) -> Self:
        first, *others = map(Form, items(section.header["forms"]))
        return cls(
            frame, tuple(LinearFits.load(f, section.under(f), frame.features) for f in (first, *others))
        )

    def _surprises(self, rows: FramedRows) -> Floats:
        """Of each relation. Among more of them, one must be further off."""
        each = np.hstack([fits.surprise(rows, self.frame.features) for fits in self.fits])
        return np.asarray(each - np.log(each.shape[1]))

    def _members(self, fits: LinearFits, k: int, parts: Floats) -> list[int]:
        """Return a relation's target and its main partners, given each feature's part in it."""
        target = int(self.frame.features.numeric[fits.targets[k]])
        parts = np.where(np.arange(len(parts)) == target, 0.0, parts)
        most, least = _PARTNERS if fits.form is Form.TRANSFORMED else _EXACT_PARTNERS
        partners = np.argsort(-parts, kind="stable")[:most]
        partners = partners[parts[partners] > least * parts.max()]
        return [target, *partners.tolist()] if partners.size else []

    def _is_total(self, fits: LinearFits, k: int, members: list[int]) -> bool:
        terms = fits.weights[np.isin(self.frame.features.numeric, members[1:]), k]
        return fits.form is not Form.TRANSFORMED and len(terms) > 1 and bool((terms < 0).all())


def _common_categories(training: Training, most: int) -> Ints:
    """Return the feature and the code of the commonest categories."""
    found, raw = [], training.rows.raw
    for i in training.frame.features.categorical.tolist():
        counts = np.bincount(raw[raw[:, i] >= 0, i].astype(np.intp))
        found += [(-counts[code], i, code) for code in np.flatnonzero(counts >= _LEAST_CATEGORY_ROWS)]
    return np.array(sorted(each[1:] for each in sorted(found)[:most]), dtype=np.intp).reshape(-1, 2)
