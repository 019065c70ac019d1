"""What a model makes of the readings that updates have added, and of those that never came."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.context.context import TIME, Context
from sdcli.errors import Notice
from sdcli.series.episodes import Episode
from sdcli.series.habits import Habits
from sdcli.series.past import Past, n_kept
from sdcli.series.readings import VALUES, instants
from sdcli.tables.times.calendar import WEEK, time_in_words
from sdcli.text import counted

# A model learns again once it has gained this share of the readings that it last learned from.
_GROWTH = 0.5
# Unless the readings that it keeps span less than its history did, and too little for a weekly pattern.
_LEAST_SPAN = 2 * WEEK
# An episode is the new normal if it goes on, and holds this share of the last so many rows and of the last
# week. That is 14 nights of daily rows.
_LASTING_SHARE, _LASTING_ROWS, _LASTING_TIME = 2 / 3, 21, WEEK
# So many groups are named in a notice.
_MOST_NAMED = 3


def missing_notices(
    n_missing: Floats, past: Past, first: Floats, context: Context, *, update: bool
) -> list[Notice]:
    """n_missing, first : for each group, as `Past.n_missing` has them"""
    if not (groups := np.flatnonzero(n_missing)).size:
        return []
    group = int(groups[n_missing[groups].argmax()])
    end = time_in_words(past.rows[past.groups == group][-1, TIME])
    others = f" So are rows of {counted(len(groups) - 1, 'other group')}." if len(groups) > 1 else ""
    cure = "" if update else " Score all the rows since then together, or keep a model current with --update."
    n_rows = int(n_missing[group])
    start = time_in_words(first[group, TIME])
    text = (
        f"About {counted(n_rows, 'row')}{_of_group(context, group)} {'is' if n_rows == 1 else 'are'} missing "
        f"between the last that is known, {end}, and the batch's first, {start}.{others} The first rows "
        f"after the gap are judged less sharply.{cure}"
    )
    return [Notice(text, warning=True)]


def ongoing_notices(past: Past, episodes: Sequence[Episode], firsts: Ints) -> list[Notice]:
    """Say which episodes began in an earlier batch.

    past : the readings just before the batch
    episodes, firsts : by their numbers; and the place of each group's first reading in the batch
    """
    texts = []
    bounds = np.searchsorted(past.groups, np.arange(past.n_groups + 1))
    for number, episode in enumerate(episodes, 1):
        rows = slice(*bounds[episode.group : episode.group + 2])
        n_flagged = int(np.append(past.flagged[rows][::-1], False).argmin())
        if n_flagged and episode.start == firsts[episode.group]:
            since = time_in_words(past.rows[rows][-n_flagged, TIME])
            texts.append(f"Episode {number} is not new: its series was already flagged at {since}.")
    return list(map(Notice, _few(texts)))


def can_learn_from(past: Past, context: Context) -> bool:
    start, end = context.span
    return bool(np.ptp(past.rows[:, TIME]) >= min(end - start, _LEAST_SPAN))


def has_grown(past: Past, context: Context, n_learned: int) -> bool:
    """n_learned : the readings that the model last learned from"""
    n_new = np.count_nonzero(past.rows[:, TIME] > context.span[1])
    return bool(
        n_new >= _GROWTH * min(n_learned, past.n_groups * n_kept(past.n_groups, len(context.features)))
    )


def with_new_normals(past: Past, habits: Habits) -> tuple[Past, list[Notice]]:
    """Where an episode has lasted, its rows are no longer flagged, and those before it move to its level."""
    rows, outlyingness, flagged = past.rows.copy(), past.outlyingness.copy(), past.flagged.copy()
    bounds = np.searchsorted(past.groups, np.arange(past.n_groups + 1))
    ends_flagged = (np.diff(bounds) > 0) & flagged[bounds[1:] - 1]
    texts = []
    for group in np.flatnonzero(ends_flagged).tolist():
        first, stop = bounds[group : group + 2].tolist()
        start = _start_of_lasting(past.take(np.arange(first, stop)))
        if start is None:
            continue
        values = rows[first:stop, VALUES]
        for j, column in enumerate(values.T):
            column[:start] = _at_later_level(column, start, is_meter=habits.is_meter(group, j))
        outlyingness[first + start : stop], flagged[first + start : stop] = 0, False
        since = time_in_words(rows[first + start, TIME])
        texts.append(
            f"The episode{_of_group(habits.context, group)} since {since} has lasted, and is now the normal."
        )
    past = replace(past, rows=rows, outlyingness=outlyingness, flagged=flagged)
    return past, [Notice(text, warning=True) for text in _few(texts)]


def _start_of_lasting(series: Past) -> int | None:
    """series : of one group"""
    times = instants(series.rows)
    # A series that is counted in steps has no weeks.
    duration = min(_LASTING_TIME, (times[-1] - times[0]) / 4)
    n_rows = max(_LASTING_ROWS, int(np.count_nonzero(times > times[-1] - duration)))
    if 2 * n_rows > len(times) or series.flagged[-n_rows:].mean() < _LASTING_SHARE:
        return None
    # It starts where the flagged rows outweigh the others most.
    start = len(times) - 1 - int(np.cumsum(series.flagged[::-1] - 0.5).argmax())
    before, since = (_moves(part) for part in np.split(series.rows[:, VALUES], [start]))
    # A feed that has died is never the normal.
    return None if (before & ~since).any() else start


def _moves(values: Floats) -> Bools:
    """Whether each column changes in most rows."""
    return np.asarray(2 * (np.abs(np.diff(values, axis=0)) > 0).sum(axis=0) > len(values))


def _at_later_level(column: Floats, start: int, *, is_meter: bool) -> Floats:
    """Return the values before `start`, moved to the level of the rest: by a factor, if they are positive."""
    values = np.diff(column, prepend=np.nan) if is_meter else column
    n_later = len(column) - start
    before, later = values[max(start - n_later, 0) : start], values[start:]
    if np.isnan(before).all() or np.isnan(later).all():
        return column[:start]
    old, new = np.nanmedian(before), np.nanmedian(later)
    if min(old, new) <= 0 or (not is_meter and np.nanmin(column) < 0):
        return np.asarray(column[:start] + (0 if is_meter else new - old))
    origin = np.nanmax(column[:start]) if is_meter else 0
    return np.asarray(origin + (column[:start] - origin) * new / old)


def _few(texts: list[str]) -> list[str]:
    """texts : one for each group"""
    n_others = len(texts) - _MOST_NAMED
    others = [f"The same goes for {counted(n_others, 'other group')}."] if n_others > 0 else []
    return texts[:_MOST_NAMED] + others


def _of_group(context: Context, group: int) -> str:
    return f" of {context.groups.in_words(group)}" if context.groups else ""
