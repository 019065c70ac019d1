"""Results as short text, for the terminal and the page alike."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sdcli.detect.scoring import SCORE_COLUMNS
from sdcli.errors import counted, shortened
from sdcli.jobs.parts import Part
from sdcli.jobs.run import Run
from sdcli.settings import Format, Selection
from sdcli.tables.cells import as_text

if TYPE_CHECKING:
    from sdcli.htest.changes import ColumnChange
    from sdcli.htest.compare import HomogeneityResult

CHANGE_HEADER = ["column", "effect", "in B", "typical A", "typical B", "missing A", "missing B"]
_DIGITS = {"depth": ".6g", "score": ".4f", "outlyingness": ".4g", "p_value": ".2g"}


@dataclass(frozen=True, eq=False)
class ShownColumn:
    name: str
    cells: list[str]
    numeric: bool
    added: bool


def shown_columns(run: Run, part: Part, selection: Selection, longest: int) -> list[ShownColumn]:
    """Return the row numbers, the input's columns and ours. The depth is left out beside the score."""
    layout = run.layout(Format.TABLE, part, selection)
    batch = layout.arrange(part)
    columns = [ShownColumn("row", [str(row) for row in part.rows], True, True)]
    for i, name in enumerate(layout.kept):
        cells = as_text(batch.column(i), batch.schema.field(i)).to_pylist()
        columns.append(
            ShownColumn(
                shortened(name, longest),
                [shortened(cell or "", longest) for cell in cells],
                name in run.columns,
                False,
            )
        )
    for name, array in zip(layout.added, batch.columns[len(layout.kept) :], strict=True):
        if name != "depth" or selection.depth_only:
            cells = ["" if value is None else _added_text(name, value) for value in array.to_pylist()]
            columns.append(ShownColumn(name, cells, name in SCORE_COLUMNS[:-1], True))
    return columns


def _added_text(name: str, value: object) -> str:
    return (
        format(value, _DIGITS[name])
        if name in _DIGITS
        else str(value).lower()
        if name == "anomaly"
        else shortened(str(value), 400)
    )


def verdict(run: Run) -> str:
    tally = run.tally
    if run.selection.depth_only:
        return f"Depth of {counted(tally.scored, 'row')}{', shallowest first' if run.selection.top else ''}."
    if not tally.flagged:
        return f"No row of {tally.scored:,} is flagged ({run.selection.rule})."
    share = f"{100 * tally.flagged / tally.scored:.3g}%"
    return f"{tally.flagged:,} of {counted(tally.scored, 'row')} flagged ({share}, {run.selection.rule})."


def test_figures(result: "HomogeneityResult") -> list[tuple[str, str]]:
    floor = f", at its floor for {result.permutations:,} permutations" if result.p_at_floor else ""
    sampled = (
        f", sampled from {result.rows_a:,} and {result.rows_b:,}"
        if (result.n_a, result.n_b) != (result.rows_a, result.rows_b)
        else ""
    )
    return [
        ("p-value", f"{result.p_value:.3g}{floor} ({result.test} test, alpha {result.alpha:g})"),
        (
            "effect",
            f"{result.effect:.2f} (0 is alike, "
            f"1 is no overlap{f'; least {result.min_effect:g}' if result.min_effect else ''})",
        ),
        ("rows", f"{result.n_a:,} in A and {result.n_b:,} in B{sampled}"),
        ("Q(A, B)", f"{result.q_ab:.3f} (z = {result.z_ab:.2f}, p = {result.p_ab:.2g})"),
        ("Q(B, A)", f"{result.q_ba:.3f} (z = {result.z_ba:.2f}, p = {result.p_ba:.2g})"),
    ]


def change_cells(column: "ColumnChange") -> list[str]:
    def typical(value: float | str | None) -> str:
        return f"{value:.6g}" if isinstance(value, float) else shortened(value or "", 24)

    return [
        shortened(column.name, 40),
        f"{column.effect:.2f}",
        shortened(column.direction, 40) if column.changed else "-",
        typical(column.typical_a),
        typical(column.typical_b),
        f"{column.missing_a:.1%}",
        f"{column.missing_b:.1%}",
    ]
