"""Self-contained HTML reports."""

import base64
from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from sdcli.drift.compare import HomogeneityResult
from sdcli.report.page import page
from sdcli.report.plots.canvas import image
from sdcli.report.plots.drift import column_figure, dd_figure
from sdcli.report.plots.outlyingness import outlyingness_figure
from sdcli.report.text import CHANGE_HEADER, change_cells, shown_columns, test_figures, verdict
from sdcli.scoring.summary import RunSummary
from sdcli.text import listed

# These keep a page small, however large the table.
_MOST_COLUMNS = 40
_LONGEST_CELL = 60
_PLOTTED_COLUMNS = 6


def score_page(run: RunSummary, command: str) -> bytes:
    columns = []
    if run.worst is not None:
        every = shown_columns(run.worst, _LONGEST_CELL)
        ours = {column.name: column for column in every if column.added}
        columns = [ours[name] for name in ("row", "reason", "score", "outlyingness", "p_value", "anomaly")]
        columns += [column for column in every if not column.added][:_MOST_COLUMNS]
    names = [name for name, _, _ in run.model.features]
    return page(
        "score.html",
        subject=run.source,
        verdict=verdict(run),
        tone="finding" if run.counts.flagged else "clear",
        columns=columns,
        flagged=[] if run.worst is None else run.worst.scores.anomaly.tolist(),
        plot=_data_url(lambda: outlyingness_figure(run)),
        notices=run.notices,
        settings=[("features", listed(names, _MOST_COLUMNS)), *run.model.settings],
        command=command,
    )


def htest_page(result: HomogeneityResult, names: tuple[str, str], command: str) -> bytes:
    pool = result.evidence.pool
    return page(
        "htest.html",
        subject=f"A is {names[0]}, B is {names[1]}",
        verdict=result.verdict,
        tone="finding" if result.reject else "clear",
        diagnosis=result.diagnosis,
        figures=test_figures(result),
        header=CHANGE_HEADER,
        changes=[(column.changed, change_cells(column)) for column in result.columns[:_MOST_COLUMNS]],
        n_columns=len(result.columns),
        plots=[
            (change_cells(column), _data_url(partial(column_figure, pool, column.name)))
            for column in result.columns[:_PLOTTED_COLUMNS]
        ],
        plot=_data_url(lambda: dd_figure(result, names)),
        notices=result.notices,
        settings=[
            ("method", f"{result.method}, r = {result.r:.4g}, s = {result.s:.4g}"),
            ("seed", str(result.seed)),
        ],
        command=command,
    )


def _data_url(draw: Callable[[], Figure]) -> str:
    return "data:image/png;base64," + base64.b64encode(image(draw, "png")).decode()
