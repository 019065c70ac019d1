"""Scored rows on their way to the output."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.tables.arrow import from_numpy

#: The outlyingness of a row that holds an infinity. It is above any other, and still a valid JSON number.
INFINITELY_FAR = 1e300
SCORE_COLUMNS = ("depth", "score", "outlyingness", "p_value", "anomaly")


@frozen(eq=False)
class Scores:
    """One entry per row. The numbers are NaN for a row that got no score.

    words : shaped like `raw`, the cells that hold a word where a number belongs
    group_and_time : (n, 2), each row's group and time, or (n, 0) without a context. In a series, a third
        column has its place among the readings, which are in the order of their instants.
    episode : the number of each row's episode, or 0
    """

    raw: Floats
    words: Bools
    group_and_time: Floats
    depth: Floats
    outlyingness: Floats
    p_value: Floats
    anomaly: Bools
    converged: Bools
    episode: Ints

    @property
    def score(self) -> Floats:
        return 1.0 - self.depth

    @property
    def scored(self) -> Bools:
        return ~np.isnan(self.depth)

    def arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, rows: NDArray[Any]) -> "Scores":
        return Scores(*(array[rows] for array in self.arrays()))

    @classmethod
    def concatenate(cls, parts: list["Scores"]) -> "Scores":
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*(part.arrays() for part in parts), strict=True))
        )


@frozen(eq=False)
class ScoredChunk:
    """Rows with their cells and their scores.

    rows : each row's place in the table, counted from 1
    lines : as in `Chunk`, until rows are chosen
    """

    cells: pa.RecordBatch
    scores: Scores
    rows: Ints
    lines: Callable[[], pa.Array | None] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Ints) -> "ScoredChunk":
        return ScoredChunk(self.cells.take(from_numpy(rows)), self.scores.take(rows), self.rows[rows])

    @classmethod
    def concatenate(cls, parts: list["ScoredChunk"]) -> "ScoredChunk":
        columns = [
            pa.concat_arrays(arrays) for arrays in zip(*(part.cells.columns for part in parts), strict=True)
        ]
        cells = pa.RecordBatch.from_arrays(columns, schema=parts[0].cells.schema)
        return cls(
            cells,
            Scores.concatenate([part.scores for part in parts]),
            np.concatenate([part.rows for part in parts]),
        )
