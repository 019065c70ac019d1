"""Files whose rows could be lost without a word, and sound files that could be called damaged."""

import io
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from helpers import refusal, run

from sdcli import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.opening import open_table


def read(content):
    """Return the columns that hold anything, and the notices."""
    Path("input").write_bytes(content)
    table = open_table(["input"], ReadSettings())
    batches = list(table.chunks())
    columns = {
        name: [cell for batch in batches for cell in batch.text(name).to_pylist()] for name in table.names
    }
    return {name: cells for name, cells in columns.items() if any(cells)}, [n.text for n in table.notices]


def written(new_writer, values, name="a"):
    table, sink = pa.table({name: values}), io.BytesIO()
    with new_writer(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def test_joined_arrow_streams_are_one_table():
    streams = [written(pa.ipc.new_stream, values) for values in ([1, 2], [3], [4, 5])]
    assert read(b"".join(streams))[0] == {"a": list("12345")}


@pytest.mark.parametrize(
    ("following", "words"),
    [
        (b"a,b\n1,2\n", "other bytes"),
        (b"\n", "other bytes"),
        (written(pa.ipc.new_file, [3]), "other bytes"),
        (written(pa.ipc.new_stream, [3], "b"), "columns or types differ"),
        (written(pa.ipc.new_stream, [3])[:40], "cut-off"),
    ],
    ids=["csv", "line end", "file", "other columns", "half a stream"],
)
def test_nothing_after_an_arrow_stream_is_dropped(following, words):
    with pytest.raises(InputError, match=words):
        read(written(pa.ipc.new_stream, [1, 2]) + following)


@pytest.mark.parametrize("new_writer", [pa.ipc.new_file, pq.ParquetWriter])
@pytest.mark.parametrize("n_rows", [0, 3, 50, 5000])
def test_files_joined_end_to_end_are_refused(new_writer, n_rows):
    first, second = (written(new_writer, pa.array(range(n), pa.int64())) for n in (50, n_rows))
    assert len(read(first)[0]["a"]) == 50
    with pytest.raises(
        InputError, match="joined end to end" if n_rows <= 50 or new_writer is pa.ipc.new_file else None
    ):
        read(first + second)


@pytest.mark.parametrize("content", [b'[{"a": 1}]', written(pa.ipc.new_file, [1])], ids=["json", "arrow"])
@pytest.mark.parametrize("following", [b"x", b'\n{"a": 2}', b'[{"a": 2}]'])
def test_bytes_after_a_whole_file_are_refused(content, following):
    with pytest.raises(InputError):
        read(content + following)


def by_openpyxl(rows):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(sink)
    return sink.getvalue()


def by_xlsxwriter(rows, change=lambda sheet: None):
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
        change(sheet)
    return sink.getvalue()


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_uncalculated_formulas_are_blanks_and_are_named(write):
    formulas = ["=1+1", "=2+2"]
    columns, (notice,) = read(write([["a", "b"], [1.5, 2], formulas, [3.5, "=A4"], [5.5, 6], formulas]))
    assert columns == {"a": ["1.5", "", "3.5", "5.5", ""], "b": ["2", "", "", "6", ""]}
    assert "5 formulas" in notice
    assert "A3" in notice


def test_calculated_formulas_keep_their_results():
    def add_formulas(sheet):
        for row, result in enumerate([0, 7, "x"], 1):
            sheet.write_formula(row, 1, "=A1", value=result)

    found = read(by_xlsxwriter([["a", "b"], [1.5], [2.5], [3.5]], add_formulas))
    assert found == ({"a": ["1.5", "2.5", "3.5"], "b": ["0", "7", "x"]}, [])


def int128_file():
    import polars as pl

    sink = io.BytesIO()
    pl.DataFrame({"a": pl.Series([1], dtype=pl.Int128)}).write_ipc(sink)
    return sink.getvalue()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (int128_file, "cannot read"),
        # A zstd frame with a window of 2 GiB, and one raw block.
        (lambda: b"\x28\xb5\x2f\xfd\x00\xa8\x21\x00\x00a\n1\n", "--long=31"),
        (lambda: written(pq.ParquetWriter, pa.array([b"caf\xe9"]).view(pa.string())), "not UTF-8"),
        (lambda: b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"), "Word document"),
    ],
)
def test_a_file_that_copying_cannot_mend_is_not_called_damaged(make, words):
    with pytest.raises(InputError, match=words) as error:
        read(make())
    assert "damaged" not in str(error.value)


ROWS = [["what", "area", "cost"], *([f"job {i}", f"{50 + i % 7}.5", str(900 + 3 * i)] for i in range(300))]
COLUMNS = {name: list(cells) for name, *cells in zip(*ROWS, strict=True)}


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("row", [0, 1, 20, 200, 300])
def test_a_stray_carriage_return_changes_nothing(row, end):
    lines = [",".join(cells) for cells in ROWS]
    for at in range(len(lines[row]) + 1):
        text = end.join([*lines[:row], lines[row][:at] + "\r" + lines[row][at:], *lines[row + 1 :]])
        assert read(text.encode())[0] == COLUMNS


def test_a_column_pasted_after_windows_lines_is_read():
    assert read("".join(f"{a},{b}\r,{c}\n" for a, b, c in ROWS).encode())[0] == COLUMNS


@pytest.mark.parametrize("ends", [["\r"], ["\r", "\n"], ["\n", "\r\n", "\r"], ["\n"] * 30 + ["\r"]])
def test_a_carriage_return_between_rows_still_ends_a_line(ends):
    text = "".join(",".join(cells) + ends[i % len(ends)] for i, cells in enumerate(ROWS))
    assert read(text.encode()) == (COLUMNS, [])


def test_a_quoted_carriage_return_is_kept():
    assert read(b'a,b\n"x\ry",1.5\nz,2.5\n"p\nq\rr",3.5\n')[0]["a"] == ["x\ry", "z", "p\nq\rr"]


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("names", [["area"], ["what", "area"], ["what", "area", "cost"]])
@pytest.mark.parametrize(("after_header", "after_rows"), [(1, 1), (0, 1), (0, 2), (2, 2)])
def test_separators_at_the_end_of_every_line_change_nothing(separator, names, after_header, after_rows):
    wanted = {name: COLUMNS[name] for name in names}
    lines = [separator.join(row) + separator * after_rows for row in zip(*wanted.values(), strict=True)]
    text = "\n".join([separator.join(names) + separator * after_header, *lines, ""])
    columns, notices = read(text.encode())
    assert {name: list(map(str.strip, cells)) for name, cells in columns.items()} == wanted
    assert not notices


def test_one_column_of_whole_numbers_may_end_in_commas():
    cells = [str(7 * i % 31) for i in range(40)]
    assert read(("a\n" + "".join(f"{cell},\n" for cell in cells)).encode())[0] == {"a": cells}


def write_rows(name, header_end, row_end):
    header, *lines = map(",".join, ROWS)
    Path(name).write_text(header + header_end + "\n" + "".join(line + row_end + "\n" for line in lines))


@pytest.mark.parametrize("files", [("plain.csv", "ends.csv"), ("ends.csv", "plain.csv")])
def test_files_with_and_without_a_last_separator_have_the_same_columns(files):
    write_rows("plain.csv", "", "")
    write_rows("ends.csv", ",", ",")
    write_rows("copy.csv", "", "")
    assert "Unnamed" not in run("check", files[0], "--reference", files[1], "--skip", "freshness").out
    assert run("score", *files).table().depth.equals(run("score", "plain.csv", "copy.csv").table().depth)


def test_an_unnamed_column_with_values_still_counts():
    write_rows("plain.csv", "", "")
    write_rows("more.csv", ",", ",x")
    assert "Unnamed: 3" in run("check", "more.csv", "--reference", "plain.csv", "--skip", "freshness").out
    refusal("score", "plain.csv", "more.csv").says("Unnamed: 3")
