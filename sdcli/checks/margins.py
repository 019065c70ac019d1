"""What chance and history allow. A check fails only beyond both."""

import math

import numpy as np

from sdcli.arrays import Floats

#: The chance that sampling error alone fails a check, over all columns together.
CHANCE = 1e-4
_MOST_TERMS = 2000


def binomial_tail(count: float, n: float, share: float) -> float:
    """Return the chance of at least `count` among `n` rows, each with this chance."""
    if count <= n * share or share >= 1:
        return 1.0
    share = max(share, 1e-12)
    first = math.lgamma(n + 1) - math.lgamma(count + 1) - math.lgamma(n - count + 1)
    first += count * math.log(share) + (n - count) * math.log1p(-share)
    counts = count + np.arange(min(int(n - count), _MOST_TERMS))
    later = np.cumprod((n - counts) / (counts + 1) * share / (1 - share))
    return min(1.0, math.exp(first) * (1 + float(later.sum())))


def edge(shares: Floats) -> float:
    """Return the most that past batches reached, without a lone incident that would silence the next."""
    ordered = np.sort(shares)
    incidents = 0 if len(ordered) < 5 else 1 + len(ordered) // 30
    usual = float(ordered[-1 - incidents])
    return float(ordered[ordered <= 2 * usual + 0.15][-1])


def ends(values: Floats) -> tuple[float, float]:
    """Return the least and the most of past batches, without lone incidents far outside the others' range."""
    ordered = np.sort(values)
    incidents = 0 if len(ordered) < 5 else 1 + len(ordered) // 30
    low, high = float(ordered[incidents]), float(ordered[-1 - incidents])
    reach = max(3 * (high - low), 1.5)
    kept = ordered[(ordered >= low - reach) & (ordered <= high + reach)]
    return float(kept[0]), float(kept[-1])


def typical(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
