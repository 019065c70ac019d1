"""A table against itself: each fault is one finding that lists its cells, and a sound table has none."""

import io
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from checking import counties
from helpers import refusal, run, run_process

import sdcli
from sdcli.stats.copies import Copies

TOWNS = {"Portland": "OR", "Salem": "OR", "Tacoma": "WA", "Spokane": "WA", "Fresno": "CA", "Oakland": "CA"}
STREETS = ["MAPLE STREET", "HARBOR AVENUE", "CANYON DRIVE", "WILLOW STREET"]


def permits(n=600):
    rng = np.random.default_rng(3)
    opened = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(900, size=n), "D")
    town, fee, tax = (
        rng.choice(list(TOWNS), n),
        rng.lognormal(4, 0.5, n).round(2),
        rng.uniform(1, 9, n).round(2),
    )
    columns = {
        "permit_id": [f"BP-{k:06}" for k in range(n)],
        "city": town,
        "state": pd.Series(town).map(TOWNS),
        "address": [f"{k} {rng.choice(STREETS)}" for k in rng.integers(1, 9999, n)],
        "zip": [f"{k:05}" for k in rng.integers(1000, 99999, n)],
        "opened": opened.strftime("%Y-%m-%d"),
        "closed": (opened + pd.to_timedelta(rng.integers(1, 30, n), "D")).strftime("%Y-%m-%d"),
        "area": rng.normal(400, 60, n).round(),
        "size": [f"{k} oz" for k in rng.choice([8, 12, 16], n)],
        "fee": fee,
        "tax": tax,
        "total": (fee + tax).round(2),
    }
    return pd.DataFrame(columns).astype(str).astype(object)


def checked(table, *options, name="t.csv"):
    table.to_csv(name, index=False)
    findings = json.loads(run("check", name, "--json", "--cells", "cells.csv", *options).out)["findings"]
    return findings, pd.read_csv("cells.csv", dtype=str, keep_default_na=False).astype({"row": int})


def days_from(dates, days):
    return (pd.to_datetime(dates) + pd.Timedelta(days=days)).dt.strftime("%Y-%m-%d")


#: The rule, the column, what its cells become, and whether the old cell is then suggested.
FAULTS = [
    ("schema.type", "area", lambda t: t.area + "x", False),
    ("schema.type", "opened", lambda t: "soon", False),
    ("values.filler", "area", lambda t: "9999", False),
    ("values.filler", "area", lambda t: "0", False),
    ("values.filler", "city", lambda t: "NULL", False),
    ("values.default_date", "opened", lambda t: "1970-01-01", False),
    ("values.infinite", "area", lambda t: "inf", False),
    ("values.size", "area", lambda t: t.area.str[:3] + "00", False),
    ("values.decimals", "area", lambda t: t.area.str[:-1] + "5", False),
    ("values.sign", "tax", lambda t: "-" + t.tax, False),
    (
        "format.spelling",
        "city",
        lambda t: t.city.str[0] + t.city.str[2] + t.city.str[1] + t.city.str[3:],
        True,
    ),
    ("format.case", "city", lambda t: t.city.str.upper(), True),
    ("format.stray", "city", lambda t: t.city + " ", True),
    ("format.stray", "address", lambda t: t.address + "**", True),
    ("format.garbled", "address", lambda t: t.address + " CAFÃ©", False),
    ("format.unit", "size", lambda t: t["size"].str.replace("oz", "ounce"), False),
    ("format.code", "zip", lambda t: t.state, False),
    ("format.code", "zip", lambda t: t.zip + "1", False),
    ("format.words", "address", lambda t: t.address.str[:-2] + t.address.str[-1] + t.address.str[-2], None),
    ("duplicates.id", "permit_id", lambda t: t.permit_id.shift(5), False),
    ("blanks.more", "area", lambda t: "", False),
    ("relations.mapping", "state", lambda t: t.state.map({"OR": "WA"}).fillna("OR"), True),
    ("relations.mapping", "state", lambda t: "", True),
    ("relations.formula", "total", lambda t: (t.total.astype(float) + 3).round(2).astype(str), True),
]
PLACES = [20, 95, 170, 250, 333, 480]


@pytest.mark.parametrize(("rule", "column", "spoil", "is_suggested"), FAULTS)
def test_one_cause_is_one_finding_with_exactly_its_cells(rule, column, spoil, is_suggested):
    sound = permits()
    table = sound.assign(**{column: sound[column].mask(sound.index.isin(PLACES), spoil(sound))})
    (finding,), cells = checked(table)
    assert (finding["rule"], finding["level"], finding["columns"][0]) == (rule, "warn", column)
    if is_suggested is None:  # EE swapped is EE
        assert set(cells.row - 1) <= set(PLACES)
        return
    assert finding["count"] == len(PLACES)
    assert (
        "rows 21 (first in row 16), 96 (" if column == "permit_id" else "rows 21 (BP-000020), 96 ("
    ) in finding["message"]
    assert (cells.row - 1).tolist() == PLACES
    assert cells.value.tolist() == table[column][PLACES].tolist()
    if is_suggested:
        assert cells.suggestion.tolist() == sound[column][PLACES].str.removesuffix(".0").tolist()


def test_a_sound_table_passes_in_one_line():
    findings, cells = checked(permits())
    assert (findings, len(cells)) == ([], 0)
    assert run("check", "t.csv", "--fail-on", "warn").out.startswith("PASS t.csv: 600 rows")


@pytest.mark.parametrize(("rule", "days"), [("relations.order", -3), ("relations.interval", 365)])
def test_dates_that_do_not_go_together(rule, days):
    table = permits()
    table.loc[PLACES, "closed"] = days_from(table.opened[PLACES], days)
    (finding,), cells = checked(table)
    assert (finding["rule"], (cells.row - 1).tolist()) == (rule, PLACES)
    assert "in 6 rows of 600" in finding["message"]


def test_faults_of_whole_rows():
    table = permits()
    table.iloc[50] = [*table.iloc[50, :4], *table.iloc[50, 5:], ""]
    table.iloc[70] = table.columns
    sums = {name: f"{pd.to_numeric(table[name], errors='coerce').sum():.2f}" for name in ("area", "fee")}
    copies = pd.concat([table, table[10:13]])
    for spoilt, expected in [
        (copies, {"schema.shifted": [51, 71], "duplicates.rows": [601, 602, 603]}),
        (
            pd.concat([table, pd.DataFrame([{"permit_id": "Total", **sums}])]),
            {"schema.shifted": [51, 71], "schema.totals": [601]},
        ),
    ]:
        _, cells = checked(spoilt)
        assert cells.groupby("rule").row.agg(list).to_dict() == expected
        assert set(cells.column) == {""}


def test_rows_that_are_alike_by_chance_are_no_copies(rng):
    assert checked(pd.DataFrame(rng.integers(6, size=(500, 4)), columns=list("abcd")))[0] == []


def test_a_hole_in_regular_times_but_no_weekend(rng):
    days = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=400), "load": rng.normal(50, 5, 400)})
    assert checked(days[days.day.dt.day_of_week < 5])[0] == []
    (finding,), _ = checked(days.drop(range(100, 104)))
    assert finding["message"] == "day skips 4 steps, from 2024-04-09 to 2024-04-14."


def test_a_name_in_another_state_is_no_misspelling():
    for state, expected in [("CA", []), ("OR", ["MARIN"])]:
        _, cells = checked(pd.DataFrame([*counties(), ("MARIN", state)], columns=["county", "state"]))
        assert cells.value.tolist() == expected


def test_the_same_rows_in_two_columns_are_one_finding():
    table = permits()
    table.loc[PLACES, ["area", "zip"]] = ""
    (finding,), cells = checked(table)
    assert (sorted(finding["columns"]), finding["count"], len(cells)) == (["area", "zip"], 6, 12)


@pytest.mark.slow
def test_every_row_is_looked_at_and_the_counts_are_true(rng):
    n = 120_000
    table = pd.DataFrame({"depot": rng.choice(["north", "south"], n), "kg": rng.normal(50, 5, n).round(1)})
    table.loc[::400, "kg"], table.loc[n - 1, "depot"] = 9999, "nroth"
    findings, cells = checked(table.reset_index())
    assert [(each["rule"], each["count"]) for each in findings] == [
        ("values.filler", 300),
        ("format.spelling", 1),
    ]
    assert f"at most {table.kg[table.kg < 9999].max()}:" in findings[0]["message"]
    assert cells.row.tolist() == [*range(1, n, 400), n]


@pytest.mark.slow
def test_levels_can_be_chosen_and_no_rows_fail():
    table = permits()
    table.loc[PLACES, "area"] = "9999"
    for options in (["--skip", "values.filler:area"], ["--skip", "values"], ["--exclude", "area"]):
        assert checked(table, *options)[0] == []
    run("check", "t.csv", "--fail-on", "warn", code=1)
    assert run("check", "t.csv", "--fail", "values", code=1).out.startswith("FAIL")
    refusal("check", "t.csv", "--skip", "values:aera").says("aera", "t.csv")
    table[:0].to_csv("t.csv", index=False)
    assert "no rows" in run("check", "t.csv", code=1).out


@pytest.mark.slow
def test_every_way_in_gives_the_same_cells():
    table = permits()
    table.loc[PLACES, "city"] = "Portlnad"
    _, cells = checked(table.astype({"area": float}))
    table.astype({"area": float}).to_parquet("t.parquet")
    table.to_json("t.jsonl", orient="records", lines=True)
    for name in ("t.parquet", "t.jsonl", "-"):
        done = run_process("check", name, "--cells", "-", stdin=Path("t.csv").read_bytes())
        found = pd.read_csv(io.StringIO(done.out))
        assert found.row.tolist() == cells.row.tolist()
    result = sdcli.check(table)
    assert (result.status, result.cells.row.tolist()) == ("warn", cells.row.tolist())


def test_cells_stay_text_in_every_report():
    table = permits()
    table.loc[20, ["permit_id", "area"]] = "<i>\x1b[2J", "<script>|=1+1\x07"
    table.to_csv("t.csv", index=False)
    out = run("check", "t.csv", "--junit", "j.xml", "--markdown", "m.md", "--report", "r.html").out
    assert "\x1b" not in out
    assert "<script>|=1+1" in "".join(ElementTree.parse("j.xml").getroot().itertext())
    for name in ("m.md", "r.html"):
        assert "&lt;script&gt;" in Path(name).read_text()
        assert "<script>" not in Path(name).read_text()


def test_a_wide_table_says_that_the_search_was_bounded(rng):
    pd.DataFrame(rng.normal(size=(60, 80))).add_prefix("c").to_csv("t.csv", index=False)
    assert "first 64 columns" in run("check", "t.csv").err


@pytest.mark.parametrize(
    "text", ["a\nx\n", "a,b\n,\n,1\n", "a,b\n1e308,x\n-1e308,y\n1,\n", "when\n2024-01-01\n"]
)
def test_tiny_tables_are_checked_too(text):
    Path("t.csv").write_text(text)
    assert run("check", "t.csv").out.startswith(("PASS", "WARN"))


@pytest.mark.parametrize("n", [1000, 1_200_000])
def test_copies_are_those_that_pandas_finds(n, rng):
    hashes, copies = rng.integers(20 * n, size=n).astype(np.uint64), Copies()
    for part in np.array_split(hashes, 7):
        copies.add(part)
    copies.finish()
    assert np.array_equal(copies.among(np.arange(n)), pd.Series(hashes).duplicated())


def test_ids_and_orders_of_one_customer_are_no_slips(rng):
    invoices = 542_500 + np.repeat(np.arange(120), rng.choice([1, 2, 30], 120))
    table = pd.DataFrame(
        {"invoice_no": invoices, "customer_id": np.minimum(invoices, 542_610) % 1000 + 12_000}
    )
    assert checked(table.assign(price=rng.uniform(1, 9, len(table)).round(2)))[0] == []


def test_a_day_is_repeated_only_within_its_group(rng):
    days = pd.date_range("2024-01-01", periods=200).tolist()
    table = pd.DataFrame({"store": ["A"] * 200 + ["B"] * 201, "day": [*days, *days, days[9]]})
    table["sales"] = rng.normal(500, 40, 401).round(2)
    assert checked(table)[0] == []
    assert checked(table, "--by", "store")[1].row.tolist() == [401]


def test_a_finding_says_how_many_more_another_has_taken():
    table = permits()
    table.loc[PLACES[:4], "area"], table.loc[PLACES[4:], "area"] = "9999", "3333"
    filler, size = checked(table)[0]
    assert (filler["count"], size["count"]) == (4, 2)
    assert size["message"].endswith("Another finding counts 4 more like that.")


@pytest.mark.parametrize(("option", "n_failed"), [("--fail=format.spelling", 1), ("--fail-on=warn", 2)])
def test_junit_holds_every_finding_of_a_column(option, n_failed):
    table = permits()
    table.loc[60, "city"], table.loc[90, "city"] = "Portlnad", "FRESNO"
    table.to_csv("t.csv", index=False)
    run("check", "t.csv", option, "--junit", "j.xml", code=1)
    root = ElementTree.parse("j.xml").getroot()
    case = root.find(".//testcase[@name='format: city']")
    assert root.get("failures") == "1"
    assert "Portlnad" in case.find("failure").text
    assert len(case.find("failure").text.splitlines()) == n_failed
    assert "FRESNO" in "".join(case.itertext())


def test_the_note_on_a_limited_check_stays_text_and_is_given_for_any_batch():
    name = "<img src=x> *a*\x01.csv"
    permits().to_csv("t.csv", index=False)
    pd.DataFrame({"n": [1.5, 2.5] + [None] * 198, "note": [f"w {k} x" for k in range(200)]}).to_csv(
        name, index=False
    )
    run("check", "t.csv", name, "--markdown", "m.md", "--junit", "j.xml")
    note = Path("m.md").read_text().partition("Limited: rows.")[2]
    assert "&lt;img src=x&gt; \\*a\\*\\\\x01.csv" in note
    assert any("<img" in each.get("message") for each in ElementTree.parse("j.xml").iter("skipped"))
