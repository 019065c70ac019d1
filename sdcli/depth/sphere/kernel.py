"""The innermost loop: the sigmoid of every pair of a block of rows and a stack of tiles of points."""

import threading
from functools import cache, cached_property
from importlib import import_module
from typing import Any

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import dot
from sdcli.frozen import frozen
from sdcli.parallel import row_chunks


def _has_avx512() -> bool:
    """NumPy 1 keeps its list of the processor's features under another name."""
    core = import_module("numpy._core" if np.__version__ >= "2" else "numpy.core")
    return bool(core._multiarray_umath.__cpu_features__.get("AVX512_SKX"))


# With AVX-512, NumPy's exp2 and tanh are nearly twice as fast as its exp. Without it they are twice as slow.
HAS_FAST_TANH = _has_avx512()
#: Powers are of a base whose logarithm is 1 / `LOG_E`.
_power, LOG_E = (np.exp2, 1 / np.log(2)) if HAS_FAST_TANH else (np.exp, 1.0)
# Every product has the same shape, and a short tile is padded. BLAS then adds in the same order for every
# point, whose result is the same bits in any batch. With AVX2, OpenBLAS does so only up to this width.
TILE_POINTS = 16
# Tiles are stacked to about this size. Smaller stacks would stay in cache, but threads would then spend
# their time handing the interpreter to each other between NumPy calls.
STACK_CELLS = 2**19
_BLOCK_ROWS = 1024
# Larger powers overflow or make denormal numbers, and both are slow.
_CAPS = {4: 69.0 * LOG_E, 8: 620.0 * LOG_E}  # by the size of a number

_local = threading.local()


@frozen(eq=False)
class KernelBlock:
    """Consecutive rows, laid out so that one product gives −t as an exponent and another the gradient."""

    start: int
    lifted: Floats  # (m, d + 2): x, ‖x‖², 1
    weights: Floats  # (k, m)
    moments: Floats  # (d + 1, m): w·x, w
    reach: float

    def sums(self, tiles: Floats, skip: Ints, reach: float) -> tuple[Floats, Floats]:
        """Return a shift (n_tiles, TILE_POINTS), and sums ÷ base^shift (n_tiles, k + d + 1, TILE_POINTS).

        The sums are the k masses, Σ w·σ′·x and Σ w·σ′. Only float64 is shifted.

        tiles : (n_tiles, d + 2, TILE_POINTS), the lifted centres, none longer than `reach`
        skip : for each point, a row of the whole reference to leave out, or -1
        """
        m, dtype = len(self.lifted), self.lifted.dtype
        inside, rim = _scratch(dtype)[:, : len(tiles) * m * TILE_POINTS].reshape(
            2, len(tiles), m, TILE_POINTS
        )
        np.matmul(self.lifted, tiles, out=inside)
        skipped, cap = self._skipped(skip), _cap(dtype)[:m]

        if dtype == np.float32:
            shift: Floats = np.zeros((len(tiles), TILE_POINTS))
            if LOG_E * (self.reach + reach) ** 2 > _CAPS[4]:
                np.minimum(inside, cap, out=inside)
            _power(inside, out=inside)
            inside += 1
            np.divide(1, inside, out=inside)
            inside[skipped] = 0
            np.subtract(1, inside, out=rim)
        else:
            # σ(t) / base^shift, where the shift is the nearest row's t, so that far points do not underflow.
            inside[skipped] = 1e300
            shift = -np.maximum(inside.min(axis=1), 0.0)
            inside += shift[:, None]
            np.minimum(inside, cap, out=inside)
            scale = _power(np.maximum(shift, -_CAPS[8]))[:, None]
            _power(inside, out=inside)
            inside += scale
            np.divide(1, inside, out=inside)
            np.multiply(inside, -scale, out=rim)
            rim += 1
        rim *= inside
        return shift, np.concatenate([self.weights @ inside, self.moments @ rim], axis=1)

    def masses(self, tiles: Floats, skip: Ints) -> Floats:
        """Return the k masses of `sums` alone, in float32."""
        pairs = self._products(tiles)
        with np.errstate(over="ignore"):
            _power(pairs, out=pairs)
        pairs += 1
        np.divide(1, pairs, out=pairs)
        pairs[self._skipped(skip)] = 0
        return np.asarray(self.weights @ pairs)

    def deep_sums(self, tiles: Floats, skip: Ints) -> Floats:
        """Return the float32 sums of `sums` by σ = (1 − tanh)/2, in half as many passes over the pairs.

        The errors are in proportion to the whole weight, so this is only for balls that hold much of it.

        tiles : lifted so that the product is −t/2
        """
        pairs = self._products(tiles)
        np.tanh(pairs, out=pairs)
        pairs[self._skipped(skip)] = 1
        whole_weights, whole_moments = self._wholes
        masses: Floats = (whole_weights - self.weights @ pairs) / 2
        np.square(pairs, out=pairs)
        return np.concatenate([masses, (whole_moments - self.moments @ pairs) / 4], axis=1)

    def _products(self, tiles: Floats) -> Floats:
        size = len(tiles) * len(self.lifted) * TILE_POINTS
        pairs = _scratch(self.lifted.dtype)[0, :size].reshape(len(tiles), -1, TILE_POINTS)
        return np.asarray(np.matmul(self.lifted, tiles, out=pairs))

    def _skipped(self, skip: Ints) -> tuple[Ints, Ints, Ints]:
        points = np.flatnonzero((skip >= self.start) & (skip < self.start + len(self.lifted)))
        return points // TILE_POINTS, skip[points] - self.start, points % TILE_POINTS

    @cached_property
    def _wholes(self) -> tuple[Floats, Floats]:
        weights, moments = (
            each.sum(axis=1, keepdims=True, dtype=np.float64) for each in (self.weights, self.moments)
        )
        return weights.astype(np.float32), moments.astype(np.float32)


def make_blocks(
    rows: Floats, weights: Floats, dtype: type[np.float32] | type[np.float64]
) -> list[KernelBlock]:
    """rows : (n, d), in units of √s
    weights : (k, n). The first of them weights the gradient.
    """
    squares = dot(rows, rows)
    lifted = np.column_stack([rows, squares, np.ones(len(rows))])
    moments = np.vstack([rows.T, np.ones(len(rows))]) * weights[0]
    return [
        KernelBlock(
            part.start,
            np.ascontiguousarray(lifted[part], dtype),
            np.ascontiguousarray(weights[:, part], dtype),
            np.ascontiguousarray(moments[:, part], dtype),
            float(np.sqrt(squares[part].max())),
        )
        for part in row_chunks(len(rows), _BLOCK_ROWS)
    ]


def _scratch(dtype: np.dtype[Any]) -> Floats:
    """Return this thread's two stacks. Fresh memory of this size costs a page fault every 4 kB."""
    if not hasattr(_local, "bytes"):
        _local.bytes = np.empty((2, 8 * STACK_CELLS), np.uint8)
    return np.asarray(_local.bytes.view(dtype))


@cache
def _cap(dtype: np.dtype[Any]) -> Floats:
    """NumPy's minimum is four times as fast against an array as against a scalar."""
    return np.full((_BLOCK_ROWS, TILE_POINTS), _CAPS[dtype.itemsize], dtype)
