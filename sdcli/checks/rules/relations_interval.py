from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.checks.relation import MOST_BROKEN, Relation, RelationRule
from sdcli.checks.result import Level
from sdcli.checks.views import ColumnView
from sdcli.history.columns import Kind
from sdcli.stats.relations import usual_interval
from sdcli.tables.times.calendar import DAY, HOUR

# An interval is unusual beyond this share of the usual range outside it, and beyond the hour that clocks
# are put forward by.
_SLACK = 0.5
_MOST_DATES = 12


class BrokenInterval(RelationRule):
    """The time between two dates is far outside its usual range in over 3% of the rows.

    It looks only at dates that have kept close together, such as a row's time and the day of its load. It
    warns, since a holiday or a backlog does the same.
    """

    name, level, kinds = "relations.interval", Level.WARN, frozenset({Kind.DATE})

    def relations(self, columns: list[ColumnView], past: Floats) -> Iterator[Relation]:
        for a, b in combinations(range(min(len(columns), _MOST_DATES)), 2):
            if usual := usual_interval(past[:, a], past[:, b], MOST_BROKEN):
                low, high = usual
                is_forward = low + high >= 0
                yield (
                    _interval(columns[a], columns[b], low, high)
                    if is_forward
                    else _interval(columns[b], columns[a], -high, -low)
                )


def _interval(start: ColumnView, end: ColumnView, low: float, high: float) -> Relation:
    slack = max(_SLACK * (high - low), HOUR)

    def breaks(starts: Floats, ends: Floats) -> Bools:
        return np.asarray((ends - starts < low - slack) | (ends - starts > high + slack))

    def describe(broken: Floats) -> tuple[str, str]:
        usual = _in_words(low) if low == high else f"{_in_words(low)} to {_in_words(high)}"
        return (
            f"The time from {start.name} to {end.name} is far from its usual {usual}",
            f"In one it is {_in_words(broken[0, 1] - broken[0, 0])}.",
        )

    return Relation([start, end], breaks, describe)


def _in_words(seconds: float) -> str:
    units = (DAY, "day"), (HOUR, "hour"), (60.0, "minute")
    size, unit = next((each for each in units if abs(seconds) >= each[0]), (1.0, "second"))
    number = f"{round(seconds / size, 1) + 0.0:g}"
    return f"{number} {unit}{'' if number == '1' else 's'}"
