"""The columns most to blame for the flagged rows, ready to be drawn along the table or along time."""

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen
from sdcli.model.model import Model
from sdcli.scoring.trace import TracedRows


@frozen(eq=False)
class ColumnTrace:
    """title : the column, and the group that is shown if groups have different ranges
    places : each row's time, or its place in the table, in order
    blamed : the row is flagged, and its reason begins with this column
    low, high : the usual range at each place
    group : the one that is shown, if not all are
    """

    title: str
    places: Floats
    values: Floats
    blamed: Bools
    low: Floats
    high: Floats
    group: int | None = None


def column_trace(model: Model, feature: int, sample: TracedRows, blamed: TracedRows) -> ColumnTrace:
    """sample : an even sample of the table's rows
    blamed : flagged rows whose reasons begin with this feature
    """
    marks = TracedRows.concatenate([blamed, sample])
    is_blamed, title = np.arange(len(marks.rows)) < len(blamed.rows), model.features[feature].name
    shown = np.isfinite(marks.scores.raw[:, feature]) & ~np.isnan(marks.places)
    usual = model.context.seasonal_of(feature) if model.context else None
    code, differ = None, model.strategy.follows_time or (usual and usual.has_groups)
    if model.context and model.context.groups and differ:
        codes = marks.scores.group_and_time[:, 0].astype(np.intp)
        candidates = np.flatnonzero((codes >= 0) & (is_blamed | ~is_blamed.any()))
        if candidates.size:  # the group of the worst row
            code = int(codes[candidates[marks.scores.outlyingness[candidates].argmax()]])
            shown, title = shown & (codes == code), f"{title}, {model.context.groups.in_words(code)}"
    rows = np.flatnonzero(shown)[np.argsort(marks.places[shown], kind="stable")]
    band = model.usual_values(feature, marks.scores.group_and_time[rows])
    if band is None:
        known = model.features[feature]
        band = np.tile([known.low, known.fill, known.high], (len(rows), 1))
    return ColumnTrace(
        title,
        marks.places[rows],
        marks.scores.raw[rows, feature],
        is_blamed[rows],
        band[:, 0],
        band[:, 2],
        code,
    )
