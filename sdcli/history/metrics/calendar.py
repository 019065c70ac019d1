"""How many rows each batch had, and on which day.

It looks further back than other figures, to see month-ends.
"""

import re

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.fields import bounded
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.section import Section
from sdcli.stats.quantiles import quantiles
from sdcli.tables.times.calendar import DAY, is_date_like, seconds_of

ROWS = Figure("rows", "rows", FigureScale.COUNT)
#: Thirteen months of daily batches.
MOST_DAYS = 400
# A column dates its batch if the middle 80% of its rows lie within this many days.
_ONE_DAY = 1.5
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_/.]?([01]\d)[-_/.]?([0-3]\d)")


class Calendar(Metric):
    name = "calendar"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        saved = self.memory[""].arrays["batches"] if self.memory else np.empty((4, 0))
        #: Of each past file: its rows, whether it is trusted, and its day from 1970 by its data and by its
        #: name.
        self.sizes, trusted, *days = bounded(saved, 4, saved.size // 4, least=0)
        self.trusted = trusted > 0
        self.days, self._named_days = (np.where(each > 0, each, np.nan) for each in days)
        self._named_day = _day_in(scan.name)
        #: This batch's day, once it has been read.
        self.day, self._n_rows = np.nan, 0

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        self.day, self._n_rows = day_of(sample, self.scan), n_rows
        if np.isnan(self.day):
            # A file may be named for the day after that of its rows.
            offsets = (self.days - self._named_days)[~np.isnan(self.days - self._named_days)]
            self.day = self._named_day + (offsets[-1] if offsets.size else 0)
        if (
            np.isnan(self.day)
            and not n_rows
            and len(self.days) > 1
            and np.nanmax([0, *np.diff(self.days[-7:])]) == 1
        ):
            self.day = self.days[-1] + 1
        return {ROWS: n_rows}

    def remember(self, memory: dict[str, Section], *, is_trusted: bool) -> dict[str, Section]:
        past = np.array([self.sizes, self.trusted, self.days, self._named_days])
        batches = np.column_stack([past, [self._n_rows, is_trusted, self.day, self._named_day]])
        return {"": Section(arrays={"batches": np.fmax(batches[:, -MOST_DAYS:], 0)})}


def day_of(sample: Rows, scan: Scan) -> float:
    """Return the one day that nearly all these rows are of, by --time or else by the first column that shows
    it.
    """
    for times in (sample.group_and_time[:, 1], *sample.values[:, scan.layout.of_kind(Kind.DATE)].T):
        if 2 * (known := np.sort(times[~np.isnan(times)])).size > len(times):
            first, middle, last = quantiles(known, [0.1, 0.5, 0.9]).tolist()
            if is_date_like(middle) and last - first <= _ONE_DAY * DAY:
                return float(middle // DAY)
    return np.nan


def _day_in(name: str) -> float:
    if not (dates := _DATE_IN_NAME.findall(name)):
        return np.nan
    return float(seconds_of(*np.array(dates[-1], dtype=float)[:, None])[0] / DAY)
