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


@pytest.mark.parametrize(("d", "s"), [(1, 0.05), (2, 0.1), (6, 1.0)])
def test_the_bound_is_above_the_true_outlyingness_also_of_a_row_that_is_left_out(d, s, rng):
    rows = rng.standard_t(3, (40, d))
    depth = SmallBall(Reference.of(rows), s)
    points = 1.5 * rng.standard_normal((8, d))
    true = [-np.log(brute_depth(point, rows, depth.r, s)) for point in points]
    assert (depth.most_outlyingness(points, 8) > true).all()
    left_out = [-np.log(brute_depth(rows[k], np.delete(rows, k, axis=0), depth.r, s)) for k in range(8)]
    assert (depth.most_outlyingness(rows[:8], 40) > left_out).all()
