"""An exact permutation test on several statistics at once."""

import math
from collections.abc import Callable

import numpy as np

from sdcli.arrays import Floats
from sdcli.parallel import row_chunks

# Splits are tested this many labels at a time, to bound memory, but at least this many splits.
_LABEL_CELLS, _LEAST_SPLITS = 8_000_000, 64
# In standard deviations. Splits that are equal but for rounding must count as ties.
_TIE = 1e-3
# A statistic that varies less is the same for every split, and standardising would blow up its rounding.
_ROUNDING = 1e-5


def observed_labels(n: int, m: int) -> Floats:
    return np.repeat(np.array([1 / n, -1 / m], dtype=np.float32), [n, m])


def permuted_statistics(
    statistics: Callable[[Floats], Floats],
    n: int,
    m: int,
    permutations: int,
    rng: np.random.Generator,
    block_length: int = 1,
) -> Floats:
    """Return the statistics of the observed split, in column 0, and of random splits."""
    labels = observed_labels(n, m)[::block_length]
    parts = []
    for splits in row_chunks(1 + permutations, max(_LEAST_SPLITS, _LABEL_CELLS // (n + m))):
        shuffled = rng.permuted(np.tile(labels, (splits.stop - splits.start, 1)), axis=1)
        if splits.start == 0:
            shuffled[0] = labels
        parts.append(statistics(np.repeat(shuffled.T, block_length, axis=0)))
    return np.hstack(parts)


def combined_p_value(values: Floats) -> float:
    """Standardise each row of `values` over the splits, take the largest, and rank the observed split."""
    varying = values[values.std(axis=1) > _ROUNDING]
    if not varying.size:
        return 1.0
    standardised = (varying - varying.mean(axis=1, keepdims=True)) / varying.std(axis=1, keepdims=True)
    largest = standardised.max(axis=0)
    return int(np.count_nonzero(largest >= largest[0] - _TIE)) / len(largest)


def least_p_value(n: int, m: int) -> float:
    """Return the p-value of the most extreme split. With equal sizes its mirror image ties with it."""
    log_splits = math.lgamma(n + m + 1) - math.lgamma(n + 1) - math.lgamma(m + 1)
    return (2 if n == m else 1) * math.exp(-log_splits)
