"""What a column is, and that every command takes it for the same."""

import datetime

import numpy as np
import pandas as pd
import pytest
from checking import check, fit, fit_with, history, level_of, listed, messages, orders, spoilt, with_column
from helpers import refusal, run

from sdcli.columns.quantities import is_same_unit
from sdcli.columns.spec import describe_columns
from sdcli.tables.formats.memory import MemoryTable
from sdcli.tables.times.spellings import is_date

DAYS = pd.date_range("2025-03-01", periods=60)
SPELLINGS = ["%Y-%m-%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%a, %d %B %Y %H:%M"]
AMOUNTS = [7 * k % 97 + 11 for k in range(60)]


def described(table):
    head = next(MemoryTable(pd.DataFrame(table), "t").chunks())
    return describe_columns(head, list(table)), head


def spec_of(cells, name="x"):
    return described(with_column(cells, name))[0][name]


@pytest.mark.parametrize(
    ("cells", "notation", "values"),
    [
        ([f"{n} kg" for n in AMOUNTS], "unit", AMOUNTS),
        ([f"{n}{'oz' if n % 4 else ' Ounces'}" for n in AMOUNTS], "unit", AMOUNTS),
        ([f"{n}K" for n in AMOUNTS], "unit", AMOUNTS),
        ([f"${n}{'kM'[n % 2]}" for n in AMOUNTS], "suffix", [n * (1e3, 1e6)[n % 2] for n in AMOUNTS]),
        ([f"{n}–{n + 10}" for n in AMOUNTS], "range", [n + 5 for n in AMOUNTS]),
        ([f"${n}k-${n + 4}k" for n in AMOUNTS], "range", [1000 * (n + 2) for n in AMOUNTS]),
        ([f"{n * 37:,}" for n in AMOUNTS], "plain", [n * 37 for n in AMOUNTS]),
    ],
)
def test_quantities_are_numbers(cells, notation, values):
    specs, head = described(with_column(cells))
    assert (specs["x"].kind, specs["x"].notation) == ("number", notation)
    read, words = specs["x"].numbers(head, "x")
    assert read.tolist() == values
    assert words is None or not words.any()


@pytest.mark.parametrize(
    "cells",
    [
        ["36 months", "60 months"] * 30,
        [f"{n} {'kg' if n % 2 else 'km'}" for n in AMOUNTS],
        [f"{1900 + n}-{1903 + n}" for n in AMOUNTS],
        [f"{200 + n}-{4000 + n}" for n in AMOUNTS],
        [f"0{n}X" for n in AMOUNTS],
        ["1", "2", "3", "4", "absent"] * 12,
        [str(n) for n in AMOUNTS[:40]] + ["3A", "4B", "7C", "9A"] * 5,
        [str(n) for n in AMOUNTS[:50]] + [f"A/5 {n}" for n in range(10)],
        ["true", "false"] * 30,
    ],
)
def test_terms_periods_and_codes_are_text(cells):
    assert spec_of(cells).kind == "text"


def test_a_few_cells_with_a_unit_are_slips_and_no_notation():
    cells = spoilt(map(str, AMOUNTS * 4), *(f"{n}g" for n in range(1, 21)))
    assert listed(with_column(cells)) == {"schema.type": list(range(20))}


def test_a_value_in_another_unit_is_named_as_such():
    (said,) = messages(with_column(spoilt([f"{n} kg" for n in AMOUNTS], "5 lb")))
    assert said.startswith("x is no amount in 'kg' in 1 row ('5 lb')")


def test_rules_of_numbers_see_quantities_and_rules_of_text_do_not(rng):
    sizes = [f"{n}{'kM'[n % 2]}" for n in rng.integers(10, 99, 400)]
    assert listed(with_column(sizes)) == {}
    weights = spoilt([f"{x:.1f} kg" for x in rng.normal(9, 1, 400)], "9100.0 kg")
    assert listed(with_column(weights)) == {"values.size": [0]}


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("oz", "OZ.", True),
        ("lb", "lbs", True),
        ("oz", "ounce", True),
        ("kg", "km", False),
        ("", "S", False),
        ("hrs", "hours", True),
        ("lb", "pounds", True),
        ("ms", "minutes", False),
        ("min", "months", False),
        ("m", "miles", False),
    ],
)
def test_two_spellings_of_a_unit(one, other, is_same):
    assert is_same_unit(one, other) is is_same


def test_thousands_need_a_number_in_the_hundreds_beside_them():
    large = [f"{n * 100 + 7:,}" for n in AMOUNTS]
    pd.DataFrame({"a": large, "b": AMOUNTS}).to_csv("t.csv", index=False)
    refusal("score", "t.csv", "--preset", "auto").says("ambiguous", "--decimal")

    pd.DataFrame({"a": large, "b": spoilt(large, "655")}).to_csv("t.csv", index=False)
    assert run("score", "t.csv").table().depth.equals(run("score", "t.csv", "--decimal", ".").table().depth)


@pytest.mark.parametrize("word", ["–", "no data", "Unknown"])
def test_a_columns_own_word_for_missing_is_blank(word):
    specs, head = described(with_column([*map(str, AMOUNTS), *[word] * 120]))
    assert (specs["x"].kind, specs["x"].missing_words) == ("number", (word,))
    values, words = specs["x"].numbers(head, "x")
    assert (np.isnan(values).sum(), words.sum()) == (120, 0)


def test_a_column_that_starts_blank_is_known_by_its_later_cells():
    assert spec_of([""] * 500 + [str(n) for n in AMOUNTS]).kind == "number"


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_date_is_one_however_it_is_spelled(spelling):
    cells = DAYS.strftime(spelling)
    assert all(map(is_date, cells))
    specs, head = described(with_column(cells))
    assert specs["x"].kind == "date"
    assert specs["x"].dates(head, "x").times.tolist() == [day.timestamp() for day in DAYS]


@pytest.mark.parametrize("cell", ["20250314", "12.2025", "15 Foo 2025", "March", "AB-12"])
def test_what_only_looks_like_a_date(cell):
    assert not is_date(cell)


@pytest.mark.slow
def test_a_feed_with_month_names_goes_stale_and_its_next_day_is_not_odd(rng):
    def batch(day):
        return orders(rng, day).assign(time=DAYS[day].strftime("%d %b %Y"))

    fit(map(batch, range(8)), "--preset", "auto")
    assert level_of("freshness.dates", batch(7)) == "fail"
    batch(8).to_csv("next.csv", index=False)
    assert run("score", "next.csv", "--model", "m.sdm").table().anomaly.sum() <= 3


def test_day_numbers_of_a_spreadsheet_are_dates_beside_dates_or_under_their_name():
    serials = [str((day.date() - datetime.date(1899, 12, 30)).days) for day in DAYS[::3]]
    mixed = spoilt(serials, *DAYS[::3][:6].strftime("%Y-%m-%d"))
    for name, cells in (("x", mixed), ("start date", serials)):
        specs, head = described(with_column(cells, name))
        assert specs[name].dates(head, name).times.tolist() == [day.timestamp() for day in DAYS[::3]]
    assert spec_of(serials).kind == "number"
    assert listed(with_column(mixed)) == {"format.date": list(range(6))}


@pytest.mark.parametrize(
    ("name", "cells", "label", "is_id"),
    [
        ("order_id", AMOUNTS, "id", True),
        ("zip", [10_000 + n for n in AMOUNTS], "id", False),
        ("ward", AMOUNTS, "code", False),
        ("step", range(30), "counter", False),
        ("uuid", [f"u{n}" for n in range(60)], None, True),
        ("weight", AMOUNTS, None, False),
    ],
)
def test_labels_and_ids(name, cells, label, is_id):
    spec = spec_of(list(cells), name)
    assert (spec.label, spec.is_id) == (label, is_id)


def test_a_first_column_is_an_id_if_it_holds_codes_and_not_names():
    codes = described({"x": [f"A-{n}" for n in range(30)]})[0]["x"]
    names = described({"x": [f"Name {letter}" for letter in "abcdefghijklmnop"]})[0]["x"]
    assert (codes.is_id, names.is_id, names.is_unique) == (True, False, True)


def test_a_name_has_its_meaning_only_where_the_values_agree():
    assert spec_of([40.5, 41.25, 123.5], "pickupLatitude").meaning == "latitude"
    assert spec_of([40.5, 41.25, 123.5], "avg_lat").meaning is None
    assert described({"end_lat": [40.5, 41.5], "end_lng": [3.5, 4.5]})[0]["end_lat"].meaning == "latitude"
    assert spec_of([405.5, 412.25, 12.5], "lat").meaning is None
    assert spec_of([40.5, 41.25, 12.5], "latency").meaning is None


PARTS = {
    "year": lambda times: times.year,
    "quarter": lambda times: times.quarter,
    "month": lambda times: times.month,
    "week": lambda times: times.isocalendar().week.to_numpy(int),
    "day": lambda times: times.day,
    "weekday": lambda times: times.day_name(),
}


@pytest.mark.parametrize("name", PARTS)
def test_a_part_of_a_date_must_agree_with_the_date(rng, name):
    times = pd.DatetimeIndex(pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 2000, 400), "D"))
    values = np.asarray(PARTS[name](times))
    assert described({"at": times, name: values})[0][name].label == "part of a date"
    assert described({"at": times, name: rng.permutation(values)})[0][name].label is None


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_the_first_of_a_month_is_no_news(rng, preset):
    def batch(day):
        table = orders(rng, day)
        return table.assign(
            **{name: np.asarray(part(pd.DatetimeIndex(table.time))) for name, part in PARTS.items()}
        )

    fit(map(batch, range(21, 29)), "--preset", preset)
    first_of_april = batch(29)
    assert check(first_of_april) == ([], [])
    assert check(first_of_april.assign(month=None))[0] == ["blanks.more"]


@pytest.mark.slow
def test_a_batch_is_read_as_the_history_was(rng):
    def batch(day, unit="kg", factor=1):
        table = orders(rng, day)
        return table.assign(weight=[f"{x * factor:.1f} {unit}" for x in table.weight])

    said = fit(map(batch, range(6)), "--preset", "auto").err
    assert "'weight' (numbers with a unit in each cell)" in said
    assert (history().columns[-1].kind, history().columns[-1].unit) == ("number", "kg")
    assert check(batch(6)) == ([], [])
    assert check(batch(6, factor=1000))[0] == ["values.unit"]
    assert check(batch(6, unit="lb"))[0] == ["schema.type"]


def test_a_very_long_cell_is_looked_at_only_in_part():
    """A pattern that was tried on the whole cell would take hours."""
    assert spec_of(spoilt(map(str, AMOUNTS), "x" * 200_000)).kind == "number"


def test_a_column_of_ranges_may_have_a_wide_one_or_a_single_amount():
    specs, head = described(with_column(spoilt([f"{n}k-{n + 4}k" for n in AMOUNTS], "10k-200k", "50k")))
    assert specs["x"].numbers(head, "x")[0][:2].tolist() == [105_000, 50_000]


def test_thousands_may_grow_into_millions(rng):
    today = fit_with(rng, views=lambda day, n: [f"{k}k" for k in rng.integers(100, 999, n)])
    assert check(today.assign(views=spoilt(today.views, "1.1M", "1.2M"))) == ([], [])


def test_one_impossible_day_is_named_and_its_column_stays_a_part_of_the_date(rng):
    def batch(day):
        table = orders(rng, day)
        times = table.pop("time").dt
        return table.assign(year=times.year, month=times.month, day=times.day)

    fit(map(batch, range(21, 29)), "--preset", "auto")
    today = batch(29)
    today.loc[3, "day"] = 45
    assert check(today) == ([], ["values.date_part"])
    assert check(today.assign(month=13))[0] == ["values.date_part"]
    assert listed(today) == {"values.date_part": [3]}


def test_score_warns_of_a_few_amounts_with_a_unit_too():
    with_column([f"{n}g" for n in AMOUNTS[:9]]).to_csv("t.csv", index=False)
    assert "'x' (numbers with a unit in each cell)" in run("score", "t.csv", "--preset", "auto").err
