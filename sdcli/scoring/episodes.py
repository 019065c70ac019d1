"""The table of episodes, with each one's group and times as the input wrote them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sdcli.arrays import Ints
from sdcli.errors import InputError
from sdcli.scoring.scores import ScoredChunk
from sdcli.scoring.stream import ScoreStream
from sdcli.tables.arrow import from_numpy, from_strings
from sdcli.tables.names import folded

_ADDED = ("episode", "start", "end", "rows", "outlyingness", "reason")


def check_has_episodes(stream: ScoreStream) -> None:
    if not stream.scorer.model.strategy.follows_time:
        raise InputError("--episodes needs --preset series, or a model that was fitted with it.")


class EpisodeRows:
    """Keeps the first and the last row of each episode in each chunk."""

    def __init__(self, stream: ScoreStream) -> None:
        self._stream = stream
        self._ends: list[ScoredChunk] = []
        self._sizes: list[Ints] = []

    def add(self, chunk: ScoredChunk) -> None:
        if (rows := np.flatnonzero(chunk.scores.episode)).size:
            first, last = _ends(chunk.take(rows))
            kept = replace(chunk, cells=chunk.cells.select(self._stream.context_columns))
            self._ends.append(kept.take(rows[np.union1d(first, last)]))
            self._sizes.append(np.array(np.unique(chunk.scores.episode[rows], return_counts=True)))

    def table(self, top: int | None = None) -> pa.RecordBatch:
        """top : keep only so many, the most outlying first"""
        *by, time = self._stream.context_columns
        context = self._stream.scorer.model.context
        if context and context.groups and context.groups.is_found:
            by = []  # The columns follow from the options alone, and the reasons name the groups.
        schema = self._stream.table.schema
        added = [name if name not in map(folded, by) else f"sd_{name}" for name in _ADDED]
        fields = [
            pa.field(added[0], pa.int64()),
            *map(schema.field, by),
            *(schema.field(time).with_name(name) for name in added[1:3]),
            *map(pa.field, added[3:], (pa.int64(), pa.float64(), pa.string())),
        ]
        if not self._ends:
            return pa.RecordBatch.from_arrays(
                [pa.nulls(0, each.type) for each in fields], schema=pa.schema(fields)
            )
        ends, (numbers, sizes) = ScoredChunk.concatenate(self._ends), np.hstack(self._sizes)
        first, last = (ends.take(rows) for rows in _ends(ends))
        found = [self._stream.scorer.episodes[k - 1] for k in first.scores.episode.tolist()]
        peaks = np.array([each.peak for each in found])
        arrays = [
            from_numpy(first.scores.episode.astype(np.int64)),
            *(first.cells.column(name) for name in (*by, time)),
            last.cells.column(time),
            from_numpy(np.bincount(numbers, sizes)[first.scores.episode].astype(np.int64)),
            from_numpy(peaks),
            from_strings([each.reason for each in found]),
        ]
        table = pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields))
        return table if top is None else table.take(from_numpy(np.argsort(-peaks, kind="stable")[:top]))


def episode_table(stream: ScoreStream, chunks: list[ScoredChunk]) -> pa.RecordBatch:
    rows = EpisodeRows(stream)
    for chunk in chunks:
        rows.add(chunk)
    return rows.table()


def _ends(chunk: ScoredChunk) -> tuple[Ints, Ints]:
    """Return the earliest and the latest row of each episode, in the order of their numbers."""
    order = np.lexsort((chunk.scores.group_and_time[:, 2], chunk.scores.episode))
    starts = np.flatnonzero(np.diff(chunk.scores.episode[order], prepend=0))
    return order[starts], order[np.append(starts[1:], len(order)) - 1]
