import tracemalloc

import numpy as np
import pytest
from helpers import ball_mass, brute_depth, ring, standardise

from sdcli import Detector, sphere_depth
from sdcli.bench.solver_speed import algorithm_1
from sdcli.depth import geometry, reference
from sdcli.depth.reference import Reference
from sdcli.depth.solver.descent import descend
from sdcli.depth.sphere.loss import BallLoss
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.depth.sphere.summary import SummarisedDepth, summarise


def errors(found, points, rows, r, s):
    return np.abs(found / np.array([brute_depth(z, rows, r, s) for z in points]) - 1)


def test_rotation_stays_on_the_sphere_and_turns_by_its_angle(rng):
    start = geometry.unit(rng.standard_normal((20, 4)))
    angles = rng.uniform(0, np.pi, 20)
    end = geometry.rotate(start, geometry.unit(geometry.tangent(start, rng.standard_normal((20, 4)))), angles)
    np.testing.assert_allclose(np.linalg.norm(end, axis=1), 1)
    np.testing.assert_allclose(np.arccos((start * end).sum(axis=1)), angles)


def test_descent_finds_the_least_eigenvalue(rng):
    matrix = np.diag([1.0, 2, 5, 9])
    found = descend(
        lambda rows, u: (((u @ matrix) * u).sum(axis=1), 2 * u @ matrix),
        geometry.unit(rng.standard_normal((30, 4))),
        tolerance=1e-8,
        max_steps=200,
    )
    assert found.converged.all()
    np.testing.assert_allclose(found.value, 1, atol=1e-4)


def test_descent_reports_running_out_of_steps(rng):
    start = geometry.unit(rng.standard_normal((5, 3)))
    assert not descend(
        lambda rows, u: (u[:, 0], np.tile([1.0, 0, 0], (len(u), 1))), start, tolerance=1e-9, max_steps=0
    ).converged.any()


@pytest.mark.parametrize("offset", [0, 40, 1e7], ids=["float32", "float64", "differences"])
def test_loss_and_gradient_match_the_definition_and_finite_differences(rng, offset):
    rows = rng.standard_normal((1500, 3))
    rows[:400] += offset
    z, u = rows[0] + 0.3, geometry.unit(rng.standard_normal((1, 3)))
    mass = BallLoss(rows, np.ones(1500), 0.8, 1.5)(z[None], u)
    assert np.exp(mass.log[0]) / 1500 == pytest.approx(ball_mass(z, rows, u, 0.8, 1.5)[0], rel=1e-4)
    for towards in geometry.unit(geometry.tangent(np.repeat(u, 4, axis=0), rng.standard_normal((4, 3)))):
        ahead, behind = (
            np.log(ball_mass(z, rows, geometry.unit(u + h * towards), 0.8, 1.5)[0]) for h in (1e-5, -1e-5)
        )
        assert mass.gradient[0] @ towards == pytest.approx((ahead - behind) / 2e-5, abs=1e-4)


DATA = {
    "gaussian": lambda rng: rng.standard_normal((300, 5)),
    "skewed": lambda rng: rng.lognormal(size=(300, 3)),
    "sketched": lambda rng: rng.standard_t(3, (1700, 4)),
    "ring": lambda rng: ring(rng, 300),
    "line": lambda rng: rng.standard_normal((200, 1)),
    "duplicates": lambda rng: rng.integers(0, 3, (300, 3)).astype(float),
    "wide": lambda rng: rng.standard_normal((15, 60)),
}


@pytest.mark.parametrize("kind", DATA)
@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1, 1e9), (1e-12, 0)])
def test_accuracy_at_the_defaults(rng, kind, factor, offset):
    raw = DATA[kind](rng) * factor + offset
    rows = standardise(raw - offset)
    error = errors(Detector().fit_score(raw)["depth"].to_numpy()[:100], rows[:100], rows, 1.0, rows.shape[1])
    assert (error <= 1e-3).mean() >= 0.99
    assert error.max() <= 0.02


def test_accuracy_on_unscaled_data_with_an_offset(rng):
    rows = rng.standard_normal((200, 2))
    assert errors(sphere_depth(rows[:50] + 1e9, rows + 1e9, 1, 2), rows[:50], rows, 1, 2).max() < 1e-3


def test_accuracy_at_the_centre_of_data_with_more_columns_than_rows(rng):
    rows = rng.standard_normal((8, 30))
    centre = rows.mean(axis=0, keepdims=True)
    assert errors(sphere_depth(centre, rows, 1, 5), centre, rows, 1, 5).max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("s", "share"), [(1.0, 0.99), (0.1, 0.98)])
def test_accuracy_on_the_ring(rng, s, share):
    rows = ring(rng, 400)
    assert (errors(sphere_depth(rows, rows, 1, s), rows, rows, 1, s) <= 0.01).mean() >= share


@pytest.mark.slow
def test_summary_keeps_the_accuracy_also_for_rows_unlike_the_reference(rng, monkeypatch):
    rows = standardise(rng.standard_normal((2600, 4)) @ rng.standard_normal((4, 4)))
    points = np.vstack([rows[:60], rng.normal(0, 1.5, (60, 4))])
    distinct = Reference.of(rows)
    summary = summarise(SmoothDepth(distinct, 1, 4), 50_000, rng, None)
    assert len(summary.nodes) < len(rows) / 2
    depth, unsummarised = SummarisedDepth(distinct, 1, 4, summary), []
    descend_on_all = depth._descend

    def counting(points, skip, start):
        unsummarised.extend(points)
        return descend_on_all(points, skip, start)

    monkeypatch.setattr(depth, "_descend", counting)
    found = depth.solve(points).depth
    assert 0 < len(unsummarised) < len(points) / 2
    assert errors(found, points, rows, 1, 4).max() < 1e-3


def test_leaving_out_equals_solving_on_the_other_rows(rng):
    rows = rng.standard_normal((40, 2)).round()
    found = SmoothDepth(Reference.of(rows), 1, 2).solve(rows, leave_out=True).depth
    np.testing.assert_allclose(
        found, [brute_depth(z, np.delete(rows, i, axis=0), 1, 2) for i, z in enumerate(rows)], rtol=1e-3
    )


@pytest.mark.parametrize("s", [0.05, 3.0])
def test_batch_and_threads_do_not_change_a_result(rng, s):
    depth = SmoothDepth(Reference.of(rng.standard_normal((700, 3))), 0.2, s)
    points = rng.normal(0, 2, (900, 3))
    whole = depth.solve(points, threads=1).outlyingness
    np.testing.assert_allclose(depth.solve(points, threads=3).outlyingness, whole, atol=1e-5)
    np.testing.assert_allclose(
        [depth.solve(z[None]).outlyingness[0] for z in points[:8]], whole[:8], atol=1e-5
    )


def test_far_rows_have_finite_increasing_outlyingness(rng):
    detector = Detector().fit(rng.standard_normal((300, 3)))
    found = detector.score(np.outer([3, 10, 100, 1e6, 1e30, 1e300], [1, 0, 0]))["outlyingness"]
    assert np.isfinite(found).all()
    assert (np.diff(found) > 0).all()


@pytest.mark.parametrize("scale", ["standard", "robust", "mcd", "none"])
@pytest.mark.parametrize("preset", ["paper", "local"])
@pytest.mark.parametrize("size", [1e30, 1e300])
def test_one_enormous_row_ranks_first(rng, scale, preset, size):
    rows = rng.standard_normal((60, 3))
    rows[7] = size
    found = Detector(scale=scale, preset=preset).fit_score(rows)
    assert np.isfinite(found["outlyingness"]).all()
    assert found["outlyingness"].idxmax() == 7
    assert found["anomaly"][7]


def test_paper_solver_follows_the_printed_algorithm(rng):
    rows, points = rng.normal(1, 1, (150, 3)), rng.normal(1, 1, (40, 3))
    expected = [algorithm_1(z, rows, 1, 3) for z in points]
    np.testing.assert_allclose(sphere_depth(points, rows, 1, 3, solver="paper"), expected, rtol=2e-3)


def test_no_matrix_of_rows_by_reference_is_held(rng):
    rows = rng.standard_normal((8000, 3))
    tracemalloc.start()
    sphere_depth(rows, rows, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000 * 8000 * 4 / 10


def test_distinct_rows_survive_hash_collisions(rng, monkeypatch):
    monkeypatch.setattr(reference, "row_hashes", lambda rows: np.zeros(len(rows), dtype=np.uint64))
    rows = rng.integers(0, 3, (50, 2)).astype(float)
    first, group = reference.distinct(rows)
    assert len(first) == len(set(map(tuple, rows)))
    np.testing.assert_array_equal(rows[first][group], rows)
    multiset = Reference.of(rows)
    np.testing.assert_array_equal(multiset.rows[multiset.find(rows)], rows)
    assert (multiset.find(rows + 0.5) == -1).all()


@pytest.mark.slow
def test_a_sampled_reference_keeps_the_ranks(rng):
    rows = rng.standard_t(4, (12_000, 4))
    sampled, whole = (
        Detector(max_reference=limit).fit_score(rows)["outlyingness"] for limit in (8192, "all")
    )
    assert sampled.corr(whole, method="spearman") >= 0.999
