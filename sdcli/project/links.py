"""The references between tables that nobody has declared, found from names and values, for `init`."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Floats
from sdcli.columns.names import PERHAPS_ID_NAME, names_an_id, words_of
from sdcli.columns.spec import Kind
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.history.metrics.orphans import key_hashes
from sdcli.project.finding import FoundTable
from sdcli.project.references import keys_of
from sdcli.tables.arrow import from_strings, matching

# A column is a key if this share of its first rows differ. A few may be there twice by mistake.
_DISTINCT = 0.98
# The key must hold this share of a column's different values: if the names agree, and if only the values do.
_HELD_BY_NAME, _HELD_BY_VALUE = 0.5, 0.9
# Fewer different values may be in another table by chance, and so may numbers, single letters, or P1 to P3.
_LEAST_VALUES = 3
_PLAIN = r"(?i)^(-?\d+(\.0+)?|.|[a-z]\d{1,3}|true|false|yes|no)$"
# Two tables that both have a column of such a name need not mean the same by it.
_BARE = re.compile(r"id|uid|uuid|guid|pk|key|code|no|nr|number|index|idx|row|#|name|title|(unnamed |x)\d+")


class _Sign(IntEnum):
    """What speaks for a reference, from the weakest on."""

    VALUES = 1
    SAME_NAME = 2
    NAMES_THE_TABLE = 3


@frozen(eq=False)
class _Values:
    """The different values in a column's first rows.

    is_code : they are not such as any two tables may share by chance
    """

    table: FoundTable
    name: str
    hashes: Floats
    is_key: bool
    is_code: bool


def find_links(tables: Sequence[FoundTable]) -> dict[tuple[FoundTable, str], tuple[FoundTable, str]]:
    """Return the table and the column that each table's column refers to."""
    by_table = {table: list(_values_of(table)) for table in tables}
    own_keys = {
        table: next((each for each in every if each.is_key), None) for table, every in by_table.items()
    }
    columns = [each for every in by_table.values() for each in every]

    best: dict[_Values, tuple[tuple[_Sign, bool, float], _Values]] = {}
    for key in (each for each in columns if each.is_key):
        signs = {column: _sign(column, key, own_keys) for column in columns}
        if not any(signs.values()):
            continue
        try:
            keys = keys_of(key.table.source, key.name)
        except InputError:
            continue  # `run` will say what is wrong with that table
        for column, sign in signs.items():
            held = float(keys.holds(column.hashes).mean()) if sign else 0.0
            if sign and held >= (_HELD_BY_VALUE if sign is _Sign.VALUES else _HELD_BY_NAME):
                rank = sign, key is own_keys[key.table], held
                if column not in best or rank > best[column][0]:
                    best[column] = rank, key
    return {(column.table, column.name): (key.table, key.name) for column, (_, key) in best.items()}


def _values_of(table: FoundTable) -> Iterator[_Values]:
    for name, spec in table.specs.items():
        assert table.head is not None
        if spec.kind not in (Kind.TEXT, Kind.NUMBER):
            continue
        texts = pc.unique(table.head.filled_text(name)).to_pylist()
        cells = from_strings([text for text in texts if text and not table.head.reader.is_missing(text)])
        if not len(cells) or matching(cells, r"^-?\d*\.\d*[1-9]").any():
            continue
        is_plain = matching(cells, _PLAIN).mean() > 1 / 2
        is_label = spec.kind is Kind.TEXT or names_an_id(name) or PERHAPS_ID_NAME.fullmatch(words_of(name))
        is_key = len(cells) >= _DISTINCT * len(table.head) and bool(
            is_label or name == next(iter(table.specs))
        )
        yield _Values(table, name, np.unique(key_hashes(cells)), is_key, not is_plain)


def _sign(column: _Values, key: _Values, own_keys: dict[FoundTable, _Values | None]) -> _Sign | None:
    if column.table is key.table:
        return None
    words, key_words = words_of(column.name), words_of(key.name)
    is_main_key = key is own_keys[key.table]
    if _names(words, key.table) and (is_main_key or words.endswith(key_words)):
        return _Sign.NAMES_THE_TABLE
    # Of two tables with one row for each key, only a name can tell which came first.
    if column.is_key or not is_main_key:
        return None
    if words == key_words and not _BARE.fullmatch(words):
        is_label = key.is_code or key.table.specs[key.name].kind is Kind.TEXT or names_an_id(key.name)
        return _Sign.SAME_NAME if is_label else None
    if column.is_code and key.is_code and len(column.hashes) >= _LEAST_VALUES:
        return _Sign.VALUES
    return None


def _names(words: str, table: FoundTable) -> bool:
    """Whether a column is called after a table, as `customer` and `billing_customer_id` are."""
    name = re.sub(r"^(dim|tbl|t|d) ", "", words_of(table.name.rpartition(".")[2]))
    forms = {name, name.removesuffix("s"), name.removesuffix("es"), re.sub("ies$", "y", name)}
    things = "|".join(map(re.escape, filter(None, forms)))
    return bool(
        things and re.fullmatch(rf"(.* )?({things}) ?(id|uuid|key|code|no|nr|number|ref)|{things}", words)
    )
