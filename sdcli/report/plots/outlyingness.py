"""The picture of `score`."""

import numpy as np
from matplotlib.figure import Figure

from sdcli.report.plots.canvas import BLUE, GREY, RED, plain_ticks
from sdcli.report.text import verdict
from sdcli.scoring.scores import INFINITELY_FAR
from sdcli.scoring.summary import RunSummary


def outlyingness_figure(run: RunSummary) -> Figure:
    figure = Figure(figsize=(7.5, 3.8))
    axes = figure.subplots()
    axes.set(xlabel="row", ylabel="outlyingness", title=verdict(run))
    if run.trace is None or not run.trace.points.size:
        return figure
    rows, heights, flagged = run.trace.points
    threshold = run.trace.limit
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
    if len(rows) < run.counts.scored:
        axes.set_xlabel("row (an even sample, and the worst row of each stretch)")
    figure.legend(loc="outside lower right", ncols=2)
    return figure
