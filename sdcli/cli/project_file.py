"""Reading sdcli.toml. A table's keys are options of `fit` and `check`, and become settings as those do."""

import os
import re
import shlex
import tomllib
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from sdcli.cli.options import (
    DEFAULT_CONFIG,
    CheckOptions,
    ColumnOptions,
    ContextOptions,
    MethodOptions,
    ReadOptions,
)
from sdcli.errors import InputError
from sdcli.project.config import Address, Link, Project, TableConfig
from sdcli.project.source import TableSource
from sdcli.project.state import DEFAULT_STATE, file_stem
from sdcli.settings import Every, FitSettings, Preset, choice, split_names
from sdcli.tables.databases.opening import database_kind
from sdcli.tables.sources.location import is_remote
from sdcli.text import nearest, public_path, quoted

_GROUPS = (ReadOptions, ColumnOptions, ContextOptions, MethodOptions, CheckOptions)
#: Options of `fit` and `check` that `run` settles for all the tables.
_OF_THE_RUN = (
    "json",
    "cells",
    "junit",
    "markdown",
    "report",
    "quiet",
    "update",
    "now",
    "model",
    "output",
    "reference",
    "debug",
)
_AT_THE_TOP = ("notify", "state", "tables")
#: The type of each key's value.
_TYPES: dict[str, Any] = {
    **{
        each.name: get_args(each.type)[0]
        for group in _GROUPS
        for each in fields(group)
        if each.name not in (*_OF_THE_RUN, "as_json")
    },
    "table": str,
    "query": str,
    "source": str,
    "every": Every,
    "key": list[str],
    "max_reference": str,
    "no_header": bool,
    "references": dict,
}
#: A model cannot follow a change in one of these.
_OF_THE_FIT = {
    *(each.name for group in (ColumnOptions, ContextOptions, MethodOptions) for each in fields(group)),
    *("every", "key", "max_reference"),
} - {"threads", "time_format"}
_WANTED = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    dict: 'like { customer_id = "customers.id" }',
}
# $${NAME} stands for ${NAME} itself.
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
_LONGEST_STEM = 200

T = TypeVar("T")


def read_project(given: str | None) -> Project:
    path = given or DEFAULT_CONFIG
    settings = _parsed(path)
    folder = os.path.abspath(Path(path).parent)  # noqa: PTH100 (`resolve` would follow links)
    with _errors_of(path):
        _check_keys(settings, _AT_THE_TOP)
        sections = settings.get("tables")
        if not (isinstance(sections, dict) and sections):
            raise InputError("it has no table. Each starts with a line such as [tables.orders].")
        _check_names(sections)
        state = _expanded(_typed(settings.get("state", DEFAULT_STATE), str, "state"))
        if not state or ("://" in state and not is_remote(state)):
            raise InputError("state must be a folder, or an address that starts with s3://.")
        notify = tuple(map(_address, dict.fromkeys(_typed(settings.get("notify", []), list[str], "notify"))))

    tables: dict[str, TableConfig] = {}
    for name, section in sections.items():
        with _errors_of(f"{path}, table {quoted(name)}"):
            tables[name] = _table(name, section, folder)
    for name, section in sections.items():
        with _errors_of(f"{path}, table {quoted(name)}"):
            tables[name] = replace(tables[name], links=_links(section.get("references", {}), tables))
    return Project(path, state if is_remote(state) else str(Path(folder, state)), tables, notify)


def accept_command(project: Project, table: str, arguments: Sequence[str]) -> str:
    config = [] if project.path == DEFAULT_CONFIG else ["--config", project.path]
    return shlex.join(["sdcli", "accept", table, *arguments, *config])


@contextmanager
def _errors_of(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _parsed(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_bytes().decode("utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"{public_path(path)}: no such file. `sdcli init` writes one.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8, as TOML must be.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _check_keys(given: Collection[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            meant = nearest(key, known).replace("_", "-")
            raise InputError(f"there is no key {quoted(key)}. The nearest is {quoted(meant)}.")


def _check_names(names: Collection[str]) -> None:
    """Each names two files, and a file system may ignore case."""
    seen: dict[str, str] = {}
    for name in names:
        if not name or name.startswith("-") or len(file_stem(name)) > _LONGEST_STEM:
            raise InputError(f"{quoted(name)} cannot name a table: it is empty, too long, or starts with -.")
        if seen.setdefault(name.lower(), name) != name:
            raise InputError(
                f"the tables {quoted(seen[name.lower()])} and {quoted(name)} differ only in case."
            )


def _table(name: str, section: Any, folder: str) -> TableConfig:
    values = _values(section)
    values.setdefault("preset", Preset.AUTO)
    context, method = _options(ContextOptions, values), _options(MethodOptions, values)
    if values.get("every") and not context.time:
        raise InputError("every needs time, the column that says when a row was added.")
    if method.preset is Preset.SERIES and not context.time:
        raise InputError("the preset series needs time, the column that says when a row happened.")
    read = _options(ReadOptions, values).settings()
    fit = FitSettings(
        method.settings(values.get("max_reference")),
        _options(ColumnOptions, values).settings(),
        read.na,
        threads=method.threads,
        key=split_names(values.get("key")),
        context=context.settings(),
        every=values.get("every"),
    )
    options = _options(CheckOptions, values)
    of_fit = {key: zlib.crc32(ascii(str(values[key])).encode()) for key in values if key in _OF_THE_FIT}
    source = _source(TableSource(values["source"], folder, read))
    return TableConfig(name, source, fit, options.settings(), options.fail_on, of_fit)


def _options(group: type[T], values: dict[str, Any]) -> T:
    return group(**{name: values[name] for name in get_type_hints(group) if name in values})


def _values(section: Any) -> dict[str, Any]:
    """Return each value as the command line would give it."""
    if not isinstance(section, dict):
        raise InputError("it must be a section of its own, with a source.")
    given = {key.replace("-", "_"): value for key, value in section.items()}
    for key in given:
        if key in _AT_THE_TOP:
            raise InputError(f"{key} belongs at the top of the file, above the first table.")
        if key in _OF_THE_RUN:
            meant = " Did you mean 'references'?" if key == "reference" else ""
            raise InputError(f"{key} is no key of a table, since `sdcli run` settles it for all.{meant}")
    _check_keys(given, _TYPES)
    if "source" not in given:
        raise InputError("it has no source.")

    values = {key: _typed(value, _TYPES[key], key.replace("_", "-")) for key, value in given.items()}
    for key, value in values.items():
        if type(value) is str and key != "source":
            values[key] = _expanded(value)
        elif isinstance(value, list):
            values[key] = list(map(_expanded, value))
    if "no_header" in values:
        values["header"] = not values["no_header"]
    return values | {key: [values[key]] for key in ("table", "query") if key in values}


def _typed(value: Any, kind: Any, key: str) -> Any:
    """A value is never cited, since it may be a secret."""
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if get_origin(kind) is list:
        entries = value if isinstance(value, list) else [value]
        return [_joined(each, key) if isinstance(each, list) else _typed(each, str, key) for each in entries]
    if issubclass(kind, StrEnum):
        return choice(kind, _typed(value, str, key), key)
    if type(value) is kind or (type(value) is int and kind in (str, float)):
        return kind(value)
    raise InputError(f"{key} must be {_WANTED[kind]}.")


def _joined(names: list[Any], key: str) -> str:
    """A list in a list is one entry of several names, as in unique = [["order", "line"]]."""
    return ",".join('"' + _typed(name, str, key).replace('"', '""') + '"' for name in names)


def _expanded(text: str) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if not os.environ.get(match[2]):
            raise InputError(f"the variable {match[2]} is not set. Export it, or set it in the crontab.")
        return os.environ[match[2]]

    return _VARIABLE.sub(value, text)


def _source(source: TableSource) -> TableSource:
    """A source that cannot be used stops only its own table."""
    try:
        source = replace(source, given=_expanded(source.given))
    except InputError as error:
        return replace(source, trouble=f"Its source cannot be used: {error}")
    if re.fullmatch(r"\$\w+", source.given):
        return replace(source, trouble="A variable needs braces in its source, as in ${DB}.")
    is_database = database_kind(source.path)
    is_address = "://" in source.given or public_path(source.given) != source.given
    if source.given in ("", "-") or (is_address and not (is_database or is_remote(source.given))):
        trouble = "Its source must be a path, or an address that starts with postgresql:// or s3://."
        return replace(source, given="", trouble=trouble)
    if (source.reading.table or source.reading.query) and not is_database:
        place = public_path(source.path)
        return replace(source, trouble=f"It reads from a database, and there is none at {place}.")
    return source


def _address(written: str) -> Address:
    try:
        return Address(written, _expanded(written))
    except InputError as error:
        return Address(written, "", str(error))


def _links(references: dict[str, Any], tables: dict[str, TableConfig]) -> tuple[Link, ...]:
    links = []
    for column, target in references.items():
        if not isinstance(target, str) or "." not in target:
            raise InputError(f'the reference of {quoted(column)} must be like "customers.customer_id".')
        # The name of a table may hold a dot too.
        parent = max((each for each in tables if target.startswith(f"{each}.")), key=len, default=None)
        if parent is None:
            asked = target.rpartition(".")[0]
            raise InputError(
                f"{quoted(column)} refers to {quoted(asked)}, which is no table of this file. "
                f"The nearest is {quoted(nearest(asked, tables))}."
            )
        links.append(Link(column, parent, tables[parent].source, target[len(parent) + 1 :]))
    return tuple(links)
