"""What each column of a file holds, in a line for the report."""

import numpy as np

from sdcli.checks.result import ColumnLine, Overview
from sdcli.checks.views import Batch, Column
from sdcli.columns.quantities import Notation
from sdcli.columns.spec import Kind
from sdcli.history.metrics.summary import Extremes
from sdcli.text import percent, quoted

_MOST_NAMED, _LONGEST = 4, 30


def overview_of(batch: Batch) -> Overview:
    """Cells that rules have taken count too, so that a range shows its fillers."""
    afresh = Batch(batch.measured, batch.settings)
    lines = tuple(ColumnLine(each.name, _kind(each), each.n_blank, _values(each)) for each in afresh.columns)
    table = batch.scan.table
    if table.placement is None or not batch.n_rows:
        return Overview(batch.n_rows, lines)
    first = table.placement.address(table.n_before + 1, table.names[0])
    last = table.placement.address(table.n_before + batch.n_rows, table.names[-1])
    return Overview(batch.n_rows, lines, f"{first}:{last}")


def _kind(column: Column) -> str:
    spec = column.spec
    if column.n_blank == column.batch.n_rows:
        return str(Kind.EMPTY)
    if spec.notation is Notation.UNIT:
        return f"number, in {spec.unit}"
    return "id" if spec.is_id else str(spec.label or spec.kind)


def _values(column: Column) -> str:
    batch = column.batch
    if column.kind is not Kind.TEXT:
        low, high = batch.metric(Extremes).of(column.place)
        if not low <= high:
            return ""
        return column.exact(low) if low == high else f"{column.exact(low)} to {column.exact(high)}"

    cells, counts = column.counted()
    if not counts.size:
        return ""
    different = f"{'' if batch.is_whole else 'at least '}{len(counts):,} different"
    repeated = cells[: min(np.count_nonzero(counts > 1), _MOST_NAMED)].to_pylist()
    if not repeated:
        return f"{different}, such as {quoted(cells[0].as_py(), _LONGEST)}"
    shares = counts / len(batch.sample)
    about = "" if batch.is_whole else "about "
    named = [f"{quoted(text, _LONGEST)} {about}{percent(shares[k])}" for k, text in enumerate(repeated)]
    return ", ".join(named) + (f"; {different}" if len(counts) > len(repeated) else "")
