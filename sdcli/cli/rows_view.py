"""The most outlying rows, as a table that fits the terminal."""

from rich.cells import cell_len

from sdcli.cli.terminal import grid, plain, render, width_of
from sdcli.errors import counted, printable
from sdcli.jobs.run import Run
from sdcli.report.rows import ShownColumn, shown_columns, verdict
from sdcli.settings import Method

_LONGEST_CELL = 24
_REASON_WIDTH = 44


def show_rows(run: Run, path: str | None) -> bytes:
    parts = list(run.selected())
    if not parts:
        return render(plain(verdict(run), "bold"), path=path)
    columns = shown_columns(run, parts[0], run.selection, _LONGEST_CELL)
    fitting = _fitting(columns, width_of(path), keep_all=run.selection.keep is not None)
    flagged = parts[0].scores.anomaly
    rows = [
        [plain(column.cells[i], "red" if flagged[i] and column.added else "") for column in fitting]
        for i in range(len(parts[0]))
    ]
    table = grid([column.name for column in fitting], rows, [column.numeric for column in fitting])

    model, notes = run.scorer.model, []
    ball = f", r = {model.r:.3g}, s = {model.s:.3g}" if model.settings.method is Method.SPHERE else ""
    notes.append(
        f"{model.settings.method.capitalize()} depth on "
        f"{counted(len(model.space.features), 'feature')}{ball}."
    )
    if len(rows) < run.tally.rows or len(fitting) < len(columns):
        notes.append(
            f"Shown: {counted(len(rows), 'row')}, {len(fitting) - 1} of {len(columns) - 1} columns. "
            "-o FILE or a pipe gets all."
        )
    return render(table, "", plain(verdict(run), "bold"), *(plain(note, "dim") for note in notes), path=path)


def _fitting(columns: list[ShownColumn], width: int, *, keep_all: bool) -> list[ShownColumn]:
    """Choose columns by importance until the line is full, and return them in their own order."""
    passed = [column for column in columns[1:] if not column.added]
    essential = {"row", "depth", "score", "anomaly", "reason"}
    musts = [column for column in columns if column.added and column.name in essential] + (
        passed if keep_all else []
    )
    wishes = passed[:2] + [column for column in columns if column.added] + passed[2:]

    def size(column: ShownColumn) -> int:
        longest = max(cell_len(printable(text)) for text in [column.name, *column.cells])
        return 2 + (min(longest, _REASON_WIDTH) if column.added else longest)

    chosen, room = set(musts), width + 2 - sum(map(size, musts))
    for column in wishes:
        if column not in chosen and size(column) <= room:
            chosen.add(column)
            room -= size(column)
    return [column for column in columns if column in chosen]
