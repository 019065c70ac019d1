"""What each cell of a column of times says on its own, before the column's spelling is applied."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.tables.arrow import from_numpy, is_valid, matching, to_floats
from sdcli.tables.cells import decoded, is_number, period_frequency
from sdcli.tables.table import Chunk
from sdcli.tables.times.numbers import digits_in
from sdcli.tables.times.spellings import as_seconds, by_format, plain_iso, spelled_out
from sdcli.tables.times.zones import Labels, offsets_in
from sdcli.text import quoted

#: The --time-format for numbers that are Unix times or steps, although they look like dates.
PLAIN_NUMBERS = "%s"
_NUMBER = r"^-?\d+(\.\d+)?([eE]\+?\d+)?$"


@frozen(eq=False)
class Written:
    """Each array has a value for each row, or NaN.

    day_first, month_first, year_first : the time on the cell's own clock, if the cell is in that order
    numbers : the cells that are plain numbers
    zone : the zone of a typed column
    """

    day_first: Floats
    month_first: Floats
    year_first: Floats
    numbers: Floats
    labels: Labels
    zone: str | None = None

    @classmethod
    def of_times(cls, times: Floats, labels: Labels, zone: str | None = None) -> "Written":
        return cls(times, times, times, np.full(len(times), np.nan), labels, zone)

    @property
    def is_filled(self) -> Bools:
        return ~(np.isnan(self.day_first) & np.isnan(self.month_first) & np.isnan(self.numbers))


def read_written(chunk: Chunk, column: str, time_format: str | None) -> Written:
    """Raise at text that is no time."""
    array = decoded(chunk.cells.column(column))
    if chunk.reader.extra_tokens:
        array = pc.if_else(pc.is_valid(chunk.filled_text(column)), array, pa.nulls(len(array), array.type))
    if pa.types.is_timestamp(array.type) and (zone := array.type.tz):
        instants = as_seconds(array)
        offsets = offsets_in(zone, instants, f"{chunk.where(0)}: column {quoted(column)}")
        return Written.of_times(instants + offsets, Labels.of_offsets(offsets), zone)
    if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
        return Written.of_times(as_seconds(array), Labels.none(len(array)))
    if time_format == PLAIN_NUMBERS:
        time_format = None
    if is_number(array.type) and not (time_format or period_frequency(chunk.cells.schema.field(column))):
        none = np.full(len(array), np.nan)
        return Written(none, none, none, _numbers(array, chunk), Labels.none(len(array)))
    text = chunk.filled_text(column) if chunk.reader.extra_tokens else chunk.text(column)
    if time_format is None and (iso := plain_iso(text)) is not None:
        return Written.of_times(iso, Labels.of_iso(text))
    return _read_text(chunk, column, time_format)


def cite(chunk: Chunk, column: str, rows: Bools) -> str:
    row = int(rows.argmax())
    return f"{chunk.where(row)}: column {quoted(column)} holds {quoted(chunk.text(column)[row].as_py())}"


def _numbers(array: pa.Array, chunk: Chunk) -> Floats:
    numbers = to_floats(array.cast(pa.float64(), safe=False))
    return chunk.reader.without_sentinels(np.where(np.isfinite(numbers), numbers, np.nan))


def _read_text(chunk: Chunk, column: str, time_format: str | None) -> Written:
    encoded = pc.dictionary_encode(chunk.filled_text(column), null_encoding="encode")
    cells, which = encoded.dictionary, to_floats(encoded.indices.cast(pa.float64())).astype(np.intp)
    are_numbers = matching(cells, _NUMBER)
    if time_format is None:
        numbers = _numbers(_only(cells, are_numbers), chunk)
        day_first, month_first, year_first = spelled_out(_only(cells, ~are_numbers))
    else:
        numbers = np.full(len(cells), np.nan)
        day_first = month_first = year_first = _by_format(cells, time_format)
    is_unread = np.isnan(day_first) & np.isnan(month_first) & is_valid(cells)
    for k in np.flatnonzero(is_unread & ~are_numbers if time_format is None else is_unread).tolist():
        if not chunk.reader.is_missing(cells[k].as_py()) and cells[k].as_py() != "NaT":
            wanted = f"does not match --time-format {time_format}" if time_format else "is not a time"
            cure = "Correct it" + ("." if time_format else ", or give its spelling with --time-format.")
            raise InputError(f"{cite(chunk, column, which == k)}, which {wanted}. {cure}")
    labels = Labels.of_text(cells)
    return Written(
        day_first[which],
        month_first[which],
        year_first[which],
        numbers[which],
        Labels(labels.distinct, labels.codes[which]),
    )


def _only(cells: pa.Array, rows: Bools) -> pa.Array:
    return pc.if_else(from_numpy(rows), cells, pa.nulls(len(cells), pa.string()))


def _by_format(cells: pa.Array, time_format: str) -> Floats:
    spelled = cells
    if digits := digits_in(time_format):
        # Stored as a number, 01042025 has lost its first digit, and may have gained a fraction.
        spelled = pc.replace_substring_regex(cells, rf"^(\d{{{digits - 1}}})(\.0)?$", r"0\1")
        spelled = pc.replace_substring_regex(spelled, r"\.0$", "")
    times = by_format(spelled, time_format)
    # A later batch may come in the standard spelling.
    is_iso = np.isnan(times) & matching(cells, r"^\d{4}-\d\d-\d\d")
    if is_iso.any() and not time_format.startswith("%Y-%d"):
        return np.where(is_iso, spelled_out(_only(cells, is_iso))[0], times)
    return times
