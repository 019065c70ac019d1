"""The most outlying rows, as a table that fits the terminal."""

import pyarrow as pa
from rich.cells import cell_len

from sdcli.cli.terminal import grid, plain, render, width_of
from sdcli.report.text import ShownColumn, causes_in_words, episode_cells, shown_columns, verdict
from sdcli.scoring.summary import RunSummary
from sdcli.text import counted, printable

_LONGEST_CELL = 24
_REASON_WIDTH = 36


def show_rows(run: RunSummary, path: str | None) -> bytes:
    if run.episodes is not None and run.selection.episodes:
        return _show_episodes(run, run.episodes, path)
    if run.listed is None:
        return render(plain(verdict(run), "bold"), path=path)
    columns = shown_columns(run.listed, _LONGEST_CELL, depth_only=run.selection.depth_only)
    fitting = _fitting(columns, width_of(path), keep_all=run.selection.keep is not None)
    rows = [
        [plain(column.cells[i], "red" if flagged and column.added else "") for column in fitting]
        for i, flagged in enumerate(run.listed.scores.anomaly)
    ]
    table = grid([column.name for column in fitting], rows, [column.numeric for column in fitting])

    notes = [f"Scored {counted(len(run.model.features), 'column')} with {run.model.brief}."]
    if len(rows) < run.counts.rows or len(fitting) < len(columns):
        notes.append(
            f"Shown: {counted(len(rows), 'row')}, {len(fitting) - 1} of {len(columns) - 1} columns. "
            "-o FILE or a pipe gets all."
        )
    causes = [plain(line)] if (line := causes_in_words(run)) else []
    return render(
        table, "", plain(verdict(run), "bold"), *causes, *(plain(note, "dim") for note in notes), path=path
    )


def _show_episodes(run: RunSummary, episodes: pa.RecordBatch, path: str | None) -> bytes:
    rows, names = episode_cells(episodes, run.selection.top or len(episodes)), episodes.schema.names
    numeric = [k in (0, len(names) - 3, len(names) - 2) for k in range(len(names))]
    table = render(grid(names, rows, numeric), "", path=path) if rows else b""
    lines = [plain(verdict(run), "bold")]
    if len(rows) < len(episodes):
        note = f"Shown: the {len(rows):,} most outlying. --episodes with -o FILE or a pipe gets all."
        lines.append(plain(note, "dim"))
    return table + render(*lines, path=path)


def _fitting(columns: list[ShownColumn], width: int, *, keep_all: bool) -> list[ShownColumn]:
    """Choose columns by importance until the line is full, and return them in their own order."""
    passed = [column for column in columns[1:] if not column.added]
    ours = {column.name: column for column in columns if column.added}
    blamed = sorted((column for column in passed if column.blame), key=lambda column: -column.blame)
    musts = [ours[name] for name in ("row", "depth", "anomaly", "reason") if name in ours]
    ids = [column for column in passed if column.is_id]
    musts += passed if keep_all else ids or blamed[:1]
    score = [ours["score"]] if "score" in ours else []
    wishes = [*blamed, *score, *passed[:2], *ours.values(), *passed[2:]]

    def size(column: ShownColumn) -> int:
        longest = max(cell_len(printable(text)) for text in [column.name, *column.cells])
        return 2 + (min(longest, _REASON_WIDTH) if column.added else longest)

    chosen, room = set(musts), width + 2 - sum(map(size, musts))
    for column in wishes:
        if column not in chosen and size(column) <= room:
            chosen.add(column)
            room -= size(column)
    return [column for column in dict.fromkeys([columns[0], *ids, *columns]) if column in chosen]
