"""Pairs of samples: equal ones for false alarms, and changed ones for power."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen

Pair = tuple[Floats, Floats]
Tables = dict[str, tuple[Floats, Bools]]  # rows, and which are anomalies
_TRUNCATION = 10_000


@frozen
class Scenario:
    name: str
    draw: Callable[[Generator], Pair]


def student(rng: Generator, n: int, d: int, freedom: int, correlation: float = 0.0) -> Floats:
    """Draw from the multivariate t distribution, truncated as in the paper."""
    rows = np.empty((0, d))
    while len(rows) < n:
        drawn = _correlated(rng, n, d, correlation) / np.sqrt(rng.chisquare(freedom, (n, 1)) / freedom)
        rows = np.vstack([rows, drawn[np.linalg.norm(drawn, axis=1) <= _TRUNCATION]])
    return rows[:n]


def paper_pair(rng: Generator, n: int) -> Pair:
    return student(rng, n, 2, 2), student(rng, n, 2, 3, 0.6)


def paper_pairs(sizes: tuple[int, ...], *, equal: bool) -> list[Scenario]:
    def same(rng: Generator, n: int) -> Pair:
        return student(rng, n, 2, 2), student(rng, n, 2, 2)

    return [Scenario(f"n = {n}", partial(same if equal else paper_pair, n=n)) for n in sizes]


def _correlated(rng: Generator, n: int, d: int, correlation: float) -> Floats:
    rows: Floats = np.sqrt(1 - correlation) * rng.standard_normal((n, d)) + np.sqrt(
        correlation
    ) * rng.standard_normal((n, 1))
    return rows


def _modes(rng: Generator, n: int, upper: float, in_gap: float = 0.0) -> Floats:
    side = rng.choice([-3.5, 3.5, 0.0], (n, 1), p=[(1 - upper) * (1 - in_gap), upper * (1 - in_gap), in_gap])
    return np.asarray(side + rng.standard_normal((n, 2)))


def changes(n: int, tables: Tables) -> list[Scenario]:
    """Return the ten changes, less those whose table (cardio, pendigits) is not in `tables`."""

    def moved(shift: Floats | float, factor: float) -> Callable[[Generator], Pair]:
        return lambda rng: (rng.standard_normal((n, 10)), shift + factor * rng.standard_normal((n, 10)))

    def contaminated(rng: Generator) -> Pair:
        rows, odd = tables["cardio"]
        normal, k = rng.permutation(rows[~odd]), n // 10
        return normal[:n], np.vstack([normal[n : 2 * n - k], rng.permutation(rows[odd])[:k]])

    def shuffled(rng: Generator) -> Pair:
        rows = rng.permutation(tables["pendigits"][0])[: 2 * n]
        rows[n:, :2] = rng.permuted(rows[n:, :2], axis=0)
        return rows[:n], rows[n:]

    return [
        Scenario("t2 against t3", partial(paper_pair, n=n)),
        Scenario("10 columns shifted by 0.12", moved(0.12, 1.0)),
        Scenario("1 of 10 shifted by 0.4", moved(0.4 * np.eye(10)[0], 1.0)),
        Scenario("scale x 1.08", moved(0.0, 1.08)),
        Scenario("scale x 0.92", moved(0.0, 0.92)),
        Scenario(
            "correlation 0.3 in 5 columns",
            lambda rng: (_correlated(rng, n, 5, 0.0), _correlated(rng, n, 5, 0.3)),
        ),
        Scenario("mode weights 37 to 63", lambda rng: (_modes(rng, n, 0.5), _modes(rng, n, 0.63))),
        Scenario("10% between the modes", lambda rng: (_modes(rng, n, 0.5), _modes(rng, n, 0.5, 0.1))),
        *([Scenario("cardio, 10% anomalies", contaminated)] if "cardio" in tables else []),
        *([Scenario("pendigits, 2 columns shuffled", shuffled)] if "pendigits" in tables else []),
    ]


def nulls(n: int, tables: Tables) -> list[Scenario]:
    """Return pairs from one distribution, with halves of cardio and breastw if they are in `tables`."""

    def split(
        draw: Callable[[Generator, int], Floats], first: int, second: int
    ) -> Callable[[Generator], Pair]:
        return lambda rng: (draw(rng, first), draw(rng, second))

    def halves(rng: Generator, rows: Floats) -> Pair:
        rows = rng.permutation(rows)
        return rows[: len(rows) // 2], rows[len(rows) // 2 :]

    def gaussian(rng: Generator, size: int, d: int) -> Floats:
        return rng.standard_normal((size, d))

    def discrete(rng: Generator, size: int, d: int) -> Floats:
        return rng.poisson(1.5, (size, d)).astype(float)

    def binary(rng: Generator, size: int, d: int) -> Floats:
        return rng.integers(0, 2, (size, d)).astype(float)

    kinds: dict[str, Callable[..., Floats]] = {
        "Gaussian": gaussian,
        "t2": partial(student, freedom=2),
        "Poisson": discrete,
        "0/1": binary,
    }
    return [
        *(
            Scenario(f"{name}, d = {d}", split(partial(draw, d=d), n, n))
            for name, draw in kinds.items()
            for d in (1, 2, 10, 30)
        ),
        *(
            Scenario(f"Gaussian, d = 10, {a} against {b}", split(partial(gaussian, d=10), a, b))
            for a, b in ((500, 50), (50, 500))
        ),
        *(
            Scenario(f"halves of {name}", partial(halves, rows=tables[name][0]))
            for name in ("cardio", "breastw")
            if name in tables
        ),
    ]
