"""When a model that is updated learns again, and what it says of the rows before a batch."""

from collections.abc import Sequence

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.context import TIME, Context
from sdcli.errors import Notice
from sdcli.series.episodes import Episode
from sdcli.series.past import KeptReadings, n_kept
from sdcli.tables.times.calendar import WEEK, time_in_words
from sdcli.text import counted

# A model learns again once it has gained this share of the readings that it last learned from.
_GROWTH = 0.5
# Unless the readings that it keeps span less than its history did, and too little for a weekly pattern.
_LEAST_SPAN = 2 * WEEK
# So many groups are named in a notice.
_MOST_NAMED = 3


def missing_notices(
    n_missing: Floats, past: KeptReadings, first: Floats, context: Context, *, update: bool
) -> list[Notice]:
    """n_missing, first : for each group, as `KeptReadings.n_missing` has them"""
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


def ongoing_notices(past: KeptReadings, episodes: Sequence[Episode], firsts: Ints) -> list[Notice]:
    """Say which episodes began in an earlier batch.

    past : the readings just before the batch
    episodes, firsts : by their numbers; and the place of each group's first reading in the batch
    """
    texts = []
    bounds = past.bounds
    for number, episode in enumerate(episodes, 1):
        rows = slice(*bounds[episode.group : episode.group + 2])
        n_flagged = int(np.append(past.flagged[rows][::-1], False).argmin())
        if n_flagged and episode.start == firsts[episode.group]:
            since = time_in_words(past.rows[rows][-n_flagged, TIME])
            texts.append(f"Episode {number} is not new: its series was already flagged at {since}.")
    return list(map(Notice, _few(texts)))


def can_learn_from(past: KeptReadings, context: Context) -> bool:
    start, end = context.span
    return bool(np.ptp(past.rows[:, TIME]) >= min(end - start, _LEAST_SPAN))


def has_grown(past: KeptReadings, context: Context, n_learned: int) -> bool:
    """n_learned : the readings that the model last learned from"""
    n_new = np.count_nonzero(past.rows[:, TIME] > context.span[1])
    return bool(
        n_new >= _GROWTH * min(n_learned, past.n_groups * n_kept(past.n_groups, len(context.features)))
    )


def normal_notices(changes: dict[int, str], context: Context) -> list[Notice]:
    """changes : as `with_new_normals` words them"""
    texts = [
        f"The episode{_of_group(context, group)} {text}, and is now the normal."
        for group, text in changes.items()
    ]
    return [Notice(text, warning=True) for text in _few(texts)]


def _few(texts: list[str]) -> list[str]:
    """texts : one for each group"""
    n_others = len(texts) - _MOST_NAMED
    others = [f"The same goes for {counted(n_others, 'other group')}."] if n_others > 0 else []
    return texts[:_MOST_NAMED] + others


def _of_group(context: Context, group: int) -> str:
    return f" of {context.groups.in_words(group)}" if context.groups else ""
