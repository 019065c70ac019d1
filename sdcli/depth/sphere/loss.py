"""The smoothed mass of a ball, and its gradient.

For a point z and a direction u, the mass is the sum over rows x, with weights w, of

    w · σ(t),    t = (r² − ‖x − z − r·u‖²) / s.

Lengths are kept in units of √s, from the rows' median. A point is evaluated in the cheapest of
three ways that is accurate for it: float32 tiles, float64 tiles in the log domain, or differences.
"""

from functools import cached_property
from typing import Any

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import FARTHEST
from sdcli.depth.geometry import dot
from sdcli.depth.sphere.kernel import HAS_FAST_TANH, LOG_E, STACK_CELLS, TILE_POINTS, KernelBlock, make_blocks
from sdcli.frozen import frozen
from sdcli.parallel import row_chunks

# Expanding ‖x − c‖² loses about eps·‖c‖² of t. These squared lengths hold the loss near 1e-4 and 1e-6.
_FLOAT32_REACH = 400.0
_FLOAT64_REACH = 1e9
_FLOAT32_LEAST_MASS = 2.0**-60
LEAST_DEEP_SHARE = 1e-3


@frozen(eq=False)
class Mass:
    """The ball's mass at each point.

    log : (n,), the log of the mass
    gradient : (n, d), of `log` with respect to u
    rim : (n,), the sum of w·σ·(1 − σ) over the mass
    checks : (n, n_checks), the mass under each alternative weighting, over the mass
    """

    log: Floats
    gradient: Floats
    rim: Floats
    checks: Floats


class BallLoss:
    """The mass of balls of radius r among weighted rows.

    rows : (m, d)
    weights : (m,), or (1 + n_checks, m) to evaluate alternative weightings at the same time
    deep : most balls will hold a fair share of the rows, which allows a quicker kernel
    """

    def __init__(self, rows: Floats, weights: Floats, r: float, s: float, *, deep: bool = False) -> None:
        self._origin = np.sort(rows[:: max(1, len(rows) // 256)], axis=0)
        self._origin = self._origin[len(self._origin) // 2]
        self._unit = float(np.sqrt(s))
        self._radius = min(r / self._unit, 1e40)  # as good as a halfspace, and gradients stay finite
        self._rows = self._normalised(rows)
        self._weights = np.atleast_2d(weights)
        self._deep = deep and HAS_FAST_TANH
        self._least_deep_mass = LEAST_DEEP_SHARE * float(self._weights[0].sum())

    def __call__(self, points: Floats, directions: Floats, skip: Ints | None = None) -> Mass:
        """Evaluate at centres z + r·u. A zero direction centres the ball on z.

        skip : for each point, a row to leave out, or -1. At least one row must remain.
        """
        z = self._normalised(points)
        offsets = self._radius * directions
        skip = np.full(len(z), -1) if skip is None else skip
        centres = z + offsets
        reach = dot(centres, centres) + self._radius**2

        # Each row of `sums` holds the masses, then Σ w·σ′·x and Σ w·σ′, all over exp(shift).
        k = len(self._weights)
        shift = np.zeros(len(z))
        sums = np.zeros((len(z), k + z.shape[1] + 1))
        near = np.flatnonzero(reach <= _FLOAT32_REACH)
        if near.size and self._deep:
            sums[near] = self._deep_sums(centres[near], skip[near], gradient=True)
            near = near[sums[near, 0] < self._least_deep_mass]
        if near.size:
            shift[near], sums[near] = self._tiled(centres[near], skip[near], self._float32_blocks)
        far = np.flatnonzero(np.abs(sums[:, 0]) < _FLOAT32_LEAST_MASS)
        if far.size:
            shift[far], sums[far] = self._tiled(centres[far], skip[far], self._float64_blocks)
        sums[:, k:-1] -= sums[:, -1:] * z
        for i in np.flatnonzero(reach > _FLOAT64_REACH * np.maximum(1.0, -shift)):
            shift[i], sums[i] = self._by_differences(z[i], offsets[i], int(skip[i]))

        # Only a summary has negative weights, and so a mass that may not be positive.
        mass = np.where(sums[:, 0] > 0, sums[:, 0], np.nan)
        ratios = sums / mass[:, None]
        return Mass(shift + np.log(mass), 2 * self._radius * ratios[:, k:-1], ratios[:, -1], ratios[:, 1:k])

    def deep_log_mass(self, points: Floats, directions: Floats, skip: Ints) -> Floats:
        """Return the log of the mass alone, or NaN where the ball is too empty for the quick kernel."""
        centres = self._normalised(points) + self._radius * directions
        mass = self._deep_sums(np.clip(centres, -1e6, 1e6), skip, gradient=False)[:, 0]
        is_accurate = (mass >= self._least_deep_mass) & (dot(centres, centres) <= _FLOAT32_REACH)
        return np.log(np.where(is_accurate, mass, np.nan))

    def departure(self, points: Floats, directions: Floats, skip: Ints | None = None) -> Floats:
        """Return each point minus the mean of the rows on its ball's rim, shape (n, d)."""
        mass = self(points, directions, skip)
        return -mass.gradient * (self._unit / (2 * self._radius * np.maximum(mass.rim, 1e-300)))[:, None]

    def _normalised(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            normalised: Floats = np.clip((points - self._origin) / self._unit, -FARTHEST, FARTHEST)
        return normalised

    @cached_property
    def _float32_blocks(self) -> list[KernelBlock]:
        # Rows this far away add nothing to any float32 point, but their squares could overflow.
        return make_blocks(np.clip(self._rows, -1e6, 1e6), self._weights, np.float32)

    @cached_property
    def _float64_blocks(self) -> list[KernelBlock]:
        return make_blocks(self._rows, self._weights, np.float64)

    def _tiles(self, centres: Floats, squares: Floats, scale: float, dtype: np.dtype[Any]) -> Floats:
        """Return the centres lifted so that their product with a block is −t · scale."""
        n, d = centres.shape
        lifted = np.zeros((-(-n // TILE_POINTS) * TILE_POINTS, d + 2), dtype)
        lifted[:n, :d] = -2 * scale * centres
        lifted[:, d] = scale
        lifted[:n, d + 1] = scale * (squares - self._radius**2)
        return np.ascontiguousarray(lifted.reshape(-1, TILE_POINTS, d + 2).transpose(0, 2, 1))

    def _deep_sums(self, centres: Floats, skip: Ints, *, gradient: bool) -> Floats:
        blocks = self._float32_blocks
        tiles = self._tiles(
            centres, dot(centres, centres), 0.5 if gradient else LOG_E, blocks[0].lifted.dtype
        )
        sums = np.zeros(
            (len(tiles), len(self._weights) + gradient * (centres.shape[1] + 1), TILE_POINTS), np.float32
        )
        for stack in row_chunks(len(tiles), STACK_CELLS // (len(blocks[0].lifted) * TILE_POINTS)):
            skipped = skip[stack.start * TILE_POINTS : stack.stop * TILE_POINTS]
            for block in blocks:
                sums[stack] += (block.deep_sums if gradient else block.masses)(tiles[stack], skipped)
        return sums.transpose(0, 2, 1).reshape(-1, sums.shape[1])[: len(centres)].astype(np.float64)

    def _tiled(self, centres: Floats, skip: Ints, blocks: list[KernelBlock]) -> tuple[Floats, Floats]:
        """Return each centre's shift and sums."""
        (n, d), dtype = centres.shape, blocks[0].lifted.dtype
        squares = dot(centres, centres)
        tiles = self._tiles(centres, squares, LOG_E, dtype)
        n_tiles = len(tiles)
        shift = np.zeros((n_tiles, TILE_POINTS))
        sums = np.zeros((n_tiles, len(self._weights) + d + 1, TILE_POINTS))
        height = min(n_tiles, STACK_CELLS // (len(blocks[0].lifted) * TILE_POINTS))
        for stack in row_chunks(n_tiles, height):
            points = slice(stack.start * TILE_POINTS, stack.stop * TILE_POINTS)
            reach = float(np.sqrt(squares[points].max()))
            parts = [block.sums(tiles[stack], skip[points], reach) for block in blocks]
            shift[stack] = np.max([part_shift for part_shift, _ in parts], axis=0)
            for part_shift, part in parts:
                sums[stack] += (
                    part
                    if dtype == np.float32
                    else part * np.exp((part_shift - shift[stack]) / LOG_E)[:, None]
                )
        return shift.reshape(-1)[:n] / LOG_E, sums.transpose(0, 2, 1).reshape(-1, sums.shape[1])[:n]

    def _by_differences(self, z: Floats, offset: Floats, skip: int) -> tuple[float, Floats]:
        """Evaluate a point that is near some rows, yet so far from the median that expansions cancel."""
        differences = self._rows - z
        t = 2 * differences @ offset - dot(differences, differences)
        if not offset.any():
            t += self._radius**2
        if skip >= 0:
            t[skip] = -np.inf
        log_inside = -np.logaddexp(0.0, -t)
        shift = float(log_inside.max())
        inside = np.exp(log_inside - shift)
        rim = self._weights[0] * inside * -np.expm1(log_inside)
        return shift, np.concatenate([self._weights @ inside, rim @ differences, [rim.sum()]])
