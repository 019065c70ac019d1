"""The `sdcli accept` command that reads a failed batch just as `check` has read it."""

import shlex

from sdcli.cli.options import ContextOptions, ReadOptions
from sdcli.tables.databases.opening import POSTGRESQL, database_kind
from sdcli.tables.sources.locate import locate
from sdcli.text import public_path

_DATABASE = "DATABASE"


def reading_arguments(reading: ReadOptions, context: ContextOptions) -> list[str]:
    """Return the options that were given, as words of a command."""
    arguments = []
    for name, value in (vars(reading) | {"time_format": context.time_format}).items():
        option = name.replace("_", "-")
        if isinstance(value, bool):
            arguments.append(f"--{option}" if value else f"--no-{option}")
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                # A tab would not survive being printed and pasted.
                arguments += [f"--{option}", "tab" if each == "\t" else str(each)]
    return arguments


def accept_advice(failed: list[str], model: str, arguments: list[str]) -> str:
    """failed : the paths of the batches, as they were given"""
    if _is_gone(model):
        return ""
    paths = list(dict.fromkeys(map(_as_argument, failed)))
    command = shlex.join(["sdcli", "accept", *paths, "--model", model, *arguments])
    again = "pipe it in again and " if "-" in paths else ""
    address = f", with the address for {_DATABASE}" if _DATABASE in paths else ""
    return f"If the data is right, {again}run{address}: {command}"


def _as_argument(path: str) -> str:
    if _is_gone(path):
        return "-"
    if database_kind(path) == POSTGRESQL and public_path(path) != path:
        return _DATABASE  # without its user and its options, the address would not work
    return f"./{path}" if path.startswith("-") else public_path(path)


def _is_gone(path: str) -> bool:
    """Whether the path means nothing to a later command."""
    return path.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/fd/")) or locate(path).is_pipe
