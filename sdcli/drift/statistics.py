"""The statistics of the combined test. They are prepared without knowing which table a row is from."""

from functools import partial

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import squared_distances
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.parallel import map_each, row_chunks
from sdcli.stats.ranks import midranks, share_below

# A second, sharper ball sees changes that are too local for the first.
_FINE_SCALE = 0.1
_BLOCK_ROWS = 256
# Beyond this exponent a weight is as good as 0 or 1 in single precision.
_MOST_EXPONENT = 40


class PooledStatistics:
    """pooled : (N, d), the scaled rows of both tables
    apart : rows that are fewer places apart than this do not vouch for each other
    """

    def __init__(
        self, pooled: Floats, r: float, s: float, threads: int | None = None, apart: int = 1
    ) -> None:
        self._rows = pooled - np.sort(pooled, axis=0)[len(pooled) // 2]
        self._r, self._threads, self._apart = r, threads, apart
        reference = Reference.of(self._rows)
        #: By scale and block, what each row's neighbours say of it in the first split.
        self._votes: dict[tuple[int, int], Floats] = {}
        self._smoothings = (s, _FINE_SCALE * s)
        found = [
            SmoothDepth(reference, r, smoothing, restarts=False).solve(
                self._rows, leave_out=True, threads=threads
            )
            for smoothing in self._smoothings
        ]
        self._centres = [self._rows + r * result.directions for result in found]
        self._depth_ranks = midranks(found[0].outlyingness) - 0.5
        ranks = np.array([midranks(column) - 0.5 for column in pooled.T])
        self._column_ranks = (ranks / np.maximum(ranks.std(axis=1, keepdims=True), 1e-12)).astype(np.float32)

    def __call__(self, labels: Floats) -> Floats:
        """Return the statistics, shape (n_statistics, n_splits). Each is large when the tables differ.

        They are in units in which chance moves them by about 1 at most, so that rounding can be told apart.

        labels : (N, n_splits), float32, 1/n on the rows of A and −1/m on those of B
        """
        mean_square = float(np.mean(labels[:, 0].astype(np.float64) ** 2))
        neighbours = [
            np.sum(map_each(partial(self._agreement, scale, labels), self._blocks(), self._threads), axis=0)
            / mean_square
            for scale in range(len(self._smoothings))
        ]
        unit_labels = labels / np.float32(np.sqrt(mean_square * len(labels)))
        # Neighbourhoods are slow to notice one shifted column among many, so that has a statistic of its own.
        largest_shift = np.abs(self._column_ranks @ unit_labels).max(axis=0)
        return np.array([*neighbours, np.abs(self._depth_ranks @ unit_labels), largest_shift])

    def effect(self, labels: Floats) -> float:
        """Return 2·AUC − 1 of telling the tables apart by each row's neighbours, at the better scale.

        labels : (N,), the first split that the statistics are computed for
        """
        if not self._votes:
            self(labels[:, None])
        effects = [0.0]
        for scale in range(len(self._smoothings)):
            votes = np.concatenate([self._votes[scale, block.start] for block in self._blocks()])
            effects.append(2 * share_below(votes[labels < 0], votes[labels > 0]) - 1)
        return max(effects)

    def _blocks(self) -> list[slice]:
        return list(row_chunks(len(self._rows), _BLOCK_ROWS))

    def _near(self, block: slice) -> tuple[Ints, Ints]:
        """Return the kernel's cells for a row with itself, and with its neighbours in time."""
        places = np.arange(block.start, block.stop)[:, None] + np.arange(1 - self._apart, self._apart)
        inside = (places >= 0) & (places < len(self._rows))
        return np.nonzero(inside)[0], places[inside]

    def _agreement(self, scale: int, labels: Floats, block: slice) -> Floats:
        """Return these rows' part of ℓᵀKℓ, less a constant."""
        # Without its mean, the kernel's rounding errors are in proportion to what it can tell apart.
        near = self._near(block)
        n_others = len(labels) - np.bincount(near[0])
        kernel = self._kernel(scale, block)
        if (scale, block.start) not in self._votes:
            self._votes[scale, block.start] = kernel @ np.ascontiguousarray(labels[:, 0])
        kernel -= (1 / n_others).astype(np.float32)[:, None]
        kernel[near] = 0
        part: Floats = np.einsum("ij,ij->j", labels[block], kernel @ labels, dtype=np.float64)
        return part

    def _kernel(self, scale: int, block: slice) -> Floats:
        """Return how much of each row's ball every other row makes up, shape (n_block, N)."""
        centres = self._centres[scale][block]
        outside = squared_distances(centres, self._rows)
        outside -= self._r**2
        outside /= self._smoothings[scale]
        outside[self._near(block)] = np.inf
        # Each row is taken relative to its nearest neighbour, so that a far row does not underflow.
        shift = np.maximum(outside.min(axis=1, keepdims=True), 0.0)
        outside -= shift
        kernel = np.empty(outside.shape, np.float32)
        np.clip(outside, -_MOST_EXPONENT, _MOST_EXPONENT, out=kernel, casting="same_kind")
        np.exp(kernel, out=kernel)
        kernel += np.exp(-np.minimum(shift, _MOST_EXPONENT)).astype(np.float32)
        np.reciprocal(kernel, out=kernel)
        kernel /= kernel.sum(axis=1, keepdims=True)
        return np.asarray(kernel)
