"""How many rows each batch had, and when.

It looks further back than other figures, to see month-ends.
"""

import re
from collections.abc import Collection
from dataclasses import fields

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.columns.spec import Kind
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import History, PastBatch
from sdcli.section import Section
from sdcli.stats.quantiles import quantiles
from sdcli.tables.times.calendar import DAY, HOUR, is_date_like, seconds_of

ROWS = Figure("rows", "rows", FigureScale.COUNT)
#: Thirteen months of daily batches.
MOST_DAYS = 400
# A column dates its batch if the middle 80% of its rows lie within this many days.
_ONE_DAY = 1.5
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_/.]?([01]\d)[-_/.]?([0-3]\d)(?:[T_ ]?([01]\d|2[0-3]))?")


@frozen(eq=False)
class FileSizes:
    """Past files, in the history's order.

    times, named_times : each one's in seconds, by its data if it can be, and by its name; or NaN
    """

    rows: Floats
    trusted: Bools
    times: Floats
    named_times: Floats
    numbers: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, chosen: Bools | Ints | slice) -> "FileSizes":
        return FileSizes(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def with_empty(self, starts: Floats) -> "FileSizes":
        """Add periods without rows to those of a growing table, each of which is named for its start."""
        none = np.zeros(len(starts))
        empty = FileSizes(none, none.astype(bool), starts, starts, none.astype(int))
        every = FileSizes(
            *(np.append(getattr(self, each.name), getattr(empty, each.name)) for each in fields(self))
        )
        return every.take(np.argsort(every.named_times, kind="stable"))

    @classmethod
    def of(cls, history: History) -> "FileSizes":
        empty = Section(arrays={"batches": np.empty((4, 0))})
        return cls.read(history.memory.get(Calendar.name, {}).get("", empty), history)

    @classmethod
    def read(cls, section: Section, history: History) -> "FileSizes":
        saved = section.arrays["batches"]
        rows, trusted, *days = bounded(saved, 4, saved.size // 4, least=0)
        times, named_times = (np.where(each > 0, np.rint(each * DAY), np.nan) for each in days)
        numbers = history.numbers_in(section, len(rows), history.files)
        # Of the files that are still on record, the history says which come first and which are trusted.
        places = {each.number: k for k, each in enumerate(history.files)}
        # The size of a file that was cut into folds may be that of many batches.
        in_folds = {each.number for each in history.batches if each.is_fold}
        is_trusted = {each.number: each.is_trusted and each.number not in in_folds for each in history.files}
        trusted = np.array(
            [is_trusted.get(*pair) for pair in zip(numbers.tolist(), trusted > 0, strict=True)]
        )
        order = np.argsort([places.get(number, -1) for number in numbers.tolist()], kind="stable")
        return cls(rows, trusted.astype(bool), times, named_times, numbers).take(order)

    def write(self) -> Section:
        batches = np.fmax([self.rows, self.trusted, self.times / DAY, self.named_times / DAY], 0)
        return Section(arrays={"batches": batches, "numbers": self.numbers * 1.0})


class Calendar(Metric):
    name = "calendar"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self.past = FileSizes.of(scan.history)
        self._named_time = time_in_name(scan.name)
        #: This batch's time, once it has been read.
        self.time = np.nan

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        self.time = time_of(sample, self.scan)
        past = self.past
        if np.isnan(self.time):
            # A file may be named for the day after that of its rows.
            offsets = past.times // DAY - past.named_times // DAY
            offsets = offsets[~np.isnan(offsets)]
            self.time = self._named_time + (offsets[-1] * DAY if offsets.size else 0)
        if np.isnan(self.time) and not n_rows and np.nanmax([0, *np.diff(past.times[-7:] // DAY)]) == 1:
            self.time = past.times[-1] + DAY
        return {ROWS: n_rows}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        past = self.past
        every = FileSizes(
            np.append(past.rows, record.n_rows),
            np.append(past.trusted, record.is_trusted),
            np.append(past.times, self.time),
            np.append(past.named_times, self._named_time),
            np.append(past.numbers, record.number),
        )
        return {"": every.take(slice(-MOST_DAYS, None)).write()}

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        past = FileSizes.read(section, history)
        return past.take(~np.isin(past.numbers, list(gone))).write()


def time_of(sample: Rows, scan: Scan) -> float:
    """Return the middle time of rows that are of about one day, by --time or else the first such column."""
    for times in (sample.group_and_time[:, 1], *sample.values[:, scan.layout.of_kind(Kind.DATE)].T):
        if 2 * (known := np.sort(times[~np.isnan(times)])).size > len(times):
            first, middle, last = quantiles(known, [0.1, 0.5, 0.9]).tolist()
            if is_date_like(middle) and last - first <= _ONE_DAY * DAY:
                return float(middle)
    return np.nan


def time_in_name(name: str) -> float:
    """Return the last date in a file's name, with its hour if it has one; or NaN."""
    if not (dates := _DATE_IN_NAME.findall(name)):
        return np.nan
    *date, hour = dates[-1]
    return float(seconds_of(*np.array(date, dtype=float)[:, None])[0]) + int(hour or 0) * HOUR
