"""Values from a model's header, each checked: one by one, or as the fields of a dataclass.

A wrong one raises ValueError.
"""

import math
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from sdcli.arrays import Floats, Ints

T = TypeVar("T")


def expect(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)


def number(value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    expect(type(value) in (int, float) and math.isfinite(value) and least <= value <= most, "a number")
    return float(value)


def whole(value: Any, least: int = 0, most: int = 2**62) -> int:
    expect(type(value) is int and least <= value <= most, "a whole number")
    return int(value)


def flag(value: Any) -> bool:
    expect(type(value) is bool, "true or false")
    return bool(value)


def text(value: Any) -> str:
    expect(type(value) is str, "text")
    return str(value)


def items(value: Any) -> list[Any]:
    expect(type(value) in (list, tuple), "a list")  # a section that was never saved may hold tuples
    return list(value)


def texts(value: Any) -> tuple[str, ...]:
    return tuple(map(text, items(value)))


def shaped(array: Floats, *shape: int) -> Floats:
    expect(array.shape == shape, "an array's shape")
    return array


def bounded(array: Floats, *shape: int, least: float = -1e30, most: float = 1e30) -> Floats:
    expect(((array >= least) & (array <= most)).all(), "values within their bounds")
    return shaped(array, *shape)


def indices(array: Floats, *shape: int, below: int) -> Ints:
    expect(not (array % 1).any(), "whole numbers")
    return bounded(array, *shape, least=0, most=below - 1).astype(np.intp)


def from_header(kind: type[T], header: Any) -> T:
    """Undo `dataclasses.asdict`, by the types of the fields. One that was not saved gets its default."""
    expect(type(header) is dict, "a header")
    types = _field_types(cast(type, kind))
    return kind(**{name: checked(each, header[name]) for name, each in types.items() if name in header})


def checked(kind: Any, value: Any) -> Any:
    """Return a value of a header as this type, such as `tuple[str, ...]` or `float | None`."""
    origin = get_origin(kind)
    arguments = get_args(kind)
    if kind in _PLAIN:
        return _PLAIN[kind](value)
    if origin is UnionType:
        return None if value is None else checked(arguments[0], value)
    if origin is tuple:
        values = items(value)
        kinds = arguments[:1] * len(values) if arguments[-1] is Ellipsis else arguments
        return tuple(checked(each, item) for each, item in zip(kinds, values, strict=True))
    if origin is frozenset:
        return frozenset(checked(arguments[0], item) for item in items(value))
    if origin is dict:
        return {text(key): checked(arguments[1], item) for key, item in dict(value).items()}
    if is_dataclass(kind) and isinstance(kind, type):
        return from_header(kind, value)
    return kind(value)  # an enumeration


@cache
def _field_types(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {each.name: hints[each.name] for each in fields(kind)}


_PLAIN: dict[Any, Any] = {str: text, int: whole, float: number, bool: flag, Any: lambda value: value}
