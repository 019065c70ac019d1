"""Figures along the past batches, with their limits, for a page to draw."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from sdcli.checks.claim import Claim
from sdcli.checks.result import Trend
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, Watch
from sdcli.checks.volume import volume_reading
from sdcli.history.batch import measure
from sdcli.history.limits import FigureScale, Limits, Past, share_error
from sdcli.history.metrics.calendar import ROWS, Calendar
from sdcli.history.store import MOST_BATCHES, History
from sdcli.model.model import Model
from sdcli.settings import CheckSettings
from sdcli.tables.formats.memory import MemoryTable


def claim_trend(claim: Claim, history: History) -> Trend | None:
    """Only a limit that was crossed is drawn. One word among numbers, for one, crosses none."""
    if (reading := claim.reading) is None:
        return None
    figure, limits = reading.figure, reading.limits
    is_of_column = claim.columns and np.ndim(history.figures.get(figure.name, 0)) == 2
    return Trend(
        claim.columns[0] if is_of_column else None,
        figure.about,
        figure.scale,
        _points(limits.past, history),
        limits.low if reading.is_low else None,
        limits.high if reading.is_high else None,
        float(reading.value),
    )


def history_trends(history: History, model: Model, rules: Sequence[Rule]) -> list[Trend]:
    """Return the rows, and then every figure that a rule watches: those that have moved most come first."""
    watched = sorted(_watched(history, rules), key=lambda each: -each[0])
    return [*_rows(history, model), *(trend for _, trend in watched)]


def _rows(history: History, model: Model) -> list[Trend]:
    """The limits depend on the next batch's day, so they are those that an empty batch would meet."""
    table = MemoryTable(pa.table({name: pa.nulls(0) for name in history.names}), "")
    reading, when = volume_reading(
        BatchView(measure(table, history, model, [Calendar]), CheckSettings(), None)
    )
    if reading is None:
        points = tuple((each.name, float(each.n_rows)) for each in history.files)
        return [Trend(None, ROWS.about, ROWS.scale, points)] if points else []
    about, limits = f"{ROWS.about}, with limits{when}" if when else ROWS.about, reading.limits
    return [Trend(None, about, ROWS.scale, _points(limits.past, history), limits.low, limits.high)]


def _watched(history: History, rules: Sequence[Rule]) -> Iterator[tuple[float, Trend]]:
    """Yield each trend, after how far its figure has ranged in units of the rule's margin."""
    error = share_error(max(np.median([each.n_rows for each in history.batches] or [0]), 1))
    for watch, column, past in _pasts(history, rules):
        scale = watch.figure.scale
        even = scale.of(past.values)
        if np.isfinite(even).any() and (
            limits := watch.limits(past, error if scale is FigureScale.SHARE else 0)
        ):
            moved = float(np.ptp(even[np.isfinite(even)])) / (watch.margin or math.inf)
            yield moved, _trend(column, watch, limits, history)


def _pasts(history: History, rules: Sequence[Rule]) -> Iterator[tuple[Watch, str | None, Past]]:
    first = {rule.watch.figure.name: (rule.watch, rule.kinds) for rule in rules[::-1] if rule.watch}
    for name, (watch, kinds) in reversed(first.items()):
        if np.ndim(history.figures.get(name, 0)) < 2:
            yield watch, None, history.past(name)
            continue
        for j, column in enumerate(history.columns):
            if column.kind in kinds or not kinds:
                yield watch, column.name, history.past(name, j)


def _trend(column: str | None, watch: Watch, limits: Limits, history: History) -> Trend:
    figure = watch.figure
    can_be_crossed = figure.scale.of(limits.high) < figure.scale.ends[1]
    return Trend(
        column,
        figure.about,
        figure.scale,
        _points(limits.past, history),
        limits.low if watch.sides == "both" else None,
        limits.high if watch.sides != "none" and can_be_crossed else None,
    )


def _points(past: Past, history: History) -> tuple[tuple[str, float], ...]:
    """A past ends with the newest batch. One of another length than the batches is of whole files."""
    batches = history.batches if len(past.values) == len(history.batches) else history.files
    parts: Counter[str] = Counter()
    names = []
    for batch in batches:
        parts[batch.name] += batch.is_fold
        names.append(
            f"{batch.name or 'the reference'}, part {parts[batch.name]}" if batch.is_fold else batch.name
        )
    values = past.values[-MOST_BATCHES:].tolist()
    names = ([""] * len(values) + names)[len(names) :]
    return tuple((name, value) for name, value in zip(names, values, strict=True) if math.isfinite(value))
