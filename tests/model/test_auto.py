"""`--preset auto` flags the rows that a person would, and leaves the natural tail alone."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, refusal, ring, run
from scipy.stats import kstest

from sdcli import Detector, homogeneity_test

MODES = ["single", "reference"]


def judged(make, spoil, rng, mode, n=3000):
    """Return the result for a table whose first rows `spoil` has made faulty, and how many those are."""
    table = make(rng, n)
    n_faulty = spoil(table)
    detector = Detector(preset="auto")
    if mode == "single":
        return detector.fit_score(table, explain=True), n_faulty
    return detector.fit(make(rng, n)).score(table, explain=True), n_faulty


def setting(column, value, count=1):
    def spoil(table):
        table.loc[: count - 1, column] = value
        return count

    return spoil


def amounts(rng, n):
    return pd.DataFrame({"amount": rng.lognormal(3, 1, n).round(2)})


def weather(rng, n):
    columns = {"heat": rng.normal(20, 5, n), "humidity": rng.normal(60, 9, n), "wind": rng.gamma(2, 2, n)}
    return pd.DataFrame(columns).round(1)


def flagged_orders(rng, n):
    return weather(rng, n).assign(
        gift=(rng.random(n) < 0.02) * 1, late=np.where(rng.random(n) < 0.01, "yes", "no")
    )


def wide(rng, n, d=200):
    return pd.DataFrame(rng.standard_normal((n, d))).add_prefix("x")


def rides(rng, n):
    """One ride in twenty goes to the airport, and pays a toll."""
    airport = rng.random(n) < 0.05
    distance = np.where(airport, rng.normal(17, 2, n), rng.lognormal(0.5, 0.7, n)).round(2)
    fare = np.where(airport, 52, 2.5 + (3 * distance * rng.lognormal(0, 0.15, n) * 2).round() / 2)
    tip = (fare * rng.uniform(0.1, 0.3, n) * (rng.random(n) < 0.7)).round(2)
    payment = rng.choice(["card", "cash", "voucher"], n, p=[0.7, 0.28, 0.02])
    table = pd.DataFrame({"distance": distance, "fare": fare, "tip": tip, "toll": 5.76 * airport})
    return table.assign(total=(fare + tip + table.toll).round(2), payment=payment)


def wrong_total(table):
    table.loc[0, ["distance", "fare", "tip", "toll", "total"]] = [1.5, 7, 2, 0, 11]
    return 1


def invoices(rng, n):
    table = pd.DataFrame({"price": rng.uniform(2, 90, n).round(2), "units": rng.integers(1, 40, n)})
    return table.assign(amount=(table.price * table.units).round(2))


def wrong_product(table):
    table.loc[0] = [40.0, 20, 880.0]
    return 1


def circle(rng, n):
    return pd.DataFrame(ring(rng, n), columns=["x", "y"])


def in_the_hole(table):
    table.loc[:4] = [[0, 0], [0.5, 0.3], [-0.4, 0.2], [0.1, -0.6], [-0.3, -0.4]]
    return 5


def pets(rng, n):
    kind = rng.choice(["cat", "dog", "horse"], n)
    weight = pd.Series(kind).map({"cat": 4, "dog": 20, "horse": 500}) * rng.lognormal(0, 0.15, n)
    return pd.DataFrame({"kind": kind, "weight": weight, "age": rng.uniform(1, 15, n)})


def heavy_cat(table):
    table.loc[0, ["kind", "weight"]] = ["cat", 480.0]
    return 1


def two_modes(rng, n):
    return wide(rng, n, 4) + 9 * (rng.random((n, 1)) < 0.15)


CASES = {
    "negative amount": (amounts, setting("amount", -50), "low amount (-50, "),
    "airport rides": (rides, setting("fare", -4.5), "low fare (-4.5, "),
    "rare flags": (flagged_orders, setting("heat", 200), "high heat (200, "),
    "filler": (weather, setting("humidity", 9999, 90), "humidity (9999, "),
    "filler in a long tail": (amounts, setting("amount", 9999, 90), "amount (9999, "),
    "minus one": (weather, setting("wind", -1, 90), "wind (-1, "),
    "one cell in 200": (wide, setting("x7", 8), "high x7 (8, "),
    "wrong total": (rides, wrong_total, "total (11) does not fit fare (7)"),
    "wrong product": (invoices, wrong_product, "amount (880) does not fit"),
    "misspelt": (rides, setting("payment", "cadr", 6), "payment (cadr"),
    "hole": (circle, in_the_hole, ""),
    "odd for its category": (pets, heavy_cat, "weight (480) does not fit kind (cat)"),
    "second mode": (two_modes, lambda table: 0, ""),
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("case", CASES)
def test_faults_are_flagged_and_named_and_sound_rows_pass(case, mode, rng):
    make, spoil, reason = CASES[case]
    found, n_faulty = judged(make, spoil, rng, mode)
    assert found.anomaly[:n_faulty].all()
    assert found.anomaly[n_faulty:].mean() <= 0.005
    assert all(reason in text for text in found.reason[:n_faulty])


def test_reasons_give_the_bound_and_the_repeats(rng):
    reference = rides(rng, 2000)
    found = Detector(preset="auto").fit(reference).score(rides(rng, 1).assign(fare=-4.5), explain=True)
    assert found.reason[0] == f"low fare (-4.5, never below {reference.fare.min():g})"
    found, _ = judged(weather, setting("humidity", 9999, 40), rng, "single")
    assert found.reason[0] == "repeated humidity (9999, in 40 rows)"


def long_tailed(rng, n):
    shares = 1 / np.arange(1, 301) ** 1.2
    codes = rng.choice(300, n, p=shares / shares.sum())
    return wide(rng, n, 2).assign(product=[f"P{code:03}" for code in codes])


def tied(rng, n):
    return pd.DataFrame({"a": rng.poisson(3, n), "b": rng.integers(0, 2, n), "c": rng.gamma(1, 9, n).round()})


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [lambda rng, n: np.exp(1.5 * wide(rng, n, 5)), tied, long_tailed, lambda rng, n: wide(rng, n, 150)],
    ids=["skew", "ties", "categories", "wide"],
)
def test_p_values_of_sound_new_rows_are_uniform(make, rng):
    detectors = [Detector(preset="auto").fit(make(rng, 1000)) for _ in range(3)]
    p_values = np.concatenate([detector.score(make(rng, 1000)).p_value for detector in detectors])
    assert kstest(p_values, "uniform").statistic < 0.05
    assert 0.003 < (p_values <= 0.01).mean() < 0.02


@pytest.mark.parametrize("preset", ["paper", "local", "auto"])
def test_unseen_categories_of_a_long_tail_are_no_flood_under_any_preset(preset, rng):
    detector = Detector(preset=preset, categorical=["auto"]).fit(long_tailed(rng, 1500))
    batch = long_tailed(rng, 3000)
    batch.loc[0, "x0"] = 40
    found = detector.score(batch, alpha=0.01)
    assert "product" in detector.features
    assert found.anomaly[0]
    assert found.anomaly.mean() < 0.02


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("make", "spoil", "n"),
    [
        (weather, setting("heat", 500), 10),
        (amounts, setting("amount", -900), 40),
        (lambda rng, n: wide(rng, n, 60), setting("x3", 60), 20),
        (
            lambda rng, n: rides(rng, n)[["payment"]].assign(a=rng.choice(["p", "q"], n)),
            setting("a", "r"),
            500,
        ),
        (lambda rng, n: weather(rng, n).assign(size=1_000_000), setting("size", 0), 14),
    ],
    ids=["ten rows", "one column", "more columns than rows", "only categories", "steady column"],
)
def test_unusual_shapes_of_table_give_the_fault_first(make, spoil, n, mode, rng):
    found, _ = judged(make, spoil, rng, mode, n)
    assert found.outlyingness.idxmax() == 0
    assert found.anomaly[0]
    assert found.anomaly[1:].sum() <= 1


@pytest.mark.parametrize(
    "rows",
    [
        [[1.0], [1.0], [1.0]],
        [[1, 5], [2, 5], [9, 5]],
        [[1e308, 0], [-1e308, 1e-320], [0, 0], [3, np.nan]] * 9,
    ],
)
def test_degenerate_tables_get_finite_scores(rows, tmp_path):
    detector, rows = Detector(preset="auto"), np.array(rows, dtype=float)
    assert np.isfinite(detector.fit_score(rows, explain=True).outlyingness).all()
    detector.fit(rows).save(tmp_path / "m.sdm")
    assert np.isfinite(Detector.load(tmp_path / "m.sdm").score(-rows, explain=True).outlyingness).all()


def test_an_old_incident_does_not_silence_new_ones(rng):
    reference = np.append(rng.normal(1000, 30, 89), 0)[:, None]
    found = Detector(preset="auto").fit(reference).score(np.array([[0], [100], [500], [1010]]))
    assert found.anomaly.tolist() == [True, True, True, False]


def test_a_blank_cell_does_not_break_a_relation(rng):
    batch = rides(rng, 600)
    batch.loc[:299, "fare"] = np.nan
    assert Detector(preset="auto").fit(rides(rng, 2000)).score(batch).anomaly[:300].sum() <= 2


def test_a_row_gets_the_same_result_in_any_batch_and_from_a_saved_model(rng, tmp_path):
    batch = rides(rng, 700).mask(rng.random((700, 6)) < 0.03)
    detector = Detector(preset="auto").fit(rides(rng, 900).mask(rng.random((900, 6)) < 0.03))
    whole = detector.score(batch)
    detector.save(tmp_path / "m.sdm")
    loaded = Detector.load(tmp_path / "m.sdm", threads=1)
    parts = [loaded.score(batch[start:end]) for start, end in [(0, 1), (1, 38), (38, 700)]]
    pd.testing.assert_frame_equal(pd.concat(parts), whole, check_exact=True)
    np.testing.assert_allclose(whole.depth, np.exp(-whole.outlyingness))


def test_text_years_and_codes_get_their_roles(rng):
    n = 1200
    table = weather(rng, n).assign(
        year=rng.integers(2015, 2020, n),
        month=rng.integers(1, 13, n),
        town=rng.choice(["Ayr", "Ely"], n),
        open=rng.choice(["yes", "no"], n),
        ticket=[f"A/5 {i}" if i % 4 == 0 else str(3100 + i) for i in range(n)],
        note=[f"note {i}" for i in range(n)],
    )
    detector = Detector(preset="auto", categorical=["note"]).fit(table)
    assert detector.features == ["heat", "humidity", "wind", "town", "open"]
    assert "'year', 'month' (part of a date)" in detector.notices[0].text
    detector.fit(table.assign(heat=["ERR", *map(str, table.heat[1:])]))
    assert detector.features[0] == "heat"
    assert any("'ERR', not a number" in notice.text for notice in detector.notices)


def test_a_column_named_auto_wins_over_the_keyword(rng):
    table = weather(rng, 50).assign(auto=rng.choice(["a", "b"], 50), town=rng.choice(["Ayr", "Ely"], 50))
    assert Detector(categorical=["auto"]).fit(table).features[3:] == ["auto"]


@pytest.mark.parametrize("option", ["--r=1", "--s=1", "--scale=standard", "--method=lspd", "--solver=paper"])
def test_auto_takes_no_ball_or_scale(option):
    refusal("score", SAMPLES / "orders.csv", "--preset", "auto", option).says(option.split("=")[0], "auto")


@pytest.mark.slow
def test_the_summary_counts_by_column_and_info_lists_the_views(tmp_path):
    out = run("score", SAMPLES / "orders.csv", "--preset", "auto", "--format", "table").out
    line = next(line for line in out.splitlines() if line.startswith("By column"))
    assert all(f"{name} 1" in line for name in ["tip", "minutes", "total", "product", "km"])
    run("fit", SAMPLES / "history", "--preset", "auto", "-o", tmp_path / "m.sdm")
    info = json.loads(run("info", tmp_path / "m.sdm", "--json").out)
    assert [view["name"] for view in info["views"]] == ["crowd", "relations", "plain", "cells", "fits"]
    assert next(each for each in info["features"] if each["name"] == "km")["transform"] != "linear"


def test_htest_under_auto_sees_a_change_of_category(rng):
    a, b = rides(rng, 300), rides(rng, 300)
    assert not homogeneity_test(a, b, preset="auto", alpha=0.01).reject
    changed = homogeneity_test(a, b.replace("cash", "coins"), preset="auto", alpha=0.01)
    assert changed.reject
    assert changed.columns[0].name == "payment"


def houses(rng, n):
    return pd.DataFrame({"built": rng.integers(1950, 2015, n).astype(str), "area": rng.normal(200, 20, n)})


@pytest.mark.parametrize("mode", MODES)
def test_a_stray_word_flags_its_row_and_is_named(mode, rng):
    found, _ = judged(houses, setting("built", "1970s", 2), rng, mode, 400)
    assert found.reason[:2].tolist() == ["unreadable built (1970s, not a number)"] * 2
    assert set(found.outlyingness.nlargest(2).index) == {0, 1}
    assert found.anomaly[2:].sum() <= 2


@pytest.mark.slow
@pytest.mark.parametrize("options", [["--missing", "error"], ["--missing", "skip"], ["--alpha", "0.0001"]])
def test_a_stray_word_is_no_gap_and_is_flagged_under_any_rule(options, rng):
    table = houses(rng, 40_000)[["built"]]
    table.loc[39_000, "built"] = "PK"
    table.to_csv("t.csv", index=False)
    result = run("score", "t.csv", "--preset", "auto", "--only-anomalies", *options)
    assert "PK" in result.table(dtype=str).built.tolist()
    assert "missing cell" not in result.err
    refusal("score", "t.csv", "--preset", "local").says("'PK'", "line 39002")


def test_words_that_are_common_in_the_reference_are_gaps_and_no_flood(rng, tmp_path):
    def with_words(n):
        table = houses(rng, n)
        return table.assign(built=table.built.mask(rng.random(n) < 0.08, "unknown"))

    detector = Detector(preset="auto").fit(with_words(1000))
    assert any(notice.warning and "'unknown'" in notice.text for notice in detector.notices)
    detector.save(tmp_path / "m.sdm")
    assert Detector.load(tmp_path / "m.sdm").score(with_words(1000)).anomaly.mean() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("against", [[], ["--reference", "past.csv"]])
def test_a_stray_word_is_kept_in_typed_outputs(against, rng):
    houses(rng, 300).to_csv("past.csv", index=False)
    for n, row in [(300, 7), (250_000, 249_900)]:
        table = houses(rng, n)
        table.loc[row, "built"] = 'the "70s"'
        table.to_csv("t.csv", index=False)
        command = ["score", "t.csv", "--preset", "auto", *against, "-o"]
        run(*command, "out.jsonl")
        assert pd.read_json("out.jsonl", lines=True).built[row] == 'the "70s"'
        if against and row > 300:
            refusal(*command, "out.parquet").says("70s", "CSV")
        else:
            run(*command, "out.parquet")
            assert pd.read_parquet("out.parquet").built.tolist() == table.built.tolist()
