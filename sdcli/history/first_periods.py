"""The periods of a growing table that a fit learns."""

from dataclasses import replace

from sdcli.errors import InputError, Notice, TooEarlyError
from sdcli.frozen import frozen
from sdcli.history.cutting import Periods
from sdcli.history.growing import DATED, UNDATED, Fingerprint, Growing
from sdcli.history.limits import RECENT
from sdcli.history.metrics.calendar import MOST_DAYS
from sdcli.settings import Every, FitSettings
from sdcli.tables.databases.table import DatabaseTable
from sdcli.tables.databases.time_ranges import is_typed_time, notation_of
from sdcli.tables.names import match_names
from sdcli.tables.table import Span, Table
from sdcli.tables.times.reader import TimeColumn
from sdcli.text import counted, quoted

# A history remembers no more periods than these. Hours go on for five weeks, to show the pattern of one.
_MOST_PERIODS = {Every.HOUR: 5 * 7 * 24}


@frozen(eq=False)
class FirstPeriods:
    """starts : those to learn, which all have rows
    growing : as it is once they are learned
    """

    periods: Periods
    starts: list[float]
    growing: Growing
    notices: list[Notice]

    def table(self, start: float) -> Table:
        """Only a period that will be read again needs its checksum, which takes a pass."""
        is_recent = start >= self.growing.reread_from
        return self.periods.table(Span(start, start, self.periods.checksum(start) if is_recent else 0))


def first_periods(table: Table, settings: FitSettings) -> FirstPeriods:
    """table : can be read more than once"""
    growing = new_growing(table, settings)
    most = _MOST_PERIODS.get(growing.every, MOST_DAYS)
    ended = growing.ended(settings.now)
    periods = Periods(table, growing, [(max(growing.after(ended, -most), DATED[0]), ended)])
    if len(periods.starts) < RECENT:  # it may have stopped long ago
        periods = Periods(table, growing, [DATED])
    ended = min(ended, growing.ended(settings.now, periods.offset))
    if not (filled := [start for start in periods.starts if start < ended]):
        raise _why_none(periods, growing, ended)

    starts = filled[-most:]
    growing = replace(growing, reached=growing.after(starts[-1]), n_undated=periods.n_undated)
    recent = [start for start in starts if start >= growing.reread_from]
    prints = tuple(Fingerprint(start, periods.n_rows(start), periods.checksum(start)) for start in recent)
    growing = replace(growing, fingerprints=prints, schema=periods.schema_checksum)
    return FirstPeriods(periods, starts, growing, _notices(periods, growing, starts))


def new_growing(table: Table, settings: FitSettings) -> Growing:
    """Find how the table writes its times."""
    asked = settings.context
    assert settings.every is not None and asked.time is not None
    (name,) = match_names([asked.time], table.names, table.name, "named by --time")
    kind = table.schema.field(name).type
    if isinstance(table, DatabaseTable) and is_typed_time(kind):
        return Growing(settings.every, TimeColumn(name, zone=getattr(kind, "tz", None), labels=frozenset()))
    time = TimeColumn(name, asked.time_format).settled(table, name)
    head = next(table.chunks(again=True), None)
    return Growing(settings.every, time, notation_of(head, name, time) if head else None)


def _why_none(periods: Periods, growing: Growing, ended: float) -> InputError:
    name, column = periods.source.name, quoted(periods.column)
    if not periods.starts:
        return InputError(f"{name} has no row with a date from 1971 to 2199 in {column}, as --every needs.")
    return TooEarlyError(
        f"No {growing.every} of {name} has ended yet: {column} starts in that of "
        f"{growing.label(periods.starts[0])}, and the present one is that of {growing.label(ended)}."
    )


def _notices(periods: Periods, growing: Growing, starts: list[float]) -> list[Notice]:
    table, column = periods.source, quoted(periods.column)
    first, last = map(growing.rhythm.in_words, (starts[0], starts[-1]))
    zone = f", in the zone {growing.time.zone}" if growing.time.zone else ""
    notices = [Notice(f"Learned the {growing.every}s from {first} to {last}{zone}.")]
    if periods.n_undated:
        text = (
            f"{column} is {UNDATED} in {counted(periods.n_undated, 'row')}, which no {growing.every} holds."
        )
        notices.append(Notice(text, warning=True))
    if isinstance(table, DatabaseTable) and not periods.is_selective:
        text = (
            f"The database cannot tell which times of {column} are recent, so each check reads all of "
            f"{table.name}. It could with a type for times, ISO 8601 text or Unix times."
        )
        notices.append(Notice(text, warning=True))
    return notices
