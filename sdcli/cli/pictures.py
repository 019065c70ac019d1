"""--plot and --report: their files, and what is drawn into them."""

import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from sdcli.errors import OutputError
from sdcli.extras import require
from sdcli.tables.write.guard import PAGE, Output
from sdcli.tables.write.sink import open_sink
from sdcli.text import public_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdcli.drift.compare import HomogeneityResult
    from sdcli.scoring.summary import RunSummary


def picture_outputs(plot: str | None, report: str | None = None) -> list[Output]:
    return [Output(plot, None), Output(report, PAGE)]  # a plot's suffix chooses its format


class Pictures:
    """Opens the files at once, and leaves it to `stack` to put them in place."""

    def __init__(self, stack: ExitStack, plot: str | None, report: str | None = None) -> None:
        self._kind = Path(plot or "").suffix.lower()[1:]
        if plot is not None and self._kind not in ("png", "svg"):
            raise OutputError(f"--plot writes .png or .svg, not {plot}.")
        self.wanted = plot is not None or report is not None
        if self.wanted:
            require("plot", "--plot" if plot else "--report")
        self._plot = None if plot is None else stack.enter_context(open_sink(plot))
        self._report = None if report is None else stack.enter_context(open_sink(report))

    def draw(self, figure: Callable[[], "Figure"]) -> None:
        if self._plot:
            from sdcli.report.plots.canvas import image

            self._plot.write(image(figure, self._kind))

    def draw_run(self, run: "RunSummary") -> None:
        if not self.wanted:
            return
        from sdcli.report.html import score_page
        from sdcli.report.plots.depth import depth_figure
        from sdcli.report.plots.outlyingness import score_figure

        self.draw(lambda: depth_figure(run) if run.selection.depth_only else score_figure(run))
        if self._report:
            self._report.write(score_page(run, command_line()))

    def draw_test(self, result: "HomogeneityResult", names: tuple[str, str]) -> None:
        if not self.wanted:
            return
        from sdcli.report.html import htest_page
        from sdcli.report.plots.drift import dd_figure

        self.draw(lambda: dd_figure(result, names))
        if self._report:
            self._report.write(htest_page(result, names, command_line()))


def command_line() -> str:
    return shlex.join(["sdcli", *map(public_path, sys.argv[1:])])
