"""What an output may be called, and what it may replace. Every command asks here before it writes."""

import os
import posixpath
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from sdcli.errors import InputError, OutputError
from sdcli.frozen import frozen
from sdcli.settings import Format
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.write import suffixes
from sdcli.tables.write.sink import is_job_summary, is_stream, remove_leftovers
from sdcli.text import quoted

_PROMISING = suffixes.TABLES | suffixes.DOCUMENTS | suffixes.OBJECTS | suffixes.ARCHIVES


@frozen
class Content:
    """What an output holds.

    refused : the suffixes that promise something else
    cure : what to call it instead
    """

    name: str
    refused: frozenset[str]
    cure: str


def _all_but(*own: str) -> frozenset[str]:
    return _PROMISING - set(own)


TABLE = Content(
    "a table",
    _all_but(*suffixes.TABLE_FORMATS),
    "Use .csv, .tsv, .parquet, .arrow, .jsonl or .xlsx, or pass --format.",
)
CELLS = Content("a table", TABLE.refused, "Use .csv, .tsv, .parquet, .arrow, .jsonl or .xlsx.")
#: A model is known by its content, so that model.pkl or model.bin misleads no program.
MODEL = Content("a model", suffixes.TABLES | suffixes.DOCUMENTS, "Use .sdm.")
PAGE = Content("an HTML page", _all_but(".html", ".htm", ".xhtml"), "Use .html.")
JUNIT = Content("JUnit XML", _all_but(".xml"), "Use .xml.")
MARKDOWN = Content("Markdown", _all_but(".md", ".markdown"), "Use .md.")
METRICS = Content("Prometheus metrics", _all_but(), "Use .prom.")
PROJECT = Content("TOML", _all_but(".toml"), "Use .toml.")
VERDICT = Content("text or JSON", _all_but(".json", ".md"), "Use .txt or .json, or pass --json.")
MEASUREMENTS = Content("JSON or CSV", _all_but(".json", ".csv"), "Use .json or .csv.")


@frozen
class Output:
    """A file that a command is to write. With no path it is not wanted, or is standard output.

    content : None where an option has chosen the format, so that any name will do
    source : the one input that it is made from, and may replace
    """

    path: str | None
    content: Content | None
    source: str | None = None


def check_outputs(
    outputs: Iterable[Output], *, references: Iterable[str | None] = (), inputs: Iterable[str | None] = ()
) -> None:
    """Refuse an output whose name promises another format, or that would replace what the command uses.

    What a killed run has left of these outputs is removed.

    references : models, and the files and folders of normal rows.
    inputs : the files and folders that are judged
    """
    files = [(each.path, each) for each in outputs if each.path and _is_replaced(each.path)]
    if not files:
        return
    kept, judged = dict(_files_read(references)), dict(_files_read(inputs))
    written: set[Hashable] = set()
    for path, output in files:
        place = locate(path)
        identity = _identity(place)
        is_in_place = output.source is not None and is_same_file(path, output.source)
        if read := kept.get(identity) or (None if is_in_place else judged.get(identity)):
            raise OutputError(f"{place.name} is already an input of this command{read}. Choose another name.")
        if output.content:
            _check_name(path, output.content)
        if identity in written:
            raise OutputError(f"{place.name} is named for two outputs. Choose another name for one.")
        written.add(identity)
    remove_leftovers(path for path, _ in files)


def is_same_file(one: str, other: str) -> bool:
    return _identity(locate(one)) == _identity(locate(other))


def _is_replaced(path: str) -> bool:
    return not (path == "-" or is_stream(path) or is_job_summary(path))


def _check_name(path: str, content: Content) -> None:
    name = locate(path).name
    is_table = content in (TABLE, CELLS)
    suffix = suffixes.inner_suffix(path) if is_table else suffixes.suffix_of(path)
    if suffix in content.refused:
        hint = " A page is written by --report." if suffix in _PROMISING - PAGE.refused else ""
        raise OutputError(
            f"{name}: sdcli does not write {content.name} as a {quoted(suffix)} file. {content.cure}{hint}"
        )
    if is_table and suffixes.codec_of(path) and not (suffixes.format_of(path) or Format.CSV).is_text:
        raise OutputError(f"{name}: sdcli compresses only text. Drop the {quoted(suffixes.suffix_of(path))}.")


def _identity(place: Location) -> Hashable:
    """Return what all names of a file share, whether it exists yet or not."""
    if place.is_remote:
        return posixpath.normpath(place.resolved().path)
    with suppress(OSError):
        status = os.fstat(0) if place.path == "-" else Path(place.path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return place.resolved().path


def _files_read(paths: Iterable[str | None]) -> Iterator[tuple[Hashable, str]]:
    """Yield each file's identity, and the words that say how it comes to be read."""
    for path in filter(None, paths):
        given = locate(path)
        if not given.is_folder:
            yield _identity(given), f" ({given.name})"
            continue
        with suppress(InputError):  # whatever reads the folder will say what is wrong with it
            for file in find_files([path]).files:
                yield _identity(file.location), f" (in the folder {given.name})"
