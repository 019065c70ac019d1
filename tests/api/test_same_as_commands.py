"""Each argument of `Detector` does what its option does."""

import pandas as pd
import pytest
from helpers import SAMPLES, run

from sdcli import Detector

SETTINGS = [
    {"preset": "local", "categorical": ["pump"]},
    {"scale": "mcd", "exclude": ["flow"]},
    {"scale": "robust", "r": 0.7, "s": 2.5, "columns": ["flow", "pressure"]},
    {"method": "mahalanobis", "missing": "skip"},
    {"solver": "paper", "max_reference": 100, "seed": 4, "threads": 1},
    {"na": ["64.0"]},
]
RULES = [{}, {"alpha": 0.02}, {"threshold": 0.95}, {"fdr": 0.2}]


def as_options(arguments):
    pairs = [
        (f"--{name.replace('_', '-')}", ",".join(value) if isinstance(value, list) else value)
        for name, value in arguments.items()
    ]
    return [word for pair in pairs for word in pair]


def command_gives(*options):
    result = run("score", "batch.csv", "--only-scores", "--explain", *options)
    return result.table(), [line.partition(": ")[2].replace(".csv", "") for line in result.err.splitlines()]


def assert_same(frame, table):
    def plain(scores):
        reasons = [text if isinstance(text, str) else "" for text in scores["reason"]]
        return scores.assign(
            anomaly=scores["anomaly"].eq(True),
            reason=reasons,
        )

    pd.testing.assert_frame_equal(plain(frame), plain(table))


@pytest.fixture
def tables():
    reference = pd.read_csv(SAMPLES / "sensor_reference.csv")[:400]
    batch = pd.read_csv(SAMPLES / "sensor_faults.csv")[:220]
    batch.loc[5, "pressure"] = None
    reference.to_csv("reference.csv", index=False)
    batch.to_csv("batch.csv", index=False)
    return reference, batch


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_against_a_reference(tables, settings, rule):
    reference, batch = tables
    table, said = command_gives("--reference", "reference.csv", *as_options(settings | rule))
    detector = Detector(**settings).fit(reference)
    assert_same(detector.score(batch, explain=True, **rule), table)
    assert [notice.text for notice in detector.notices] == said


@pytest.mark.parametrize("rule", RULES[:3], ids=str)
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_within_one_table(tables, settings, rule):
    table, said = command_gives(*as_options(settings | rule))
    detector = Detector(**settings)
    assert_same(detector.fit_score(tables[1], explain=True, **rule), table)
    assert [notice.text for notice in detector.notices] == said


def test_scoring_keeps_the_warning_about_the_reference(cloud):
    detector = Detector().fit(cloud)
    detector.score(cloud.assign(a=None))
    detector.score(cloud)
    (notice,) = detector.notices
    assert notice.warning
    assert "gross outliers" in notice.text
