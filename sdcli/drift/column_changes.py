"""What changed: each column by itself."""

import math
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.drift.ranks import midranks, share_below, two_sided_p


@dataclass(frozen=True)
class ColumnChange:
    """How one column differs in B from A.

    effect : from 0 (alike) to 1 (no overlap)
    direction : the largest difference in words, such as "higher" or "more missing"
    changed : whether that is more than chance, allowing for the number of columns
    typical_a, typical_b : the median, or the commonest category
    """

    name: str
    effect: float
    direction: str
    changed: bool
    missing_a: float
    missing_b: float
    typical_a: float | str | None
    typical_b: float | str | None


@dataclass(frozen=True)
class _Difference:
    effect: float
    direction: str
    p: float


def column_change(
    name: str, a: Floats, b: Floats, categories: list[str], missing: tuple[float, float], level: float
) -> ColumnChange:
    """a, b : raw values, NaN where missing; codes if there are `categories`
    missing : the share of missing cells in all of A and all of B
    level : the false-alarm rate allowed for this column
    """
    gaps = _by_rank(np.isnan(a).astype(float), np.isnan(b).astype(float), "more missing", "less missing")
    a, b = np.sort(a[~np.isnan(a)]), np.sort(b[~np.isnan(b)])
    differences = [gaps] if any(missing) else []
    shape = []
    if a.size and b.size and categories:
        differences.append(_by_category(a, b, categories))
    elif a.size and b.size:
        middle = np.clip(np.sort(np.concatenate([a, b]))[(len(a) + len(b)) // 2], -1e307, 1e307)
        level_change = _by_rank(a, b, "higher", "lower")
        spread_change = _by_rank(np.abs(a / 2 - middle / 2), np.abs(b / 2 - middle / 2), "wider", "narrower")
        # A shift also moves the smaller table away from the common middle.
        differences.append(level_change)
        if spread_change.effect > 1.25 * level_change.effect:
            differences.append(spread_change)
        shape = [_by_shape(a, b)]
    clear = [found for found in differences if found.p <= level / 3] or [
        found for found in shape if found.p <= level / 3
    ]
    largest = max(clear or differences or [gaps], key=lambda found: found.effect)
    direction = largest.direction if largest.effect > 0 else "same"
    return ColumnChange(
        name,
        largest.effect,
        direction,
        bool(clear),
        *missing,
        _typical(a, categories),
        _typical(b, categories),
    )


def _by_rank(a: Floats, b: Floats, up: str, down: str) -> _Difference:
    """Mann and Whitney's test, with the variance that ties leave."""
    excess = share_below(a, b) - 0.5
    n, m = len(a), len(b)
    variance = float(midranks(np.concatenate([a, b])).var()) * (n + m) ** 2 / ((n + m - 1) * n * m)
    return _Difference(
        2 * abs(excess),
        up if excess > 0 else down,
        two_sided_p(excess / math.sqrt(variance)) if variance else 1.0,
    )


def _by_shape(a: Floats, b: Floats) -> _Difference:
    """Kolmogorov and Smirnov's distance, on sorted values."""
    both = np.concatenate([a, b])
    distance = float(
        np.abs(np.searchsorted(a, both, "right") / len(a) - np.searchsorted(b, both, "right") / len(b)).max()
    )
    return _Difference(
        distance, "different shape", 2 * math.exp(-2 * distance**2 * len(a) * len(b) / len(both))
    )


def _by_category(a: Floats, b: Floats, categories: list[str]) -> _Difference:
    """The total variation distance, named after the category that moved most."""
    in_a, in_b = (np.bincount(codes.astype(int), minlength=len(categories)) for codes in (a, b))
    moved = in_b / len(b) - in_a / len(a)
    pooled = (in_a + in_b) / (len(a) + len(b))
    z = np.abs(moved) / np.sqrt(np.maximum(pooled * (1 - pooled), 1e-12) * (1 / len(a) + 1 / len(b)))
    top = int(np.argmax(np.abs(moved) + 1e-9 * moved))
    direction = f"{'more' if moved[top] > 0 else 'fewer'} {categories[top]}"
    return _Difference(
        float(np.abs(moved).sum() / 2), direction, len(categories) * two_sided_p(float(z.max()))
    )


def _typical(values: Floats, categories: list[str]) -> float | str | None:
    if categories and values.size:
        return categories[int(np.bincount(values.astype(int)).argmax())]
    finite = values[np.isfinite(values)]
    return float(finite[len(finite) // 2] / 2 + finite[(len(finite) - 1) // 2] / 2) if finite.size else None
