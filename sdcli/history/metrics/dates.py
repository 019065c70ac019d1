"""Where each column of dates has got to, how far it spreads, and its widest gap."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.fields import number
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import PastBatch
from sdcli.section import Section
from sdcli.stats.quantiles import quantiles
from sdcli.tables.times.calendar import DAY, HOUR, may_be_clock_change

ADVANCE = Figure("advance", "days by which the latest date has advanced", FigureScale.PLAIN)
SPAN = Figure("span", "days that the middle 80% of the dates span", FigureScale.COUNT)
GAP = Figure("gap", "widest gap between times, in usual steps", FigureScale.SIZE)
PAUSE = Figure("pause", "longest time between two rows, in days", FigureScale.PLAIN)
FIRST = Figure("first time", "earliest date, strays apart", FigureScale.PLAIN)
MIDDLE = Figure("middle time", "median date", FigureScale.PLAIN)
LAST = Figure("last time", "latest date, strays apart", FigureScale.PLAIN)
# Gaps are sought among so many distinct times: more than a day's seconds. Beyond that, only the latest are
# kept.
_MOST_TIMES = 100_000
# Fewer distinct times show no usual step. Times are regular if this share of their steps are that one.
_LEAST_TIMES, _REGULAR = 10, 0.7
# A date further than this, and than twice their span, past the bulk is a typing error or a placeholder.
_STRAY = 7 * DAY
# So large a share of the rows at each end may be of other periods, and the way to them is no pause.
_STRAGGLERS = 0.02


class Dates(Metric):
    name = "dates"
    of_folds = False
    follows_last = True

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        #: By column, its distinct times.
        self.times: dict[int, Floats] = {j: np.empty(0) for j in scan.layout.of_kind(Kind.DATE)}
        #: By column: the latest date of this batch and of the one before, and the ends of the widest gap.
        self.latest: dict[int, float] = {}
        self.before: dict[int, float] = {}
        self.gaps: dict[int, tuple[float, float, float]] = {}

    def add(self, rows: Rows) -> None:
        self.times = {j: with_times(times, rows.values[:, j]) for j, times in self.times.items()}

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        advance, span, gap, pause, first, middle, last = (self.unknown() for _ in range(7))
        for j, times in self.times.items():
            if not (drawn := np.sort(sample.values[~np.isnan(sample.values[:, j]), j])).size:
                continue
            low, high = quantiles(drawn, [0.1, 0.9]).tolist()
            reach = max(2 * (high - low), _STRAY)
            times = times[(times >= low - reach) & (times <= high + reach)]
            self.latest[j] = float(times.max(initial=high))
            self.before[j] = self._latest_before(j)
            if 2 * len(drawn) > len(sample):
                first[j], middle[j], last[j] = (
                    drawn[drawn >= low - reach][0],
                    drawn[len(drawn) // 2],
                    self.latest[j],
                )
            advance[j], span[j] = (self.latest[j] - self.before[j]) / DAY, (high - low) / DAY
            pause[j] = np.ptp(longest_pause(drawn)) / DAY
            if found := widest_gap(times, is_local=j not in self.scan.clock.first_offsets):
                self.gaps[j] = found
                gap[j] = (found[1] - found[0]) / found[2]
        return {
            ADVANCE: advance,
            SPAN: span,
            GAP: gap,
            PAUSE: pause,
            FIRST: first,
            MIDDLE: middle,
            LAST: last,
        }

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        clock, kept = self.scan.clock, {}
        for j, latest in self.latest.items():
            offset = clock.offset if j in clock.first_offsets else None
            kept[self.scan.layout.columns[j].name] = Section({"latest": latest, "offset": offset})
        return memory | kept

    def _latest_before(self, j: int) -> float:
        """Return the last batch's latest date, on this batch's clock."""
        if (saved := self.memory.get(self.scan.layout.columns[j].name)) is None:
            return np.nan
        latest, clock = number(saved.header["latest"]), self.scan.clock
        if clock.offset is None or j not in clock.first_offsets:
            return latest
        # A date that was kept without an offset is taken to have had the column's present one.
        offset = saved.header.get("offset")
        return latest + clock.offset - (clock.first_offsets[j] if offset is None else number(offset))


def latest_dates(memory: dict[str, Section]) -> dict[str, float]:
    return {name: number(section.header["latest"]) for name, section in memory.items()}


def with_times(times: Floats, more: Floats) -> Floats:
    """Add to sorted, distinct times."""
    least = times[0] if len(times) == _MOST_TIMES else -np.inf
    more = more[more >= least]
    # In a table that is in order of time, few of the known ones need sorting again.
    n_earlier = int(np.searchsorted(times, more.min(initial=np.inf)))
    return np.append(times[:n_earlier], np.union1d(times[n_earlier:], more))[-_MOST_TIMES:]


def longest_pause(times: Floats) -> tuple[float, float]:
    """Return the two ends of the longest step between the sorted times of some rows."""
    n_left_out = int(_STRAGGLERS * len(times))
    inner = times[n_left_out : len(times) - n_left_out]
    k = int(np.diff(inner, prepend=inner[0]).argmax())
    return float(inner[max(k - 1, 0)]), float(inner[k])


def widest_gap(times: Floats, *, is_local: bool = False) -> tuple[float, float, float] | None:
    """Return the two ends of the widest gap in sorted, distinct times, and their usual step, if they have
    one.

    is_local : they have no offset, so the hour that summer time skips is no gap
    """
    if len(times) < _LEAST_TIMES:
        return None
    steps = np.diff(times)
    step = float(np.median(steps))
    is_skipped_hour = is_local & (steps == step + HOUR) & may_be_clock_change(times[:-1] + step)
    widest = int(np.where(is_skipped_hour, 0, steps).argmax())
    is_regular = np.mean(np.abs(steps - step) <= step / 8) >= _REGULAR
    return (float(times[widest]), float(times[widest + 1]), step) if is_regular else None
