"""`bench faults` on a table whose every planted fault is plain to see."""

import json

import numpy as np
import pytest
from helpers import refusal, run, save

pytestmark = pytest.mark.slow


def test_auto_catches_what_is_planted_in_tightly_related_columns(rng):
    level = rng.normal(100, 5, (500, 1))
    path = save("mine.csv", level * [1, 3, 9] + rng.normal(0, 0.1, (500, 3)))
    results = json.loads(run("bench", "faults", path, "--quick", "--json").out)["results"]
    for mode in ("single", "reference"):
        rows = {row["detector"]: row for row in results[mode]["rows"]}
        assert list(rows) == ["auto", "local", "paper", "no depth", "IForest", "5-NN", "50-NN"]
        assert rows["auto"]["caught"] == 1
        assert rows["auto"]["others"] < 0.01
        assert rows["5-NN"]["caught"] is None


def test_a_table_without_measurements_is_refused():
    refusal("bench", "faults", save("few.csv", np.eye(3).repeat(40, axis=0))).says("different numbers")
