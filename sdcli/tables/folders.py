"""Several files as one table, and the columns that Hive-style folders keep in their names."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from sdcli.errors import InputError, listed
from sdcli.tables.arrow import from_strings
from sdcli.tables.cells import as_json, as_text, holds_json
from sdcli.tables.names import find_names
from sdcli.tables.table import Batch, Table

_TABLE_NAME = re.compile(
    r"[^.]+|.*\.(csv|tsv|tab|txt|dat|psv|parquet|parq|pq|jsonl|ndjson|json|xlsx)(\.(gz|bz2|zst|zstd))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class InputFile:
    """relative : its path below the folder that was named, or its own name
    keys : the value of each `name=value` folder above it
    """

    path: str
    relative: Path
    keys: tuple[tuple[str, str | int | None], ...] = ()


def find_files(paths: Sequence[str]) -> list[InputFile]:
    """Replace each folder by the tables below it, in natural order. Hidden and `_` files are skipped."""
    files = []
    for path in paths:
        root = Path(path)
        if path == "-" or not root.is_dir():
            files.append(InputFile(path, Path(root.name)))
            continue
        below = [
            file.relative_to(root)
            for file in root.rglob("*")
            if file.is_file()
            and _TABLE_NAME.fullmatch(file.name)
            and file.stem.upper() not in ("README", "LICENSE")
        ]
        below = [file for file in below if not any(part.startswith((".", "_", "~$")) for part in file.parts)]
        if not below:
            raise InputError(
                f"{path} is a folder with no table in it. sdcli looks for CSV, Parquet, JSON Lines and xlsx."
            )
        files += _with_keys(root, sorted(below, key=_natural_order))
    return files


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", path.as_posix()))]


def _with_keys(root: Path, files: list[Path]) -> list[InputFile]:
    folders = [[part.partition("=") for part in file.parts[:-1] if "=" in part] for file in files]
    keys = [{unquote(name): unquote(text) for name, _, text in pairs} for pairs in folders]
    null = "__HIVE_DEFAULT_PARTITION__"
    textual = {
        name
        for pairs in keys
        for name, text in pairs.items()
        if not re.fullmatch(rf"0|-?[1-9]\d{{0,17}}|{null}", text)
    }

    def value(name: str, text: str) -> str | int | None:
        return None if text == null else text if name in textual else int(text)

    return [
        InputFile(str(root / file), file, tuple((name, value(name, text)) for name, text in pairs.items()))
        for file, pairs in zip(files, keys, strict=True)
    ]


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
                    f"{table.name} and {self._files[0].path} differ in the column "
                    f"{listed(sorted(odd))}, so they are "
                    "not one table. To score each on its own, pass -o FOLDER/."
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

    def _conform(self, batch: Batch, own_name: str, name: str, table: Table) -> pa.Array:
        array, own, wanted = (
            batch.cells.column(own_name),
            batch.cells.schema.field(own_name),
            self.schema.field(name),
        )
        if own.type == wanted.type and holds_json(own) == holds_json(wanted):
            return array
        try:
            if holds_json(wanted):
                return as_json(array, own)
            return (as_text(array, own) if holds_json(own) or wanted.type == pa.string() else array).cast(
                wanted.type
            )
        except pa.ArrowException:
            raise InputError(
                f"{table.name}: column {listed([name])} is {own.type}, "
                f"but {wanted.type} in {self._files[0].path}. "
                "To score each file on its own, pass -o FOLDER/."
            ) from None
