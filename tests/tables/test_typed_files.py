"""Workbooks, Parquet and JSON keep the values that their types give them."""

import gzip
import json
import os
import struct
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import outlyingness, refusal, run
from hypothesis import given
from hypothesis import strategies as st

from sdcli import Detector
from sdcli.tables.formats.flat_json import flat_columns

WEIGHTS = [1.001, 1.211, 2.125, 3.375, 9.191]


def workbook(rows, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save("x.xlsx")
    return "x.xlsx"


@pytest.mark.parametrize("options", [[], ["--decimal", ","]])
def test_typed_numbers_have_a_point_whatever_the_text_cells_have(options):
    sizes = ["1,5", "2,5", 0.125, "0,75", "4,5"]
    pd.DataFrame({"size": [1.5, 2.5, 0.125, 0.75, 4.5], "w": WEIGHTS}).to_csv("clean.csv", index=False)
    rows = list(zip(sizes, WEIGHTS, strict=True))
    Path("x.jsonl").write_text("".join(json.dumps({"size": size, "w": w}) + "\n" for size, w in rows))
    for name in ("x.jsonl", workbook([("size", "w"), *rows])):
        against = ["--scale", "none", "--r", 1, "--s", 5]
        np.testing.assert_array_equal(
            outlyingness(name, *against, *options), outlyingness("clean.csv", *against)
        )


def test_error_cells_merged_cells_and_line_ends_keep_their_rows():
    rows = [["w", "dose", "note"], *([w, 5, "a_x000D_b"] for w in WEIGHTS), ["#DIV/0!", "#N/A"], [7, 50, "c"]]
    found = run("score", workbook(rows, lambda sheet: sheet.merge_cells("B2:B6"))).table(
        keep_default_na=False
    )
    assert found["dose"].tolist() == ["5"] * 5 + ["#N/A", "50"]
    assert found["score"].astype(bool).tolist() == [True] * 5 + [False, True]
    refusal("score", "x.xlsx", "--missing", "error").says("line 7")


@pytest.mark.parametrize(("value", "form"), [(-1e15, "yyyy-mm-dd"), (1.7e9, "[h]:mm:ss")])
def test_a_date_out_of_range_is_named(value, form):
    def edit(sheet):
        sheet["B2"] = value
        sheet["B2"].number_format = form

    refusal("score", workbook([["w", "d"], *([w] for w in WEIGHTS)], edit)).says("too large for its format")


@pytest.mark.parametrize("when", ["9999-12-31 00:00:00.000000", "2024-01-02 03:04:05.123456789"])
def test_int96_times_keep_their_value(when):
    times = pa.array([when] * 5).cast(pa.timestamp("us" if when.startswith("9") else "ns"))
    pq.write_table(
        pa.table({"w": WEIGHTS, "t": times}),
        "x.parquet",
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    assert run("score", "x.parquet").table()["t"][0] == when


def test_infinite_dates_are_written_as_such():
    forever = pa.array([2**31 - 1] * 5, pa.date32())
    nested = pa.ListArray.from_arrays(range(6), pa.StructArray.from_arrays([forever], ["to"]))
    pq.write_table(pa.table({"w": WEIGHTS, "d": forever, "spans": nested}), "x.parquet")
    assert run("score", "x.parquet").table(dtype=str).loc[0, ["d", "spans"]].tolist() == [
        "infinity",
        '[{"to":"infinity"}]',
    ]


def test_a_page_that_fails_its_checksum_is_refused():
    options = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pq.write_table(pa.table({"w": WEIGHTS}), "x.parquet", write_page_checksum=True, **options)
    Path("x.parquet").write_bytes(
        Path("x.parquet").read_bytes().replace(struct.pack("<d", 2.125), struct.pack("<d", 99))
    )
    refusal("score", "x.parquet").says("damaged Parquet")


def test_pandas_index_and_periods_pass_through_and_are_not_features(cloud, rng):
    months = pd.period_range("2020-01", periods=60, freq="M")
    table = cloud.assign(month=months).set_index(pd.Index(rng.permutation(1000)[:60], name="customer"))
    table.to_parquet("x.parquet")
    np.testing.assert_array_equal(outlyingness("x.parquet"), outlyingness("cloud.csv"))
    assert run("score", "x.parquet").table()["month"][1] == "2020-02"
    run("score", "x.parquet", "-o", "o.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("o.parquet")[list(table)], table)


def test_views_and_polars_categoricals_are_text(cloud):
    views = pa.array(["a", "b"] * 30, pa.string_view())
    table = pa.Table.from_pandas(cloud)
    kinds = pa.DictionaryArray.from_arrays(pa.array([0, 1] * 30, pa.uint32()), views[:2])
    assert Detector(categorical=["kind"]).fit(table.append_column("kind", kinds)).features[-1] == "kind"
    if int(pa.__version__.partition(".")[0]) >= 21:  # older ones cannot write views
        pq.write_table(table.append_column("s", views), "x.parquet")
        assert run("score", "x.parquet", "--top", 1).table()["s"].tolist() == ["b"]


def test_padded_gzip_and_skippable_zstd_frames_are_read(cloud):
    data = Path("cloud.csv").read_bytes()
    Path("x.gz").write_bytes(gzip.compress(data) + bytes(512))
    Path("x.zst").write_bytes(struct.pack("<III", 0x184D2A50, 4, 0) + pa.compress(data, "zstd", asbytes=True))
    for name in ("x.gz", "x.zst"):
        np.testing.assert_array_equal(outlyingness(name), outlyingness("cloud.csv"))


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_replaced_output_keeps_its_owner(cloud):
    Path("o.csv").touch()
    os.chown("o.csv", 1234, 4321)
    run("score", "cloud.csv", "-o", "o.csv")
    assert (Path("o.csv").stat().st_uid, Path("o.csv").stat().st_gid) == (1234, 4321)


VALUES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text("a, :{}é")
)


@given(
    st.lists(st.fixed_dictionaries({"a": VALUES, "b,:": VALUES}), min_size=1),
    st.sampled_from([(",", ":"), (", ", ": ")]),
)
def test_flat_json_lines_are_split_as_json_reads_them(rows, separators):
    lines = [
        json.dumps(dict(sorted(row.items())), separators=separators, ensure_ascii=False) + "\n"
        for row in rows
    ]
    columns = flat_columns("".join(lines).encode())
    for key, cells in columns.items():
        assert [json.loads(cell or "null") for cell in cells.to_pylist()] == [row[key] for row in rows]
