"""The smoothed mass of a ball, and its gradient.

For a point z and a direction u, the mass is the sum over rows x, with weights w, of

    w · σ(t),    t = (r² − ‖x − z − r·u‖²) / s.

Lengths are kept in units of √s, from the rows' median. A point is evaluated in the cheapest of
three ways that is accurate for it: float32 tiles, float64 tiles in the log domain, or differences.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import FARTHEST
from sdcli.depth.geometry import dot
from sdcli.depth.parallel import row_chunks

_LOG2_E = 1 / np.log(2)  # exp2 is nearly twice as fast as exp
_BLOCK_ROWS = 1024
_TILE_CELLS = 65_536  # two float32 tiles fit a core's cache
# Expanding ‖x − c‖² loses about eps·‖c‖² of t. These squared lengths hold the loss near 1e-4 and 1e-6.
_FLOAT32_REACH = 400.0
_FLOAT64_REACH = 1e9
# Larger powers of 2 overflow or make denormal numbers, and both are slow.
_FLOAT32_CAP = 100.0
_FLOAT64_CAP = 900.0
_FLOAT32_LEAST_MASS = 2.0**-60


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class _Block:
    """Consecutive rows, laid out so that one product gives −t in base 2 and another the gradient."""

    start: int
    lifted: Floats  # (m, d + 2): x, ‖x‖², 1
    weights: Floats  # (1 + n_checks, m)
    moments: Floats  # (d + 1, m): w·x, w
    reach: float


class BallLoss:
    """The mass of balls of radius r among weighted rows.

    rows : (m, d)
    weights : (m,), or (1 + n_checks, m) to evaluate alternative weightings at the same time
    """

    def __init__(self, rows: Floats, weights: Floats, r: float, s: float) -> None:
        self._origin = np.sort(rows[:: max(1, len(rows) // 256)], axis=0)
        self._origin = self._origin[len(self._origin) // 2]
        self._unit = float(np.sqrt(s))
        self._radius = min(r / self._unit, FARTHEST)
        self._rows = self._normalised(rows)
        self._weights = np.atleast_2d(weights)
        # The tile's shape depends on the rows alone, and short tiles are padded. BLAS then adds in
        # the same order for every point, whose result is the same bits in any batch.
        self._width = int(np.clip(_TILE_CELLS // len(rows) // 32 * 32, 64, 256))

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

    def departure(self, points: Floats, directions: Floats, skip: Ints | None = None) -> Floats:
        """Return each point minus the mean of the rows on its ball's rim, shape (n, d)."""
        mass = self(points, directions, skip)
        return -mass.gradient * (self._unit / (2 * self._radius * np.maximum(mass.rim, 1e-300)))[:, None]

    def _normalised(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            normalised: Floats = np.clip((points - self._origin) / self._unit, -FARTHEST, FARTHEST)
        return normalised

    @cached_property
    def _float32_blocks(self) -> list[_Block]:
        # Rows this far away add nothing to any float32 point, but their squares could overflow.
        return self._blocks(np.clip(self._rows, -1e6, 1e6), np.float32)

    @cached_property
    def _float64_blocks(self) -> list[_Block]:
        return self._blocks(self._rows, np.float64)

    def _blocks(self, rows: Floats, dtype: type[np.float32] | type[np.float64]) -> list[_Block]:
        squares = dot(rows, rows)
        lifted = np.column_stack([rows, squares, np.ones(len(rows))])
        moments = np.vstack([rows.T, np.ones(len(rows))]) * self._weights[0]
        return [
            _Block(
                part.start,
                np.ascontiguousarray(lifted[part], dtype),
                np.ascontiguousarray(self._weights[:, part], dtype),
                np.ascontiguousarray(moments[:, part], dtype),
                float(np.sqrt(squares[part].max())),
            )
            for part in row_chunks(len(rows), _BLOCK_ROWS)
        ]

    def _tiled(self, centres: Floats, skip: Ints, blocks: list[_Block]) -> tuple[Floats, Floats]:
        (n, d), width, dtype = centres.shape, self._width, blocks[0].lifted.dtype
        n_tiles = -(-n // width)
        squares = dot(centres, centres)
        lifted = np.zeros((n_tiles * width, d + 2), dtype)
        lifted[:n, :d] = -2 * _LOG2_E * centres
        lifted[:, d] = _LOG2_E
        lifted[:n, d + 1] = _LOG2_E * (squares - self._radius**2)
        tiles = np.ascontiguousarray(lifted.reshape(n_tiles, width, d + 2).transpose(0, 2, 1))
        reaches = np.sqrt(np.maximum.reduceat(squares, np.arange(0, n, width)))
        skipped = _skipped_cells(skip, width)

        k = len(self._weights)
        shift = np.zeros((n_tiles, width))
        sums = np.zeros((n_tiles, k + d + 1, width))
        parts = np.empty((len(blocks), k + d + 1, width), dtype)
        shifts = np.empty((len(blocks), width))
        scratch = np.empty((2, len(blocks[0].lifted), width), dtype)
        cap = np.full(scratch.shape[1:], _FLOAT32_CAP if dtype == np.float32 else _FLOAT64_CAP, dtype)
        for i, tile in enumerate(tiles):
            for j, block in enumerate(blocks):
                m = len(block.lifted)
                inside, rim = scratch[0, :m], scratch[1, :m]
                np.matmul(block.lifted, tile, out=inside)
                cells = skipped.get((i, j))
                if dtype == np.float32:
                    may_overflow = _LOG2_E * (block.reach + reaches[i]) ** 2 > _FLOAT32_CAP
                    _sigmoid(inside, rim, cap[:m] if may_overflow else None, cells)
                else:
                    shifts[j] = _shifted_sigmoid(inside, rim, cap[:m], cells)
                np.matmul(block.weights, inside, out=parts[j, :k])
                np.matmul(block.moments, rim, out=parts[j, k:])
            if dtype == np.float64:
                shift[i] = shifts.max(axis=0)
                parts *= np.exp2(shifts - shift[i])[:, None, :]
            parts.sum(axis=0, out=sums[i])
        return shift.reshape(-1)[:n] / _LOG2_E, sums.transpose(0, 2, 1).reshape(-1, k + d + 1)[:n]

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


_Cells = tuple[list[int], list[int]]


def _skipped_cells(skip: Ints, width: int) -> dict[tuple[int, int], _Cells]:
    """Return, for each (tile, block) that has any, the rows and columns of its cells to leave out."""
    cells: dict[tuple[int, int], _Cells] = {}
    points = np.flatnonzero(skip >= 0)
    for point, row in zip(points.tolist(), skip[points].tolist(), strict=True):
        rows, columns = cells.setdefault((point // width, row // _BLOCK_ROWS), ([], []))
        rows.append(row % _BLOCK_ROWS)
        columns.append(point % width)
    return cells


def _sigmoid(tile: Floats, rim: Floats, cap: Floats | None, skipped: _Cells | None) -> None:
    """Turn a tile of −t in base 2 into σ(t), and put σ·(1 − σ) in `rim`."""
    if cap is not None:
        np.minimum(tile, cap, out=tile)
    np.exp2(tile, out=tile)
    tile += 1
    np.divide(1, tile, out=tile)
    if skipped:
        tile[skipped] = 0
    np.subtract(1, tile, out=rim)
    rim *= tile


def _shifted_sigmoid(tile: Floats, rim: Floats, cap: Floats, skipped: _Cells | None) -> Floats:
    """As `_sigmoid`, with each column over 2^shift so that far points do not underflow. Return the shifts."""
    if skipped:
        tile[skipped] = 1e300
    shift: Floats = -np.maximum(tile.min(axis=0), 0.0)
    tile += shift
    np.minimum(tile, cap, out=tile)
    np.maximum(tile, -_FLOAT64_CAP, out=tile)
    scale = np.exp2(np.maximum(shift, -_FLOAT64_CAP))
    np.exp2(tile, out=tile)
    tile += scale
    np.divide(1, tile, out=tile)
    np.multiply(tile, -scale, out=rim)
    rim += 1
    rim *= tile
    return shift
