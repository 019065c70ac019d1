"""Dates in a column that nobody has named, read without stopping at a cell that is none."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.tables.arrow import from_numpy, matching, scalar, to_floats, to_mask
from sdcli.tables.cells import decoded
from sdcli.tables.table import Chunk
from sdcli.tables.times.numbers import NumberSpelling
from sdcli.tables.times.spellings import as_seconds, plain_iso, spelled_out
from sdcli.tables.times.zones import Labels, offset_of


class ReadDates(NamedTuple):
    """times : seconds from 1970 on each cell's own clock, or NaN
    others : the cells that are neither a date nor blank
    offsets : how many seconds each time is ahead of UTC, or NaN. None where no cell says.
    """

    times: Floats
    others: Bools
    offsets: Floats | None = None

    @property
    def instants(self) -> Floats:
        return self.times if self.offsets is None else self.times - np.nan_to_num(self.offsets)


def read_dates(chunk: Chunk, name: str, n_rows: int | None = None, near: float = np.nan) -> ReadDates:
    """A time of day is of 1 January 1970. A typed column with a zone is read in UTC.

    n_rows : read only so many filled cells
    near : a time that the column's are close to. It decides between 3 April and March 4 where no cell does.
    """
    stored = decoded(chunk.cells.column(name))
    is_typed = pa.types.is_timestamp(stored.type) or pa.types.is_date(stored.type)
    if is_typed and not chunk.reader.extra_tokens:
        in_utc = np.zeros(len(stored)) if getattr(stored.type, "tz", None) else None
        return ReadDates(as_seconds(stored), np.zeros(len(stored), dtype=bool), in_utc)
    text = chunk.filled_text(name)
    if to_mask(is_empty := pc.equal(text, scalar(""))).any():
        text = pc.if_else(is_empty, pa.nulls(len(text), pa.string()), text)
    text = text if n_rows is None else text.drop_null()[:n_rows]
    if (times := plain_iso(text)) is not None:
        return ReadDates(times, np.zeros(len(text), dtype=bool), _offsets(Labels.of_iso(text)))
    encoded = pc.dictionary_encode(text, null_encoding="encode")
    cells, which = encoded.dictionary, to_floats(encoded.indices.cast(pa.float64())).astype(np.intp)
    times = min(spelled_out(cells)[:2], key=lambda reading: _doubt(reading, near))
    if (are_numbers := matching(cells, r"^\d{8,19}(\.\d+)?$") & np.isnan(times)).any():
        numbers = to_floats(cells.filter(from_numpy(are_numbers)).cast(pa.float64()))
        times[are_numbers] = NumberSpelling(None, 0.0).read(numbers)
    if (are_clocks := matching(cells, r"^\d\d?:\d\d") & np.isnan(times)).any():
        clocks = pc.binary_join_element_wise(
            scalar("1970-01-01"), cells.filter(from_numpy(are_clocks)), scalar(" ")
        )
        times[are_clocks] = spelled_out(clocks)[0]
    others = np.isnan(times)
    unread = cells.filter(from_numpy(others)).to_pylist()
    others[others] = [not (cell is None or cell == "NaT" or chunk.reader.is_missing(cell)) for cell in unread]
    offsets = _offsets(Labels.of_text(cells))
    return ReadDates(times[which], others[which], None if offsets is None else offsets[which])


def _offsets(labels: Labels) -> Floats | None:
    return None if all(offset_of(label) is None for label in labels.distinct) else labels.offsets()


def _doubt(times: Floats, near: float) -> tuple[int, float]:
    """The right order reads more cells. Failing that, it puts them closer together."""
    known = np.append(times, near)
    known = known[~np.isnan(known)]
    return -len(known), float(np.ptp(known)) if known.size else 0.0
