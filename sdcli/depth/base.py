"""What every depth offers."""

from abc import ABC, abstractmethod

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.depth.reference import Reference
from sdcli.frozen import frozen
from sdcli.parallel import map_rows
from sdcli.stats.repeats import distinct

# Coordinates are held within this, so that squared distances stay finite.
FARTHEST = 1e100


@frozen(eq=False)
class DepthResult:
    """One entry per point.

    outlyingness : -log depth, and finite even where the depth is 0 or underflows
    directions : (n, d), from the point to its ball's centre; (n, 0) for depths that have no ball
    """

    depth: Floats
    outlyingness: Floats
    converged: Bools
    directions: Floats

    @classmethod
    def exact(cls, depth: Floats, outlyingness: Floats) -> "DepthResult":
        return cls(depth, outlyingness, np.ones(len(depth), dtype=bool), np.empty((len(depth), 0)))

    @classmethod
    def concatenate(cls, parts: list["DepthResult"]) -> "DepthResult":
        return cls(
            np.concatenate([part.depth for part in parts]),
            np.concatenate([part.outlyingness for part in parts]),
            np.concatenate([part.converged for part in parts]),
            np.concatenate([part.directions for part in parts]),
        )

    def without_directions(self) -> "DepthResult":
        return DepthResult(self.depth, self.outlyingness, self.converged, np.empty((len(self.depth), 0)))

    def take(self, rows: Ints) -> "DepthResult":
        return DepthResult(
            self.depth[rows], self.outlyingness[rows], self.converged[rows], self.directions[rows]
        )


class Depth(ABC):
    """A depth function, bound to its reference."""

    #: What a row adds to n times its own depth.
    self_weight = 1.0
    #: The most rows that one thread takes at a time.
    chunk_rows = 256

    def __init__(self, reference: Reference) -> None:
        self.reference = reference

    def solve(self, points: Floats, *, leave_out: bool = False, threads: int | None = None) -> DepthResult:
        """Return the depth of each point.

        points : (n, d), finite, scaled like the reference
        leave_out : judge a point that is in the reference without one copy of itself
        """
        first, group = distinct(points)
        unique = points[first]
        left_out = self.reference.find(unique) if leave_out else np.full(len(unique), -1)
        parts = map_rows(
            lambda rows: self._solve(unique[rows], left_out[rows]),
            len(unique),
            most=max(64, min(self.chunk_rows, 2**19 // max(self.reference.d, 1))),
            threads=threads,
        )
        return DepthResult.concatenate(parts).take(group)

    def with_itself(self, among_others: Floats, n: int) -> Floats:
        """Turn the depth of a row among the n - 1 others into its depth among all n."""
        return ((n - 1) * among_others + self.self_weight) / n

    def _others(self, left_out: Ints) -> Floats:
        """Return how many reference rows each point is judged against."""
        return np.asarray(np.maximum(self.reference.n - (left_out >= 0), 1.0))

    @abstractmethod
    def _solve(self, points: Floats, left_out: Ints) -> DepthResult:
        """Solve distinct points. `left_out` is the reference row of which each loses one copy, or -1."""
