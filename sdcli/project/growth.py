"""Whether a table grows, by which column and in which periods, for `init`."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.names import words_of
from sdcli.columns.spec import Kind
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.history.first_periods import new_growing
from sdcli.history.growing import DATED, RHYTHMS, Growing
from sdcli.history.limits import RECENT
from sdcli.project.finding import FoundTable
from sdcli.project.source import some_columns
from sdcli.settings import ContextSettings, Every, FitSettings
from sdcli.tables.times.calendar import DAY, weekday_of

_OF_ADDING = re.compile(r"\b(creat|insert|add|load|ingest|plac|receiv|record|logg)(e|ed|ion)?\b")
#: Such a time moves on with each change of its row.
OF_EDITING = re.compile(r"\b(updat\w*|modif\w*|chang\w*|edit\w*|last)\b")
# Nor are these the time of the row's arrival.
_OF_ANYTHING_ELSE = re.compile(rf"{OF_EDITING.pattern}|\b(birth\w*|born|dob|expir\w*|due|until|delet\w*)\b")
# A column dates the rows if it is filled in this share of them.
_FILLED = 0.95
# A table grows if this share of its recent periods have rows, and it has so many periods.
_STEADY, _LEAST_PERIODS = 0.9, 5
# Fewer rows in a period say too little, unless every period has the same few.
_LEAST_ROWS = 5


@frozen
class GrowthPattern:
    """by_day : what cuts it into days
    rows : in a usual period
    last : the start of the last day that has rows
    """

    by_day: Growing
    every: Every
    rows: int
    last: float

    @property
    def time(self) -> str:
        return self.by_day.time.name


@dataclass(eq=False)
class _Days:
    """One column of times.

    rows : by day
    n_rising : the rows whose day is not before that of the row above
    """

    by_day: Growing
    rows: Counter[float] = field(default_factory=Counter)
    n_rising: int = 0


def find_growth(table: FoundTable, present: float) -> GrowthPattern | None:
    """present : in Unix seconds. Later rows, such as those of a calendar, show no growth."""
    dates = [name for name, spec in table.specs.items() if spec.kind is Kind.DATE and not table.n_files]
    candidates = [name for name in dates if not _OF_ANYTHING_ELSE.search(words_of(name))]
    columns = {name: _Days(growing) for name in candidates if (growing := _cut_by(table, name))}
    if not columns:
        return None
    n_rows = _count(table, columns)

    def rank(name: str) -> tuple[bool, float]:
        return not _OF_ADDING.search(words_of(name)), -round(columns[name].n_rising / n_rows, 1)

    for name in sorted(columns, key=rank):
        rows = Counter({day: n for day, n in columns[name].rows.items() if day < present + DAY})
        if rows.total() >= _FILLED * n_rows and (found := _rhythm(rows)):
            return GrowthPattern(columns[name].by_day, *found, _last_day(rows))
    return None


def _cut_by(table: FoundTable, name: str) -> Growing | None:
    """Return None for a column that `--time` would refuse."""
    settings = FitSettings(context=ContextSettings(time=name), every=Every.DAY)
    try:
        return new_growing(some_columns(table.open(), [name]), settings)
    except InputError:
        return None


def _count(table: FoundTable, columns: dict[str, _Days]) -> int:
    """Fill in the columns, and return the table's rows."""
    n_rows = 0
    for chunk in some_columns(table.open(), list(columns)).chunks():
        n_rows += len(chunk)
        for name, column in columns.items():
            days = column.by_day.time.read(chunk, name) // DAY * DAY
            column.rows += _counted(days[(days >= DATED[0]) & (days < DATED[1])])
            column.n_rising += int(np.count_nonzero(np.diff(days) >= 0))
    return n_rows


def _counted(days: Floats) -> Counter[float]:
    distinct, counts = np.unique(days, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _last_day(rows: Counter[float]) -> float:
    """A few mistyped years are not where the table ends."""
    days = np.array(sorted(rows))
    n_later = np.cumsum([rows[day] for day in days[::-1].tolist()])[::-1]
    steps = np.diff(days)
    is_apart = steps > max(RECENT * DAY, 2 * float(np.median(steps)) if steps.size else 0)
    strays = np.flatnonzero(is_apart & (n_later[1:] < (1 - _FILLED) * n_later[0]))
    return float(days[strays[0] if strays.size else -1])


def _rhythm(rows: Counter[float]) -> tuple[Every, int] | None:
    """Return the shortest period in which rows come steadily, and its usual rows."""
    last = _last_day(rows)
    days = np.array([day for day in sorted(rows) if day <= last])
    counts = np.array([rows[day] for day in days.tolist()])
    for every in (Every.DAY, Every.WEEK, Every.MONTH):
        rhythm = RHYTHMS[every]
        starts = rhythm.floor(days)
        recent = rhythm.after(float(starts[-1]), -np.arange(2 * RECENT, dtype=float))
        recent = recent[recent >= starts[0]]
        if every is Every.DAY and len(weekdays := np.unique(weekday_of(days[days >= recent[-1]]))) > 2:
            recent = recent[np.isin(weekday_of(recent), weekdays)]  # it may rest at weekends
        sizes = np.array([counts[starts == start].sum() for start in recent.tolist()])
        if len(sizes) < _LEAST_PERIODS or np.mean(sizes > 0) < _STEADY:
            continue
        usual = float(np.median(sizes))
        # Rows that trickle in would wait a week or a month for their check. Such a table is looked at whole.
        is_one_load = every is Every.DAY or len(days) <= 2 * len(np.unique(starts))
        if is_one_load and (usual >= _LEAST_ROWS or np.mean(sizes == usual) >= _STEADY):
            return every, round(usual)
    return None
