"""Why a row is odd under `auto`, as told by the view that objects most."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.geometry import squared_distances
from sdcli.model.auto.fits import Fits, Form
from sdcli.model.auto.spaces import Forms, Space
from sdcli.model.auto.views import Views
from sdcli.model.blame import Blame, Blamer, Remark
from sdcli.model.facts import Facts
from sdcli.parallel import one_blas_thread, row_chunks
from sdcli.text import counted, told_apart

# From these surprises on, a cell or a relation is a reason by itself.
_ODD_CELL, _PLAIN_CELL, _ODD_FIT = 3.0, 6.0, 3.0
_NEIGHBOURS = 8
_MOST_RELATED = 4


class ViewBlamer(Blamer):
    """sound_rows : the raw rows that passed the fence, where the reference is the table itself"""

    def __init__(self, views: Views, sound_rows: Floats | None, facts: Facts) -> None:
        self._facts = facts
        self._views, self._features = views, views.spaces.features
        self._relations = [(fits, k) for fits in views.fits for k in range(len(fits.targets))]
        self._reference = views.spaces.forms(
            views.rows if sound_rows is None else sound_rows[: len(views.rows)]
        )
        if not len(self._reference.raw):
            self._reference = views.spaces.forms(views.rows)

    def blame(self, raw: Floats, *, leave_out: bool, threads: int | None) -> Blame:
        infinite = np.isinf(raw)
        forms = self._views.spaces.forms(np.where(infinite, np.nan, raw))
        cells, fits = self._views.cell_surprise(forms, leave_out=leave_out), self._views.fit_surprise(forms)
        with one_blas_thread():
            evidence = self._departures(forms, leave_out=leave_out)
        blame = Blame(evidence)
        for row in range(len(raw)):
            worst_cell, worst_fit = cells[row].max(), fits[row].max(initial=0.0)
            named = self._misfit(fits[row], forms.raw[row]) if worst_fit >= _ODD_FIT else []
            breaks_the_fit = worst_cell >= worst_fit - 2 or cells[row].argmax() in named
            if infinite[row].any():
                evidence[row] = infinite[row]
            elif worst_cell >= _PLAIN_CELL or (worst_cell >= _ODD_CELL and breaks_the_fit):
                odd = cells[row] >= _ODD_CELL
                evidence[row] = 0.01 * evidence[row] + odd * np.log(np.maximum(cells[row], 1) / 1.5) ** 2
                for i in np.flatnonzero(odd).tolist():
                    if remark := self._remark(i, forms, row):
                        blame.remarks[row, i] = remark
            elif named:
                evidence[row] *= 0.01
                evidence[row, named] += 1 / np.arange(1, len(named) + 1)
                blame.misfits[row] = named
                relation, k = self._relations[int(fits[row].argmax())]
                weight = np.where(np.isnan(raw[row]), 0.0, relation.doubt[:, k])
                strongest = [i for i in np.argsort(-weight)[:_MOST_RELATED].tolist() if weight[i] > 0]
                blame.related[row] = list(dict.fromkeys([*named, *strongest]))
        evidence /= evidence.sum(axis=1, keepdims=True)
        return blame

    def _departures(self, forms: Forms, *, leave_out: bool) -> Floats:
        """Return each feature's share in the distance from the row to its nearest sound rows."""
        spaces, relations = self._views.spaces, self._views.relations
        points, known = (spaces.points(each, relations)[Space.CROWD] for each in (forms, self._reference))
        owners = np.concatenate([self._features.numeric, spaces.axes[0]])
        evidence = np.full(forms.raw.shape, 1e-12)
        for rows in row_chunks(len(points), 256):
            nearest = np.argsort(squared_distances(points[rows], known), axis=1, kind="stable")
            nearest = nearest[:, : _NEIGHBOURS + leave_out]
            squares = (points[rows] - known[nearest].mean(axis=1)) ** 2 + 0.05 * points[rows] ** 2
            np.add.at(evidence[rows].T, owners, squares.T)
        evidence[np.isnan(forms.raw)] = 1e-12
        return np.asarray(evidence / evidence.sum(axis=1, keepdims=True))

    def _misfit(self, fits: Floats, raw: Floats) -> list[int]:
        """Return the feature that does not fit, and those that predict it."""
        worst, k = self._relations[int(fits.argmax())]
        named = self._members(worst, k, raw)
        # An exact relation is broken in all its columns alike. People name the total.
        for place in np.argsort(-fits)[: np.count_nonzero(fits >= _ODD_FIT)].tolist():
            relation, k = self._relations[place]
            members = self._members(relation, k, raw)
            if (
                relation.form is not Form.TAMED
                and set(named[:1]) & set(members)
                and self._is_total(relation, k, members)
            ):
                return members
        return named

    def _members(self, fits: Fits, k: int, raw: Floats) -> list[int]:
        target = int(self._features.numeric[fits.targets[k]])
        weight = np.where(np.isnan(raw), 0.0, fits.doubt[:, k])
        weight[target] = 0.0
        most, least = (3, 0.05) if fits.form is Form.TAMED else (4, 1e-4)
        partners = np.argsort(-weight, kind="stable")[:most]
        partners = partners[weight[partners] > least * weight.max()]
        return [target, *partners.tolist()] if partners.size else []

    def _is_total(self, fits: Fits, k: int, members: list[int]) -> bool:
        parts = np.isin(self._features.numeric, members[1:])
        return bool(parts.sum() > 1 and (fits.weights[parts, k] < 0).all())

    def _remark(self, i: int, forms: Forms, row: int) -> Remark | None:
        feature, views = self._features[i], self._views
        if feature.categories:
            meant = views.labels.meant.get(i, {}).get(int(forms.raw[row, i]))
            return None if meant is None else Remark("misspelt", f"usually {feature.categories[meant]}")
        if feature.constant:
            return None
        j, value, cells = int(np.searchsorted(self._features.numeric, i)), forms.raw[row, i], views.cells
        if cells.is_filler(forms.values[row])[j]:
            facts = self._facts
            count = round(np.mean(facts.rows[:, i] == value) * (facts.n_own_rows or views.n_rows))
            return Remark("repeated", f"in {'' if facts.are_all_rows else 'about '}{counted(count, 'row')}")
        if remark := self._beyond_the_others(i, j, float(value)):
            return remark
        if feature.low <= value <= feature.high and cells.too_precise(forms.values[row])[j]:
            usual = (
                f"has {counted(int(cells.decimals[j]), 'decimal')}" if cells.decimals[j] else "a whole number"
            )
            return Remark("odd", f"usually {usual}", round(float(value), int(cells.decimals[j])))
        return None

    def _beyond_the_others(self, i: int, j: int, value: float) -> Remark | None:
        facts, cells = self._facts, self._views.cells
        is_own = facts.n_own_rows is not None
        ends = (float(cells.least[j]), float(cells.most[j])) if is_own else self._features[i].extremes
        if ends is None or ends[0] <= value <= ends[1] or (is_own and not facts.are_all_rows):
            return None
        word, side, end = ("low", "below", ends[0]) if value < ends[0] else ("high", "above", ends[1])
        beyond = f"{side} {told_apart(end, value)}"
        if not is_own:
            return Remark(word, f"never {beyond}", end)
        count = np.count_nonzero(facts.rows[:, i] < end if word == "low" else facts.rows[:, i] > end)
        return Remark(word, f"one of {count:,} {beyond}" if count > 1 else f"otherwise never {beyond}", end)
