from itertools import combinations

import numpy as np
import pytest
from helpers import refusal, run, save
from scipy.linalg import sqrtm
from scipy.stats import multivariate_normal

from sdcli import Detector
from sdcli.depth.others.lspd import LocalSpatialDepth
from sdcli.depth.reference import Reference


def depths(method, rows):
    return Detector(method=method).fit_score(rows)["depth"].to_numpy()


def mahalanobis(z, rows):
    away = z - rows.mean(axis=0)
    return 1 / (1 + away @ np.linalg.solve(np.cov(rows.T), away))


def lspd(z, rows, h):
    d = rows.shape[1]
    t = (z - rows) @ np.linalg.inv(sqrtm(np.cov(rows.T)))
    kernel = multivariate_normal(np.zeros(d), h * h).pdf(t)
    signs = t / np.maximum(np.linalg.norm(t, axis=1, keepdims=True), 1e-300)
    return (kernel.mean() - np.linalg.norm(kernel @ signs / len(rows))) * max(h, 1) ** d


def exact_halfspace_3d(z, rows):
    """In general position, the best plane through z can be tilted off any two rows that it touches."""
    away = rows - z
    normals = np.array([np.cross(a, b) for a, b in combinations(away, 2)])
    heights = away @ normals.T
    return min((heights > 1e-9).sum(axis=0).min(), (heights < -1e-9).sum(axis=0).min()) / len(rows)


def test_mahalanobis_matches_its_formula_with_and_without_the_row(rng):
    rows = rng.standard_normal((30, 3)) @ rng.standard_normal((3, 3))
    found = Detector(method="mahalanobis").fit_score(rows)
    np.testing.assert_allclose(found["depth"], [mahalanobis(z, rows) for z in rows])
    left_out = [mahalanobis(z, np.delete(rows, i, axis=0)) for i, z in enumerate(rows)]
    np.testing.assert_allclose(found["outlyingness"], -np.log(left_out))


@pytest.mark.parametrize("h", [0.6, 1.0, 3.0])
def test_lspd_matches_its_formula(rng, h):
    rows = rng.standard_normal((60, 3)) * [1, 2, 5]
    points = np.vstack([rows[:5], rng.standard_normal((10, 3))])
    found = LocalSpatialDepth(Reference.of(rows), h).solve(points).depth
    np.testing.assert_allclose(found, [lspd(z, rows, h) for z in points], rtol=1e-7)


def test_lspd_in_its_own_file_counts_the_row(rng):
    rows = rng.standard_normal((40, 2))
    np.testing.assert_allclose(depths("lspd", rows), [lspd(z, rows, 1) for z in rows], rtol=1e-7)


@pytest.mark.parametrize("lattice", [False, True])
def test_halfspace_is_exact_in_the_plane(rng, lattice):
    rows = rng.integers(0, 5, (40, 2)).astype(float) if lattice else rng.standard_normal((40, 2))
    angles = np.linspace(0.001, 2 * np.pi + 0.001, 100_000)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    np.testing.assert_allclose(
        depths("halfspace", rows), [((rows - z) @ normals.T >= 0).mean(axis=0).min() for z in rows]
    )


def test_halfspace_on_a_line_is_the_lesser_tail():
    np.testing.assert_allclose(
        depths("halfspace", np.array([3.0, 1, 7, 7, 4])), [2 / 5, 1 / 5, 2 / 5, 2 / 5, 3 / 5]
    )


def test_halfspace_in_space_is_a_close_upper_bound(rng):
    rows, points = rng.standard_normal((60, 3)), rng.normal(0, 0.7, (40, 3))
    excess = Detector(method="halfspace").fit(rows).score(points)["depth"] - [
        exact_halfspace_3d(z, rows) for z in points
    ]
    assert excess.min() >= -1e-12
    assert excess.mean() <= 1 / 60


@pytest.mark.parametrize("method", ["halfspace", "mahalanobis", "lspd"])
def test_each_method_works_in_every_command(rng, method):
    save("a.csv", rng.standard_normal((80, 3)))
    save("b.csv", np.vstack([rng.normal(0, 4, (79, 3)), [[90, 90, 90]]]))
    run("fit", "a.csv", "--method", method, "-o", "m.sdm")
    scored = run("score", "b.csv", "--model", "m.sdm", "--explain").table()
    assert scored["outlyingness"].idxmax() == 79
    assert scored["reason"][79].startswith("high x")
    assert (
        run("depth", "b.csv", "--reference", "a.csv", "--method", method)
        .table()["depth"]
        .equals(scored["depth"])
    )
    run("htest", "a.csv", "b.csv", "--test", "q", "--method", method, code=1)
    run("htest", "a.csv", "a.csv", "--test", "q", "--method", method)
    refusal("htest", "a.csv", "b.csv", "--method", method).says("--test q")
