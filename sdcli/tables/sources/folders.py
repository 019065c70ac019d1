"""The tables in a folder, and the columns that Hive-style folders keep in their names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from sdcli.errors import InputError
from sdcli.tables.sources.location import Location

_TABLE_NAME = re.compile(
    r"[^.]+|.*\.(csv|tsv|tab|txt|dat|psv|parquet|parq|pq|jsonl|ndjson|json|xlsx)(\.(gz|bz2|zst|zstd))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class InputFile:
    """A file to read.

    relative : its path below the folder that was named, or its own name
    keys : the value of each `name=value` folder above it
    """

    location: Location
    relative: Path
    keys: tuple[tuple[str, str | int | None], ...] = ()


def find_files(paths: Sequence[str]) -> list[InputFile]:
    """Replace each folder by the tables below it, in natural order. Hidden and `_` files are skipped."""
    files = []
    for path in paths:
        root = Location(path)
        if not root.is_folder:
            files.append(InputFile(root, Path(Path(path).name)))
            continue
        below = [file for file in root.files() if _is_table(file)]
        if not below:
            raise InputError(
                f"{path} is a folder with no table in it. sdcli looks for CSV, Parquet, JSON Lines and xlsx."
            )
        files += _with_keys(root, sorted(below, key=_natural_order))
    return files


def _is_table(file: Path) -> bool:
    hidden = any(part.startswith((".", "_", "~$")) for part in file.parts)
    return (
        not hidden
        and bool(_TABLE_NAME.fullmatch(file.name))
        and file.stem.upper() not in ("README", "LICENSE")
    )


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", path.as_posix()))]


def _with_keys(root: Location, files: list[Path]) -> list[InputFile]:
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
        if text == null:
            return None
        return text if name in textual else int(text)

    return [
        InputFile(root / file, file, tuple((name, value(name, text)) for name, text in pairs.items()))
        for file, pairs in zip(files, keys, strict=True)
    ]
