"""The paper's test, on the quality index of Liu and Singh."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.geometry import squared_distances
from sdcli.depth.others.halfspace import HalfspaceDepth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.ball_count import BallCount
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.frozen import frozen
from sdcli.parallel import row_chunks
from sdcli.stats.ranks import share_below, two_sided_p

# B is partly a copy of A if the share of its rows found in A exceeds A's own repeats by this much.
_COPIED_SHARE = 0.25
# Rows are discrete if this share of B recurs in A, or the typical column has no more values than this.
_RECURRING_SHARE, _FEW_LEVELS = 0.1, 3
# Depths tie within this many standard deviations, and within more where few distinct rows average out less.
_TIE_WIDTH, _EXTRA_TIE_WIDTH, _LEAST_TIE = 1.5, 4, 1e-3
# This many rows of B measure that deviation, and this many pairs are compared at a time.
_NOISE_ROWS, _BLOCK_PAIRS = 128, 2**18


@frozen(eq=False)
class Quality:
    """Q(A, B), with A as the reference.

    reference_depths, other_depths : of A's and B's rows in A
    """

    q: float
    z: float
    p: float
    reference_depths: Floats
    other_depths: Floats


def z_score(q: float, n: int, m: int) -> float:
    return (q - 0.5) / math.sqrt((1 / n + 1 / m) / 12)


def quality_test(depth: Depth, a: Floats, b: Floats, threads: int | None = None) -> Quality:
    """`depth` is bound to `a`.

    A row of A would look deeper than any new row for being its own neighbour, so it is left out. So is
    one copy of a row of B that also occurs in A, so that equal rows tie.
    """
    found = depth.solve(np.vstack([a, b]), leave_out=True, threads=threads)
    of_a, of_b = found.take(np.arange(len(a))), found.take(len(a) + np.arange(len(b)))
    if isinstance(depth, HalfspaceDepth | BallCount):
        # Counts are compared as counts, since shares of n and of n - 1 rows would never tie.
        q = share_below(np.floor(of_a.depth * len(a) + 1e-9), np.floor(of_b.depth * len(a) + 1e-9))
    elif isinstance(depth, SmoothDepth) and _is_discrete(depth.reference, b):
        q = _discrete_share(depth, of_a, of_b, a, b)
    else:
        q = share_below(-of_a.outlyingness, -of_b.outlyingness)
    z = z_score(q, len(a), len(b))
    return Quality(q, z, two_sided_p(z), of_a.depth, of_b.depth)


def _is_discrete(reference: Reference, b: Floats) -> bool:
    """Whether the columns take few values, or rows recur by chance and not because B is a copy of A."""
    twins = reference.find(b)
    recurring, shared = reference.counts[reference.counts > 1].sum() / reference.n, (twins >= 0).mean()
    same_rows = np.array_equal(
        np.bincount(twins[twins >= 0], minlength=len(reference.counts)), reference.counts
    )
    if same_rows or shared > recurring + _COPIED_SHARE:
        return False
    levels = 1 + np.count_nonzero(np.diff(np.sort(np.vstack([reference.rows, b]), axis=0), axis=0), axis=0)
    return bool(shared > _RECURRING_SHARE or np.median(levels) <= _FEW_LEVELS)


def _discrete_share(depth: SmoothDepth, of_a: DepthResult, of_b: DepthResult, a: Floats, b: Floats) -> float:
    """Return Q where many rows are equally deep, as the corners of a cube are.

    Their order is then noise from A itself, which biases Q and widens its spread. So each pair is compared
    within A less the pair's own row of A, where the two are exchangeable, and ties if within that noise.
    """
    n, reference = len(a), depth.reference
    reference_mass = np.log(n - 1) - of_a.outlyingness
    with_twin = np.log((n - 1) * of_b.depth + 0.5)
    whole_mass = np.where(reference.find(b) >= 0, with_twin, np.log(n) - of_b.outlyingness)
    centres, rows = b + depth.r * of_b.directions - reference.mean, a - reference.mean

    def shares(block: slice) -> Floats:
        """Return each row of A's share in the balls of these rows of B."""
        squared = squared_distances(centres[block], rows)
        inside = -np.logaddexp(0.0, (squared - depth.r**2) / depth.s)
        return np.asarray(np.exp(np.minimum(inside - whole_mass[block, None], -1e-9)))

    width = _TIE_WIDTH + _EXTRA_TIE_WIDTH / len(reference.rows)
    noise = max(
        width * float(np.median(shares(slice(0, _NOISE_ROWS)).std(axis=1))) * math.sqrt(n), _LEAST_TIE
    )
    balance = 0
    for block in row_chunks(len(b), max(1, _BLOCK_PAIRS // n)):
        lead = whole_mass[block, None] + np.log1p(-shares(block)) - reference_mass
        balance += int(np.count_nonzero(lead > noise)) - int(np.count_nonzero(lead < -noise))
    return 0.5 + balance / (2 * n * len(b))
