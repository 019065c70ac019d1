"""Several files as one table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from sdcli.errors import InputError
from sdcli.tables.arrow import from_strings
from sdcli.tables.cells import as_json, as_text, holds_json
from sdcli.tables.names import find_names
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.table import Batch, Table
from sdcli.text import listed


class JoinedTable(Table):
    """Files read one after the other, with the first one's columns."""

    def __init__(
        self, name: str, files: Sequence[InputFile], open_file: Callable[[InputFile], Table]
    ) -> None:
        super().__init__(name)
        self._files, self._open = files, open_file
        self._first: Table | None = (first := open_file(files[0]))
        self.typed, self.delimiter, self.decimal = first.typed, first.delimiter, first.decimal
        self.nameless = first.nameless
        whole = {key for file in files for key, value in file.keys if isinstance(value, int)}
        #: The columns that come from folder names.
        self.keys = [key for key, _ in files[0].keys if key not in first.names]
        self._stored = first.names
        self._labels = first.labels + self.keys
        self.schema = pa.schema(
            [*first.schema, *((key, pa.int64() if key in whole else pa.string()) for key in self.keys)]
        )

    @property
    def labels(self) -> list[str]:
        return self._labels

    def _read(self) -> Iterator[Batch]:
        for i, file in enumerate(self._files):
            table, self._first = self._first or self._open(file), None
            found = find_names(self._stored, table.names)
            if odd := [name for name in self._stored if name not in found] or set(table.names) - set(
                found.values()
            ):
                raise InputError(
                    f"{table.name} and {self._files[0].location.name} differ in the column "
                    f"{listed(sorted(odd))}, so they are "
                    "not one table. To score each on its stored, pass -o FOLDER/."
                )
            values = dict(file.keys)
            for batch in table.batches():
                self.fraction = (i + (table.fraction or 0)) / len(self._files)
                columns = [self._conform(batch, found[name], name, table) for name in self._stored]
                for key in self.keys:
                    cell = from_strings([None if values.get(key) is None else str(values[key])])
                    columns.append(pa.repeat(cell.cast(self.schema.field(key).type)[0], len(batch)))
                yield replace(batch, cells=pa.RecordBatch.from_arrays(columns, schema=self.schema))
            self.notices += [notice for notice in table.notices if notice not in self.notices]

    def _conform(self, batch: Batch, stored_name: str, name: str, table: Table) -> pa.Array:
        array, stored, wanted = (
            batch.cells.column(stored_name),
            batch.cells.schema.field(stored_name),
            self.schema.field(name),
        )
        if stored.type == wanted.type and holds_json(stored) == holds_json(wanted):
            return array
        try:
            if holds_json(wanted):
                return as_json(array, stored)
            return (
                as_text(array, stored) if holds_json(stored) or wanted.type == pa.string() else array
            ).cast(wanted.type)
        except pa.ArrowException:
            raise InputError(
                f"{table.name}: column {listed([name])} is {stored.type}, "
                f"but {wanted.type} in {self._files[0].location.name}. "
                "To score each file on its stored, pass -o FOLDER/."
            ) from None
