"""Each column's moments, gathered from rows that pass by."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.frozen import frozen

# A block holds about this many cells, which fit a processor's cache, within these numbers of rows.
_BLOCK_CELLS, _LEAST_ROWS, _MOST_ROWS = 2**19, 64, 8192


@frozen(eq=False)
class Moments:
    """Of the finite values in each column.

    root : the square root of the sum of squared deviations, which cannot overflow as the sum could
    """

    count: Floats
    mean: Floats
    root: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Moments":
        columns = np.ascontiguousarray(rows.T)
        finite = np.isfinite(columns)
        count = finite.sum(axis=1).astype(np.float64)
        low = columns.min(axis=1, where=finite, initial=np.inf)
        high = columns.max(axis=1, where=finite, initial=-np.inf)
        # A power of 2 divides exactly.
        size = np.exp2(np.frexp(np.where(count > 0, np.maximum(-low, high), 1.0))[1] - 1.0)
        small = np.where(finite, columns, 0.0) / size[:, None]
        mean = small.sum(axis=1) / np.maximum(count, 1)
        small -= mean[:, None]
        small *= finite
        with np.errstate(over="ignore"):
            root = np.minimum(size * np.sqrt(np.einsum("ij,ij->i", small, small)), 1e308)
        return cls(count, size * mean, root, low, high)

    def merged(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        share = other.count / np.maximum(count, 1)
        with np.errstate(over="ignore"):
            between = (other.mean / 2 - self.mean / 2) * np.sqrt(4 * self.count * share)
            root = np.minimum(np.hypot(np.hypot(self.root, other.root), between), 1e308)
        mean = self.mean * (1 - share) + other.mean * share
        return Moments(count, mean, root, np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def take(self, columns: Ints) -> "Moments":
        return Moments(
            self.count[columns], self.mean[columns], self.root[columns], self.low[columns], self.high[columns]
        )

    @property
    def std(self) -> Floats:
        std: Floats = self.root / np.sqrt(np.maximum(self.count, 1))
        return std


class RunningMoments:
    """Sums in blocks of a fixed size, so that rounding does not depend on the chunks."""

    def __init__(self, width: int) -> None:
        self._block = max(_LEAST_ROWS, min(_MOST_ROWS, _BLOCK_CELLS // max(width, 1)))
        self._waiting: Floats = np.empty((0, width))
        self._done = Moments.of(self._waiting)

    def add(self, rows: Floats) -> None:
        rows = np.concatenate([self._waiting, rows])
        whole = len(rows) - len(rows) % self._block
        for start in range(0, whole, self._block):
            self._done = self._done.merged(Moments.of(rows[start : start + self._block]))
        self._waiting = rows[whole:]

    def result(self) -> Moments:
        return self._done.merged(Moments.of(self._waiting))
