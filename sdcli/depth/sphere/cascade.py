"""A rough depth from a few cluster centres, so that only the shallowest rows need the whole reference."""

from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.geometry import dot, squared_distances
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.kernel import TILE_POINTS
from sdcli.fields import bounded, number
from sdcli.frozen import frozen
from sdcli.section import Section

# So many centres put the shallowest 2% of rows within their own shallowest tenth.
_CENTRES, _ROUNDS, _SHALLOW_SHARE = 96, 4, 0.1
# The rough figures are put on the scale of the exact ones at so many quantiles.
_KNOTS = 33
# In units of the smoothing. Single precision holds no more, and such a row is shallow anyway.
_FARTHEST, _LEAST_MASS = 1e3, 1e-30


@frozen(eq=False)
class Cascade:
    """weights : each centre's share of the reference
    s : the smoothing, widened by the scatter within the clusters
    knots : (2, _KNOTS), rough figures and the exact ones of the same rank. The last rough one is the cut.
    """

    centres: Floats
    weights: Floats
    s: float
    knots: Floats

    @classmethod
    def learn(cls, reference: Reference, s: float, points: Floats, exact: Floats) -> "Cascade":
        """points, exact : other rows of the same table, and their figures"""
        rows, counts = reference.rows, reference.counts
        centres = rows[:_CENTRES]  # distinct rows stand in the order of their hashes
        for _ in range(_ROUNDS):
            squared = squared_distances(rows, centres)
            members = (squared.argmin(axis=1) == np.arange(len(centres))[:, None]) * counts
            members = members[members.any(axis=1)]
            centres = members @ rows / members.sum(axis=1, keepdims=True)
        scatter = float(np.median(squared.min(axis=1))) / reference.d
        cascade = cls(centres, members.sum(axis=1) / reference.n, s + 2 * scatter, np.empty((2, 0)))
        ranks = np.linspace(0, (1 - _SHALLOW_SHARE) * (len(points) - 1), _KNOTS).astype(int)
        knots = np.sort([cascade._rough(points), exact], axis=1)[:, ranks]
        return cls(cascade.centres, cascade.weights, cascade.s, knots)

    def __call__(self, points: Floats) -> tuple[Floats, Bools]:
        """Return each point's rough figure on the exact scale, and whether it is too shallow for that."""
        rough = self._rough(points)
        return np.interp(rough, *self.knots), (rough > self.knots[0, -1]) | (rough > -np.log(_LEAST_MASS))

    @property
    def most(self) -> float:
        """The greatest figure that it gives."""
        return float(self.knots[1].max())

    def save(self) -> Section:
        return Section({"s": self.s}, {"centres": self.centres, "weights": self.weights, "knots": self.knots})

    @classmethod
    def load(cls, section: Section, d: int) -> "Cascade":
        arrays, n = section.arrays, max(section.arrays["weights"].size, 1)
        centres, weights = bounded(arrays["centres"], n, d), bounded(arrays["weights"], n, least=0)
        return cls(
            centres, weights, number(section.header["s"], 1e-10, 1e30), bounded(arrays["knots"], 2, _KNOTS)
        )

    def _rough(self, points: Floats) -> Floats:
        """Return −log of a Gaussian mass. Tiles of one shape keep a row's bits the same in any batch."""
        (n, d), (lifted, weights) = points.shape, self._lifted
        tiles = np.zeros((-(-n // TILE_POINTS) * TILE_POINTS, d + 2), np.float32)
        tiles[:n, :d] = np.clip(points / np.sqrt(self.s), -_FARTHEST, _FARTHEST)
        tiles[:, d], tiles[:, d + 1] = 1, dot(tiles[:, :d], tiles[:, :d])
        pairs = tiles.reshape(-1, TILE_POINTS, d + 2) @ lifted
        np.exp(np.clip(pairs, -80, 0, out=pairs), out=pairs)
        return np.asarray(-np.log((pairs @ weights).reshape(-1)[:n].astype(float)))

    @cached_property
    def _lifted(self) -> tuple[Floats, Floats]:
        """Return what gives −‖point − centre‖² in one product, and the weights."""
        scaled = np.clip(self.centres / np.sqrt(self.s), -_FARTHEST, _FARTHEST)
        lifted = np.vstack([2 * scaled.T, -dot(scaled, scaled), -np.ones(len(scaled))])
        return lifted.astype(np.float32), self.weights.astype(np.float32)
