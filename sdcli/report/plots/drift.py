"""The pictures of `htest`."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdcli.arrays import Floats
from sdcli.drift.align import Pool
from sdcli.drift.compare import HomogeneityResult
from sdcli.report.plots.canvas import BLUE, GREY, ORANGE, label

_MOST_CATEGORIES = 8
_ENDS = (0.002, 0.998)
# Where the ends lie more times this far from the median than a typical row does, most rows share a bar or
# two.
_LONG_TAIL = 30


def dd_figure(result: HomogeneityResult, names: tuple[str, str]) -> Figure:
    """Each row's depth in A against its depth in B."""
    ab, ba = result.evidence.ab, result.evidence.ba
    figure = Figure(figsize=(5.2, 5.2))
    axes = figure.subplots()
    sides = [
        (ab.reference_depths, ba.other_depths, BLUE, "A", names[0]),
        (ab.other_depths, ba.reference_depths, ORANGE, "B", names[1]),
    ]
    for x, y, colour, side, name in sides:
        axes.scatter(
            x,
            y,
            s=9,
            color=colour,
            alpha=0.55,
            linewidths=0,
            rasterized=True,
            label=f"{side}: {label(Path(name).name)}",
        )
    axes.axline((0, 0), slope=1, color=GREY, linewidth=1)
    top = 1.05 * max(max(x.max(), y.max()) for x, y, *_ in sides) or 1.0
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="depth in A", ylabel="depth in B", aspect="equal")
    axes.set_title(f"DD-plot: p = {result.p_value:.3g}, effect {result.effect:.2f}")
    axes.legend(loc="upper left", markerscale=2)
    return figure


def column_figure(pool: Pool, name: str) -> Figure:
    """One column's distribution in both tables."""
    i = pool.names.index(name)
    figure = Figure(figsize=(4, 2.5))
    axes = figure.subplots()
    sides = [
        (values[np.isfinite(values)], colour, side)
        for values, colour, side in ((pool.a[:, i], BLUE, "A"), (pool.b[:, i], ORANGE, "B"))
    ]
    both = np.concatenate([values for values, _, _ in sides])
    if not both.size:
        return figure
    if categories := pool.categories[i]:
        common = np.argsort(-np.bincount(both.astype(int)), kind="stable")[:_MOST_CATEGORIES]
        for offset, (values, colour, side) in zip((-0.2, 0.2), sides, strict=True):
            shares = np.bincount(values.astype(int), minlength=len(categories))[common] / max(len(values), 1)
            axes.barh(np.arange(len(common)) + offset, shares, 0.4, color=colour, label=side)
        axes.set_yticks(range(len(common)), [label(categories[code], 16) for code in common])
        axes.set_xlabel("share of rows")
    else:
        # The outermost bins take the tails, so that one far value does not flatten the rest.
        place = _axis(axes, np.clip(both, -1e150, 1e150))
        low, high = np.quantile(place(both), _ENDS)
        margin = 0.0 if high - low > 1e-9 * abs(high) else max(abs(high), 1.0) / 2
        edges = np.linspace(low - margin, high + margin, 31)
        for values, colour, side in sides:
            shares = np.histogram(np.clip(place(values), low, high), edges)[0] / max(len(values), 1)
            axes.stairs(shares, edges, fill=True, color=colour, alpha=0.55, label=side)
        axes.set_ylabel("share of rows")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _axis(axes: Axes, values: Floats) -> Callable[[Floats], Floats]:
    """Return where a value is drawn. A long tail is squeezed, and the axis labelled to match."""
    middle, ends = np.median(values), np.quantile(values, _ENDS)
    away = np.abs(values[values != middle] - middle)
    if not away.size or ends[1] - ends[0] <= _LONG_TAIL * (typical := np.median(away)):
        return lambda each: np.clip(each, -1e300, 1e300)

    def place(each: Floats) -> Floats:
        return np.asarray(np.arcsinh((np.clip(each, -1e150, 1e150) - middle) / typical))

    ticks = middle + typical * np.sinh(np.linspace(place(ends)[0], place(ends)[1], 5))
    ticks = np.array(
        [round(tick, -int(np.floor(np.log10(max(abs(tick - middle), typical))))) for tick in ticks]
    )
    axes.set_xticks(place(ticks), [f"{tick:.10g}" for tick in ticks])
    axes.set_xlabel("the tails are squeezed")
    return place
