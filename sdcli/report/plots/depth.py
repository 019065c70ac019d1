"""The pictures of `depth`."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdcli.arrays import Floats
from sdcli.report.plots.canvas import BLUE, RED, label
from sdcli.scoring.depth_map import Contours, Curve, Projection
from sdcli.scoring.summary import RunSummary


def depth_figure(run: RunSummary) -> Figure:
    figure = Figure(figsize=(6, 5))
    axes = figure.subplots()
    ball = "" if run.model.ball is None else " (r = {:.2g}, s = {:.2g})".format(*run.model.ball)
    axes.set_title(f"{run.model.method.capitalize()} depth{ball}: {label(Path(run.source).name, 28)}")
    match run.depth_map:
        case Curve() as curve:
            axes.scatter(curve.values, curve.depth, s=8, color=BLUE)
            axes.set(xlabel=label(curve.name), ylabel="depth")
        case Contours() as contours:
            _contours(figure, axes, contours)
        case Projection() as projection:
            _projection(figure, axes, projection)
    return figure


def _contours(figure: Figure, axes: Axes, contours: Contours) -> None:
    def dots(points: Floats, size: int, colour: str, alpha: float, name: str | None = None) -> None:
        x, y = points.T
        axes.scatter(x, y, s=size, color=colour, alpha=alpha, linewidths=0, rasterized=True, label=name)

    filled = axes.contourf(contours.x, contours.y, contours.depth, levels=12, cmap="YlGnBu")
    figure.colorbar(filled, ax=axes, label="depth")
    if contours.reference is None:
        dots(contours.rows, 5, "black", 0.6)
    else:
        dots(contours.reference, 4, "black", 0.35, "reference")
        dots(contours.rows, 30 if len(contours.rows) < 50 else 7, RED, 1.0, "scored")
        figure.legend(loc="outside lower right", ncols=2)
    axes.set(xlabel=label(contours.names[0]), ylabel=label(contours.names[1]))


def _projection(figure: Figure, axes: Axes, projection: Projection) -> None:
    x, y = projection.points.T
    dots = axes.scatter(x, y, c=projection.depth, s=12, cmap="viridis_r", linewidths=0, rasterized=True)
    figure.colorbar(dots, ax=axes, label=f"depth in all {projection.n_features} features")
    for i, axis in enumerate((axes.xaxis, axes.yaxis)):
        share, leading = projection.components[i]
        axis.set_label_text(
            f"principal component {i + 1} ({share:.0%}; mostly {label(', '.join(leading), 30)})"
        )
