"""The scripts that one would write from the paper: one point at a time, in float64."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sdcli.arrays import Floats
from sdcli.depth.sphere.paper import PAPER_MAX_STEPS, PAPER_TOLERANCE


def algorithm_1(z: Floats, rows: Floats, r: float, s: float) -> float:
    away = rows - z
    squares = np.einsum("ij,ij->i", away, away)

    def inside(u: Floats) -> Floats:
        return np.asarray(expit((2 * r * (away @ u) - squares) / s))

    mean = rows.mean(axis=0)
    u = mean / np.linalg.norm(mean) if np.linalg.norm(mean) > 1e-9 else np.eye(len(z))[0]
    weights = inside(u)
    depth, angle = float(weights.mean()), np.pi
    for _ in range(PAPER_MAX_STEPS):
        v = -(weights * (1 - weights)) @ away
        v -= (u @ v) * u
        if not (length := np.linalg.norm(v)):
            break
        u = np.cos(angle) * u + np.sin(angle) * v / length
        weights = inside(u)
        trial = float(weights.mean())
        if trial > depth:
            angle /= 2
        elif depth - trial < PAPER_TOLERANCE:
            break
        else:
            depth = trial
    return depth


def nelder_mead_halfspace(z: Floats, rows: Floats) -> float:
    away = rows - z
    start = -away.mean(axis=0)
    return float(
        minimize(lambda u: np.count_nonzero(away @ u >= 0), start, method="Nelder-Mead").fun / len(rows)
    )
