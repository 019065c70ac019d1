"""A number that lies far out in its column."""

from typing import Self

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, TrainingColumn
from sdcli.evidence.frame import Frame, FramedRows
from sdcli.evidence.reasons import Cell, Remark
from sdcli.evidence.sign import MOST_NEGATIVE, stops_at_zero
from sdcli.fields import expect
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.section import Section
from sdcli.stats.fillers import find_filler
from sdcli.stats.inliers import inliers
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts
from sdcli.stats.tails import TailRule, checked_tails, learn_tail, tail_surprise
from sdcli.text import told_apart

#: A normal's tail has a scale near 0.4 there. In a reference, what three rows have done is a habit.
_RULE = TailRule(near=0.08, far=0.015, prior=0.4, least=0.16)
_RULES = {Mode.OWN: _RULE, Mode.NEW: _RULE._replace(usual_rows=3)}
#: On each side of a table's own column, up to this share may be faults.
_MOST_FAULTS = 0.05
#: Whole numbers within this span are counts, among which a gap means nothing.
_SMALL_COUNT = 20
#: A value in this share of the rows is a floor, if at least so many rows, and under half, lie above it.
_FLOOR_SHARE, _LEAST_ABOVE_A_FLOOR = 0.25, 5


@frozen(eq=False)
class Tail(CellEvidence):
    """Covers every numeric feature. `least` and `most` are the range of its inliers."""

    name = "tail"

    upper: Floats
    lower: Floats
    least: Floats
    most: Floats

    @staticmethod
    def learn_column(column: TrainingColumn) -> tuple[Floats, Floats, float, float]:
        values, rule = _without_faults(column), _RULES[column.mode]
        transformed = column.transform(values[:, None])[:, 0]
        least, most = values[[0, -1]] if values.size else (0.0, 0.0)
        return _upper_tail(transformed, rule), _upper_tail(-transformed[::-1], rule), least, most

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        return np.maximum(
            tail_surprise(self.upper, rows.transformed), tail_surprise(self.lower, -rows.transformed)
        )

    def reason(self, cell: Cell) -> Remark | None:
        """Say that it lies beyond all of the reference or, in its own table, beyond the inliers."""
        value, is_own = cell.value, cell.n_own_rows is not None
        ends = (self.least[cell.place], self.most[cell.place]) if is_own else cell.feature.extremes
        if ends is None or ends[0] <= value <= ends[1] or (is_own and cell.n_own_rows != len(cell.column)):
            return None
        word, side, end = (
            ("low", "below", float(ends[0])) if value < ends[0] else ("high", "above", float(ends[1]))
        )
        beyond = f"{side} {told_apart(end, value)}"
        if not is_own:
            return Remark(word, f"never {beyond}", end)
        count = np.count_nonzero(cell.column < end if word == "low" else cell.column > end)
        return Remark(word, f"one of {count:,} {beyond}" if count > 1 else f"otherwise never {beyond}", end)

    @classmethod
    def load(cls, section: Section, frame: Frame) -> Self:
        expect(np.array_equal(section.arrays["columns"], frame.features.numeric), "a tail for each number")
        for side, end in (("upper", "most"), ("lower", "least")):
            checked_tails(section.arrays[side], section.arrays[end].size)
        return super().load(section, frame)


def _without_faults(column: TrainingColumn) -> Floats:
    """Return the values without those that are plainly faults, which must not stretch a tail."""
    values = column.values
    if column.mode is Mode.OWN and (filler := find_filler(values)) is not None:
        values = values[values != filler]
    if stops_at_zero(column.values, MOST_NEGATIVE[column.mode]) > 0.5:
        values = values[values >= 0]
    if not values.size or (values[-1] <= values[0] + _SMALL_COUNT and not (values % 1).any()):
        return values
    return inliers(values, _MOST_FAULTS if column.mode is Mode.OWN else None)


def _upper_tail(values: Floats, rule: TailRule) -> Floats:
    distinct, counts = distinct_counts(values)
    if len(distinct) <= FEW_VALUES:
        steps = np.sort(np.diff(distinct))
        return learn_tail(values, rule, step=float(steps[len(steps) // 2]) if steps.size else 0.0)
    commonest, n = float(distinct[counts.argmax()]), len(values)
    is_floor = counts.max() > _FLOOR_SHARE * n and _LEAST_ABOVE_A_FLOOR <= (values > commonest).sum() < n / 2
    return learn_tail(values, rule, floor=commonest if is_floor else -np.inf)
