"""--expect and --unique."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from checking import accept, check, fit, night, orders_of, said
from helpers import refusal, run

import sdcli

CELLS = """\
id,zip,price,tax,total,paid,placed,shipped,note,big
1,01234,0.1,0.2,0.3,true,31/01/2025,2025-02-01T10:00:00+02:00,a,9007199254740993
2,90210,"1,200.50",1,1201.5,false,01/02/2025,2025-02-01T09:00:00Z,,9007199254740992
3,9021,-4,n/a,5,true,03/02/2025,2025-02-02T00:00:00Z,b c,9007199254740994
4,10001,2,1,4,,13/02/2025,,NA,9007199254740995
"""


def broken(*options, path="t.csv"):
    """Return the rows that --cells lists."""
    run("check", path, *options, "--cells", "cells.csv", code=(0, 1))
    cells = pd.read_csv("cells.csv")
    return sorted(set(cells.row[cells.check == "expect"]))


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("price >= 0", [3]),
        ("PRICE < 1000 and Price is not null", [2]),
        ("total = price + tax", [4]),
        ("tax IS NOT NULL", [3]),
        ("note IS NOT NULL", [2]),
        ("note IN ('a', 'NA')", [3]),
        ("id % 2 = 1", [2, 4]),
        ("length(zip) = 5", [3]),
        ("zip LIKE '0%' OR zip > '5'", [4]),
        ("length(id) = 1 AND id < 4", None),
        ("paid", [2]),
        ("month(placed) = 2", [1]),
        ("placed <= shipped", [3]),
        ("shipped >= '2025-02-01 08:30:00+00'", [1]),
        ("placed < current_date", []),
        ("big <> 9007199254740993", [1]),
        ("len(list_filter(split(note, ' '), lambda word: word = 'c')) = 0", [3]),
    ],
)
def test_text_has_the_types_that_a_reader_would_give_it(condition, rows):
    Path("t.csv").write_text(CELLS)
    if rows is None:
        refusal("check", "t.csv", "--expect", condition).says("cannot be tested")
    else:
        assert broken("--expect", condition) == rows


def test_a_word_among_numbers_breaks_the_condition():
    pd.DataFrame({"x": [*np.arange(50) * 1.5, "soon", "n/a", -1]}).to_csv("t.csv", index=False)
    assert broken("--expect", "x >= 0") == [51, 53]
    assert broken("--expect", "x >= 0", "--na", "soon", "--na", "-1") == []


def test_typed_columns_keep_their_types_and_nulls():
    times = pd.to_datetime(["2025-07-01 23:00", "2025-07-01 09:00", None]).tz_localize("Asia/Tokyo")
    table = pa.table(
        {
            "name": ["a", "", None],
            "x": pa.array([0.1, float("nan"), 0.2], pa.float32()),
            "n": pa.array([100, 100, 1], pa.int8()),
            "at": times,
            "tags": [["a"], [], None],
            "pay": [{"fee": 1}, {"fee": 2}, {"fee": -1}],
        }
    )
    rows = {
        "name <> ''": [2],
        "name IS NOT NULL": [3],
        "x <= 0.1": [3],
        "n * n > 1": [3],
        'hour("at") < 12': [1],
        "len(tags) > 0": [2],
        '"pay.fee" > 0': [3],
    }
    for condition, expected in rows.items():
        cells = sdcli.check(table, expect=[condition]).cells
        assert cells.row[cells.check == "expect"].tolist() == expected, condition


def test_every_row_of_a_large_table_is_tested(rng):
    table = pd.DataFrame({"k": np.arange(70_000), "x": rng.normal(5, 1.2, 70_000).round(2)})
    table.loc[69_000, "k"] = 12
    result = sdcli.check(table, expect=["x > 1"], unique=["k"])
    rows = result.cells.groupby("rule").row.apply(list)
    assert rows["expect.condition"] == (np.flatnonzero(table.x <= 1) + 1).tolist()
    assert rows["expect.unique"] == [69_001]
    assert result.status == "fail"


def test_a_finding_has_its_segment_and_is_said_once():
    table = orders_of(0, 300)
    rows = table.index[table.channel == "app"][:12]
    table.loc[rows, "amount"] = -9999
    assert [each.rule for each in sdcli.check(table).findings] == ["values.filler"]
    (finding,) = sdcli.check(table, expect="amount >= 0").findings
    assert (finding.count, finding.columns, finding.segment.value) == (12, ("amount",), "app")
    assert finding.message.startswith("`amount >= 0` does not hold in 12 rows ('-9999'): rows")
    both = sdcli.check(table, expect=["amount >= 0", "amount > -5"], warn=["expect"])
    assert [(each.rule, each.level) for each in both.findings] == [("expect.condition", "warn")] * 2


def test_unique_compares_whole_cells_and_passes_blanks():
    long = "x" * 600
    cells = {"a": ["7", "07", "7", "7", "", "", f"{long}1", f"{long}2", "ab", "a"], "b": [*"uuvuuuuuc", "bc"]}
    pd.DataFrame(cells).to_csv("t.csv", index=False)
    assert broken("--unique", "a") == [3, 4]
    assert broken("--unique", "a,B") == [4]
    assert broken("--unique", "a,b", "--exclude", "b") == [4]
    assert "row 4 (first in row 1)" in " ".join(run("check", "t.csv", "--unique", "a,b", code=1).out.split())
    for unique in (["a,b"], [("a", "b")], "a,b"):
        assert sdcli.check(pd.DataFrame(cells), unique=unique).findings[0].count == 1


def test_one_row_fails_a_batch_even_if_the_past_had_the_like():
    def day(k):
        return orders_of(k).assign(amount=lambda table: table.amount.mask(table.index == 3, -1))

    fit(map(day, range(8)), "--exclude", "weight")
    options = ("--expect", "amount >= 0", "--expect", "weight > 0", "--unique", "order_id,weight")
    assert check(day(8)) == ([], [])
    assert check(day(8), *options) == (["expect.condition"], [])
    assert check(day(8), *options, "--skip", "expect.condition") == ([], [])
    assert check(orders_of(8).assign(weight=-1), *options) == (["expect.condition"], [])

    before = Path("m.sdm").read_bytes()
    assert said(night(orders_of(8), "a.csv", *options)) == {}
    assert b"expect" not in Path("m.sdm").read_bytes() != before
    accept(day(9))
    assert said(night(day(10), "b.csv", *options)) == {"expect.condition": "fail"}


def test_it_hides_no_other_fault_and_a_lost_column_is_a_fault():
    fit(map(orders_of, range(8)))
    cents = orders_of(8).assign(amount=lambda table: 100 * table.amount.mask(table.index == 3, -1))
    assert sorted(check(cents, "--expect", "amount >= 0")[0]) == ["expect.condition", "values.unit"]
    lost = orders_of(8).drop(columns="amount")
    failed, _ = check(lost, "--expect", "amount >= 0", "--unique", "amount")
    assert sorted(failed) == ["expect.condition", "expect.unique", "schema.lost"]
    refusal("check", "today.csv", "--model", "m.sdm", "--expect", "amont > 0").says("no column 'amont'")


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("a >", "is no condition in SQL"),
        ("a > 0; COPY (SELECT 1) TO 'out.csv'", "is no condition in SQL"),
        ("a + 1", "not true or false"),
        ("'a' > '0'", "names no column"),
        ("z > 0", "has no column 'z'"),
        ("a.b > 0", 'double quotes: "a.b"'),
        ("a < 2 * avg(a)", "cannot be tested"),
        ("a > lag(a) OVER ()", "window function"),
        ("a IN (SELECT a FROM read_csv('cloud.csv'))", "subquery"),
        ("a > 0 AND getenv('HOME') <> ''", "cannot be tested"),
    ],
)
def test_what_is_no_condition_on_one_row_is_refused(cloud, condition, words):
    refusal("check", "cloud.csv", "--expect", condition).says(words)
    assert not Path("out.csv").exists()


def test_its_engine_reaches_no_file(cloud):
    import duckdb

    from sdcli.checks.shared.conditions import _engine

    with pytest.raises(duckdb.PermissionException):
        _engine().cursor().execute("FROM read_csv('cloud.csv')")


def test_reports_list_the_check_only_where_it_was_asked_for(cloud):
    for options in ([], ["--unique", "a"]):
        run("check", "cloud.csv", "--junit", "j.xml", "--report", "r.html", *options)
        assert ('name="expect"' in Path("j.xml").read_text()) == bool(options)
        assert ("expect: pass" in Path("r.html").read_text()) == bool(options)


def test_in_a_database_each_applies_to_the_tables_that_have_its_columns(database, cloud):
    database.add("cloud", cloud)
    database.add("orders", orders_of(0))
    options = ("--expect", "b < 30", "--unique", "order_id", "--json")
    results = map(json.loads, run("check", database.path, *options, code=1).out.splitlines())
    assert [each["status"] for each in results] == ["fail", "pass"]
    refusal("check", database.path, "--expect", "b < amount").says("No table of the database has")


def test_arrays_and_records_of_postgres_are_no_text(postgres):
    postgres.execute(
        "CREATE TABLE t (tags text[], sizes int[], pay jsonb, wait interval)",
        """INSERT INTO t VALUES ('{a}', '{9,10}', '{"fee": 1}', '1 day'), ('{a,b}', '{9}', NULL, '1 mon'),
        (NULL, '{}', '{"fee": -1}', '02:00')""",
        "CREATE TABLE other AS SELECT 1 AS k",
    )
    rows = {
        "len(tags) = 1": [2],
        "list_contains(tags, 'b')": [1],
        "list_max(sizes) = 10": [2],
        "pay IS NOT NULL": [2],
        "(pay->>'fee')::INT > 0": [3],
        '"pay.fee" > 0': [3],
        "wait::INTERVAL < INTERVAL '2 days'": [2],
    }
    for condition, expected in rows.items():
        assert broken("--expect", condition, path=postgres.path) == expected, condition
