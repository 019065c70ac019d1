"""An experiment's sections as one figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdcli.bench.results import BenchChart, ResultTable
from sdcli.report.plots.canvas import label, plain_ticks

_MARKERS = "osD^v<>PX*+"


def sections_figure(sections: list[ResultTable]) -> Figure:
    charted = [(section, section.chart) for section in sections if section.chart]
    columns = min(2, max(len(charted), 1))
    heights = [
        max(4.0, *(0.22 * len(section.rows) + 1.5 for section, _ in charted[i : i + columns]))
        for i in range(0, len(charted), columns)
    ] or [4.0]
    figure = Figure(figsize=(6.8 * columns, sum(heights)))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for i, (section, chart) in enumerate(charted):
        _draw(figure.add_subplot(grid[divmod(i, columns)]), section, chart)
    return figure


def _draw(axes: Axes, section: ResultTable, chart: BenchChart) -> None:
    places = [row[chart.x] for row in section.rows]
    named = isinstance(places[0], str)
    for i, name in enumerate(chart.series):
        values = np.array([row[name] for row in section.rows], dtype=float)
        style = {"marker": _MARKERS[i % len(_MARKERS)], "markersize": 5, "label": name}
        if named:
            axes.plot(values, np.arange(len(places)), linestyle="none", alpha=0.8, **style)  # type: ignore[arg-type]
        else:
            axes.plot(np.array(places, dtype=float), values, **style)  # type: ignore[arg-type]
    if named:
        axes.set_yticks(range(len(places)), [label(str(place), 30) for place in places])
        axes.invert_yaxis()
        axes.set_xlabel(chart.y_label)
    else:
        axes.set(xlabel=chart.x, ylabel=chart.y_label)
    for wanted, set_scale, axis in (
        (chart.log_x, axes.set_xscale, axes.xaxis),
        (chart.log_y, axes.set_yscale, axes.yaxis),
    ):
        if wanted:
            set_scale("log")
            plain_ticks(axis)
    axes.set_title(section.title, fontsize=10)
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
