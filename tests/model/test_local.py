import numpy as np
import pytest
from helpers import auroc, ring
from sklearn.datasets import make_moons

from sdcli import Detector


def blobs(rng, centres, gaps, n):
    centres, gaps = np.array(centres, float), np.array(gaps, float)
    return rng.choice(centres, n) + rng.standard_normal((n, 2)), rng.choice(gaps, 10) + rng.normal(
        0, 0.4, (10, 2)
    )


SHAPES = {
    "two blobs": lambda rng: blobs(rng, [[-3.5, -3.5], [3.5, 3.5]], [[0, 0]], 1000),
    "four blobs": lambda rng: blobs(rng, [[0, 0], [8, 0], [0, 8], [8, 8]], [[4, 0], [0, 4], [4, 4]], 1000),
    "sixteen blobs": lambda rng: blobs(
        rng, [[8 * i, 8 * j] for i in range(4) for j in range(4)], [[4, 8], [12, 8], [4, 4]], 2000
    ),
    "ring": lambda rng: (ring(rng, 1000), rng.normal(0, 0.3, (10, 2))),
    "moons": lambda rng: (
        make_moons(1000, noise=0.06, random_state=0)[0],
        rng.normal([0.5, 0.25], 0.05, (10, 2)),
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_local_finds_points_in_holes_and_gaps(rng, shape):
    normal, odd = SHAPES[shape](rng)
    alone = Detector(preset="local").fit_score(np.vstack([normal, odd]))["outlyingness"].to_numpy()
    assert auroc(alone[:-10], alone[-10:]) >= 0.95
    against = (
        Detector(preset="local")
        .fit(normal[::2])
        .score(np.vstack([normal[1::2], odd]))["outlyingness"]
        .to_numpy()
    )
    assert auroc(against[:-10], against[-10:]) >= 0.95


@pytest.mark.parametrize("d", [2, 10])
def test_local_keeps_a_small_real_mode(rng, d):
    def draw():
        return rng.standard_normal((2000, d)) + 8 * (np.arange(2000) < 300)[:, None]

    assert Detector(preset="local").fit_score(draw())["anomaly"][:300].mean() <= 0.05
    assert Detector(preset="local").fit(draw()).score(draw())["anomaly"][:300].mean() <= 0.05
