"""Several files as one table."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pyarrow as pa

from sdcli.errors import InputError
from sdcli.tables.arrow import from_strings
from sdcli.tables.cells import as_json, as_text, holds_json
from sdcli.tables.names import find_names, is_unnamed
from sdcli.tables.numbers.reader import Numbers
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.table import Chunk, Role, Table
from sdcli.tables.types import common_type, converted
from sdcli.text import listed

_ONE_BY_ONE = "To take each file on its own, name the files to `check`, or pass -o FOLDER/ to `score`."

_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,17}")


class JoinedTable(Table):
    """Files read one after the other, with the first one's columns in types that hold every file's values.

    like : take this file's columns instead. Another file may then have more, or lack some, which are blank in
        it.
    """

    def __init__(
        self,
        name: str,
        files: Sequence[InputFile],
        open_file: Callable[[InputFile], Table],
        like: InputFile | None = None,
    ) -> None:
        super().__init__(name)
        self._files, self._open = files, open_file
        #: Tables that are open and unread, by their place.
        self._waiting: dict[int, Table] = {}
        first = open_file(like) if like else self._first_with_columns()
        self._must_agree = like is None
        self.typed, self.delimiter, self.decimal = first.typed, first.delimiter, first.decimal
        self.nameless, self.is_finite = first.nameless, not any(file.location.is_pipe for file in files)
        self._stored, self.conventions = first.names, first.conventions
        self._first_name, self.records = first.name, first.records
        self.n_deliveries = len(set(map(delivery_of, files)))
        keys = _key_fields(files, first.names)
        #: The columns that come from folder names.
        self.keys = [field.name for field in keys]
        self.roles = first.roles | dict.fromkeys(self.keys, Role.FOLDER_KEY)
        self._labels = first.labels + self.keys
        fields = self._common_fields(first)
        self.schema = pa.schema(
            fields + keys, first.schema.metadata if fields == list(first.schema) else None
        )

    @property
    def labels(self) -> list[str]:
        return self._labels

    def _first_with_columns(self) -> Table:
        """JSON without records names no columns."""
        for i, file in enumerate(self._files):
            self._waiting[i] = table = self._open(file)
            if table.names:
                break
        return table

    def _common_fields(self, first: Table) -> list[pa.Field]:
        fields = list(first.schema)
        if all(field.type == pa.string() for field in fields):
            return fields
        for i, file in list(enumerate(self._files))[len(self._waiting) :]:
            table = self._open(file)
            if file.location.is_pipe:
                self._waiting[i] = table
            found = self._columns_of(table)
            for j, name in enumerate(self._stored):
                other = table.schema.field(found[name]) if name in found else pa.field(name, pa.null())
                if (kind := common_type(fields[j].type, other.type)) != fields[j].type:
                    fields[j] = pa.field(fields[j].name, kind)
                elif other.nullable:
                    fields[j] = fields[j].with_nullable(True)
        return fields

    def _columns_of(self, table: Table) -> dict[str, str]:
        """Return the table's name for each of the first file's columns. Only unnamed ones may differ."""
        found = find_names(self._stored, table.names)
        for odd in (set(self._stored) - set(found), set(table.names) - set(found.values())):
            self._refuse_columns(table, [name for name in odd if not is_unnamed(name)])
        return found

    def _refuse_columns(self, table: Table, odd: list[str]) -> None:
        if odd and table.names and self._must_agree:
            raise InputError(
                f"{table.name} and {self._first_name} differ in the column "
                f"{listed(sorted(odd))}, so they are not one table. {_ONE_BY_ONE}"
            )

    def _read(self) -> Iterator[Chunk]:
        for i, file in enumerate(self._files):
            table = self._waiting.pop(i, None) or self._open(file)
            names = self._columns_of(table)
            extra = set(table.names) - set(names.values())
            keys = dict(file.keys)
            for chunk in table.chunks():
                self.fraction = (i + (table.fraction or 0)) / len(self._files)
                self._refuse_columns(table, [name for name in extra if not chunk.is_blank(name)])
                columns = [
                    self._conform(chunk, names[name], name, table)
                    if name in names
                    else pa.nulls(len(chunk), self.schema.field(name).type)
                    for name in self._stored
                ]
                for key in self.keys:
                    cell = from_strings([keys.get(key)]).cast(self.schema.field(key).type)[0]
                    columns.append(pa.repeat(cell, len(chunk)))
                cells = pa.RecordBatch.from_arrays(columns, schema=self.schema)
                yield Chunk(
                    cells,
                    chunk.where,
                    chunk.reader,
                    parse_as_stored=partial(_parse, chunk, names),
                )
            self.notices += [notice for notice in table.notices if notice not in self.notices]

    def _conform(self, chunk: Chunk, stored_name: str, name: str, table: Table) -> pa.Array:
        array, stored = chunk.cells.column(stored_name), chunk.cells.schema.field(stored_name)
        wanted = self.schema.field(name)
        if holds_json(wanted):
            return as_json(array, stored)
        if holds_json(stored):
            return as_text(array, stored)
        try:
            return converted(array, stored, wanted.type)
        except pa.ArrowException:
            raise InputError(
                f"{table.name}: column {listed([name])} is {stored.type}, with values that do not fit "
                f"the other files' {wanted.type}. {_ONE_BY_ONE}"
            ) from None


def _parse(chunk: Chunk, names: dict[str, str], name: str) -> Numbers | None:
    return chunk.parse(names[name]) if name in names else None


def delivery_of(file: InputFile) -> str:
    """Name the batch that a file is, or is a part of. A folder's `part-*` files are one together."""
    name = file.location.name
    return name.removesuffix(file.relative.name) if file.relative.name.startswith("part-") else name


def _key_fields(files: Sequence[InputFile], stored: list[str]) -> list[pa.Field]:
    """A key is a number only if it is one in every folder."""
    is_number: dict[str, bool] = {}
    for file in files:
        for key, value in file.keys:
            is_number[key] = is_number.get(key, True) and (
                value is None or bool(_WHOLE_NUMBER.fullmatch(value))
            )
    return [
        pa.field(key, pa.int64() if whole else pa.string())
        for key, whole in is_number.items()
        if key not in stored
    ]
