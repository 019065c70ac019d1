"""Results as short text, for the terminal and the page alike."""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sdcli.frozen import frozen
from sdcli.scoring.summary import LONGEST_ID, ListedRows, RunSummary
from sdcli.settings import TestKind
from sdcli.tables.cells import as_text
from sdcli.text import counted, shortened

if TYPE_CHECKING:
    from sdcli.drift.column_changes import ColumnChange
    from sdcli.drift.compare import HomogeneityResult

CHANGE_HEADER = ["column", "effect", "in B", "typical A", "typical B", "missing A", "missing B"]
_MOST_CAUSES = 6
_DIGITS = {"score": "{:.4f}", "outlyingness": "{:.4g}", "p_value": "{:.2g}"}


@frozen(eq=False)
class ShownColumn:
    """A column as text.

    blame : how much the rows' reasons hold it responsible. The worst rows and their first cells weigh most.
    """

    name: str
    cells: list[str]
    numeric: bool
    added: bool
    blame: float = 0.0
    is_id: bool = False


def shown_columns(rows: ListedRows, longest: int, *, depth_only: bool = False) -> list[ShownColumn]:
    """Return the row numbers, the input's columns and ours. The depth is left out beside the score."""
    columns = [ShownColumn("row", [str(number) for number in rows.numbers], numeric=True, added=True)]
    blame: defaultdict[str, float] = defaultdict(float)
    for rank, names in enumerate(rows.blamed):
        for place, name in enumerate(names):
            blame[name] += 0.01**place / (1 + rank)
    for name, cells in rows.cells.items():
        is_id = name == rows.id_column
        texts = [shortened(cell or "", max(longest, LONGEST_ID) if is_id else longest) for cell in cells]
        columns.append(
            ShownColumn(
                shortened(name, longest),
                texts,
                numeric=name in rows.features,
                added=False,
                blame=blame[name],
                is_id=is_id,
            )
        )
    scored = rows.scores.scored.tolist()

    def added(name: str, text: Callable[[Any], str]) -> ShownColumn:
        values = getattr(rows.scores, name).tolist()
        texts = [text(value) if has_score else "" for value, has_score in zip(values, scored, strict=True)]
        return ShownColumn(name, texts, numeric=name != "anomaly", added=True)

    if depth_only:
        return [*columns, added("depth", "{:.6g}".format)]
    columns += [added(name, form.format) for name, form in _DIGITS.items()]
    columns.append(added("anomaly", lambda flagged: str(flagged).lower()))
    if rows.reasons is not None:
        texts = [shortened(reason or "", 400) for reason in rows.reasons]
        columns.append(ShownColumn("reason", texts, numeric=False, added=True))
    return columns


def verdict(run: RunSummary) -> str:
    counts = run.counts
    if run.selection.depth_only:
        return f"Depth of {counted(counts.scored, 'row')}{', shallowest first' if run.selection.top else ''}."
    if run.episodes is not None:
        found = counted(len(run.episodes), "episode") if counts.flagged else "No episode"
        return f"{found} in {counted(counts.scored, 'row')}" + (
            f", with {counts.flagged:,} flagged." if counts.flagged else "."
        )
    rule = f", by {run.rule}" if run.rule else ""
    if not counts.flagged:
        return f"No row of {counts.scored:,} is flagged{rule}."
    share = f"{100 * counts.flagged / counts.scored:.3g}%"
    return f"{counts.flagged:,} of {counted(counts.scored, 'row')} flagged ({share}){rule}."


def episode_cells(episodes: pa.RecordBatch, most: int) -> list[list[str]]:
    """Return the most outlying episodes as text, in the order of their numbers."""
    peaks = episodes.columns[-2].to_pylist()
    columns = [
        as_text(array, field).to_pylist()
        for array, field in zip(episodes.columns, episodes.schema, strict=True)
    ]
    columns[-2] = [f"{peak:.3g}" for peak in peaks]
    chosen = sorted(sorted(range(len(peaks)), key=lambda k: -peaks[k])[:most])
    return [[shortened(column[k] or "", 400) for column in columns] for k in chosen]


def causes_in_words(run: RunSummary) -> str:
    """Count the flagged rows by the first column of their reasons."""
    if not run.causes:
        return ""
    shown = [f"{shortened(name, 40)} {count:,}" for name, count in run.causes[:_MOST_CAUSES]]
    if rest := run.counts.flagged - sum(count for _, count in run.causes[:_MOST_CAUSES]):
        shown.append(f"others {rest:,}")
    return f"By column: {', '.join(shown)}."


def test_figures(result: "HomogeneityResult") -> list[tuple[str, str]]:
    floor = f", at its floor for {result.permutations:,} permutations" if result.p_at_floor else ""
    sampled = (
        f", sampled from {result.rows_a:,} and {result.rows_b:,}"
        if (result.n_a, result.n_b) != (result.rows_a, result.rows_b)
        else ""
    )
    blocks = "" if result.block_length is None else f", in blocks of {result.block_length:,}"
    figures = [
        ("p-value", f"{result.p_value:.3g}{floor} ({result.test} test, alpha {result.alpha:g})"),
        (
            "effect",
            f"{result.effect:.2f} (0 is alike, "
            f"1 is no overlap{f'; least {result.min_effect:g}' if result.min_effect else ''})",
        ),
        ("rows", f"{result.n_a:,} in A and {result.n_b:,} in B{sampled}{blocks}"),
    ]
    if result.test != TestKind.Q:
        return figures
    return [
        *figures,
        ("Q(A, B)", f"{result.q_ab:.3f} (z = {result.z_ab:.2f}, p = {result.p_ab:.2g})"),
        ("Q(B, A)", f"{result.q_ba:.3f} (z = {result.z_ba:.2f}, p = {result.p_ba:.2g})"),
        (
            "",
            "Q(A, B) is how often a row of B lies as deep in A as a row of A does. It is 0.5 if they are "
            "alike.",
        ),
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
