"""The usual two-sample tests, as rivals. Each takes the pooled rows, standardised."""

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.stats import ks_2samp

from sdcli.arrays import Floats
from sdcli.drift.permutation import permuted_statistics


def peer_p_values(a: Floats, b: Floats, permutations: int, rng: np.random.Generator) -> dict[str, float]:
    pooled = np.vstack([a, b])
    pooled = pooled[:, np.ptp(pooled, axis=0) > 0]
    pairs = pdist((pooled - pooled.mean(axis=0)) / pooled.std(axis=0))
    distances = squareform(pairs).astype(np.float32)
    # The median heuristic: the Gaussian kernel's width is the median distance.
    kernels = [np.exp(-0.5 * (distances / float(np.median(pairs[pairs > 0]))) ** 2), -distances]

    def statistics(labels: Floats) -> Floats:
        return np.array(
            [np.einsum("ij,ij->j", labels, kernel @ labels, dtype=np.float64) for kernel in kernels]
        )

    values = permuted_statistics(statistics, len(a), len(b), permutations, rng)
    mmd, energy = (values >= values[:, :1] - 1e-3 * values.std(axis=1, keepdims=True)).mean(axis=1)
    by_column = ks_2samp(pooled[: len(a)], pooled[len(a) :], method="asymp").pvalue
    return {
        "MMD": float(mmd),
        "energy": float(energy),
        "KS": min(1.0, float(by_column.min()) * len(by_column)),
    }
