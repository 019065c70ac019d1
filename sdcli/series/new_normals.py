"""A change that has lasted, or keeps coming back at the same time, is how the series now is.

Its rows are then no longer flagged, and the like rows before them move to its level, as if it had always
been so. A model that learns from that past takes the change for normal, with limits as narrow as before.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.context.context import TIME
from sdcli.frozen import frozen
from sdcli.series.habits import Habits
from sdcli.series.past import KeptReadings
from sdcli.series.readings import LEAST_DAY, VALUES, instants
from sdcli.stats.quantiles import column_quantiles
from sdcli.tables.times.calendar import DAY, WEEK, day_of_month, time_in_words

# An episode has lasted if it goes on, and holds this share of the last so many rows and weeks: a fortnight.
# An incident of some days must not count, or its end would be the next alarm.
_LASTING_SHARE, _LASTING_ROWS, _LASTING_TIME = 2 / 3, 21, 3 * WEEK
# It keeps coming back after so many days, weeks or months in a row.
_TURNS = {"day": 7, "week": 4, "month": 3}


@frozen(eq=False)
class _Change:
    """earlier, later : the like rows of a series before it began, and since
    every : how often it comes back, if it does not last
    """

    earlier: Ints
    later: Ints
    every: str | None = None


def with_new_normals(past: KeptReadings, habits: Habits) -> tuple[KeptReadings, dict[int, str]]:
    """Also say for each group what has become normal."""
    past = replace(
        past, rows=past.rows.copy(), outlyingness=past.outlyingness.copy(), flagged=past.flagged.copy()
    )
    bounds, steps, texts = past.bounds, past.steps(), {}
    n_flagged = np.bincount(past.groups, past.flagged, past.n_groups)
    for group in np.flatnonzero((n_flagged >= min(_TURNS.values())) & (steps > 0)).tolist():
        series = past.take(slice(*bounds[group : group + 2]))  # a view
        lasting = _lasting(series)
        values = habits.rises(series.block)
        changes = [lasting] if lasting else list(_recurring(series, values, steps[group]))
        for change in changes:
            for j, column in enumerate(series.rows[:, VALUES].T):
                _move_to_later_level(column, change, is_meter=habits.is_meter(group, j))
            series.outlyingness[change.later], series.flagged[change.later] = 0, False
        if changes:
            since, every = time_in_words(series.rows[changes[0].later[0], TIME]), changes[0].every
            texts[group] = f"since {since} has " + (f"come back every {every}" if every else "lasted")
    return past, texts


def _lasting(series: KeptReadings) -> _Change | None:
    times = instants(series.rows)
    # Or it is a third of all the readings, which one table alone would take for normal too.
    duration = min(_LASTING_TIME, (times[-1] - times[0]) / 2)
    n_rows = max(_LASTING_ROWS, int(np.count_nonzero(times > times[-1] - duration)))
    has_lasted = series.flagged[-1] and series.flagged[-n_rows:].mean() >= _LASTING_SHARE
    if not has_lasted or len(times) < n_rows + _LASTING_ROWS:
        return None
    # It starts where the flagged rows outweigh the others most.
    start = len(times) - 1 - int(np.cumsum(series.flagged[::-1] - 0.5).argmax())
    before, since = (_moves(part) for part in np.split(series.rows[:, VALUES], [start]))
    # A feed that has died is never the normal.
    return None if (before & ~since).any() else _Change(np.arange(start), np.arange(start, len(times)))


def _moves(values: Floats) -> Bools:
    """Whether each column changes in most rows."""
    return np.asarray(2 * (values[1:] != values[:-1]).sum(axis=0, where=~np.isnan(values[1:])) > len(values))


def _recurring(series: KeptReadings, values: Floats, step: float) -> Iterator[_Change]:
    """Yield one for each time of the day, the week or the month that has been flagged in its last turns."""
    clocks, flagged = series.rows[:, TIME], series.flagged.copy()
    cycles: dict[str, Floats]
    if step < LEAST_DAY:
        cycles = {"day": (clocks % DAY + step / 2) // step, "week": (clocks % WEEK + step / 2) // step}
    else:
        cycles = {"week": clocks % WEEK // DAY, "month": day_of_month(clocks) * 1.0} if step < WEEK else {}
    for every, slots in cycles.items():
        n_turns = _TURNS[every]
        found, counts = np.unique(slots[flagged], return_counts=True)
        for slot in found[counts >= n_turns].tolist():
            rows = np.flatnonzero(slots == slot)
            earlier, later = rows[:-n_turns], rows[-n_turns:]
            # Where most rows between them are flagged too, it is one long episode.
            is_sound = ~series.flagged[later[0] :]
            if not flagged[later].all() or is_sound.mean() < 1 / 2:
                continue
            usual = values[later[0] :][is_sound], values[earlier]
            if any(_lie_to_one_side(values[later], each) for each in usual):
                flagged[later] = False
                yield _Change(earlier, later, every)


def _lie_to_one_side(values: Floats, usual: Floats) -> bool:
    """Whether they do so in some column. Odd rows that share their time by chance go either way."""
    shifts = values - column_quantiles(usual, np.zeros(len(usual), dtype=np.intp), 1, 0.5)
    return bool(((shifts > 0).all(axis=0) | (shifts < 0).all(axis=0)).any())


def _move_to_later_level(column: Floats, change: _Change, *, is_meter: bool) -> None:
    """Move the earlier values by a factor, or by a difference where some are negative."""
    values = np.diff(column, prepend=np.nan) if is_meter else column
    earlier, later = values[change.earlier], values[change.later]
    just_before = earlier[-len(later) :]
    if np.isnan(just_before).all() or np.isnan(later).all():
        return
    old, new = np.nanmedian(just_before), np.nanmedian(later)
    is_factor = old > 0 and new >= 0 and (is_meter or np.nanmin(earlier) >= 0)
    moved = earlier * (new / old) if is_factor else earlier + (new - old)
    if is_meter:
        gains = np.zeros(len(column))
        gains[change.earlier] = np.nan_to_num(moved - earlier)
        column += np.cumsum(gains) - gains.sum()
    else:
        column[change.earlier] = moved
