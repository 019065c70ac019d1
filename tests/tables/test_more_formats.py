"""JSON arrays, Arrow, zip and xls in; xlsx out."""

import json
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from helpers import SAMPLES, outlyingness, refusal, run
from hypothesis import given
from hypothesis import strategies as st

from sdcli.tables.formats.json_array import record_lines
from sdcli.tables.write import xlsx


def as_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def as_xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([list(table), *table.to_numpy().tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


def as_stream(table, path):
    with pa.ipc.new_stream(path, pa.Schema.from_pandas(table)) as writer:
        writer.write_table(pa.table(table), 7)


WRITERS = {
    "compact.json": lambda table, path: table.to_json(path, orient="records"),
    "indented.json.gz": lambda table, path: table.to_json(path, orient="records", indent=2),
    "rows.feather": lambda table, path: table.to_feather(path),
    "rows.arrows": as_stream,
    "rows.xls": as_xls,
    "csv.zip": lambda table, path: as_zip(
        path, {"d/a.csv": table.to_csv(index=False), "__MACOSX/d/._a.csv": "x", "README.txt": "x"}
    ),
    "parquet.zip": lambda table, path: as_zip(path, {"a.parquet": table.to_parquet()}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_it_gives_the_scores_of_csv_and_is_refused_when_cut_off(name, cloud):
    Path("folder").mkdir()
    WRITERS[name](cloud, path := f"folder/{name}")
    assert (
        outlyingness(path).tolist() == outlyingness("folder").tolist() == outlyingness("cloud.csv").tolist()
    )
    Path(path).write_bytes(Path(path).read_bytes()[: Path(path).stat().st_size // 2 - 3])
    refusal("score", path).says(name)


JSON = st.recursive(
    st.none() | st.integers() | st.text('ab"\\,[]{} \né'),
    lambda inner: st.lists(inner) | st.dictionaries(st.text('k"]'), inner),
    max_leaves=5,
)


@pytest.mark.slow
@given(
    st.lists(st.dictionaries(st.text('k",\\'), JSON), min_size=1),
    st.sampled_from([None, 1]),
    st.integers(1, 40),
)
def test_an_array_gives_its_records_however_it_is_cut(records, indent, size):
    text = json.dumps(records, indent=indent, ensure_ascii=False).encode()
    lines = b"".join(record_lines((text[i : i + size] for i in range(0, len(text), size)), "a")).splitlines()
    assert list(map(json.loads, lines)) == records


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[{"a":1},\n{"a":2}, 3]', "record 3"),
        ('[{"a":1 2}]', "record 1"),
        ('[{"a":1}][{"a":2}]', "more than one"),
        ("[]", "empty"),
    ],
)
def test_a_wrong_array_is_named(text, words):
    Path("a.json").write_text(text)
    refusal("score", "a.json").says(words)


def test_a_zip_of_two_tables_names_them():
    as_zip("two.zip", {"a.csv": "x\n1", "b.csv": "x\n2"})
    refusal("score", "two.zip").says("a.csv", "b.csv")


def test_xlsx_highlights_the_cells_to_blame():
    run("score", SAMPLES / "orders.csv", "--preset", "auto", "-o", "out.xlsx")
    header, *rows = openpyxl.load_workbook("out.xlsx").active.iter_rows()
    marked = {
        (i, header[j].value)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if cell.fill.fill_type
    }
    assert {
        (41, "tip"),
        (118, "minutes"),
        (203, "total"),
        (297, "product"),
        (350, "km"),
        (41, "anomaly"),
    } <= marked
    assert {i for i, _ in marked} == {41, 118, 203, 297, 350}
    assert (len(rows), rows[41][9].value) == (400, -2.5)


def test_in_xlsx_text_stays_text_and_long_numbers_keep_their_digits(cloud):
    notes = ["=1+1", "007", "http://example.org", "<r><t>x</t></r>", "{=A1}", "@x"]
    when = datetime(2025, 3, 14, 15, 9)
    cloud.assign(**{"=note": notes * 10}, order_id=2**60 + 1, at=when).to_parquet("in.parquet")
    run("score", "in.parquet", "-o", "out.xlsx")
    header, *rows = openpyxl.load_workbook("out.xlsx").active.iter_rows()
    assert [(row[3].value, row[3].data_type) for row in [header, *rows[:6]]] == [
        (note, "s") for note in ["=note", *notes]
    ]
    assert (rows[0][4].value, rows[0][5].value) == (str(2**60 + 1), when)
    pd.testing.assert_frame_equal(pd.read_excel("out.xlsx", engine="openpyxl")[list(cloud)], cloud)


@pytest.mark.parametrize("options", [[], ["--reference", "cloud.csv"]])
def test_past_excels_rows_nothing_is_written(options, cloud, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_ROWS", 59)
    refusal("score", "cloud.csv", *options, "-o", "out.xlsx").says("59 rows", "--only-anomalies")
    assert not Path("out.xlsx").exists()
    run("score", "cloud.csv", *options, "--only-anomalies", "-o", "out.xlsx")


def test_an_open_document_sheet_is_read_although_its_merged_cells_are_not():
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    name = '<table:table-cell office:value-type="string"><text:p>kg</text:p></table:table-cell>'
    numbers = [f'<table:table-cell office:value-type="float" office:value="{k}"/>' for k in (3, 1, 4, 9)]
    sheet = f'<table:table table:name="s">{row(name)}{"".join(map(row, numbers))}</table:table>'
    with zipfile.ZipFile("t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{sheet}</office:document-content>")
    assert run("score", "t.ods").table().kg.tolist() == [3, 1, 4, 9]
