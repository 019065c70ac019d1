import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, brute_depth, refusal, run, save, standardise
from scipy.stats import norm

from sdcli import homogeneity_test
from sdcli.bench.scenarios import paper_pair, student
from sdcli.drift.permutation import combined_p_value, permuted_statistics

KEYS = {
    "test",
    "reject",
    "p_value",
    "alpha",
    "effect",
    "min_effect",
    "n_a",
    "n_b",
    "q_ab",
    "z_ab",
    "p_ab",
    "q_ba",
    "z_ba",
    "p_ba",
    "r",
    "s",
    "seed",
    "columns",
}


def as_json(*arguments):
    def refuse(constant):
        raise ValueError(constant)

    result = run("htest", *arguments, "--json", code=(0, 1))
    found = json.loads(result.out, parse_constant=refuse)
    assert result.code == found["reject"]
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: (rng.standard_normal((40, 30)), rng.standard_normal((40, 30))),
        lambda rng: (student(rng, 90, 2, 2), student(rng, 20, 2, 2)),
        lambda rng: (rng.poisson(1.5, (50, 1)), rng.poisson(1.5, (50, 1))),
        lambda rng: (rng.integers(0, 2, (50, 4)), rng.integers(0, 2, (50, 4))),
    ],
    ids=["gaussian", "t2", "discrete", "binary"],
)
def test_false_alarms_are_rare(rng, draw):
    results = [homogeneity_test(*draw(rng), permutations=99, seed=i) for i in range(200)]
    # 5% of 200, give or take 2.6 standard errors.
    assert 2 <= sum(result.reject for result in results) <= 18
    assert sum(result.p_ab <= 0.05 for result in results) <= 20


@pytest.mark.slow
def test_power_on_the_papers_pair(rng):
    assert (
        np.mean([homogeneity_test(*paper_pair(rng, 200), permutations=199).reject for _ in range(50)]) >= 0.85
    )


def test_q_follows_its_definition(rng):
    a, b = rng.standard_normal((30, 2)), rng.normal(0, 2, (25, 2))
    pooled = standardise(np.vstack([a, b]))
    x, y = pooled[:30], pooled[30:]
    own = np.array([brute_depth(z, np.delete(x, i, axis=0), 1, 2) for i, z in enumerate(x)])
    q = (own[:, None] <= [brute_depth(z, x, 1, 2) for z in y]).mean()
    found = homogeneity_test(a, b, test="q")
    assert found.q_ab == pytest.approx(q, abs=0.003)
    assert found.z_ab == pytest.approx((found.q_ab - 0.5) / np.sqrt((1 / 30 + 1 / 25) / 12))
    assert found.p_value == found.p_ab == pytest.approx(2 * norm.sf(abs(found.z_ab)))


def test_permutation_p_value_matches_full_enumeration(rng):
    values = np.array([1.0, 2, 2, 5, 4, 6, 6, 9])
    sums = [values[list(chosen)].sum() for chosen in combinations(range(8), 4)]
    exact = np.mean(np.array(sums) <= values[:4].sum())
    found = combined_p_value(permuted_statistics(lambda labels: -(values @ labels)[None], 4, 4, 40_000, rng))
    assert found == pytest.approx(exact, abs=0.004)


@pytest.mark.slow
def test_the_samples_give_their_verdicts():
    reference = SAMPLES / "sensor_reference.csv"
    same, drifted = (
        run("htest", reference, SAMPLES / "sensor_normal.csv"),
        run("htest", reference, SAMPLES / "sensor_drifted.csv", code=1),
    )
    assert same.out.startswith("No change")
    assert drifted.out.startswith("Changed")
    assert "temperature (higher), pressure (wider)" in drifted.out
    assert "floor" in drifted.out
    found = as_json(reference, SAMPLES / "sensor_drifted.csv")
    assert found.keys() >= KEYS
    assert found["p_value"] == 1 / 1000
    assert (
        found["q_ab"]
        == homogeneity_test(pd.read_csv(reference), pd.read_csv(SAMPLES / "sensor_drifted.csv")).q_ab
    )


@pytest.mark.parametrize(
    ("change", "direction"),
    [
        (lambda x: x + 1, "higher"),
        (lambda x: x - 1, "lower"),
        (lambda x: x * 3, "wider"),
        (lambda x: x / 3, "narrower"),
        (lambda x: x.mask(x.index % 3 == 0), "more missing"),
        (lambda x: x * np.nan, "more missing"),
        (lambda x: x.mask(x.index % 2 == 0, np.inf), "higher"),
    ],
)
def test_the_changed_column_is_named_first_with_its_direction(rng, change, direction):
    a, b = (pd.DataFrame(rng.standard_normal((200, 3)), columns=list("pqr")) for _ in range(2))
    a.to_csv("a.csv", index=False)
    b.assign(q=change(b["q"]))[["r", "q", "p"]].to_csv("b.csv", index=False)
    found = as_json("a.csv", "b.csv")
    assert found["reject"]
    assert (found["columns"][0]["name"], found["columns"][0]["direction"]) == ("q", direction)
    assert found["columns"][0]["missing_b"] == change(b["q"]).isna().mean()
    assert as_json("b.csv", "a.csv")["columns"][0]["name"] == "q"


def test_a_changed_relation_is_called_that(rng):
    a = rng.standard_normal((300, 1)) + 0.3 * rng.standard_normal((300, 2))
    result = run("htest", save("a.csv", a), save("b.csv", rng.permuted(a, axis=0)), code=1)
    assert "relation" in result.out


def test_categories_are_compared_by_name(rng):
    a = pd.DataFrame({"site": ["x", "y"] * 100, "v": rng.standard_normal(200)})
    assert not homogeneity_test(a, a[::-1], categorical=["site"]).reject
    found = homogeneity_test(a, a.assign(site=["z", "z", "x", "y"] * 50), categorical=["site"])
    assert (found.reject, found.columns[0].direction, found.columns[0].effect) == (True, "more z", 0.5)


@pytest.mark.slow
def test_min_effect_passes_a_small_real_change(rng):
    a, b = rng.standard_normal((1000, 2)), rng.normal([0.25, 0], 1, (1000, 2))
    assert homogeneity_test(a, b).reject
    found = homogeneity_test(a, b, min_effect=0.3)
    assert found.p_value <= 0.05
    assert not found.reject


@pytest.mark.parametrize(
    ("draw", "reject"),
    [
        (lambda rng: [rng.standard_normal((9000, 2))] * 2, False),
        (lambda rng: [rng.standard_normal((15, 80))] * 2, False),
        (lambda rng: (rng.standard_normal((15, 80)), rng.normal(1, 1, (15, 80))), True),
        (lambda rng: (rng.integers(0, 2, (300, 3)), rng.integers(0, 2, (300, 3))), False),
        (lambda rng: (rng.random((300, 3)) < 0.5, rng.random((300, 3)) < 0.7), True),
        (lambda rng: (np.full((30, 2), 0.1), np.full((40, 2), 0.1)), False),
        (lambda rng: (np.full((30, 1), 0.1), np.full((40, 1), 0.2)), True),
        (lambda rng: [np.c_[rng.standard_normal(50), np.full(50, 0.1)] for _ in range(2)], False),
    ],
    ids=[
        "itself",
        "wide itself",
        "wide",
        "binary",
        "binary changed",
        "constant",
        "other constant",
        "one constant",
    ],
)
@pytest.mark.parametrize("test", ["combined", "q"])
def test_ordinary_cases_are_sensible(rng, draw, reject, test):
    a, b = draw(rng)
    found = as_json(save("a.csv", a), save("b.csv", b), "--test", test, "--max-rows", 1000)
    assert 0 < found["p_value"] <= 1
    assert 0 <= found["effect"] <= 1
    assert found["reject"] == reject


def test_the_smaller_table_keeps_its_rows(rng):
    found = homogeneity_test(rng.normal(3, 1, (10, 2)), rng.standard_normal((100_000, 2)), max_rows=1000)
    assert (found.n_a, found.n_b, found.rows_b, found.reject) == (10, 990, 100_000, True)


def test_permutations_rise_for_a_small_alpha(rng):
    found = homogeneity_test(rng.standard_normal((40, 1)), rng.normal(5, 1, (40, 1)), alpha=1e-4)
    assert found.reject
    assert found.permutations >= 9999


def test_bad_input_is_exit_2_and_never_drift(cloud):
    refusal("htest", "cloud.csv", "absent.csv").says("absent.csv")
    cloud[:3].to_csv("few.csv", index=False)
    refusal("htest", "few.csv", "few.csv").says("at least 4 rows")
    cloud.drop(columns="b").to_csv("less.csv", index=False)
    refusal("htest", "cloud.csv", "less.csv").says("'b'")
    cloud.assign(b="text").to_csv("words.csv", index=False)
    refusal("htest", "cloud.csv", "words.csv").says("'text'", "line 2")
    refusal("htest", "cloud.csv", "cloud.csv", "--alpha", 2).says("--alpha")


@pytest.mark.parametrize("n", [10, 250, 333, 1000])
@pytest.mark.parametrize("value", [0.0, 0.1, 1e9])
def test_constant_tables_do_not_differ(n, value):
    for m in (n, 77):
        found = homogeneity_test(np.full((n, 2), value), np.full((m, 2), value), permutations=99)
        assert (found.p_value, found.effect) == (1, 0)


@pytest.mark.parametrize("stored", [lambda x: x.astype(np.float32), lambda x: x * 3 / 3 + 0.2 - 0.2])
@pytest.mark.parametrize("levels", [[0.1], [0.1, 0.3, 0.7]])
def test_rounding_is_no_change(rng, stored, levels):
    a = rng.choice(levels, (600, 2))
    found = homogeneity_test(a, stored(a), permutations=99)
    assert found.p_value > 0.9
    assert [column.effect for column in found.columns] == [0, 0]


def test_a_ball_too_wide_to_see_anything_finds_nothing(rng):
    rows = rng.standard_normal((250, 2))
    assert homogeneity_test(rows, rows, s=1e12, permutations=99).p_value > 0.9
