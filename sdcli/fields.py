"""Values from a model's header, each checked. A wrong one raises ValueError."""

import math
from typing import Any

import numpy as np

from sdcli.arrays import Floats, Ints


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
