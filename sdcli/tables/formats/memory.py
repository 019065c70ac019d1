"""Arrays, DataFrames and Arrow tables as tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.arrow import from_numpy, from_strings
from sdcli.tables.formats.typed import TypedTable
from sdcli.tables.names import positional_names
from sdcli.tables.table import Chunk, check_column_count, rows_per_chunk


class MemoryTable(TypedTable):
    """index : a DataFrame's index, for results to keep"""

    def __init__(self, data: Any, name: str, reading: ReadSettings | None = None) -> None:
        super().__init__(name, reading or ReadSettings())
        self.index = None
        if _is_pandas(data, "Series"):
            data = data.to_frame()
        if _is_pandas(data, "DataFrame"):
            check_column_count(len(data.columns), name)
            self.index = data.index
            self.nameless = list(data.columns) == list(range(len(data.columns)))
            cells = pa.Table.from_arrays(
                [_from_series(column) for _, column in data.items()], list(map(str, data.columns))
            )
        elif hasattr(data, "__arrow_c_stream__") or isinstance(data, pa.Array):
            cells = self._from_arrow(data)
        else:
            cells = self._from_columns([from_numpy(column) for column in _as_matrix(data, name).T])
        check_column_count(cells.num_columns, name)
        self._cells = cells
        self._set_schema(cells.schema)

    def _from_arrow(self, data: Any) -> pa.Table:
        if isinstance(data, pa.Table | pa.RecordBatch):
            return pa.table(data)
        try:
            column = pa.chunked_array([data] if isinstance(data, pa.Array) else data)
            return (
                pa.Table.from_struct_array(column)
                if pa.types.is_struct(column.type)
                else self._from_columns([column])
            )
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise InputError(f"{self.name} cannot be read as an Arrow table: {error}.") from None

    def _from_columns(self, columns: list[pa.Array]) -> pa.Table:
        self.nameless = self.all_features = True
        return pa.Table.from_arrays(columns, positional_names(len(columns)))

    def _read(self) -> Iterator[Chunk]:
        start = 0
        for cells in self._cells.to_batches(rows_per_chunk(len(self.names))):
            yield self._chunk(cells, start)
            start += cells.num_rows


def _is_pandas(data: Any, class_name: str) -> bool:
    """Ask the object, not pandas: importing it is slow, and another thread may be halfway through that."""
    return any(
        kind.__name__ == class_name and kind.__module__.startswith("pandas") for kind in type(data).__mro__
    )


def _from_series(series: Any) -> pa.Array:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        # Mixed objects are read as a file's cells would be.
        return from_strings(
            [None if gone else str(cell) for cell, gone in zip(series, series.isna(), strict=True)]
        )


def _as_matrix(data: Any, name: str) -> Any:
    try:
        if np.iscomplexobj(data):
            raise TypeError("it is complex")
        matrix = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be an array of numbers, a DataFrame or an Arrow table: {error}."
        ) from None
    if matrix.ndim not in (1, 2):
        raise InputError(f"{name} must have the shape (rows, columns), not {matrix.shape}.")
    check_column_count(matrix.shape[-1] if matrix.ndim == 2 else 1, name)
    return np.asarray(matrix[:, None] if matrix.ndim == 1 else matrix)
