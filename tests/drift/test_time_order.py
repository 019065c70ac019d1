"""`htest --time` allows for neighbouring rows being alike."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, run

from sdcli import InputError, homogeneity_test


def log(rng, correlation, n=500, shift=0.0):
    rows = rng.standard_normal((n, 2))
    for i in range(1, n):
        rows[i] = correlation * rows[i - 1] + np.sqrt(1 - correlation**2) * rows[i]
    time = pd.date_range("2025-01-01", periods=n, freq="min")
    return pd.DataFrame({"time": time, "a": rows[:, 0] + shift, "b": rows[:, 1]})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("correlation", "shift", "least", "most"),
    [(0, 0, 0, 13), (0.5, 0, 0, 13), (0.9, 0, 0, 13), (0.9, 1.5, 85, 100)],
)
def test_equal_logs_pass_and_a_shift_is_found(correlation, shift, least, most, rng):
    # At a true rate of 6%, 13 of 100 are passed once in 300 runs. `bench power` measures the rate itself.
    pairs = [(log(rng, correlation), log(rng, correlation, shift=shift)) for _ in range(100)]
    assert least <= sum(homogeneity_test(a, b, time="time", permutations=99).reject for a, b in pairs) <= most


def test_the_order_is_that_of_the_time_and_the_json_has_the_block_length(rng):
    a, b = log(rng, 0.8), log(rng, 0.8)
    a.sample(frac=1, random_state=0).to_csv("a.csv", index=False)
    b.to_csv("b.csv", index=False)
    result = json.loads(run("htest", "a.csv", "b.csv", "--time", "time", "--json", code=(0, 1)).out)
    assert result["p_value"] == homogeneity_test(a, b, time="time").p_value
    assert 20 <= result["block_length"] <= 60  # four times (1 + 0.8) / (1 − 0.8) is 36
    refusal("htest", "a.csv", "b.csv", "--time", "time", "--test", "q").says("--test q")


def test_too_few_stretches_are_an_error(rng):
    with pytest.raises(InputError, match="independent stretches"):
        homogeneity_test(log(rng, 0.99, 150), log(rng, 0.99, 150), time="time")


def test_without_a_time_alike_neighbours_get_a_warning(rng):
    for correlation, warned in [(0.9, True), (0, False)]:
        notices = homogeneity_test(log(rng, correlation), log(rng, correlation)).notices
        assert any("--time" in notice.text and notice.warning for notice in notices) == warned
