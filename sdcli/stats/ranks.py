"""Rank statistics, with ties shared."""

import math

import numpy as np

from sdcli.arrays import Floats, Ints


def ranks_among(ordered: Floats, values: Floats) -> Floats:
    """Return how many of the sorted values lie below each value, with ties counting half."""
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2


def midranks(values: Floats) -> Floats:
    """Return each value's rank as a share in (0, 1). Ties get their average, never an order by position."""
    return ranks_among(np.sort(values), values) / len(values)


def share_below(a: Floats, b: Floats) -> float:
    """Return the share of pairs with a < b, ties counting half. This is the AUC of b against a."""
    return float(ranks_among(np.sort(a), b).mean() / len(a))


def two_sided_p(z: float) -> float:
    """Return the standard normal's two-sided tail, which is never 0."""
    return max(math.erfc(abs(z) / math.sqrt(2)), 1e-300)


def rank_correlations(rows: Floats) -> Floats:
    """Return Spearman's correlation of each pair of columns, or NaN for a constant.

    A gap has the middle rank.
    """
    ranks = np.zeros(rows.T.shape)
    for centred, values in zip(ranks, rows.T, strict=True):
        centred[~np.isnan(values)] = (
            midranks(values[~np.isnan(values)]) - 1 / 2 if not np.isnan(values).all() else 0
        )
    lengths = np.sqrt((ranks**2).sum(axis=1))
    units = ranks / np.where(lengths > 1e-9, lengths, np.nan)[:, None]
    return np.asarray(units @ units.T)


def order_of_codes(codes: Ints, n_codes: int) -> Ints:
    """Return a stable `argsort`. NumPy sorts small integers by their digits, which is faster."""
    return np.argsort(codes.astype(np.min_scalar_type(n_codes)), kind="stable")


def least_first(values: Floats, count: int) -> Ints:
    """Return the first places of a stable `argsort` of values without NaN, and do not sort the rest."""
    last = min(count, len(values)) - 1
    places = np.flatnonzero(values <= np.partition(values, last)[last])
    return places[np.argsort(values[places], kind="stable")[:count]]
