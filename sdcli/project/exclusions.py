"""The columns that `init` leaves out of a table: secrets, and those that change after a row is added."""

import re
from collections import Counter
from collections.abc import Iterator

from sdcli.columns.names import words_of
from sdcli.columns.spec import Kind
from sdcli.history.cutting import Periods
from sdcli.history.limits import RECENT, FigureScale, share_error
from sdcli.project.finding import FoundTable
from sdcli.project.growth import OF_EDITING, GrowthPattern
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.tables.table import Chunk
from sdcli.tables.times.calendar import DAY

_SECRET = re.compile(
    r"(.* )?(password|passwd|pwd|secret|token|(api|private|access) key)( (hash|digest|salt))?"
)
_OF_PROGRESS = re.compile(r"(.* )?(status|state|stage|phase|step)( (id|code|name))?|(is|has) .*|\w+ed")
# A column changes as rows age if some value, or a blank, has this much more of the last day than of any
# older one. On the scale of shares, that is from none to 9%.
_RISE = 0.3
# The rise must also be so many sampling errors.
_ERRORS = 3


def find_exclusions(table: FoundTable, growth: GrowthPattern | None, now: float) -> dict[str, str]:
    """Return why each is left out. now : in Unix seconds"""
    texts = [name for name, spec in table.specs.items() if spec.kind is not Kind.DATE]
    secrets = [name for name in texts if _SECRET.fullmatch(words_of(name))]
    found = dict.fromkeys(secrets, "a secret, which no model is to hold")
    if growth is not None:
        later = [name for name in _changing(table, growth, now) if name not in (*found, growth.time)]
        found |= dict.fromkeys(later, "it changes later, so a new day is unlike the past ones")
    return found


def _changing(table: FoundTable, growth: GrowthPattern, now: float) -> Iterator[str]:
    end = min(growth.last + DAY, now // DAY * DAY)
    periods = Periods(table.open(), growth.by_day, [(end - RECENT * DAY, end)])
    starts = periods.starts
    # The first rows of each day are enough. The older half of the days have settled.
    days = [next(periods.joined([start]).chunks()) for start in (*starts[: len(starts) // 2], *starts[-1:])]
    for name, spec in table.specs.items():
        is_edited = spec.kind is Kind.DATE and OF_EDITING.search(words_of(name))
        if is_edited or (len(days) > 2 and _is_new_in_last(days, name)):
            yield name


def _is_new_in_last(days: list[Chunk], name: str) -> bool:
    """Other values than a blank count only under a name such as `status`, since a month moves on too."""
    *older, last = (Counter(day.filled_text(name).fill_null("").to_pylist()) for day in days)
    is_progress = _OF_PROGRESS.fullmatch(words_of(name)) and len(last) <= FEW_VALUES
    least = max(_RISE, _ERRORS * share_error(last.total()))

    def on_scale(counts: Counter[str], value: str) -> float:
        return float(FigureScale.SHARE.of(counts[value] / counts.total()))

    values = last if is_progress else [""]
    return any(on_scale(last, each) - max(on_scale(day, each) for day in older) > least for each in values)
