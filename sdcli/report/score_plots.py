"""The pictures of `depth` and `score`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdcli.arrays import Floats
from sdcli.detect.scoring import INFINITELY_FAR, Scores
from sdcli.jobs.run import Run
from sdcli.report.canvas import BLUE, GREY, RED, label, plain_ticks
from sdcli.report.rows import verdict
from sdcli.report.trace import Trace
from sdcli.settings import Method

_GRID = 90


def outlyingness_figure(run: Run, trace: Trace) -> Figure:
    figure = Figure(figsize=(7.5, 3.8))
    axes = figure.subplots()
    axes.set(xlabel="row", ylabel="outlyingness", title=verdict(run))
    if trace.sample is None or not trace.peaks.size:
        return figure
    even = np.array([trace.rows, trace.sample.outlyingness, trace.sample.anomaly])
    rows, heights, flagged = np.unique(np.hstack([even, trace.peaks]), axis=1)
    rule = run.selection.rule
    threshold = (
        run.scorer.model.fence
        if (rule.alpha, rule.fdr, rule.threshold) == (None,) * 3
        else trace.least_flagged
    )
    top = heights[heights < INFINITELY_FAR].max(initial=1.0)
    heights = np.minimum(
        heights, 1.2 * max(top, threshold if threshold < INFINITELY_FAR else 0)
    )  # infinities sit on top

    axes.scatter(
        rows[flagged == 0], heights[flagged == 0], s=6, color=BLUE, alpha=0.5, linewidths=0, rasterized=True
    )
    if flagged.any():
        axes.scatter(
            rows[flagged > 0],
            heights[flagged > 0],
            s=18,
            color=RED,
            linewidths=0,
            rasterized=True,
            label="flagged",
        )
    if threshold < INFINITELY_FAR:
        axes.axhline(threshold, color=GREY, linestyle="--", linewidth=1, label=f"threshold, {threshold:.3g}")
    if heights.min() > 0 and top > 30 * np.median(heights):
        axes.set_yscale("log")
        plain_ticks(axes.yaxis)
    if len(rows) < run.tally.scored:
        axes.set_xlabel("row (an even sample, and the worst row of each stretch)")
    figure.legend(loc="outside lower right", ncols=2)
    return figure


def depth_figure(run: Run, trace: Trace) -> Figure:
    figure = Figure(figsize=(6, 5))
    axes = figure.subplots()
    model = run.scorer.model
    ball = f" (r = {model.r:.2g}, s = {model.s:.2g})" if model.settings.method is Method.SPHERE else ""
    axes.set_title(
        f"{model.settings.method.capitalize()} depth{ball}: {label(Path(run.table.name).name, 28)}"
    )
    if trace.sample is None or not model.space.d:
        return figure
    rows = trace.sample.take(trace.sample.outlyingness < INFINITELY_FAR)
    if len(model.space.numeric) == model.space.d == 2:
        _contours(figure, axes, run, rows)
    elif len(model.space.numeric) == model.space.d == 1:
        axes.scatter(rows.raw[:, model.space.numeric[0]], rows.depth, s=8, color=BLUE)
        axes.set(xlabel=label(model.space.names[model.space.numeric[0]]), ylabel="depth")
    else:
        _projection(figure, axes, run, rows)
    return figure


def _contours(figure: Figure, axes: Axes, run: Run, rows: Scores) -> None:
    model = run.scorer.model
    space, scaling = model.space, model.space.scaling
    shown = space.filled(rows.raw)[:, space.numeric]
    reference = (
        model.reference.rows
        if scaling.whitening is None
        else model.reference.rows @ np.linalg.inv(scaling.whitening)
    )
    reference = reference * scaling.spread + scaling.centre
    both = np.clip(np.vstack([shown, reference]), -1e300, 1e300)
    low, high = both.min(axis=0), both.max(axis=0)
    x, y = np.meshgrid(*np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), _GRID).T)
    grid: Floats = space.filled(np.full((x.size, len(space.features)), np.nan))
    grid[:, space.numeric] = np.column_stack([x.ravel(), y.ravel()])
    as_new_rows = replace(run.scorer, model=replace(model, single_file=False))
    filled = axes.contourf(x, y, as_new_rows.score(grid).depth.reshape(x.shape), levels=12, cmap="YlGnBu")
    figure.colorbar(filled, ax=axes, label="depth")
    if model.single_file:
        axes.scatter(shown[:, 0], shown[:, 1], s=5, color="black", alpha=0.6, linewidths=0, rasterized=True)
    else:
        axes.scatter(
            reference[:, 0],
            reference[:, 1],
            s=4,
            color="black",
            alpha=0.35,
            linewidths=0,
            rasterized=True,
            label="reference",
        )
        axes.scatter(
            shown[:, 0],
            shown[:, 1],
            s=30 if len(shown) < 50 else 7,
            color=RED,
            linewidths=0,
            rasterized=True,
            label="scored",
        )
        figure.legend(loc="outside lower right", ncols=2)
    axes.set(xlabel=label(space.names[space.numeric[0]]), ylabel=label(space.names[space.numeric[1]]))


def _projection(figure: Figure, axes: Axes, run: Run, rows: Scores) -> None:
    model = run.scorer.model
    _, sizes, components = np.linalg.svd(
        model.reference.rows[:2000] - model.reference.mean, full_matrices=False
    )
    if len(components) < 2:
        return
    order = np.argsort(-rows.depth)  # shallow rows are drawn last
    flat = (model.space.points(rows.raw[order]) - model.reference.mean) @ components[:2].T
    dots = axes.scatter(
        flat[:, 0], flat[:, 1], c=rows.depth[order], s=12, cmap="viridis_r", linewidths=0, rasterized=True
    )
    figure.colorbar(dots, ax=axes, label=f"depth in all {model.space.d} features")
    for i, axis in enumerate((axes.xaxis, axes.yaxis)):
        leading = dict.fromkeys(
            model.space.names[owner] for owner in model.space.owners[np.argsort(-np.abs(components[i]))[:2]]
        )
        share = sizes[i] ** 2 / max((sizes**2).sum(), 1e-300)
        axis.set_label_text(
            f"principal component {i + 1} ({share:.0%}; mostly {label(', '.join(leading), 30)})"
        )
