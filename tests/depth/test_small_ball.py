"""One pass gives the depth of a small ball."""

import numpy as np
import pytest
from helpers import brute_depth

from sdcli.depth.reference import Reference
from sdcli.depth.sphere.small_ball import SmallBall


@pytest.mark.parametrize(("d", "s"), [(1, 0.05), (2, 0.1), (2, 2.0), (6, 1.0)])
def test_it_is_within_two_percent_of_the_minimum(d, s, rng):
    rows, points = rng.standard_normal((300, d)), 1.3 * rng.standard_normal((12, d))
    depth = SmallBall(Reference.of(rows), s)
    expected = [brute_depth(point, rows, depth.r, s) for point in points]
    np.testing.assert_allclose(depth.solve(points).depth, expected, rtol=0.02)
