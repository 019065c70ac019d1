"""The columns that a history follows, and what kind of value each holds."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pyarrow as pa

from sdcli.features.codes import as_label
from sdcli.features.left_out import LeftOut, by_name
from sdcli.tables.cells import value_type
from sdcli.tables.table import Chunk
from sdcli.tables.times.calendar import DAY
from sdcli.tables.times.lenient import read_dates

# A column is of a kind if this share of its filled cells are. The rest may be the faults that we look for.
_MOST_CELLS = 0.8
# A column of dates shows as one in its first cells.
_CELLS_LOOKED_AT = 200


class Kind(StrEnum):
    NUMBER = "number"
    DATE = "date"
    #: Categories, ids, codes and free text: values that are equal or not.
    TEXT = "text"
    #: No batch has filled it yet.
    EMPTY = "empty"


ANY_KIND = frozenset(Kind)


@dataclass(frozen=True)
class ColumnSpec:
    """former_names : what it was called before a rename was accepted
    former_kind : what it held before it turned into something else
    """

    name: str
    kind: Kind
    former_names: tuple[str, ...] = ()
    former_kind: Kind = Kind.EMPTY


def kind_of(chunk: Chunk, name: str, least_share: float = _MOST_CELLS) -> Kind:
    """Say what a column holds, from the first rows of a table."""
    text = chunk.filled_text(name).drop_null()[:_CELLS_LOOKED_AT]
    if all(map(chunk.reader.is_missing, text.to_pylist())):
        return Kind.EMPTY
    stored = value_type(chunk.cells.schema.field(name).type)
    if pa.types.is_timestamp(stored) or pa.types.is_date(stored):
        return Kind.DATE
    parsed = chunk.parse(name)
    numbers = parsed.values[np.isfinite(parsed.values)]
    n_words = 0 if parsed.words is None else int(parsed.words.sum())
    if numbers.size and len(numbers) >= least_share * (len(numbers) + n_words):
        label = by_name(name, numbers) or as_label(name, numbers)
        if label is not LeftOut.TIME:
            return Kind.TEXT if label else Kind.NUMBER
    times, others, _ = read_dates(chunk, name, _CELLS_LOOKED_AT)
    n_dates = np.count_nonzero(np.abs(times) > DAY)
    return Kind.DATE if n_dates and n_dates >= least_share * (others | ~np.isnan(times)).sum() else Kind.TEXT
