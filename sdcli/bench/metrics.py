"""How well a score separates anomalies from normal rows."""

import numpy as np
from scipy.special import betainc

from sdcli.arrays import Bools, Floats


def h_measure(anomalous: Bools, scores: Floats) -> float:
    """Return Hand's H-measure, with the cost of a false alarm drawn from Beta(2, 1 + n₀/n₁)."""
    order = np.argsort(-scores, kind="stable")
    last_of_tie = np.append(np.diff(scores[order]) != 0, True)
    alarms = np.append(0, np.cumsum(~anomalous[order])[last_of_tie])
    hits = np.append(0, np.cumsum(anomalous[order])[last_of_tie])
    n0, n1 = int(alarms[-1]), int(hits[-1])
    return 1 - _expected_loss(_upper_hull(alarms.tolist(), hits.tolist())) / _expected_loss(
        [(0, 0), (n0, n1)]
    )


def _upper_hull(x: list[int], y: list[int]) -> list[tuple[int, int]]:
    hull: list[tuple[int, int]] = []
    for px, py in zip(x, y, strict=True):
        while len(hull) > 1:
            (ax, ay), (bx, by) = hull[-2:]
            if (bx - ax) * (py - ay) < (by - ay) * (px - ax):
                break
            hull.pop()
        hull.append((px, py))
    return hull


def _expected_loss(hull: list[tuple[int, int]]) -> float:
    """Integrate c·alarms + (1 − c)·misses over the cost c, each at the corner that is best for it."""
    alarms, hits = np.array(hull, dtype=float).T
    a, b = 2.0, 1 + alarms[-1] / hits[-1]
    costs = np.concatenate([[1.0], np.diff(hits) / (np.diff(hits) + np.diff(alarms)), [0.0]])
    of_alarms = -np.diff(betainc(a + 1, b, costs)) * a / (a + b)
    of_misses = -np.diff(betainc(a, b + 1, costs)) * b / (a + b)
    return float(alarms @ of_alarms + (hits[-1] - hits) @ of_misses)
