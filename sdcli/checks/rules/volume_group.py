import math
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Claim,
    Column,
    Figure,
    FigureScale,
    Floats,
    Past,
    Reading,
    Rule,
    find_limits,
)
from sdcli.history.metrics.groups import GroupCounts, GroupSizes
from sdcli.stats.tails import shortfall_surprise
from sdcli.text import counted

# The chance that any group of a sound batch is absent or short by chance alone.
_CHANCE = 1e-4
# A steady group is missed from this many rows on, which allows for rounding.
_STEADY_ROWS = 0.3
# A group is far short below this share of the least that it has had.
_SHORT = 0.5
_MOST_NAMED = 5


class ShortGroups(Rule):
    """A regular group of `--by`, such as one store, has no rows or far too few.

    Example: No row is from store Ely; usually about 48 of 950 would be.

    In a feed: The group must have come in every recent batch, apart from its days off. It fails if its share
    of the rows is under half the lowest so far, unless that could be chance.
    """

    name = "volume.group"
    metrics = (GroupSizes,)
    explains = ("*", "volume.segment")

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        groups = batch.metric(GroupSizes)
        if (
            (past := groups.past) is None
            or not groups.rows
            or set(groups.columns) - {each.place for each in columns}
        ):
            return
        by_day = np.sum(list(groups.rows.values()), axis=0)
        expected = past.regular_shares() * ((by_day[:7] + by_day[7] / 7) @ past.is_open)
        rows = np.array([np.sum(groups.rows.get(group, 0)) for group in past.hashes.tolist()])
        surprise = shortfall_surprise(rows, expected)
        is_due = expected >= _STEADY_ROWS if past.are_steady else surprise > math.log(len(rows) / _CHANCE)
        suspects = np.flatnonzero(is_due & (rows < _SHORT * expected)).tolist()
        short = {
            k: reading
            for k in suspects
            if (reading := _reading(past, k, rows[k], by_day.sum())).is_low or not rows[k]
        }
        if short:
            names = tuple(batch.columns[j].name for j in groups.columns)
            yield _claim(
                names,
                [past.names[k] for k in short],
                rows[list(short)],
                expected[list(short)],
                batch.n_rows,
                short[min(short)],
            )


def _reading(past: GroupCounts, k: int, rows: float, n_rows: float) -> Reading:
    """Its past counts are scaled to the size of this batch."""
    counts = np.where(past.was_due[:, k], past.counts[:, k] / past.counts.sum(axis=1) * n_rows, np.nan)
    limits = find_limits(
        Past(counts, np.zeros(len(counts), dtype=bool)), FigureScale.COUNT, -math.log(_SHORT)
    )
    assert limits is not None
    return Reading(
        Figure("", f"rows from {past.names[k]}, in a batch of this size", FigureScale.COUNT), rows, limits
    )


def _claim(
    columns: tuple[str, ...], names: list[str], rows: Floats, expected: Floats, n_rows: int, reading: Reading
) -> Claim:
    more = f" and {counted(len(names) - _MOST_NAMED, 'other group')}" if len(names) > _MOST_NAMED else ""
    n, owed = int(rows.sum()), float(expected.sum())
    start = "No row is" if not n else f"Only {counted(n, 'row')} {'is' if n == 1 else 'are'}"
    message = (
        f"{start} from {'; '.join(names[:_MOST_NAMED])}{more}; usually about {max(owed, 1):,.0f} of "
        f"{n_rows:,} would be."
    )
    return Claim(columns, message, reading, observed=n, expected=owed, n_touched=round(owed) - n)
