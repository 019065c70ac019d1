"""The pictures of `score`: outlyingness, and the columns most to blame, along the table or along time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from sdcli.arrays import Floats
from sdcli.report.plots.canvas import BLUE, GREY, RED, label, plain_ticks
from sdcli.report.text import verdict
from sdcli.scoring.column_traces import ColumnTrace
from sdcli.scoring.scores import INFINITELY_FAR
from sdcli.scoring.summary import RunSummary
from sdcli.tables.times.calendar import DAY, is_date_like

_DOTS: Any = {"s": 6, "color": BLUE, "alpha": 0.5, "linewidths": 0, "rasterized": True}
_FLAGGED: Any = {"s": 22, "color": RED, "linewidths": 0, "rasterized": True, "zorder": 3, "clip_on": False}
_MOST_SHADED = 500


def score_figure(run: RunSummary) -> Figure:
    """The picture of --plot. With a time, the columns that matter stand below the outlyingness."""
    traces = run.column_traces if run.trace and run.trace.time else ()
    figure = Figure(figsize=(7.5, 3.8 + 1.9 * len(traces) - bool(traces)))
    first, *others = figure.subplots(1 + len(traces), sharex=True, squeeze=False)[:, 0]
    _draw_outlyingness(first, run)
    first.set_title(verdict(run))
    for axes, trace in zip(others, traces, strict=True):
        _draw_column(axes, trace, run)
        axes.set_title(label(trace.title, 70))
    for axes in figure.axes:
        axes.label_outer()
    _legend(figure)
    return figure


def outlyingness_figure(run: RunSummary) -> Figure:
    figure = Figure(figsize=(7.5, 3))
    _draw_outlyingness(figure.subplots(), run)
    _legend(figure)
    return figure


def column_trace_figure(run: RunSummary, trace: ColumnTrace) -> Figure:
    figure = Figure(figsize=(4.6, 2.3))
    _draw_column(figure.subplots(), trace, run)
    return figure


def _draw_outlyingness(axes: Axes, run: RunSummary) -> None:
    axes.set(xlabel="row", ylabel="outlyingness")
    if run.trace is None or not run.trace.points.size:
        return
    places, heights, flagged = run.trace.points
    places, threshold = _along(axes, places, run), run.trace.limit
    top = heights[heights < INFINITELY_FAR].max(initial=1.0)
    # Infinities sit on top.
    heights = np.minimum(heights, 1.2 * max(top, threshold if threshold < INFINITELY_FAR else 0))
    _shade(axes, run)
    axes.scatter(places[flagged == 0], heights[flagged == 0], **_DOTS)
    if flagged.any():
        axes.scatter(places[flagged > 0], heights[flagged > 0], label="flagged", **_FLAGGED)
    if threshold < INFINITELY_FAR:
        axes.axhline(threshold, color=GREY, linestyle="--", linewidth=1, label=f"threshold, {threshold:.3g}")
    if top > 30 * np.median(heights) and heights.min() >= 0:
        axes.set_yscale("symlog", linthresh=max(float(np.median(heights)), 1.0))
        axes.set_ylim(bottom=0)
        plain_ticks(axes.yaxis)
    if len(places) < run.counts.scored:
        axes.set_xlabel(f"{axes.get_xlabel()} (an even sample, and the worst row of each stretch)")


def _draw_column(axes: Axes, trace: ColumnTrace, run: RunSummary) -> None:
    places = _along(axes, trace.places, run)
    if not places.size:
        return
    values, low, high = (np.clip(each, -1e300, 1e300) for each in (trace.values, trace.low, trace.high))
    if run.episodes is None:
        axes.fill_between(
            places, low, high, color=GREY, alpha=0.3, linewidth=0, label="usual range", rasterized=True
        )
    # One gross value must not flatten all the others, so it is drawn at the edge, with its number.
    bottom, top = np.quantile(np.concatenate([values[~trace.blamed], low, high]), [0.001, 0.999])
    room = 3 * (top - bottom) or max(abs(top), 1.0)
    held = np.clip(values, bottom - room, top + room)
    if run.episodes is None:
        axes.scatter(places[~trace.blamed], held[~trace.blamed], **_DOTS)
        axes.scatter(places[trace.blamed], held[trace.blamed], **_FLAGGED)
    else:
        axes.plot(places, held, color=BLUE, linewidth=0.7, rasterized=True)
        _shade(axes, run, trace.group)
    for i in {int(values.argmin()), int(values.argmax())}:
        if held[i] != values[i]:
            axes.annotate(
                f"{values[i]:.6g}, off the scale",
                (places[i], held[i]),
                (0, 6),
                ha="center",
                textcoords="offset points",
                color=RED,
                size=8,
            )


def _shade(axes: Axes, run: RunSummary, group: int | None = None) -> None:
    """Shade the episodes, of one group or of all. An edge keeps the shortest in sight."""
    spans = [(start, end) for each, start, end in run.spans if group in (None, each)][:_MOST_SHADED]
    for start, end in np.array(spans) / (DAY if spans and is_date_like(spans[0][0]) else 1):
        axes.axvspan(start, end, color=RED, alpha=0.25, linewidth=1.5, label="episode", zorder=0)


def _along(axes: Axes, places: Floats, run: RunSummary) -> Floats:
    """Label the horizontal axis, and return the places in its units."""
    time = run.trace.time if run.trace else None
    axes.set_xlabel(label(time or "row"))
    known = places[~np.isnan(places)]
    if not (time and known.size and is_date_like(known.min()) and is_date_like(known.max())):
        return places
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return places / DAY


def _legend(figure: Figure) -> None:
    entries = {
        name: handle
        for axes in figure.axes
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower right", ncols=3)
