"""The `sdcli accept` command that reads a failed batch just as `check` has read it."""

import shlex

from sdcli.cli.options import ContextOptions, ReadOptions
from sdcli.tables.sources.locate import locate
from sdcli.text import without_secrets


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
    paths = ["-" if _is_gone(path) else _not_an_option(path) for path in failed]
    paths = list(dict.fromkeys(paths))
    command = shlex.join(["sdcli", "accept", *map(without_secrets, paths), "--model", model, *arguments])
    again = "pipe it in again and " if "-" in paths else ""
    return f"If the data is right, {again}run: {command}"


def _is_gone(path: str) -> bool:
    """Whether the path means nothing to a later command."""
    return path.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/fd/")) or locate(path).is_pipe


def _not_an_option(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path
