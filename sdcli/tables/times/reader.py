"""A column of times, whose spelling is chosen once. After that, each cell is read on its own."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.tables.table import Chunk, Table
from sdcli.tables.times.calendar import FARTHEST
from sdcli.tables.times.numbers import NumberSpelling, choose_spelling, doubtful_formats, recent_time
from sdcli.tables.times.order import OrderSurvey, in_order, refuse_nearer_year_first, shown_order
from sdcli.tables.times.written import PLAIN_NUMBERS, Written, cite, read_written
from sdcli.tables.times.zones import is_named, offsets_in
from sdcli.text import quoted

# The spelling of numbers is chosen from this many distinct values of each chunk.
_SAMPLE = 1000


@frozen
class TimeColumn:
    """format : for `strptime`, in place of the known spellings
    day_first : the order of dates like 03/04/2025, if the column has shown one
    numbers : how a cell that is a number is read
    zone : the named zone of a typed column. Times with an offset are moved to its clock.
    labels : the offsets that the column had. None in a model that was saved without its spelling.
    """

    name: str
    format: str | None = None
    day_first: bool | None = None
    numbers: NumberSpelling = NumberSpelling(None, 0.0)
    zone: str | None = None
    labels: frozenset[str] | None = None

    def read(self, chunk: Chunk, column: str, new_labels: set[str] | None = None) -> Floats:
        """Return seconds from 1970 on the local clock, with NaN for a blank or a number that is no time.

        column : its name in this table
        new_labels : gains the labels that the column has not had, and whose hours were taken as written
        """
        return self.read_zoned(chunk, column, new_labels)[0]

    def instants(self, chunk: Chunk, column: str) -> Floats:
        """Like `read`, but in UTC where a cell gives its offset. These are for order and distance."""
        times, offsets = self.read_zoned(chunk, column)
        return times - np.nan_to_num(offsets)

    def read_zoned(
        self, chunk: Chunk, column: str, new_labels: set[str] | None = None
    ) -> tuple[Floats, Floats]:
        """Like `read`, and also return how many seconds each time is ahead of UTC, or NaN."""
        written = read_written(chunk, column, self.format)
        times, offsets = self._dates(written, chunk, column), written.labels.offsets()
        if not (is_date := np.isnan(written.numbers)).all():
            read = self.numbers.read_unrecorded if self.labels is None else self.numbers.read
            times = np.where(is_date, times, read(written.numbers))
        as_written = np.abs(times) < FARTHEST
        if self.zone is not None and not self._is_own_zone(written):
            instants = times - offsets
            offsets = offsets_in(self.zone, instants, f"The model's column {quoted(self.name)}")
            offsets = np.where(np.isnan(instants), np.nan, offsets)
            times = np.where(np.isnan(instants), times, instants + offsets)
            as_written &= np.isnan(instants)
        if new_labels is not None and self.labels is not None and not self._is_own_zone(written):
            new_labels |= written.labels.among(as_written) - self.labels
        is_time = np.abs(times) < FARTHEST
        return np.where(is_time, times, np.nan), np.where(is_time, offsets, np.nan)

    def settled(self, table: Table, column: str) -> "TimeColumn":
        """Read the whole column, and return this with its spelling. Raise if that is doubtful."""
        order, zone, labels = OrderSurvey(self.day_first), None, set[str]()
        numbers: list[Floats] = [np.empty(0)]
        dates: list[Floats] = [np.empty(0)]
        first_number = ""
        for chunk in table.chunks(again=True):
            written = read_written(chunk, column, self.format)
            order.add(written, chunk, column)
            zone, labels = written.zone, labels | written.labels.among(written.is_filled)
            numbers.append(_distinct_sample(written.numbers))
            dates.append(_distinct_sample(np.fmax(written.day_first, written.month_first)))
            if numbers[-1].size and not first_number:
                first_number = cite(chunk, column, ~np.isnan(written.numbers))
        return replace(
            self,
            day_first=order.day_first(),
            numbers=self._spelling(np.unique(np.concatenate(numbers)), np.concatenate(dates), first_number),
            zone=zone if zone and is_named(zone) else None,
            labels=frozenset(labels),
        )

    def _spelling(self, numbers: Floats, dates: Floats, first_number: str) -> NumberSpelling:
        if len(numbers) <= len(dates):
            return NumberSpelling(None, recent_time(dates))
        may_be_dates = self.format != PLAIN_NUMBERS
        if may_be_dates and (formats := doubtful_formats(numbers)):
            options = " or ".join(f"--time-format '{each}'" for each in formats)
            raise InputError(
                f"{first_number}, and the column looks like dates whose order is not certain. "
                f"Pass {options}, or --time-format '{PLAIN_NUMBERS}' if they are Unix times or steps."
            )
        return choose_spelling(numbers, may_be_dates=may_be_dates)

    def _dates(self, written: Written, chunk: Chunk, column: str) -> Floats:
        day_first = self.day_first
        if day_first is None and self.labels is None:
            day_first = shown_order(written)
        elif day_first is None and self.numbers.recent:
            refuse_nearer_year_first(written, self.numbers.recent, chunk, column)
        return in_order(written, day_first, chunk, column)

    def _is_own_zone(self, written: Written) -> bool:
        return self.zone is not None and written.zone == self.zone


def _distinct_sample(values: Floats) -> Floats:
    distinct = np.unique(values[~np.isnan(values)])
    return distinct[:: max(1, len(distinct) // _SAMPLE)]
