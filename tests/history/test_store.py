"""What is kept of past batches."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from sdcli import Detector
from sdcli.checks.rules import METRICS
from sdcli.history import saved
from sdcli.history.opening import history_of
from sdcli.history.rows import hashes_of
from sdcli.history.sample import Sample
from sdcli.history.scan import measure
from sdcli.modelfile.codec import read_model
from sdcli.tables.formats.memory import MemoryTable


def visits(rng, n):
    columns = {
        "x": rng.normal(size=n),
        "ratio": rng.choice([1, 2, np.inf, np.nan], n),
        "town": rng.choice(["Ayr", "Ély", None], n),
    }
    return pd.DataFrame(columns)


@pytest.fixture
def model(rng):
    Detector(preset="auto").fit(visits(rng, 600)).save("m.sdm")
    return read_model("m.sdm").model


def test_figures_do_not_depend_on_how_a_batch_is_cut_into_chunks(model, rng, monkeypatch):
    batch = visits(rng, 3000).replace({"town": {"Ayr": "Rye"}})
    whole = measure(
        MemoryTable(batch, "batch"), history_of(model), model.fit_settings(1), model, METRICS
    ).figures
    monkeypatch.setattr("sdcli.tables.formats.memory.rows_per_chunk", lambda _: 170)
    in_parts = measure(
        MemoryTable(batch, "batch"), history_of(model), model.fit_settings(1), model, METRICS
    ).figures
    np.testing.assert_equal(list(in_parts.values()), list(whole.values()))
    by_name = {figure.name: values for figure, values in whole.items()}
    np.testing.assert_allclose(by_name["blank"], batch.isna().mean())
    assert by_name["unseen"][2] == (batch.town == "Rye").mean()


def test_a_history_comes_back_whole(model):
    again = saved.write(history_of(model))
    np.testing.assert_equal(again.arrays, model.history.arrays)
    assert np.isinf(history_of(model).sample.values).any()


def test_the_sample_shares_its_room_among_recent_batches():
    sample = Sample(np.empty((0, 1)), np.empty(0, dtype=int))
    for batch, size in enumerate([500, 500, 10, 500, 500]):
        sample = sample.with_batch(np.full((size, 1), batch), {}, room=100, n_batches=3)
    assert Counter(sample.values[:, 0].tolist()) == {2: 10, 3: 45, 4: 45}


def test_hashes_are_those_that_models_hold_and_ignore_spelling():
    assert hashes_of(["7.0", "TRUE", "e\u0301"]).tolist() == hashes_of(["7", "true", "\u00e9"]).tolist()
    assert hashes_of(["Harbour"]).tolist() == [8286704401355661]
