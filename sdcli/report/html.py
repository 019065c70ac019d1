"""Self-contained HTML reports."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from sdcli.drift.compare import HomogeneityResult
from sdcli.report.page import page
from sdcli.report.plots.canvas import image
from sdcli.report.plots.drift import column_figure, dd_figure
from sdcli.report.plots.outlyingness import column_trace_figure, outlyingness_figure
from sdcli.report.text import (
    CHANGE_HEADER,
    ShownColumn,
    change_cells,
    episode_cells,
    shown_columns,
    test_figures,
    verdict,
)
from sdcli.scoring.summary import ListedRows, RunSummary
from sdcli.text import listed, shortened

# These keep a page small, however large the table.
_MOST_COLUMNS = 40
_LONGEST_CELL = 60
_PLOTTED_COLUMNS = 6
_MOST_CAUSES, _WORST_ROWS, _MOST_EPISODES = 8, 15, 100


def score_page(run: RunSummary, command: str) -> bytes:
    names = [name for name, _, _ in run.model.features]
    most = max((count for _, count in run.causes), default=1)
    return page(
        "score.html",
        subject=run.source,
        verdict=verdict(run),
        tone="finding" if run.counts.flagged else "clear",
        causes=[(name, f"{count:,}", round(100 * count / most)) for name, count in run.causes[:_MOST_CAUSES]],
        n_other_causes=run.counts.flagged - sum(count for _, count in run.causes[:_MOST_CAUSES]),
        traces=[
            (trace.title, _data_url(partial(column_trace_figure, run, trace))) for trace in run.column_traces
        ],
        episodes=None
        if run.episodes is None
        else (run.episodes.schema.names, episode_cells(run.episodes, _MOST_EPISODES)),
        n_episodes=len(run.spans),
        worst=_worst_rows(run.worst) if run.episodes is None else [],
        table=_whole_rows(run.worst),
        plot=_data_url(lambda: outlyingness_figure(run)),
        columns=[
            ("scored", listed(names, _MOST_COLUMNS)),
            ("left out", listed(run.left_out, _MOST_COLUMNS) or "none"),
        ],
        notices=run.notices,
        settings=run.model.settings,
        command=command,
    )


def _worst_rows(rows: ListedRows | None) -> list[dict[str, Any]]:
    """Return each row with only the cells that its reason names."""
    if rows is None or rows.reasons is None:
        return []
    return [
        {
            "number": f"{number:,}",
            "id": shortened(rows.cells[rows.id_column][i] or "", _LONGEST_CELL) if rows.id_column else "",
            "flagged": bool(rows.scores.anomaly[i]),
            "reason": shortened(rows.reasons[i] or "", 400),
            "cells": [
                (shortened(name, _LONGEST_CELL), shortened(rows.cells[name][i] or "blank", _LONGEST_CELL))
                for name in rows.blamed[i]
                if name in rows.cells
            ],
        }
        for i, number in enumerate(rows.numbers[:_WORST_ROWS])
    ]


def _whole_rows(rows: ListedRows | None) -> list[tuple[ShownColumn, list[bool]]]:
    """Return the columns, those most to blame first, each with the cells to highlight."""
    if rows is None:
        return []
    number, *others = shown_columns(rows, _LONGEST_CELL)
    marked = [
        (
            column,
            [
                bool(flagged) and name in named
                for named, flagged in zip(rows.blamed, rows.scores.anomaly, strict=True)
            ],
        )
        for column, name in zip(others, rows.cells, strict=False)
    ]
    unmarked = [False] * len(rows.numbers)
    ours = [(column, unmarked) for column in others if column.added]
    return [
        (number, unmarked),
        *sorted(marked, key=lambda pair: (not pair[0].is_id, -pair[0].blame))[:_MOST_COLUMNS],
        *ours,
    ]


def htest_page(result: HomogeneityResult, names: tuple[str, str], command: str) -> bytes:
    pool, is_doubtful = result.evidence.pool, any(notice.warning for notice in result.notices)
    return page(
        "htest.html",
        subject=f"A is {names[0]}, B is {names[1]}",
        verdict=result.verdict,
        tone="clear" if not result.reject else "warning" if is_doubtful else "finding",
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
