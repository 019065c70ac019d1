"""Self-contained HTML reports."""

import base64
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from sdcli import __version__
from sdcli.detect.describe import describe_settings
from sdcli.errors import listed, printable
from sdcli.htest.compare import HomogeneityResult
from sdcli.jobs.run import Run
from sdcli.report.canvas import image
from sdcli.report.htest_plots import column_figure, dd_figure
from sdcli.report.rows import CHANGE_HEADER, change_cells, shown_columns, test_figures, verdict
from sdcli.report.score_plots import outlyingness_figure
from sdcli.report.trace import WORST_ROWS, Trace

# These keep a page small, however large the table.
_MOST_COLUMNS = 40
_LONGEST_CELL = 60
_PLOTTED_COLUMNS = 6
_LEAST_ROWS = 10


def score_page(run: Run, trace: Trace, command: str) -> bytes:
    columns = []
    flagged: list[bool] = []
    for part in trace.worst.result():
        part = part.take(np.arange(min(len(part), max(_LEAST_ROWS, run.tally.flagged))))
        every = shown_columns(run, part, replace(run.selection, explain=True, top=WORST_ROWS), _LONGEST_CELL)
        ours = {column.name: column for column in every if column.added}
        columns = [ours[name] for name in ("row", "reason", "score", "outlyingness", "p_value", "anomaly")]
        columns += [column for column in every if not column.added][:_MOST_COLUMNS]
        flagged = part.scores.anomaly.tolist()
    model = run.scorer.model
    return _page(
        "score.html",
        subject=run.table.name,
        verdict=verdict(run),
        finding=run.tally.flagged > 0,
        columns=columns,
        flagged=flagged,
        plot=_data_url(lambda: outlyingness_figure(run, trace)),
        notices=run.table.notices + run.tally.notices(run.scorer, run.selection.rule),
        settings=[("features", listed(model.space.names, _MOST_COLUMNS)), *describe_settings(model)],
        command=command,
    )


def htest_page(result: HomogeneityResult, names: tuple[str, str], command: str) -> bytes:
    pool = result.evidence.pool
    return _page(
        "htest.html",
        subject=f"A is {names[0]}, B is {names[1]}",
        verdict=result.verdict,
        finding=result.reject,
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


def _page(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sdcli.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(version=__version__, **values).encode()
