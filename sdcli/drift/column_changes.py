"""What changed: each column by itself."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.drift.rare_values import ShareChange, largest_share_change
from sdcli.drift.rounding import snapped
from sdcli.frozen import frozen
from sdcli.stats.ranks import midranks, share_below, two_sided_p
from sdcli.text import counted, percent

# A column's false-alarm rate is shared among three tests: of its gaps, its values and its tails.
_TESTS = 3
# A value that occurs less often cannot change its share beyond chance.
_LEAST_COUNT = 5
# A value is repeated if its share grows by this factor, in a column that had at least this many values.
_LEAST_GROWTH, _LEAST_VALUES = 3, 5
# A column with this share in one such value is stuck.
_STUCK_SHARE = 0.5
# An extreme value lies beyond all of A by this many times A's range.
_EXTREME_RANGES = 2
# A shift also moves the smaller table away from the common middle, so a spread must exceed it by this factor.
_SPREAD_OVER_LEVEL = 1.25


@frozen
class ColumnChange:
    """How one column differs in B from A.

    effect : from 0 (alike) to 1 (no overlap)
    direction : the largest difference in words, such as "higher" or "more missing"
    changed : whether that is more than chance, allowing for the number of columns
    typical_a, typical_b : the median, or the commonest category
    detail : the values involved, where the direction alone would not say what happened
    """

    name: str
    effect: float
    direction: str
    changed: bool
    missing_a: float
    missing_b: float
    typical_a: float | str | None
    typical_b: float | str | None
    detail: str = ""


@frozen
class _Difference:
    effect: float
    direction: str
    p: float
    detail: str = ""


@frozen
class ColumnPair:
    """One column of both tables.

    a, b : raw values, NaN where missing; codes if there are `categories`
    missing : the share of missing cells in all of A and all of B
    """

    name: str
    a: Floats
    b: Floats
    categories: list[str]
    missing: tuple[float, float]

    @cached_property
    def known(self) -> tuple[Floats, Floats]:
        """Each table's values, sorted, without the gaps."""
        return np.sort(self.a[~np.isnan(self.a)]), np.sort(self.b[~np.isnan(self.b)])

    @cached_property
    def coarse(self) -> "ColumnPair":
        """The pair by which effects are measured. Ranks and shares would make much of the least move."""
        if self.categories:
            return self
        b = snapped(self.b, self.a)
        a = snapped(self.a, b)
        return self if a is self.a and b is self.b else replace(self, a=a, b=b)


def column_change(pair: ColumnPair, level: float, *, tables_differ: bool) -> ColumnChange:
    """level : the false-alarm rate allowed for this column
    tables_differ : the test found a change, which a few extreme values may then explain
    """
    exact = _change(pair, level, tables_differ=tables_differ)
    if not exact.changed or pair.coarse is pair:
        return exact
    coarse = _change(pair.coarse, level, tables_differ=tables_differ)
    coarse = replace(coarse, typical_a=exact.typical_a, typical_b=exact.typical_b)
    if coarse.changed:
        return coarse
    with np.errstate(invalid="ignore"):
        moves = np.nan_to_num(np.concatenate([pair.coarse.a - pair.a, pair.b - pair.coarse.b]))
    direction = "higher" if moves.min() >= 0 else "lower" if moves.max() <= 0 else "different shape"
    detail = f"values moved by at most {np.abs(moves).max():.3g}"
    return replace(coarse, changed=True, direction=direction, detail=detail)


def _change(pair: ColumnPair, level: float, *, tables_differ: bool) -> ColumnChange:
    a, b = pair.known
    gaps = _by_rank(
        np.isnan(pair.a).astype(float), np.isnan(pair.b).astype(float), "more missing", "less missing"
    )
    general = [gaps] if any(pair.missing) else []
    # From the most telling kind of difference to the least. The first kind that is beyond chance is reported.
    kinds = [general]
    if a.size and b.size and pair.categories:
        general.append(_by_category(a, b, pair.categories))
    elif a.size and b.size:
        general += _by_level_and_spread(a, b)
        extreme = _by_extremes(a, b) if tables_differ else []
        kinds = [_by_repeats(a, b), general, extreme, [_by_shape(a, b)], [_by_tail(a, b)]]
    clear = next(filter(None, ([found for found in kind if found.p <= level / _TESTS] for kind in kinds)), [])
    largest = max(clear or general or [gaps], key=lambda found: found.effect)
    return ColumnChange(
        name=pair.name,
        effect=largest.effect,
        direction=largest.direction if largest.effect > 0 else "same",
        changed=bool(clear),
        missing_a=pair.missing[0],
        missing_b=pair.missing[1],
        typical_a=_typical(a, pair.categories),
        typical_b=_typical(b, pair.categories),
        detail=largest.detail,
    )


def rare_effect(pair: ColumnPair, level: float) -> float:
    """Return the largest effect, beyond chance, on the share of gaps, of one value or of a tail."""
    a, b = pair.coarse.known
    n, m = len(pair.a), len(pair.b)
    changes = [largest_share_change(np.array([n - len(a)]), n, np.array([m - len(b)]), m)]
    if a.size and b.size:
        changes.append(_value_change(a, b)[1])
        if not pair.categories:
            changes.append(_tail_change(a, b)[1])
    return max((change.effect for change in changes if change.p <= level / _TESTS), default=0.0)


def _value_change(a: Floats, b: Floats) -> tuple[float, ShareChange]:
    """Return the value whose share changed most."""
    values, counts = np.unique(np.concatenate([a, b]), return_counts=True)
    values = values[counts >= min(counts.max(), _LEAST_COUNT)]
    in_a, in_b = (np.searchsorted(side, values, "right") - np.searchsorted(side, values) for side in (a, b))
    change = largest_share_change(in_a, len(a), in_b, len(b))
    return float(values[change.kind]), change


def _tail_change(a: Floats, b: Floats) -> tuple[float, ShareChange]:
    """Return the value up to which the share of rows changed most."""
    values = np.unique(np.concatenate([a, b]))
    in_a, in_b = (np.searchsorted(side, values, "right") for side in (a, b))
    change = largest_share_change(in_a, len(a), in_b, len(b), nested=True)
    return float(values[change.kind]), change


def _by_repeats(a: Floats, b: Floats) -> list[_Difference]:
    """Find one value that fills much of B, in a column that had many."""
    value, change = _value_change(a, b)
    has_grown = change.share_b >= _LEAST_GROWTH * change.share_a
    if not (has_grown and len(np.unique(a)) >= _LEAST_VALUES and math.isfinite(value)):
        return []
    is_stuck = change.share_b >= _STUCK_SHARE
    if not is_stuck and abs(2 * share_below(a[a != value], b[b != value]) - 1) > change.effect:
        return []  # the whole column moved
    detail = f"{value:.12g} in {percent(change.share_b)} of B and {percent(change.share_a)} of A"
    return [_Difference(change.effect, "stuck" if is_stuck else "repeated value", change.p, detail)]


def _by_extremes(a: Floats, b: Floats) -> list[_Difference]:
    """Find values of B that lie far beyond all of A. Their size is what is beyond chance."""
    low, high = float(a[0]), float(a[-1])
    reach = _EXTREME_RANGES * (high - low)
    extreme = b[(b < low - reach) | (b > high + reach)]
    if not extreme.size or low == high:
        return []
    farthest = extreme[np.argmax(np.abs(extreme / 2 - low / 2))]
    detail = f"{counted(len(extreme), 'cell')} as far out as {farthest:.6g}; A has {low:.6g} to {high:.6g}"
    return [_Difference(math.sqrt(len(extreme) / len(b)), "extreme values", 0.0, detail)]


def _by_tail(a: Floats, b: Floats) -> _Difference:
    value, change = _tail_change(a, b)
    side, in_a, in_b = "up to", change.share_a, change.share_b
    if in_a + in_b > 1:
        side, in_a, in_b = "above", 1 - in_a, 1 - in_b
    detail = f"{side} {value:.6g} in {percent(in_b)} of B and {percent(in_a)} of A"
    return _Difference(change.effect, "different shape", change.p, detail)


def _by_level_and_spread(a: Floats, b: Floats) -> list[_Difference]:
    middle = np.clip(np.sort(np.concatenate([a, b]))[(len(a) + len(b)) // 2], -1e307, 1e307)
    level = _by_rank(a, b, "higher", "lower")
    spread = _by_rank(np.abs(a / 2 - middle / 2), np.abs(b / 2 - middle / 2), "wider", "narrower")
    return [level, spread] if spread.effect > _SPREAD_OVER_LEVEL * level.effect else [level]


def _by_rank(a: Floats, b: Floats, up: str, down: str) -> _Difference:
    """Mann and Whitney's test, with the variance that ties leave."""
    excess = share_below(a, b) - 0.5
    n, m = len(a), len(b)
    variance = float(midranks(np.concatenate([a, b])).var()) * (n + m) ** 2 / ((n + m - 1) * n * m)
    p = two_sided_p(excess / math.sqrt(variance)) if variance else 1.0
    return _Difference(2 * abs(excess), up if excess > 0 else down, p)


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
