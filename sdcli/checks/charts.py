"""What a page draws: figures along the past batches, and a column's values beside its history's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.checks.claim import Claim
from sdcli.checks.result import Comparison, Finding, Trend
from sdcli.checks.rule import Rule
from sdcli.checks.shared.volume import volume_reading
from sdcli.checks.views import Batch, Column
from sdcli.columns.labels import Label
from sdcli.columns.spec import Kind
from sdcli.history.changes import as_usual
from sdcli.history.limits import FigureScale, Limits, Past, Watch, share_error
from sdcli.history.metrics.blanks import UNREADABLE
from sdcli.history.metrics.calendar import ROWS, Calendar
from sdcli.history.scan import measure
from sdcli.history.store import MOST_BATCHES, History
from sdcli.settings import CheckSettings, FitSettings
from sdcli.tables.formats.memory import MemoryTable
from sdcli.text import rounded

_BINS, _MOST_COMPARISONS = 7, 12


def claim_trend(claim: Claim, history: History) -> Trend | None:
    """Only a limit that was crossed is drawn. One word among numbers, for one, crosses none."""
    if (reading := claim.reading) is None:
        return None
    figure, limits = reading.figure, reading.limits
    is_of_column = claim.columns and np.ndim(history.figures.get(figure.name, 0)) == 2
    return _along(
        limits.past,
        history,
        Trend(
            claim.columns[0] if is_of_column else None,
            figure.about,
            figure.scale,
            (),
            limits.low if reading.is_low else None,
            limits.high if reading.is_high else None,
            float(reading.value),
        ),
    )


def history_trends(history: History, settings: FitSettings, rules: Sequence[Rule]) -> list[Trend]:
    """Return the rows, and then every figure that a rule watches: those that have moved most come first."""
    history = as_usual(history)
    watched = sorted(_watched(history, rules), key=lambda each: -each[0])
    return [*_rows(history, settings), *(trend for _, trend in watched)]


def _rows(history: History, settings: FitSettings) -> list[Trend]:
    """The limits depend on the next batch's day, so they are those that an empty batch would meet."""
    table = MemoryTable(pa.table({name: pa.nulls(0) for name in history.names}), "")
    measured = measure(table, history, settings, None, [Calendar])
    reading, when = volume_reading(Batch(measured, CheckSettings()))
    if reading is None:
        points = tuple((each.name, float(each.n_rows)) for each in history.files)
        return [Trend(None, ROWS.about, ROWS.scale, points)] if points else []
    about, limits = f"{ROWS.about}, with limits{when}" if when else ROWS.about, reading.limits
    return [_along(limits.past, history, Trend(None, about, ROWS.scale, (), limits.low, limits.high))]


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
            if (column.kind in kinds or not kinds) and column.label is not Label.DATE_PART:
                yield watch, column.name, history.past(name, j)


def _trend(column: str | None, watch: Watch, limits: Limits, history: History) -> Trend:
    figure = watch.figure
    can_be_crossed = figure.scale.of(limits.high) < figure.scale.ends[1]
    low = limits.low if watch.sides == "both" else None
    high = limits.high if watch.sides != "none" and can_be_crossed else None
    return _along(limits.past, history, Trend(column, figure.about, figure.scale, (), low, high))


def _along(past: Past, history: History, trend: Trend) -> Trend:
    """Give a trend its points. A past ends with the newest batch, and may be of whole files alone."""
    batches = history.batches if len(past.values) == len(history.batches) else history.files
    parts: Counter[str] = Counter()
    names = []
    for batch in batches:
        parts[batch.name] += batch.is_fold
        names.append(
            f"{batch.name or 'the reference'}, part {parts[batch.name]}" if batch.is_fold else batch.name
        )
    values = (past.values if past.recorded is None else past.recorded)[-MOST_BATCHES:]
    names = ([""] * len(values) + names)[len(names) :]
    drawn = np.flatnonzero(np.isfinite(values))
    aside = np.flatnonzero(np.isnan(past.values[-MOST_BATCHES:][drawn]))
    points = tuple((names[k], float(values[k])) for k in drawn)
    return replace(trend, points=points, aside=tuple(aside.tolist()))


def comparisons(batch: Batch, findings: Sequence[Finding]) -> tuple[Comparison, ...]:
    """Return the columns of these findings beside their history, in bins."""
    names = dict.fromkeys(name for finding in findings for name in finding.columns)
    columns = [batch.columns[j] for j in batch.places(names)]
    drawn = [column for column in columns if batch.n_rows and not (column.is_lost or column.is_new)]
    return tuple(map(_comparison, drawn[:_MOST_COMPARISONS]))


def _comparison(column: Column) -> Comparison:
    if column.kind is Kind.NUMBER and column.seen.size:
        labels, before, now = _numbers(column.seen, column.values)
    elif (
        column.kind is Kind.TEXT and column.seen.size and column.seen[0] in column.batch.history.sample.texts
    ):
        labels, before, now = _categories(column)
    else:
        labels, before, now = ["filled"], np.array([len(column.seen)]), np.array([len(column.values)])
    kept = column.batch.history.sample
    n_hidden = 0 if kept.recorded is None else int(column.batch.history.hidden_rows(column.place).sum())
    totals = max(len(kept) - n_hidden, 1), len(column.cells)
    before, now = (
        np.append(counts, n - counts.sum()) / n for counts, n in zip((before, now), totals, strict=True)
    )
    labels.append("unreadable" if column.now(UNREADABLE) else "blank")
    shown = np.flatnonzero(before + now)
    return Comparison(column.name, [labels[i] for i in shown], before[shown].tolist(), now[shown].tolist())


def _numbers(seen: Floats, values: Floats) -> tuple[list[str], Floats, Floats]:
    low, high = seen[len(seen) // 100], seen[-1 - len(seen) // 100]
    span = float(high / 2 - low / 2) * 2
    texts = list(
        dict.fromkeys(rounded(float(x), 10 * span) for x in np.linspace(low / 2, high / 2, _BINS + 1) * 2)
    )
    cuts = np.array([float(text) for text in texts])
    cuts[-1] = np.nextafter(cuts[-1], np.inf)
    between = [f"{a} to {b}" for a, b in pairwise(texts)]
    if len(cuts) == 1:
        cuts, between = np.array([low, np.nextafter(low, np.inf)]), texts
    before, now = (
        np.bincount(np.searchsorted(cuts, x, "right"), minlength=len(cuts) + 1) for x in (seen, values)
    )
    return [f"below {texts[0]}", *between, f"above {texts[-1]}"], before * 1.0, now * 1.0


def _categories(column: Column) -> tuple[list[str], Floats, Floats]:
    """Show the values whose share has changed most."""
    values = np.union1d(column.seen, column.values)
    before, now = (
        np.bincount(np.searchsorted(values, each), minlength=len(values))
        for each in (column.seen, column.values)
    )
    change = np.abs(np.sqrt(before / before.sum()) - np.sqrt(now / max(now.sum(), 1)))
    shown = np.argsort(-change, kind="stable")[: _BINS + 1]
    before, now = (np.append(counts[shown], counts.sum() - counts[shown].sum()) for counts in (before, now))
    return [*map(column.shown, values[shown].tolist()), "all others"], before * 1.0, now * 1.0
