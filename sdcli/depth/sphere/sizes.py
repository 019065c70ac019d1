"""How r and s are chosen. No rule sees labels."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.geometry import squared_distances
from sdcli.mode import Mode

_PROBES = 384
_NEIGHBOURS = 5


def paper_ball(std: float, d: int) -> tuple[float, float]:
    """Return r = std and s = std·d."""
    return std, std * max(d, 1)


def local_smoothing(distances: Floats, d: int, mode: Mode) -> float:
    """distances : from `neighbour_distances`"""
    n = len(distances)
    if mode is Mode.NEW:
        # A row may then be judged by its few nearest neighbours.
        return 0.3 * float(distances[min(_NEIGHBOURS, n - 1)])
    # Anomalies come in clusters, which a wide ball sees past. But the ball must not bridge gaps: distances
    # are not allowed to grow faster than they would in a plane, which they do on curves and between modes.
    wide = 0.15 * distances[min(max(n // 2, _NEIGHBOURS), n - 1)]
    ranks = [k for share in (0.04, 0.02, 0.01) if (k := max(int(share * n), _NEIGHBOURS)) < 0.3 * n]
    power = 2 / min(d, 2)
    return float(min([wide, *(0.11 * distances[k] * (0.3 * n / k) ** power for k in ranks)]))


def neighbour_distances(rows: Floats, n_probes: int = _PROBES) -> Floats:
    """Return, at k, the median squared distance from a row to its k-th nearest distinct row."""
    # Distinct rows stand in the order of their hashes, which is as good as random.
    rows = rows[:16_384]
    rows = rows - np.sort(rows[:255], axis=0)[min(len(rows), 255) // 2]
    probes = rows[:n_probes]
    squared = squared_distances(probes, rows)
    squared.sort(axis=1)
    by_rank = np.ascontiguousarray(squared.T)
    by_rank.sort(axis=1)
    return np.asarray(np.maximum(by_rank[:, len(probes) // 2], 0.0))
