"""Time zones. A *label* is an offset such as +05:30, an abbreviation such as EST, or NO_ZONE."""

import re
from collections.abc import Collection
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.tables.arrow import (
    distinct_cells,
    from_numpy,
    from_strings,
    is_valid,
    scalar,
    text_size,
    to_floats,
)
from sdcli.tables.times.calendar import HOUR
from sdcli.tables.times.spellings import as_seconds
from sdcli.text import quoted

NO_ZONE = ""
_AFTER_CLOCK = (
    r"(?:\d:\d\d|\dT\d{2,6})(?:[:.,]\d+)* ?(?i:[AP]\.?M\b\.?)? ?"
    r"(?P<zone>(?:[A-Z]{3,4} ?)?[+-]\d\d(?::?\d\d)?|[Zz]\b|[A-Z]{3,4}\b)"
)
_OFFSET = re.compile(r"(?:[A-Z]{3,4} ?)?([+-])(\d\d?)(?::?(\d\d))?")
_ISO = "2025-03-14 15:09:00"
_UTC = ("Z", "UTC", "GMT", "ETC/UTC")
# The years 2 to 9998, which every library holds in every zone.
_EARLIEST, _LATEST = -6.21e10, 2.533e11


@frozen(eq=False)
class Labels:
    """codes : each row's place in `distinct`"""

    distinct: list[str]
    codes: Ints

    @classmethod
    def none(cls, n_rows: int) -> "Labels":
        return cls([NO_ZONE], np.zeros(n_rows, np.intp))

    @classmethod
    def of_text(cls, text: pa.Array) -> "Labels":
        found = pc.extract_regex(text, _AFTER_CLOCK)
        if not is_valid(found).any():
            return cls.none(len(text))
        encoded = pc.dictionary_encode(pc.fill_null(pc.struct_field(found, [0]), scalar(NO_ZONE)))
        written = encoded.dictionary.to_pylist()
        distinct = [each if (offset := offset_of(each)) is None else _label(offset) for each in written]
        return cls(distinct, to_floats(encoded.indices.cast(pa.float64())).astype(np.intp))

    @classmethod
    def of_iso(cls, text: pa.Array) -> "Labels":
        """The quick way, for text that `plain_iso` has read."""
        if not text_size(text) or pc.max(pc.binary_length(text)).as_py() <= len(_ISO):
            return cls.none(len(text))
        endings, which = distinct_cells(pc.utf8_slice_codeunits(text, len(_ISO)).fill_null(scalar("")))
        labels = cls.of_text(from_strings([_ISO + each for each in endings.to_pylist()]))
        return cls(labels.distinct, labels.codes[which])

    @classmethod
    def of_offsets(cls, offsets: Floats) -> "Labels":
        distinct, codes = np.unique(offsets, return_inverse=True)
        return cls(list(map(_label, distinct)), codes)

    def offsets(self) -> Floats:
        """Return each row's seconds ahead of UTC, or NaN where its label does not say."""
        return np.array(list(map(offset_of, self.distinct)), dtype=float)[self.codes]

    def among(self, rows: Bools) -> set[str]:
        return {self.distinct[code] for code in np.flatnonzero(np.bincount(self.codes[rows]))}


def offset_of(label: str) -> float | None:
    if label.upper() in _UTC:
        return 0.0
    if match := _OFFSET.fullmatch(label):
        return (-1 if match[1] == "-" else 1) * (int(match[2]) * HOUR + int(match[3] or 0) * 60)
    return None


def _label(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def zone_in_words(offset: float) -> str:
    return labels_in_words([_label(offset)])


def is_named(zone: str) -> bool:
    """Whether it gives the clock at every time of the year. An offset may change with the summer."""
    return not offset_of(zone)


def are_one_zone(labels: Collection[str]) -> bool:
    """Whether the labels could be one place's winter and summer time."""
    offsets = [offset for offset in map(offset_of, labels) if offset is not None]
    if len(offsets) == len(labels):
        return not offsets or max(offsets) - min(offsets) <= HOUR
    return len(labels) == 1 or (not offsets and len({label[:1] for label in labels}) == 1)


def labels_in_words(labels: Collection[str]) -> str:
    words = [{NO_ZONE: "no zone", "+00:00": "UTC"}.get(label, label) for label in sorted(labels)]
    return ", ".join(words[:4]) + (", …" if len(words) > 4 else "")


def offsets_in(zone: str, instants: Floats, where: str) -> Floats:
    """Return how many seconds the zone's clock is ahead at each of these UTC times."""
    if (offset := offset_of(zone)) is not None:
        return np.full(len(instants), offset)
    name = zone.removeprefix("dateutil/").rpartition("zoneinfo/")[2]
    seconds = np.floor(np.clip(np.nan_to_num(instants), _EARLIEST, _LATEST))
    try:
        stamps = from_numpy(seconds.astype(np.int64)).view(pa.timestamp("s", name))
        return as_seconds(pc.local_timestamp(stamps)) - seconds
    except pa.ArrowInvalid:  # Arrow looks only in the system's database, and Python also in `tzdata`
        return _offsets_by_python(name, seconds, where)


def zone_or_utc(zone: str) -> str:
    """Return a database's zone, or UTC where it has no name of IANA's, such as Europe/Paris."""
    from zoneinfo import ZoneInfo

    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        return "UTC"
    return "UTC" if zone.upper() in (*_UTC, "LOCALTIME") else zone


def _offsets_by_python(name: str, seconds: Floats, where: str) -> Floats:
    from zoneinfo import ZoneInfo

    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{where} needs the time zone {quoted(name)}, which this machine does not know. If that is a "
            "zone's name, run `pip install --upgrade tzdata`. If not, write the times in UTC."
        ) from None
    # Clocks change on a quarter of an hour.
    quarters, which = np.unique(seconds // 900 * 900, return_inverse=True)
    offsets = (datetime.fromtimestamp(each, zone).utcoffset() for each in quarters)
    return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[which]
