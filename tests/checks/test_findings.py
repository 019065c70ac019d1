"""Each way of breaking a batch gives one finding that names it, and sound batches pass."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdcli import Detector, InputError
from sdcli.stats.repeats import RepeatCounter
from sdcli.tables.arrow import from_strings, text_hashes


def sales(rng, n):
    price = rng.lognormal(3, 0.6, n).round(2)
    return pd.DataFrame(
        {
            "order_id": rng.choice(10**9, n, replace=False),
            "day": "2025-03-" + pd.Series(rng.integers(10, 29, n)).astype(str),
            "price": price,
            "tax": (0.2 * price).round(2),
            "heat": rng.normal(20, 3, n).round(1),
            "weight": rng.normal(70, 8, n).round(1),
            "rating": pd.Series(rng.integers(1, 6, n)).mask(rng.random(n) < 0.1),
            "town": rng.choice(["Ayr", "Ely", "Rye"], n, p=[0.6, 0.3, 0.1]),
        }
    )


@pytest.fixture(scope="module", params=["auto", "paper", "local"])
def detector(request):
    return Detector(preset=request.param).fit(sales(np.random.default_rng(1), 4800))


def in_part(column, share, value):
    return lambda batch: batch.assign(**{column: batch[column].mask(batch.index < share * len(batch), value)})


FAULTS = {
    "lost": (lambda b: b.drop(columns="heat"), "schema", ["heat"]),
    "lost id": (lambda b: b.drop(columns="order_id"), "schema", ["order_id"]),
    "renamed": (lambda b: b.rename(columns={"heat": "temp"}), "schema", ["heat"]),
    "words": (lambda b: b.assign(heat=["ERR", *map(str, b.heat[1:])]), "schema", ["heat"]),
    "no dates": (lambda b: b.assign(day=np.arange(len(b)) % 19), "schema", ["day"]),
    "empty": (lambda b: b[:0], "volume", []),
    "blank": (in_part("price", 1, np.nan), "blanks", ["price"]),
    "blanker": (in_part("rating", 0.4, np.nan), "blanks", ["rating"]),
    "blank ids": (in_part("order_id", 0.3, np.nan), "blanks", ["order_id"]),
    "stuck": (in_part("heat", 1, 20.5), "stuck", ["heat"]),
    "largely stuck": (in_part("heat", 0.7, 20.5), "stuck", ["heat"]),
    "stuck category": (in_part("town", 1, "Ayr"), "stuck", ["town"]),
    "stuck ids": (in_part("order_id", 1, 7), "stuck", ["order_id"]),
    "cents": (lambda b: b.assign(price=100 * b.price), "values", ["price"]),
    "some in cents": (
        lambda b: b.assign(price=b.price.mask(b.index < 80, 100 * b.price)),
        "values",
        ["price"],
    ),
    "fahrenheit": (lambda b: b.assign(heat=1.8 * b.heat + 32), "values", ["heat"]),
    "pounds": (lambda b: b.assign(weight=2.2 * b.weight), "values", ["weight"]),
    "sign": (lambda b: b.assign(tax=-b.tax), "values", ["tax"]),
    "swapped": (lambda b: b.assign(heat=b.weight, weight=b.heat), "values", ["heat", "weight"]),
    "sentinel": (in_part("price", 0.03, -1), "values", ["price"]),
    "nines": (in_part("rating", 0.03, 99), "values", ["rating"]),
    "zeros": (in_part("price", 0.1, 0), "values", ["price"]),
    "infinite": (in_part("price", 0.1, np.inf), "values", ["price"]),
    "rounded": (lambda b: b.assign(weight=b.weight.round()), "values", ["weight"]),
    "misspelt": (lambda b: b.replace("Rye", "rye"), "categories", ["town"]),
    "twice": (lambda b: pd.concat([b, b]), "duplicates", []),
    "partly twice": (lambda b: pd.concat([b, b[:60]]), "duplicates", []),
    "twice with new ids": (lambda b: pd.concat([b, b.assign(order_id=b.order_id + 1)]), "duplicates", []),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_one_cause_gives_one_finding(fault, detector, rng):
    spoil, check, columns = FAULTS[fault]
    result = detector.check(spoil(sales(rng, 400))).to_dict()
    assert result["status"] == "fail"
    assert [(each["check"], each["columns"]) for each in result["findings"]] == [(check, columns)]


@pytest.mark.parametrize("n", [1, 5, 30, 400, 100_000])
def test_sound_batches_of_any_size_pass(n, detector, rng):
    assert detector.check(sales(rng, n)).findings == ()


def test_three_faults_are_all_listed_the_worst_first(detector, rng):
    batch = in_part("heat", 0.5, np.nan)(sales(rng, 412).replace("Rye", "RYE").assign(price=np.nan))
    findings = detector.check(batch).to_dict()["findings"]
    assert [each["columns"] for each in findings] == [["price"], ["heat"], ["town"]]
    assert findings[0] == {
        "check": "blanks",
        "level": "fail",
        "columns": ["price"],
        "observed": 1.0,
        "expected": 0.0,
        "message": "price is blank in all 412 rows; usually in none.",
        "rule": "blanks.more",
        "count": 412,
        "examples": [{"row": row, "column": "price", "value": None, "address": None} for row in range(1, 6)],
        "segment": None,
    }


def test_half_a_standard_deviation_warns_and_does_not_fail(detector, rng):
    batch = sales(rng, 400)
    result = detector.check(batch.assign(heat=batch.heat + 1.5))
    assert result.status == "warn"
    assert [(each.check, each.columns) for each in result.findings] == [("drift", ("heat",))]


def test_a_few_odd_rows_warn_with_their_reasons(rng):
    batch = sales(rng, 400)
    batch.loc[10:24, "tax"] *= 1.5
    past = sales(rng, 4800)
    past["tax"] *= rng.normal(1, 0.02, 4800)  # no exact formula, which has a rule of its own
    (finding,) = Detector(preset="auto").fit(past).check(batch).findings
    assert (finding.check, finding.level) == ("rows", "warn")
    assert finding.observed == pytest.approx(15 / 400, abs=0.006)
    assert "does not fit" in finding.message


def test_a_lost_correlation_is_drift(rng):
    batch = sales(rng, 400)
    past = sales(rng, 4800).assign(tax=lambda table: table.tax * rng.normal(1, 0.1, 4800))
    result = Detector().fit(past).check(batch.assign(tax=rng.permutation(batch.tax)))
    assert [each.check for each in result.findings] == ["drift"]


def test_drift_is_judged_against_the_historys_own_movement(rng):
    levels = np.repeat([0, 2, -2, 1, -1, 2, -2, 0, 1, -1, 2, 0], 300)
    detector = Detector(preset="auto").fit(50 + rng.standard_normal((3600, 2)) + levels[:, None])
    assert detector.check(50 + rng.standard_normal((300, 2)) + 1.5).status == "pass"
    assert detector.check(50 + rng.standard_normal((300, 2)) + 4.5).status == "warn"


@pytest.mark.slow
@pytest.mark.parametrize("d", [5, 200])
def test_many_sound_columns_raise_no_more_alarms_than_few(d, rng):
    detector = Detector(preset="auto").fit(rng.gamma(3, 2, (2400, d)))
    statuses = [detector.check(rng.gamma(3, 2, (200, d))).status for _ in range(12)]
    assert statuses == ["pass"] * 12


def test_an_old_incident_does_not_silence_the_next(rng):
    history = sales(rng, 4800)
    history.loc[800:1199, "heat"] = np.nan
    assert Detector().fit(history).check(sales(rng, 400).assign(heat=np.nan)).status == "fail"


def test_a_rules_level_is_set_by_check_rule_or_column(detector, rng):
    batch = sales(rng, 400).assign(heat=np.nan, weight=np.nan, note="x")

    def levels(**choices):
        return {each.columns[0]: each.level for each in detector.check(batch, **choices).findings}

    assert levels() == {"heat": "fail", "weight": "fail", "note": "warn"}
    assert levels(warn=["blanks"], fail=["schema.new"]) == {"heat": "warn", "weight": "warn", "note": "fail"}
    assert levels(skip=["blanks.more", "schema:note"], fail=["blanks:HEAT"]) == {"heat": "fail"}
    for wrong in (
        {"warn": ["blanks.less"]},
        {"fail": ["volume.low:heat"]},
        {"skip": ["rows"], "warn": ["rows"]},
    ):
        with pytest.raises(InputError):
            levels(**wrong)


@pytest.mark.slow
def test_a_new_column_warns_and_skip_and_rows_are_obeyed(detector, rng):
    batch = sales(rng, 400)
    assert detector.check(batch.assign(note="x")).status == "warn"
    assert detector.check(batch.assign(heat=np.nan), skip=["blanks:heat"]).status == "pass"
    assert detector.check(batch.assign(heat=np.nan), skip=["blanks:tax"]).status == "fail"
    assert [detector.check(batch, rows=rows).status for rows in (401, "1:400", (1, 399))] == [
        "fail",
        "pass",
        "fail",
    ]
    for arguments in ({"skip": ["blank"]}, {"skip": ["blanks:colour"]}, {"rows": "9:1"}, {"rows": "many"}):
        with pytest.raises(InputError):
            detector.check(batch, **arguments)


@pytest.mark.parametrize("values", [np.arange(300_000) % 240_000, np.maximum(np.arange(300_000), 59_999)])
def test_repeats_are_estimated_beyond_what_is_kept(values):
    counter = RepeatCounter()
    for part in np.array_split(values, 9):
        counter.add(part[:, None] * 1.0)
    assert counter.share == pytest.approx(0.2, abs=0.02)


@given(st.lists(st.none() | st.text("abé\0", max_size=20), min_size=1))
def test_text_has_equal_hashes_exactly_where_it_is_equal(cells):
    hashes = text_hashes(from_strings(["before", *cells])[1:])
    assert np.isnan(hashes).tolist() == [not cell for cell in cells]
    pairs = {(cell, value) for cell, value in zip(cells, hashes, strict=True) if cell}
    assert len(pairs) == len({cell for cell, _ in pairs}) == len({value for _, value in pairs})
