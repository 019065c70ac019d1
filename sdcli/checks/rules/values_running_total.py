from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Floats, Kind, Level, Marks, Meaning, Rows, Rule, Tally
from sdcli.frozen import frozen
from sdcli.stats.repeats import comparable, row_hashes

# A column is a running total if it moves in so many steps, and falls in no more than this share of them.
_LEAST_STEPS, _MOST_FALLS = 100, 0.01
# If its name says so, these are enough.
_LEAST_NAMED_STEPS, _MOST_NAMED_FALLS = 8, 0.45
# A total that falls below this share of itself has started over, as at a new year.
_RESTART = 0.5
# A table is a series if this share of its steps lead the same way in time.
_IN_ORDER = 0.98
# So many columns are tried as the one that tells several series apart, with at most so many values.
_MOST_KEYS, _MOST_SERIES = 8, 5000


@frozen
class _Series:
    """time, keys : the places of its dates, and of the columns that tell several series apart"""

    time: int
    keys: list[int]


class FallingTotal(Rule):
    """A running total falls from one date to the next.

    Example: visits looks like a running total, but falls in 1 row (from 2745 to 2470).

    In a file: The column must hold whole numbers that rise in 99% of at least 100 changes, or mostly rise
    under a name such as `cumulative`. A fall by over half is a restart. Rows must be in date order.
    """

    name = "values.running_total"
    level = Level.WARN
    kinds = frozenset({Kind.NUMBER})
    explains = ()
    suspects_in_feeds = False

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if not columns or (series := _series_of(batch)) is None:
            return
        for column in columns:
            if _is_running_total(column, series):
                yield _falls(column, series)


def _series_of(batch: Batch) -> _Series | None:
    values = batch.sample.values
    texts = [each for each in batch.columns if each.kind is Kind.TEXT]
    keys = [
        [each.place] for each in texts if 1 < len(each.counted()[1]) <= min(_MOST_SERIES, len(values) / 2)
    ]
    for time in (each.place for each in batch.columns if each.kind is Kind.DATE):
        for places in [batch.scan.group_columns, *keys[:_MOST_KEYS]]:
            times = values[:, time]
            steps = times - _previous(times, _keys_of(values, places))
            steps = steps[~np.isnan(steps)]
            if steps.size and max(np.mean(steps > 0), np.mean(steps < 0)) >= _IN_ORDER and steps.all():
                return _Series(time, places)
    return None


def _keys_of(values: Floats, places: list[int]) -> Floats:
    return row_hashes(comparable(values[:, places])) * 1.0 if places else np.zeros(len(values))


def _previous(cells: Floats, keys: Floats) -> Floats:
    """Return for each filled cell the last one before it that has its key, and otherwise NaN."""
    filled = np.flatnonzero(~np.isnan(cells))
    order = filled[np.argsort(keys[filled], kind="stable")]
    previous = np.full(len(cells), np.nan)
    previous[order[1:]] = np.where(np.diff(keys[order]) == 0, cells[order[:-1]], np.nan)
    return previous


def _pairs(totals: Floats, times: Floats, keys: Floats) -> tuple[Floats, Floats]:
    """Return the earlier and the later total of each row's step from the one before it in its series."""
    is_known = np.isfinite(totals) & ~np.isnan(times)
    totals, times = np.where(is_known, totals, np.nan), np.where(is_known, times, np.nan)
    previous = _previous(totals, keys)
    is_newest_first = times < _previous(times, keys)
    return np.where(is_newest_first, totals, previous), np.where(is_newest_first, previous, totals)


def _is_running_total(column: Column, series: _Series) -> bool:
    if column.meaning is Meaning.RUNNING_TOTAL:
        least, most = _LEAST_NAMED_STEPS, _MOST_NAMED_FALLS
    elif column.has_decimals:
        return False
    else:
        least, most = _LEAST_STEPS, _MOST_FALLS

    values = column.batch.sample.values
    earlier, later = _pairs(column.cells, values[:, series.time], _keys_of(values, series.keys))
    n_rises, n_falls = np.count_nonzero(later > earlier), np.count_nonzero(later < earlier)
    return bool(n_rises + n_falls >= least and n_falls <= most * (n_rises + n_falls))


def _falls(column: Column, series: _Series) -> Claim:
    ends = _Ends()

    def find(rows: Rows) -> list[Marks]:
        own = [rows.sound[:, column.place], rows.values[:, series.time], _keys_of(rows.values, series.keys)]
        totals, times, keys = ends.before(np.column_stack(own), rows).T
        earlier, later = (each[-len(rows) :] for each in _pairs(totals, times, keys))
        places = np.flatnonzero((later < earlier) & (later >= _RESTART * earlier))
        remarks = [f"from {earlier[k]:.15g} to {later[k]:.15g}" for k in places.tolist()]
        return [Marks(column.place, places, remarks=remarks)]

    def describe(tally: Tally) -> str:
        example = ("such as " if tally.count > 1 else "") + next(iter(tally.remarks))
        return f"{column.name} looks like a running total, but falls in {tally.rows} ({example})"

    return Claim((column.name,), describe, find=find, takes_cells=False, topic="a running total that falls")


class _Ends:
    """The last total, time and key of each series in the chunks so far."""

    def __init__(self) -> None:
        self._ends: Floats = np.empty((0, 3))
        self._last_row = 0

    def before(self, own: Floats, rows: Rows) -> Floats:
        """Return a chunk's own values with those ends in front of them."""
        is_next_chunk = rows.numbers[0] > self._last_row
        joined = np.vstack([self._ends, own]) if is_next_chunk else own
        newest_first = joined[np.isfinite(joined).all(axis=1)][::-1]
        _, latest = np.unique(newest_first[:, 2], return_index=True)
        self._ends, self._last_row = newest_first[latest], int(rows.numbers[-1])
        return joined
