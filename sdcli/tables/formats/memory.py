"""Arrays, DataFrames and Arrow tables as tables."""

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sdcli.errors import InputError
from sdcli.tables.arrow import from_numpy, from_strings
from sdcli.tables.names import distinct_names, positional_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.table import Batch, Table, rows_per_batch


class MemoryTable(Table):
    """index : a DataFrame's index, for results to keep"""

    def __init__(self, data: Any, name: str, na: tuple[str, ...] = ()) -> None:
        super().__init__(name)
        self._reader = NumberReader(na=na)
        self.index = None
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(data, pandas.Series):
            data = data.to_frame()
        if pandas and isinstance(data, pandas.DataFrame):
            self.index = data.index
            labels, columns = (
                list(map(str, data.columns)),
                [_from_series(column) for _, column in data.items()],
            )
        elif isinstance(data, pa.Table | pa.RecordBatch) or hasattr(data, "__arrow_c_stream__"):
            data = pa.table(data)
            labels, columns = data.schema.names, data.columns
        else:
            matrix = _as_matrix(data, name)
            labels, columns = positional_names(matrix.shape[1]), [from_numpy(column) for column in matrix.T]
            self.nameless = self.all_features = True
        self._cells = pa.Table.from_arrays(columns, names=distinct_names(labels))
        self.schema = self._cells.schema

    def _read(self) -> Iterator[Batch]:
        start = 0
        for cells in self._cells.to_batches(rows_per_batch(len(self.names))):
            yield Batch(cells, partial(self._where, start), self._reader)
            start += cells.num_rows

    def _where(self, start: int, row: int) -> str:
        return f"{self.name}, row {start + row + 1}"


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
    return np.asarray(matrix[:, None] if matrix.ndim == 1 else matrix)
