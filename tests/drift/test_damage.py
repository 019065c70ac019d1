"""Damage to a few rows fails a gate, and is named for what it is."""

import numpy as np
import pandas as pd
import pytest
from helpers import run
from scipy.stats import fisher_exact

from sdcli import homogeneity_test
from sdcli.drift.rare_values import largest_share_change


def orders(rng, n):
    return pd.DataFrame(
        {
            "amount": rng.gamma(9, 5, n),
            "weight": rng.normal(20, 3, n),
            "returned": 1.0 * (rng.random(n) < 0.01),
        }
    )


def in_share(table, name, share, value):
    return table.assign(**{name: table[name].mask(table.index < share * len(table), value)})


@pytest.mark.parametrize(
    ("name", "share", "value", "direction", "before", "after"),
    [
        ("returned", 0.08, 1.0, "higher", 0.01, 0.09),
        ("amount", 0.05, -1.0, "repeated value", 0, 0.05),
        ("weight", 0.1, np.nan, "more missing", 0, 0.1),
    ],
)
def test_min_effect_does_not_pass_damage_to_rare_values(rng, name, share, value, direction, before, after):
    found = homogeneity_test(
        orders(rng, 1000), in_share(orders(rng, 1000), name, share, value), min_effect=0.1
    )
    assert found.reject
    assert found.effect == pytest.approx(np.sin(np.arcsin(after**0.5) - np.arcsin(before**0.5)), abs=0.03)
    assert (found.columns[0].name, found.columns[0].direction) == (name, direction)


@pytest.mark.slow
@pytest.mark.parametrize("d", [1, 10])
def test_min_effect_passes_a_twentieth_of_a_standard_deviation(rng, d):
    found = homogeneity_test(rng.normal(0, 1, (20_000, d)), rng.normal(0.05, 1, (20_000, d)), permutations=99)
    assert found.effect < 0.1


@pytest.mark.parametrize(("x", "n", "y", "m"), [(0, 500, 9, 400), (30, 100, 10, 90), (3, 10, 9, 10)])
def test_the_p_value_of_a_share_is_fishers(x, n, y, m):
    one_sided = min(fisher_exact([[x, n - x], [y, m - y]], side).pvalue for side in ("less", "greater"))
    assert largest_share_change(np.array([x]), n, np.array([y]), m).p == pytest.approx(2 * one_sided)


def test_a_few_gross_cells_are_named(rng):
    a, b = orders(rng, 300), orders(rng, 150)
    b.loc[:4, "amount"] *= 100
    found = homogeneity_test(a, b)
    assert found.diagnosis.startswith(
        f"What changed: amount (extreme values: 5 cells as far out as {b.amount.max():.6g};"
    )


def test_a_batch_that_was_loaded_twice_is_called_that(rng):
    batch = orders(rng, 300)
    found = homogeneity_test(orders(rng, 600), pd.concat([batch, batch]), preset="local")
    assert (found.repeated_a, found.repeated_b) == (0, 0.5)
    assert found.diagnosis.startswith("What changed: repeated rows (50% of B and 0% of A")


@pytest.mark.parametrize("value", [3, 20, 45])
def test_a_stuck_column_is_called_that(rng, value):
    found = homogeneity_test(orders(rng, 300), orders(rng, 300).assign(weight=value))
    assert found.diagnosis == f"What changed: weight (stuck: {value} in 100% of B and 0% of A)."


def test_counts_that_rise_are_higher_and_not_repeated(rng):
    assert homogeneity_test(rng.poisson(3, 500), rng.poisson(7, 500)).columns[0].direction == "higher"


def test_a_lost_text_column_is_a_warning(cloud):
    cloud.assign(site="north").to_csv("a.csv", index=False)
    assert run("htest", "a.csv", "cloud.csv", "--quiet").err.startswith("warning: cloud.csv has lost 'site'")
    assert run("htest", "a.csv", "cloud.csv", "--quiet", "--exclude", "site").err == ""


@pytest.mark.parametrize("preset", ["paper", "auto"])
@pytest.mark.parametrize("nudge", ["up", "down", "half", "noise", "noise before"])
def test_a_tiny_move_of_a_few_values_has_a_tiny_effect(nudge, preset, rng):
    def table(move):
        rate = rng.choice([0.5, 1, 1.5, 2, 2.5], 500) + move
        return pd.DataFrame({"rate": rate, "amount": rng.lognormal(3, 0.5, 500)})

    noise = rng.uniform(-1e-4, 1e-4, 500)
    moves = {"up": (0, 1e-4), "down": (0, -1e-4), "half": (0, 1e-4 * (noise > 0))}
    before, after = (moves | {"noise": (0, noise), "noise before": (noise, 0)})[nudge]
    options = {"preset": preset, "alpha": 0.01, "min_effect": 0.1, "permutations": 199}
    result = homogeneity_test(table(before), table(after), **options)
    rate = next(each for each in result.columns if each.name == "rate")
    assert max(result.effect, rate.effect) < 0.1
    assert not result.reject
    assert float(rate.detail.removeprefix("values moved by at most ")) == pytest.approx(1e-4, rel=0.02)
    assert rate.direction == {"up": "higher", "half": "higher", "down": "lower"}.get(nudge, "different shape")
    assert homogeneity_test(table(0), table(0.5), **options).reject
