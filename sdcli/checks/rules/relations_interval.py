from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from sdcli.checks.kit import Batch, Bools, Claim, Column, Floats, Kind, Level
from sdcli.checks.shared.relations import MOST_BROKEN, Relation, RelationRule, can_compare, claim_of_table
from sdcli.stats.relations import usual_interval
from sdcli.tables.times.calendar import DAY, HOUR

# An interval is unusual beyond this share of the usual range outside it, and beyond the hour that clocks
# are put forward by.
_SLACK = 0.5
_MOST_DATES = 12
# In a file alone, the usual range leaves out this share of the rows, so a long tail needs far more room.
_MOST_ALONE, _SLACK_ALONE = 0.04, 10.0


class BrokenInterval(RelationRule):
    """The time between two dates of a row is far outside its usual range.

    Example: The time from lent to returned is far from its usual 1 day to 11 days in 1 row of 1,000 (in one
    it is 115 days).

    In a feed: In about 3% of the rows or more, the time must lie outside the range by half the range's width,
    and by at least an hour.

    In a file: The time must lie outside the range by ten times its width.
    """

    name = "relations.interval"
    level = Level.WARN
    kinds = frozenset({Kind.DATE})

    def relations(self, columns: list[Column], past: Floats) -> Iterator[Relation]:
        return _intervals(columns, past, MOST_BROKEN, _SLACK)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if len(columns := batch.related(columns)) > 1:
            values = np.column_stack([each.cells for each in columns])
            yield from map(claim_of_table, _intervals(columns, values, _MOST_ALONE, _SLACK_ALONE))


def _intervals(
    columns: Sequence[Column], values: Floats, most_broken: float, slack: float
) -> Iterator[Relation]:
    for a, b in combinations(range(min(len(columns), _MOST_DATES)), 2):
        if can_compare(columns[a], columns[b]) and (
            usual := usual_interval(values[:, a], values[:, b], most_broken)
        ):
            low, high = usual
            if low + high >= 0:
                yield _interval(columns[a], columns[b], low, high, slack)
            else:
                yield _interval(columns[b], columns[a], -high, -low, slack)


def _interval(start: Column, end: Column, low: float, high: float, slack: float) -> Relation:
    slack = max(slack * (high - low), HOUR)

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
