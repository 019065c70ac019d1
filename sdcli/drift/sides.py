"""Reading one of the two tables: a random sample, or with a time an even one in order."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.features.kept_rows import KeptRows
from sdcli.features.profile import Profile, Profiler
from sdcli.frozen import frozen
from sdcli.parallel import ahead
from sdcli.settings import ColumnSettings, Missing
from sdcli.tables.table import Chunk, Table
from sdcli.tables.times.reader import TimeColumn
from sdcli.text import quoted

# The rows that are tested are thinned from this many times as many, so that their spacing stays nearly even.
_OVERSAMPLING = 4


@frozen(eq=False)
class Side:
    """head : the table's first rows, in their own order"""

    profile: Profile
    head: dict[str, Floats]


@frozen
class Sampling:
    max_rows: int
    seed: int


def read_side(
    table: Table,
    settings: ColumnSettings,
    sampling: Sampling,
    time: TimeColumn | None,
    required: Collection[str] = (),
) -> Side:
    head: dict[str, Floats] = {}

    def times(chunk: Chunk) -> Floats:
        assert time is not None
        found = time.instants(chunk, time.name)
        if np.isnan(found).any():
            raise InputError(
                f"{chunk.where(int(np.isnan(found).argmax()))}: column {quoted(time.name)} is blank or no "
                "time, so the row has no place in the order. Correct it, or drop the row."
            )
        return found

    with KeptRows(times) as kept:
        profiler = Profiler(
            table,
            settings,
            rows_wanted=sampling.max_rows,
            # Both tables draw the same positions, so that a large file is never found to differ from itself.
            rng=np.random.default_rng(sampling.seed),
            required=required,
            for_comparison=True,
            watch=kept.add if time else lambda _, values: None if head else head.update(values),
        )
        profile = profiler.read(ahead(table.chunks()))
        if time:
            sample = _in_order(kept, profile.names, settings.missing, _OVERSAMPLING * sampling.max_rows)
            profile = replace(profile, sample=sample)
    return Side(profile, head)


def evenly(rows: NDArray[Any], count: int) -> NDArray[Any]:
    return rows[np.arange(count) * len(rows) // max(count, 1)]


def _in_order(kept: KeptRows, names: list[str], missing: Missing, most: int) -> Floats:
    """Return up to `most` rows, evenly spread over the order of time. Equal times keep the file's order."""
    times = [
        np.where(np.isnan(raw).any(axis=1) & (missing is Missing.SKIP), np.nan, each)
        for raw, each in kept.chunks(names)
    ]
    every = np.concatenate(times)
    order = np.argsort(every, kind="stable")[: np.count_nonzero(~np.isnan(every))]
    chosen = evenly(order, min(most, len(order)))
    rows, start = np.empty((len(chosen), len(names))), 0
    for raw, _ in kept.chunks(names):
        here = (chosen >= start) & (chosen < start + len(raw))
        rows[here] = raw[chosen[here] - start]
        start += len(raw)
    return rows
