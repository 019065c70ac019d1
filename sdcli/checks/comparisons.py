"""A column of a batch beside its history, in bins that a page can draw."""

from itertools import pairwise

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.result import Comparison
from sdcli.checks.views import ColumnView
from sdcli.columns.spec import Kind
from sdcli.history.metrics.blanks import UNREADABLE
from sdcli.text import rounded

_BINS = 7


def comparison(column: ColumnView) -> Comparison:
    if column.kind is Kind.NUMBER and column.seen.size:
        labels, before, now = _numbers(column.seen, column.values)
    elif (
        column.kind is Kind.TEXT and column.seen.size and column.seen[0] in column.batch.history.sample.texts
    ):
        labels, before, now = _categories(column)
    else:
        labels, before, now = ["filled"], np.array([len(column.seen)]), np.array([len(column.values)])
    totals = max(len(column.batch.history.sample), 1), len(column.cells)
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


def _categories(column: ColumnView) -> tuple[list[str], Floats, Floats]:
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
