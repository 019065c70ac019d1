"""What the paper proves about sphere depth."""

import numpy as np
import pytest
from helpers import ball_mass, brute_depth, ring
from scipy.stats import special_ortho_group

from sdcli import sphere_depth


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("s", [0.0, 0.1, 3.0])
def test_depth_lies_in_the_unit_interval_and_vanishes_far_away(rng, d, s):
    rows = rng.standard_normal((80, d))
    depths = sphere_depth(np.vstack([rows, np.full(d, 1e3)]), rows, 1.0, s)
    assert ((depths >= 0) & (depths <= 1)).all()
    assert depths.max() > 0
    assert depths[-1] == 0


@pytest.mark.parametrize("d", [2, 4])
@pytest.mark.parametrize("reflection", [1, -1])
def test_rigid_motions_leave_depth_unchanged(rng, d, reflection):
    rows, points = rng.exponential(size=(150, d)), rng.exponential(size=(30, d))
    turn = special_ortho_group.rvs(d, random_state=1) * np.r_[reflection, np.ones(d - 1)]
    moved = sphere_depth(points @ turn + 50, rows @ turn + 50, 1.0, 2.0)
    np.testing.assert_allclose(moved, sphere_depth(points, rows, 1.0, 2.0), rtol=1e-3)


@pytest.mark.parametrize("factor", [1e-12, 0.3, 1e9])
def test_scaling_data_r_and_s_together_leaves_depth_unchanged(rng, factor):
    rows = rng.standard_normal((100, 3))
    scaled = sphere_depth(factor * rows, factor * rows, factor, 2 * factor**2)
    np.testing.assert_allclose(scaled, sphere_depth(rows, rows, 1.0, 2.0), rtol=1e-3)


def test_ball_count_is_at_most_halfspace_depth(rng):
    rows, points = ring(rng, 120), rng.normal(0, 2, (40, 2))
    angles = np.linspace(0, 2 * np.pi, 5000)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    halfspace = [((rows - z) @ normals.T >= 0).mean(axis=0).min() for z in points]
    assert (sphere_depth(points, rows, 2.0, 0) <= np.array(halfspace) + 1e-12).all()


def test_depth_is_lipschitz(rng):
    rows, points = ring(rng, 200), rng.normal(0, 2, (200, 2))
    steps = rng.normal(0, 0.05, points.shape)
    change = np.abs(sphere_depth(points + steps, rows, 1, 1) - sphere_depth(points, rows, 1, 1))
    t = np.linspace(0, 10, 10_000)
    steepest = np.abs(np.gradient(1 / (1 + np.exp(t * t - 1)), t)).max()
    assert (change <= steepest * np.linalg.norm(steps, axis=1) + 1e-4).all()


def test_sampling_error_falls_as_one_over_root_n(rng):
    z = np.array([1.0, 0.0])
    truth = ball_mass(z, rng.standard_normal((2_000_000, 2)), z[None], 1, 1)[0]
    errors = [
        np.mean([abs(sphere_depth(z, rng.standard_normal((n, 2)), 1, 1)[0] - truth) for _ in range(60)])
        for n in (100, 6400)
    ]
    assert 5.5 < errors[0] / errors[1] < 11.5


def test_defaults_are_std_and_std_times_d(rng):
    rows = rng.standard_normal((60, 2)) * [1, 3]
    std = np.sqrt(rows.var(axis=0).mean())
    expected = [brute_depth(z, rows, std, 2 * std) for z in rows[:10]]
    np.testing.assert_allclose(sphere_depth(rows[:10], rows), expected, rtol=1e-3)


def test_a_lone_row_has_half_its_own_weight():
    rows = np.array([[0.0, 0], [0.1, 0], [0, 0.1], [500, 500]])
    assert sphere_depth(rows[-1], rows, 1, 1)[0] == pytest.approx(1 / 8)


@pytest.mark.parametrize("d", [1, 2])
def test_ball_count_is_exact_in_one_and_two_dimensions(rng, d):
    rows = rng.standard_normal((50, d))
    points = np.vstack([rows[:10], rng.standard_normal((10, d))])
    np.testing.assert_allclose(
        sphere_depth(points, rows, 1.2, 0), [brute_depth(z, rows, 1.2, 0) for z in points]
    )


def test_ball_count_in_three_dimensions_is_near_a_dense_search(rng):
    rows, points = rng.standard_normal((200, 3)), rng.normal(0, 0.4, (10, 3))
    directions = rng.standard_normal((4000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    searched = np.array([ball_mass(z, rows, directions, 1.5, 0).min() for z in points])
    assert np.abs(sphere_depth(points, rows, 1.5, 0) - searched).max() <= 3.01 / 200
