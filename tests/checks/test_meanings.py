"""What a column means, and what spreadsheets do to it."""

import numpy as np
import pandas as pd
import pytest
from checking import listed, messages, spoilt, with_column

import sdcli


def places(rng, n=300):
    return pd.DataFrame({"lat": rng.normal(52, 0.3, n), "lng": rng.normal(13, 0.4, n)}).round(4)


def test_swapped_coordinates_suggest_each_other_and_zeros_are_no_place(rng):
    table = places(rng)
    table.loc[[4, 9]] = table.loc[[4, 9], ["lng", "lat"]].to_numpy()
    table.loc[20] = 0.0
    cells = sdcli.check(table).cells
    assert set(cells.rule) == {"values.coordinates"}
    assert cells.row.tolist() == [5, 5, 10, 10, 21, 21]
    assert cells.suggestion[:2].tolist() == cells.value[:2].tolist()[::-1]


def test_places_all_over_the_world_pass_until_most_latitudes_cannot_be(rng):
    table = pd.DataFrame({"lat": rng.uniform(-60, 70, 300), "lon": rng.uniform(60, 180, 300)})
    assert messages(table) == []
    (message,) = messages(table.rename(columns={"lat": "lon", "lon": "lat"}))
    assert message.startswith(f"lat lies beyond 90 degrees in {(table.lon > 90).sum()} rows")


@pytest.mark.parametrize(
    ("name", "make", "wrong"),
    [
        ("patient_age", lambda rng: rng.integers(0, 95, 300), 160),
        ("% done", lambda rng: rng.uniform(0, 99, 300).round(1), 130),
    ],
)
def test_a_name_says_what_cannot_be(name, make, wrong, rng):
    cells = spoilt(make(rng), wrong, wrong - 1)
    assert listed(with_column(cells, name)) == {"values.range": [0, 1]}
    assert "values.range" not in listed(with_column(cells))


def test_a_weight_is_never_negative_though_its_values_thin_out_through_zero(rng):
    cells = rng.normal(40, 20, 600).round()
    assert listed(with_column(cells, "weight_kg")) == {"values.sign": np.flatnonzero(cells < 0).tolist()}
    assert listed(with_column(cells)) == {}


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("house_age", lambda rng: rng.uniform(0, 160, 300).round()),
        ("pct_of_target", lambda rng: rng.normal(92, 9, 300).round(1)),
        ("weight_change", lambda rng: rng.normal(4, 3, 300).round(1)),
        ("area (long)", lambda rng: rng.exponential(150, 300).round()),
    ],
)
def test_values_that_run_on_are_no_fault(name, make, rng):
    assert not {"values.range", "values.sign"} & set(listed(with_column(make(rng), name)))


def totals(rng, n=400):
    return pd.DataFrame(
        {"day": pd.date_range("2021-01-01", periods=n), "loans": rng.integers(20, 200, n).cumsum()}
    )


def falls(table):
    cells = sdcli.check(table, skip=["rows"]).cells
    return (cells[cells.rule == "values.running_total"].row - 1).tolist()


def test_a_running_total_that_falls_in_either_order_of_rows(rng):
    table = totals(rng)
    table.loc[300:, "loans"] -= 900
    (message,) = messages(table)
    assert f"falls in 1 row (from {table.loans[299]} to {table.loans[300]}): row 301" in message
    assert falls(table[::-1]) == [100]


def test_a_total_may_start_over_and_a_trend_may_dip(rng):
    table = totals(rng)
    table.loc[365:, "loans"] -= table.loans[364]
    assert falls(table) == []
    dipping = totals(rng).assign(loans=rng.integers(-20, 200, 400).cumsum() + 9000)
    assert falls(dipping) == []
    expected = np.flatnonzero(dipping.loans.diff() < 0).tolist()
    assert falls(dipping.rename(columns={"loans": "loans_to_date"})) == expected


@pytest.mark.parametrize("by", [["day", "shop"], ["shop", "day"]], ids=" ".join)
def test_each_shop_has_its_own_total_across_chunks(by, rng):
    shops = [totals(rng, 1200).assign(shop=f"Shop {k:02}") for k in range(30)]
    table = pd.concat(shops).sort_values(by, ignore_index=True)
    places = [32_768, 32_770] if by[0] == "day" else [32_768]  # the first rows of the second chunk
    table.loc[places, "loans"] -= 400
    assert falls(table) == places


def visits(rng, n=600):
    times = pd.Timestamp("2022-01-01") + pd.to_timedelta(rng.integers(200 * 86_400, size=n), "s")
    return pd.DataFrame({"time": times, "kg": rng.normal(30, 4, n).round(2)})


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("visited on", ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]),
        ("weekday", ["lunes", "martes", "miércoles", "jueves", "viernes", "sábado", "domingo"]),
        ("day_of_week", [2, 3, 4, 5, 6, 7, 1]),
    ],
)
def test_a_weekday_against_its_date(name, names, rng):
    table = visits(rng)
    weekdays = table.time.dt.day_of_week.to_numpy().copy()
    right = [str(names[k]) for k in weekdays[[7, 90]]]
    weekdays[[7, 90]] = (weekdays[[7, 90]] + 3) % 7
    cells = sdcli.check(table.assign(**{name: np.array(names)[weekdays]})).cells
    assert cells[["row", "rule", "suggestion"]].to_numpy().tolist() == [
        [8, "relations.weekday", right[0]],
        [91, "relations.weekday", right[1]],
    ]


def test_a_weekday_may_be_of_another_zone_or_of_nothing_in_the_row(rng):
    table = visits(rng)
    local = (table.time - pd.Timedelta(hours=5)).dt.day_name()
    assert messages(table.assign(weekday=local)) == []
    assert messages(table.assign(weekday=rng.permutation(local))) == []


def test_rows_that_share_a_date_and_its_weekday_are_no_copies_for_a_few_wrong_weekdays(rng):
    days = pd.Timestamp("2022-01-01") + pd.to_timedelta(rng.integers(200, size=2400), "D")
    table = pd.DataFrame({"date": days, "weekday": days.day_name(), "guests": rng.poisson(30, 2400)})
    table.loc[[5, 900], "weekday"] = (days[[5, 900]] + pd.Timedelta(days=2)).day_name()
    assert listed(table) == {"relations.weekday": [5, 900]}


def test_a_wrong_year_in_a_study_of_a_few_days(rng):
    days = rng.choice(["2019-05-28", "2019-05-29", "2019-06-04"], 90)
    assert listed(with_column(spoilt(days, "2020-06-04", "2021-06-04"))) == {"values.size": [0, 1]}


def symbols(rng, n=200):
    return ["".join(rng.choice(list("ABCDEFGHK"), rng.integers(3, 6))) + str(k) for k in range(n)]


@pytest.mark.parametrize("changed", ["2-Sep", "Feb-50", "4.17E+12"])
def test_codes_that_a_spreadsheet_has_changed(changed, rng):
    assert listed(with_column(spoilt(symbols(rng), changed))) == {"format.spreadsheet": [0]}


def test_months_and_powers_of_ten_by_right(rng):
    assert "format.spreadsheet" not in listed(with_column(rng.choice(["Jan-24", "Feb-24", "Q1 total"], 90)))
    assert messages(with_column([f"{each:.2E}" for each in rng.uniform(1e12, 9e12, 90)])) == []


@pytest.mark.parametrize("n_lost", [2, 120])
def test_zip_codes_that_have_lost_their_zeros(n_lost, rng):
    zips = spoilt(rng.integers(10_001, 10_100, 400), *[2134, 501] * (n_lost // 2))
    cells = sdcli.check(with_column(zips, "billing_zip")).cells
    assert set(cells.rule) == {"format.spreadsheet"}
    assert cells.suggestion.tolist() == ["02134", "00501"] * (n_lost // 2)
    assert "format.spreadsheet" not in listed(with_column(zips, "postal_code"))
