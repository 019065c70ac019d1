"""Models of format 2 keep opening with the same results. The files in format2/ are never regenerated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sdcli import Detector
from sdcli.history.opening import history_of
from sdcli.modelfile.codec import read_model

HERE = Path(__file__).parent / "format2"


@pytest.mark.parametrize("name", ["auto", "context"])
def test_a_saved_model_gives_the_scores_that_it_gave_when_it_was_made(name):
    detector, expected = Detector.load(HERE / f"{name}.sdm"), pd.read_csv(HERE / f"{name}.scored.csv")
    batch = expected.iloc[:, : list(expected).index("depth")]
    found = detector.score(batch)
    np.testing.assert_allclose(found.outlyingness, expected.outlyingness, rtol=2e-3, atol=2e-3)
    assert found.anomaly.tolist() == expected.anomaly.tolist()
    assert detector.check(batch.assign(store=None)).findings[0].columns == ("store",)


def test_its_history_knows_its_time_its_groups_and_the_columns_that_it_ignored():
    model = read_model(str(HERE / "context.sdm")).model
    history = history_of(model)
    assert history.columns[history.place(model.context.time.name)].kind == "date"
    assert set(model.context.groups.keys[0]) <= set(history.sample.texts.values())
    assert set(history.ignored) == set(model.features.columns) - set(history.names)


def test_its_first_update_reaches_the_score():
    detector, expected = Detector.load(HERE / "auto.sdm"), pd.read_csv(HERE / "auto.scored.csv")
    batch = expected.iloc[:, : list(expected).index("depth")]
    detector.accept(batch)
    assert not np.allclose(detector.score(batch).outlyingness, expected.outlyingness, atol=0.01)
