"""Values keep their digits and their types in every output."""

import json
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from helpers import refusal, run
from python_calamine import CalamineWorkbook

VIEW = pa.string_view()
NANOSECONDS = 1_700_000_000_123_456_789
WORDS = ["x", "x", None, "y", "z", "z"]


def six(value, kind):
    return pa.array([value, None] * 3, kind)


COLUMNS = {
    "decimal": six(Decimal("12345678901234567.891"), pa.decimal128(30, 3)),
    "uint64": six(2**64 - 1, pa.uint64()),
    "zoned": six(NANOSECONDS, pa.timestamp("ns", "Europe/Paris")),
    "runs": pc.run_end_encode(pa.array(WORDS)),
    "runs in a list": pa.ListArray.from_arrays([0, 1, 1, 3, 4, 5, 6], pc.run_end_encode(pa.array(WORDS))),
    "null in a dictionary": pa.array(WORDS).dictionary_encode(null_encoding="encode"),
    "dictionary of lists": pa.DictionaryArray.from_arrays(six(1, pa.int8()), pa.array([[1], [2]])),
    "views in an array": pa.array([[word, "w"] for word in WORDS], pa.list_(VIEW, 2)),
    "views in a map": six([("k", "v")], pa.map_(VIEW, VIEW)),
    "views in a struct": six({"k": ["v"]}, pa.struct([("k", pa.list_(VIEW))])),
}
NOT_IN_PARQUET = {
    "interval": six((1, 2, 3), pa.month_day_nano_interval()),
    "empty struct": six({}, pa.struct([])),
    "union": pa.UnionArray.from_sparse(
        pa.array([0, 1] * 3, pa.int8()), [pa.array(range(6)), pa.array(["x"] * 6, VIEW)]
    ),
}


def store(column):
    """Save it in two batches, beside a feature that tells the row."""
    table = pa.table({"c": column, "x": np.arange(6) * 1.5})
    with pa.ipc.new_file("t.arrow", table.schema) as writer:
        writer.write_table(table, max_chunksize=4)


def first_row(path):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[1]


@pytest.mark.parametrize("name", COLUMNS | NOT_IN_PARQUET)
def test_chosen_rows_keep_their_values(name):
    column = (COLUMNS | NOT_IN_PARQUET)[name]
    store(column)
    outputs = {"o.arrow": lambda path: pa.ipc.open_file(path).read_all()}
    if name in COLUMNS:
        outputs["o.parquet"] = pq.read_table
    else:
        refusal("score", "t.arrow", "-o", "o.parquet").says("'c'", ".arrow", "--keep")
    for path, read in outputs.items():
        run("score", "t.arrow", "--top", 5, "-o", path)
        found = read(path)
        assert found["c"].to_pylist() == [column.to_pylist()[int(x / 1.5)] for x in found["x"].to_pylist()]
    for to in ("csv", "jsonl", "xlsx", "table"):
        run("score", "t.arrow", "--top", 5, "--format", to, "-o", "out")


def test_an_arrow_file_joins_the_dictionaries_of_its_inputs():
    for name in "ab":
        pd.DataFrame({"c": pd.Categorical([name] * 3), "x": [1, 2, 4.5]}).to_parquet(f"{name}.parquet")
    run("score", "a.parquet", "b.parquet", "-o", "o.feather")
    found = pd.read_feather("o.feather").c
    assert (found.dtype, found.tolist()) == ("category", list("aaabbb"))


@pytest.mark.parametrize(
    ("value", "kind", "cell"),
    [
        (Decimal(1234567890123456701), pa.decimal128(38, 0), "1234567890123456701"),
        (Decimal("0.12345678901234567"), pa.decimal128(20, 17), "0.12345678901234567"),
        (Decimal("1.5"), pa.decimal128(38, 18), 1.5),
        (10**15 - 1, pa.int64(), 10**15 - 1),
        (0.1 + 0.2, pa.float64(), 0.1 + 0.2),
        (0.1, pa.float32(), 0.1),
        (NANOSECONDS, pa.timestamp("ns"), "2023-11-14 22:13:20.123456789"),
        (1_700_000_000_123_000, pa.timestamp("us"), datetime(2023, 11, 14, 22, 13, 20, 123000)),
        (2**62, pa.timestamp("s"), str(2**62)),
        (date(1899, 1, 2), pa.date32(), "1899-01-02"),
        (time(1, 2, 3), pa.time64("us"), time(1, 2, 3)),
        (90_000, pa.duration("s"), timedelta(hours=25)),
        (1_500_000_001, pa.duration("ns"), "1500000001 ns"),
    ],
)
def test_a_workbook_gets_text_only_where_excel_would_round(value, kind, cell):
    store(six(value, kind))
    run("score", "t.arrow", "-o", "o.xlsx")
    assert first_row("o.xlsx")[0] == cell


def test_a_workbook_keeps_its_types_in_place(cloud):
    days = pd.date_range("2025-01-01", periods=60)
    more = {"id": range(100, 160), "zip": "01001", "day": days.date, "at": days + pd.Timedelta("90min")}
    cloud.assign(**more, paid=cloud.a > 10).to_excel("t.xlsx", index=False)
    before = first_row("t.xlsx")
    run("score", "t.xlsx", "-o", "t.xlsx")
    assert list(map(repr, first_row("t.xlsx")[: len(before)])) == list(map(repr, before))


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        ((1, 2, 1_500_000_000), pa.month_day_nano_interval(), "P1M2DT1.5S"),
        (NANOSECONDS, pa.timestamp("ns", "Mars/Olympus"), "2023-11-14 22:13:20.123456789+0000"),
        ([123_456_789], pa.list_(pa.time64("ns")), ["00:00:00.123456789"]),
    ],
)
def test_json_spells_times_in_full(value, kind, expected):
    store(six(value, kind))
    line = run("score", "t.arrow", "--format", "jsonl").out.splitlines()[0]
    assert json.loads(line.replace("+00:00", "+0000"))["c"] == expected  # pyarrow 17 writes the colon


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="pyarrow has this type since version 18")
def test_a_uuid_is_spelled_as_one():
    store(six(b"A" * 16, pa.binary(16)).cast(pa.uuid()))
    assert run("score", "t.arrow").table().c[0] == "41414141-4141-4141-4141-414141414141"


def test_geoparquet_stays_so(cloud):
    geo = {b"geo": b'{"primary_column": "c"}'}
    pq.write_table(pa.Table.from_pandas(cloud).replace_schema_metadata(geo), "t.parquet")
    run("score", "t.parquet", "--keep", "a", "-o", "part.parquet")
    run("score", "t.parquet", "-o", "t.parquet")
    assert (pq.read_schema("t.parquet").metadata, pq.read_schema("part.parquet").metadata) == (geo, None)


def test_runs_of_numbers_are_scored_as_numbers_and_told_of():
    values = pa.array([1.0, 1, 2, 2, 2, 9])
    store(values)
    expected = run("score", "t.arrow").out
    store(pc.run_end_encode(values))
    found = run("score", "t.arrow")
    assert found.out == expected
    assert "the runs in 'c'" in found.err
