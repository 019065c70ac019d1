"""Errors that name Python's arguments where the command line's name options."""

import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from sdcli.errors import InputError
from sdcli.tables.numbers.words import WordsError

P = ParamSpec("P")
T = TypeVar("T")

_ARGUMENTS = (
    "alpha|by|categorical|columns|decimal|exclude|fdr|max-reference|max-rows|method|min-effect|missing|na|"
    "every|expect|now|unique|"
    "holidays|period|permutations|preset|r|rows|s|scale|seed|skip|solver|test|threshold|time-format|time"
)
_OPTION = re.compile(rf"(?<![\w'\"-])--({_ARGUMENTS})(?![\w-])( [.,](?= |$))?")


def names_arguments(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except WordsError as error:
            raise InputError(error.message(lambda name, values: f"{name}={values!r}")) from None
        except InputError as error:
            raise InputError(_OPTION.sub(_as_argument, str(error))) from None

    return wrapper


def _as_argument(option: re.Match[str]) -> str:
    name = option[1].replace("-", "_")
    return f"{name}={option[2].strip()!r}" if option[2] else f"`{name}`"
