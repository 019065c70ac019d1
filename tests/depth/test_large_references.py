"""The short cuts for large references keep to the definition."""

import numpy as np
import pytest
from helpers import brute_depth

from sdcli import sphere_depth


def skewed(rng, n, d):
    rows = np.exp(0.6 * rng.standard_normal((n, d))) @ rng.standard_normal((d, d)) + 3 * (
        rng.random((n, 1)) < 0.3
    )
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


@pytest.mark.parametrize(
    ("d", "r", "s"), [(4, 1, 4), (10, 1, 10), (40, 1, 40), (5, 0.15, 1), (5, 0.25, 0.25)]
)
def test_a_linear_finish_is_within_the_tolerance(d, r, s, rng):
    rows = skewed(rng, 2030, d)
    points, rows = rows[:30] * np.linspace(0.2, 2, 30)[:, None], rows[30:]
    expected = [brute_depth(point, rows, r, s) for point in points]
    np.testing.assert_allclose(sphere_depth(points, rows, r, s), expected, rtol=1e-3)


@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize("size", [0.0, 1.0, 10.0, 60.0])
def test_one_point_among_many_rows(size, offset, rng):
    rows, point = skewed(rng, 10_000, 3), np.array([size, -size, size])
    found = sphere_depth(point + offset, rows + offset, 1.0, 3.0)
    expected = brute_depth(point, rows, 1.0, 3.0) if size < 60 else 0.0
    np.testing.assert_allclose(found, [expected], rtol=1e-3)
