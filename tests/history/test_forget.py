"""`sdcli forget` undoes an accept or an update."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import (
    CLEAN,
    accept,
    check,
    dated,
    fit,
    fit_days,
    history,
    info,
    night,
    orders_of,
    said,
    snapshots,
)
from helpers import ROOT, refusal, run

from sdcli import Detector, InputError


def day(k):
    return orders_of(k).assign(code=[f"AB-{n:04}" for n in range(150 * k, 150 * k + 150)])


def forget(*arguments):
    return run("forget", *arguments, "--model", "m.sdm")


FAULTS = {
    "blanks": lambda table: table.assign(amount=np.nan),
    "volume": lambda table: table[::5],
    "unit": lambda table: table.assign(amount=100 * table.amount),
    "category": lambda table: table.assign(channel=table.channel.replace("web", "UNKNOWN")),
    "form": lambda table: table.assign(code=table.code.str.replace("-", "/")),
    "spelling of dates": lambda table: table.assign(time=table.time.dt.strftime("%d %b %Y %H:%M")),
    "lost column": lambda table: table.drop(columns="weight"),
    "new column": lambda table: table.assign(tip=1.5),
    "renamed column": lambda table: table.rename(columns={"amount": "amount_eur"}),
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_forgotten_accept_leaves_the_verdicts_as_they_were(fault):
    fit_days(day, range(8))
    before = check(fault(day(9)))
    assert before != CLEAN
    accept(fault(day(8)), "wrong.csv")
    assert check(fault(day(9))) == CLEAN
    forget("wrong.csv")
    assert check(fault(day(9))) == before
    assert said(night(day(8), "mended.csv")) == {}
    day(9).to_csv("next.csv", index=False)
    assert len(run("score", "next.csv", "--model", "m.sdm").table()) == 150


def test_score_forgets_too():
    fit_days(day, range(8), "--preset", "auto")
    accept(day(8).assign(weight=lambda table: table.weight + 50), "wrong.csv")
    assert run("score", "wrong.csv", "--model", "m.sdm").table().anomaly.mean() < 0.1
    forget("wrong.csv")
    assert run("score", "wrong.csv", "--model", "m.sdm").table().anomaly.mean() > 0.9


def test_a_batch_is_named_by_its_file_or_its_period():
    fit_days(day, range(8))
    forget(dated(2), "--period", "2025-03-08")
    assert [batch.name for batch in history().files] == [f"past/{dated(k)}" for k in (0, 1, 3, 4, 6, 7)]
    assert [each["verdict"] for each in info()["last_batches"]].count("forgotten") == 2
    assert len(history().sample) == 6 * 150


def test_keys_are_compared_with_the_batch_before_the_forgotten_one(rng):
    days = list(snapshots(rng, 12))
    fit(days[:10])
    accept(days[10].assign(cases=9 * days[10].cases), "wrong.csv")
    forget("wrong.csv")
    assert said(night(days[10].assign(cases=days[3].cases + 1), "old.csv")).get("keys.fell") == "fail"
    assert night(days[10], "mended.csv")["status"] != "fail"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Name a batch"),
        ((dated(1), "other.csv"), "none named 'other.csv'"),
        (("--period", "2024-01-01"), "whose period starts at 2024-01-01"),
        (("--period", "Monday"), "--period must be like"),
        (tuple(map(dated, range(8))), "only batch"),
    ],
)
def test_a_refusal_leaves_the_model_as_it_was(arguments, words):
    fit_days(day, range(8))
    before = Path("m.sdm").read_bytes()
    refusal("forget", *arguments, "--model", "m.sdm").says(words)
    assert Path("m.sdm").read_bytes() == before


def test_a_detector_forgets_its_last_batch_or_a_period():
    fit_days(day, range(8))
    detector = Detector.load("m.sdm")
    detector.accept(FAULTS["blanks"](day(8)))
    detector.forget()
    assert detector.check(FAULTS["blanks"](day(8))).status == "fail"
    detector.forget(period="2025-03-05")
    with pytest.raises(InputError, match="none whose period"):
        detector.forget(period="2025-03-05")


def test_a_model_of_format_3_forgets_a_batch_that_it_was_fitted_on():
    shutil.copy(ROOT / "tests/contract/0.3.0/models/fresh.sdm", "m.sdm")
    *earlier, last = history().files
    forget(last.name)
    assert history().files == earlier
    assert info()["past_batches"] == len(earlier)


def test_score_forgets_the_batches_that_passed_after_the_accept():
    def in_cents(k):
        return FAULTS["unit"](day(k))

    fit_days(day, range(8), "--preset", "auto")
    accept(in_cents(8), "wrong.csv")
    night(in_cents(9), dated(9))
    assert "set aside 1 other batch" in forget("wrong.csv").err
    assert run("score", dated(9), "--model", "m.sdm").table().anomaly.mean() > 0.9


@pytest.mark.slow
def test_a_model_of_format_3_gains_periods_and_segments_as_it_learns():
    release = ROOT / "tests/contract/0.3.0"
    shutil.copy(release / "models/fresh.sdm", "m.sdm")
    past = pd.concat(
        pd.read_csv(path, parse_dates=["time"]) for path in sorted((release / "data/past").iterdir())
    )

    def later(k):
        rows = past.sample(60, random_state=k).sort_values("time", key=lambda times: times.dt.time)
        times = pd.Timestamp("2025-09-09") + pd.Timedelta(days=k) + (rows.time - rows.time.dt.normalize())
        ids = [f"K-{20_000 + 100 * k + i}" for i in range(60)]
        return rows.assign(time=times, order_id=ids, km=(rows.km + 0.01 * (k + 1)).round(2))

    assert [night(later(k), f"{k}.csv")["status"] for k in range(6)] == ["pass"] * 6
    assert said(night(later(7), "7.csv")) == {"freshness.skipped": "warn"}
    (finding,) = night(later(8).query("store != 'Market'"), "8.csv")["findings"]
    assert finding["segment"] == {"column": "store", "value": "Market"}


def test_a_batch_that_passed_after_a_forgotten_accept_fails_on_a_retry():
    fit_days(day, range(8))
    accept(FAULTS["unit"](day(8)), dated(8))
    assert said(night(FAULTS["unit"](day(9)), dated(9))) == {}
    forget(dated(8))
    assert said(night(FAULTS["unit"](day(9)), dated(9))) == {"values.unit": "fail"}
