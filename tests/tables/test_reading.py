"""Files as people save them give the clean file's scores, or a message that names the cause."""

import bz2
import csv
import gzip
import io
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from helpers import SDCLI, outlyingness, refusal, run, run_process

from sdcli.settings import ReadSettings
from sdcli.tables.numbers.spelling import readings
from sdcli.tables.opening import open_table
from sdcli.tables.sources import source


def as_parquet(table):
    return table.to_parquet(index=False)


def as_xlsx(table):
    table.to_excel(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


def as_csv(table):
    return table.to_csv(index=False).encode()


CONTAINERS = {
    "csv": as_csv,
    "parquet": as_parquet,
    "jsonl": lambda table: table.to_json(orient="records", lines=True).encode(),
    "xlsx": as_xlsx,
}
CODECS = {
    "plain": lambda data: data,
    "gzip": lambda data: gzip.compress(data[:100]) + gzip.compress(data[100:]),
    "bzip2": bz2.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("codec", CODECS)
def test_containers_are_told_by_content(cloud, container, codec):
    Path("mystery").write_bytes(CODECS[codec](CONTAINERS[container](cloud)))
    np.testing.assert_array_equal(outlyingness("mystery"), outlyingness("cloud.csv"))


@pytest.mark.parametrize(
    ("container", "codec"), [("csv", "gzip"), ("parquet", "plain"), ("jsonl", "zstd"), ("xlsx", "bzip2")]
)
@pytest.mark.parametrize("mode", [[], ["--reference", "cloud.csv"]])
def test_containers_come_through_standard_input(cloud, container, codec, mode):
    piped = run_process("score", "-", *mode, stdin=CODECS[codec](CONTAINERS[container](cloud)))
    np.testing.assert_array_equal(piped.table()["outlyingness"], outlyingness("cloud.csv", *mode))


def test_a_partitioned_parquet_folder_is_one_table(cloud):
    cloud.assign(site=["a b"] * 30 + ["c"] * 30).to_parquet("parts", partition_cols=["site"], index=False)
    Path("parts/_SUCCESS").touch()
    found = run("score", "parts").table()
    assert found["site"].tolist() == ["a b"] * 30 + ["c"] * 30
    np.testing.assert_array_equal(found["outlyingness"], outlyingness("cloud.csv"))


def test_sheets_are_chosen_by_name_and_titles_and_blank_rows_passed_over(cloud):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in [
        [None, "Monthly export"],
        [],
        [None, *cloud],
        *([None, *row] for row in cloud.to_numpy().tolist()),
    ]:
        sheet.append(row)
    sheet.insert_rows(9)
    book.save("x.xlsx")
    for options in ([], ["--sheet", "Data"], ["--sheet", "2"]):
        np.testing.assert_array_equal(outlyingness("x.xlsx", *options), outlyingness("cloud.csv"))
    refusal("score", "x.xlsx", "--sheet", "Other").says("'Other'", "'Data'")


def lines_of(text):
    return text.splitlines(keepends=True)


def below_header(text, line):
    return lines_of(text)[0] + line + "".join(lines_of(text)[1:])


FORMS = {
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Plant export, March\n\n" + text,
    "padded title": lambda text: "Plant export,,\n,,\n" + text,
    "export notes": lambda text: "Exported:,2024-01-31\nUser:,kim\n\n" + text,
    "padded export notes": lambda text: "Exported,today,\nUser,kim,\n" + text,
    "NumPy's header": lambda text: "# " + text,
    "comments": lambda text: (
        '# made by a "logger\n# a, b, c\n' + below_header(text, "# restart\n") + "# end\n"
    ),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "group names": lambda text: "inputs,,outputs\n" + text,
    "units": lambda text: below_header(text, "kg,,[m/s]\n"),
    "blank lines": lambda text: "\n" + below_header(text, "\n  \n") + "\n\n",
    "bare separators below": lambda text: text + ",,\n,,\n",
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "rows end with a separator": lambda text: "a,b,c\n" + "".join(lines_of(text)[1:]).replace("\n", ",\n"),
    "space after separators": lambda text: text.replace(",", ", "),
    "no header": lambda text: "".join(lines_of(text)[1:]),
    "pandas' numbers as names": lambda text: text.replace("a,b,c", "0,1,2"),
    "years as names": lambda text: text.replace("a,b,c", "2021,2022,2023"),
    "repeated and empty names": lambda text: text.replace("a,b,c", "a,a,"),
    "pandas' index": lambda text: pd.read_csv(io.StringIO(text)).to_csv(),
    "R's row names": lambda text: pd.read_csv(io.StringIO(text)).to_csv(index_label=False),
    "aligned": lambda text: pd.read_csv(io.StringIO(text)).to_string(index=False),
    "aligned with an index": lambda text: pd.read_csv(io.StringIO(text)).to_string(),
    "aligned with spaces in names": lambda text: text.replace("a,b,c", "flow in,flow out,c").replace(
        ",", "   "
    ),
    "quoted decimal commas": lambda text: pd.read_csv(io.StringIO(text)).to_csv(index=False, decimal=","),
    "decimal commas, no header": lambda text: "".join(lines_of(text)[1:]).replace(",", ";").replace(".", ","),
    "commented JSON Lines": lambda text: (
        "// export\n" + pd.read_csv(io.StringIO(text)).to_json(orient="records", lines=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_layouts(cloud, form):
    Path("x.txt").write_text(FORMS[form](Path("cloud.csv").read_text()))
    np.testing.assert_array_equal(outlyingness("x.txt"), outlyingness("cloud.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "x\n1,5\n2,25\n7,0\n3,5\n",
        "1.5\n2.25\n7\n3.5",
        "flow rate\n1.5\n\n2.25\n7\n3.5\n",
        "# note\nx\n1.5\n2.25\n7\n3.5\n",
    ],
)
def test_one_column(text):
    Path("x.csv").write_text(text)
    Path("clean.csv").write_text("x\n1.5\n2.25\n7\n3.5\n")
    np.testing.assert_array_equal(outlyingness("x.csv"), outlyingness("clean.csv"))


@pytest.mark.parametrize(
    ("encoding", "word", "options"),
    [
        ("utf-8-sig", "Zürich", []),
        ("utf-16", "東京", []),
        ("utf-16-be", "Zürich", []),
        ("cp1252", "Zürich €", []),
        ("cp1251", "Температура воздуха в Москве", []),
        ("gbk", "北京的温度和压力", ["--encoding", "gbk"]),
        ("cp1250", "Łódź", ["--encoding", "cp1250"]),
    ],
)
def test_encodings(cloud, encoding, word, options):
    Path("x.csv").write_bytes(cloud.assign(site=word).to_csv(index=False).encode(encoding))
    found = run("score", "x.csv", *options)
    assert found.table()["site"][0] == word
    assert ("--encoding" in found.err) == (not options and not encoding.startswith("utf"))


def test_a_code_page_that_is_partly_valid_utf8_is_read_with_a_warning(cloud):
    Path("x.csv").write_bytes(cloud.assign(site="拆盖顿诞").to_csv(index=False).encode("gbk"))
    np.testing.assert_array_equal(outlyingness("x.csv"), outlyingness("cloud.csv"))
    assert "--encoding" in run("score", "x.csv", "--quiet").err


@pytest.mark.parametrize(
    ("cell", "point", "comma"),
    [
        ("1,234.5", 1234.5, None),
        ("1.234,5", None, 1234.5),
        ("1\u00a0234,5", None, 1234.5),
        ("1'234.5", 1234.5, None),
        ("12,34,567", 1234567, None),
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("−$1,200.00", -1200, None),
        ("(7.5)", -7.5, None),
        ("7.5-", -7.5, None),
        ("3,5 €", None, 3.5),
        ("12.5%", 0.125, None),
        ("1,5E3", None, 1500),
        ("１２", 12, 12),
        *(
            (word, None, None)
            for word in ["1,23,4", "1.2.3", "10²", "--1", "1 2", "1_000", "0x10", "2024-01-02", "5 kg", "(5"]
        ),
    ],
)
def test_spellings(cell, point, comma):
    assert readings(cell) == (point, comma)


def test_thousands_or_decimals_is_refused_unless_the_file_or_an_option_settles_it():
    def write(name, values, other=(3, 9, 4, 1)):
        Path(name).write_text("a;b\n" + "".join(f"{a};{b}\n" for a, b in zip(values, other, strict=True)))
        return name

    def depths(*arguments):
        return (
            run("depth", *arguments, "--scale", "none", "--r", 1, "--s", 1, "--format", "csv")
            .table()["depth"]
            .tolist()
        )

    cells, small, large = (
        ["1,234", "2,500", "7,125", "3,001"],
        [1.234, 2.5, 7.125, 3.001],
        [1234, 2500, 7125, 3001],
    )
    refusal("score", write("x.csv", cells)).says("line 2", "'1,234'", "ambiguous", "--decimal")
    assert depths("x.csv", "--decimal", ",") == depths(write("y.csv", small))
    assert depths("x.csv", "--decimal", ".") == depths(write("y.csv", large))
    assert depths(write("x.csv", cells, ["3,5", 9, 4, 1])) == depths(write("y.csv", small, [3.5, 9, 4, 1]))
    assert depths(write("x.csv", cells, [3.5, 9, 4, 1])) == depths(write("y.csv", large, [3.5, 9, 4, 1]))
    refusal("score", write("x.csv", ["1.5", "2,5", "3.5", "4.5"])).says("line 3", "'2,5'")


def test_options_override_the_guesses(cloud):
    rows = "".join(lines_of(Path("cloud.csv").read_text())[1:])
    Path("x.csv").write_text("1~2~3\n4~5~6\n" + rows.replace(",", "~"))
    clean = outlyingness("cloud.csv")
    np.testing.assert_array_equal(
        outlyingness("x.csv", "--delimiter", "~", "--skip-rows", 2, "--no-header"), clean
    )
    np.testing.assert_array_equal(
        outlyingness("x.csv", "--delimiter", "~", "--skip-rows", 1, "--header"), clean
    )


def test_line_numbers_count_titles_blank_lines_and_quoted_breaks():
    Path("x.csv").write_bytes(
        b'Title\r\n\r\nname,a,b\r\n"two\r\nlines",1.5,2\r\n\r\n5" pipe,2,3\r\nc,3,4\r\nd,4,oops\r\n'
    )
    refusal("score", "x.csv").says("line 9", "'oops'")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda table: as_parquet(table)[:-20], ["cut-off", "Parquet"]),
        (lambda table: gzip.compress(as_csv(table))[:-20], ["cut-off", "gzip"]),
        (lambda table: gzip.compress(as_csv(table))[:-3], ["cut-off", "gzip"]),
        (lambda table: CODECS["zstd"](as_csv(table))[:-20], ["cut-off", "zstd"]),
        (lambda table: as_xlsx(table)[:-200], ["cut-off", "Excel"]),
        (lambda table: np.random.default_rng(0).bytes(5000), ["binary file"]),
        (lambda table: b"%PDF-1.7\n1 0 obj\n", ["PDF"]),
        (lambda table: table.to_json(orient="records").encode()[:-9], ["JSON array", "cut off"]),
        (lambda table: CONTAINERS["jsonl"](table)[:-9], ["line 60", "JSON"]),
        (lambda table: as_csv(table) + b'1,2,"3', ["line 62", "quote"]),
        (lambda table: as_csv(table.assign(site="é")) + b"1,2,3,\xe9\n", ["line 62", "--encoding"]),
        (lambda table: as_csv(table.assign(site="x")[["site", "a"]]) + b"Total,600\n", ["line 62", "totals"]),
    ],
)
def test_damage_is_named(cloud, damage, words):
    Path("x").write_bytes(damage(cloud))
    refusal("score", "x").says(*words)


def test_a_binary_stream_is_refused_without_waiting_for_its_end():
    with subprocess.Popen([*SDCLI, "score", "-"], stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(bytes(5000))
        process.stdin.flush()
        assert process.wait(120) == 2
        assert b"binary file" in process.stderr.read()


def test_a_spreadsheets_error_value_is_missing_and_no_comment():
    Path("x.csv").write_text("x\n1.5\n#N/A\n2\n#DIV/0!\n4\n")
    assert run("score", "x.csv").table()["score"].isna().tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize("delimiter", [",", " "])
def test_numpys_header_gives_the_names(cloud, delimiter):
    np.savetxt("x.txt", cloud, delimiter=delimiter, header=delimiter.join(cloud))
    against = ["--reference", "cloud.csv"]
    np.testing.assert_array_equal(outlyingness("x.txt", *against), outlyingness("cloud.csv", *against))


def test_json_lines_may_bring_keys_late_and_mix_types():
    Path("x.jsonl").write_text(
        '{"a":1.50,"z":"n7"}\n{"a":"2.5","b":3}\n{"b":7,"a":null,"z":{"k":[1.0]}}\n{"a":9,"b":"NA"}\n'
    )
    Path("x.csv").write_text("a,b\n1.5,\n2.5,3\n,7\n9,\n")
    np.testing.assert_array_equal(outlyingness("x.jsonl"), outlyingness("x.csv"))
    lines = run("score", "x.jsonl", "--format", "jsonl").out.splitlines()
    assert lines[0].startswith('{"a":1.50,"z":"n7","b":null,')
    assert '"z":{"k":[1.0]}' in lines[2]


def random_file(rng):
    """Return a random table's bytes in a random dialect, its numbers, and its text column."""
    n, d = rng.integers(8, 40), rng.integers(2, 5)
    numbers = (rng.standard_normal((n, d)) * 10.0 ** rng.integers(0, 6, d)).round(2)
    delimiter, comma = rng.choice([",", ";", "\t", "|"]), rng.random() < 0.4
    thousands, sign = (
        rng.choice(["", ".", "\u00a0"] if comma else ["", ",", "'"]),
        rng.choice(["{}", "${}", "{} €"], d),
    )
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    minus = rng.choice(["-", "−"]) if encoding != "cp1252" else "-"
    marks = str.maketrans({",": thousands, ".": "," if comma else ".", "-": minus})
    words = rng.choice(["Zürich", "a, b", 'say "hi"', "two\nlines", "x;y|z", "NA", "plain"], n).tolist()
    place = rng.integers(0, d + 1)
    rows = [
        [f"name {j}" for j in range(d)],
        *([sign[j].format(f"{x:,.2f}".translate(marks)) for j, x in enumerate(row)] for row in numbers),
    ]
    text, ending = io.StringIO(), rng.choice(["\n", "\r\n", "\r"])
    text.write(
        rng.choice(
            ["", "", f"Quarterly report{ending}{ending}", f"# exported{ending}", f"sep={delimiter}{ending}"]
        )
    )
    for row, word in zip(rows, ["note", *words], strict=True):
        csv.writer(line := io.StringIO(), delimiter=delimiter, quoting=int(n % 3 == 0)).writerow(
            [*row[:place], word, *row[place:]]
        )
        text.write(line.getvalue()[:-2] + ending * (1 + (rng.random() < 0.05)))
    return text.getvalue().encode(encoding), numbers, words


@pytest.mark.parametrize("seed", range(150))
def test_random_dialects_give_the_clean_scores(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    content, numbers, words = random_file(rng)
    Path("x").write_bytes(content)
    pd.DataFrame(numbers).add_prefix("c").to_csv("clean.csv", index=False)
    raw = ["--scale", "none", "--r", 1e3, "--s", 1e9]  # unscaled, so that a wrong unit shows
    expected = outlyingness("clean.csv", *raw)
    if seed % 2:
        monkeypatch.setattr(source, "CHUNK_BYTES", int(rng.integers(150, 400)))
    found = run("score", "x", *raw, "--format", "csv").table(keep_default_na=False)
    np.testing.assert_array_equal(found["outlyingness"], expected)
    assert found["note"].tolist() == words


@pytest.mark.parametrize("seed", range(40))
def test_damaged_files_give_a_result_or_exit_2(cloud, seed):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        content = bytearray(
            random_file(rng)[0] if rng.random() < 0.7 else CONTAINERS[rng.choice(list(CONTAINERS))](cloud)
        )
        for _ in range(rng.integers(1, 6)):
            at = rng.integers(0, len(content) + 1)
            junk = rng.choice(
                [b'"', b"\n", b"\r", b",", b";", b" ", b"#", b"e999", b"-", b"\xff", b"", b"\x00\x01"]
            )
            content[at : at + rng.choice([0, 1, 30, 10**6], p=[0.5, 0.3, 0.15, 0.05])] = bytes(junk)
        Path("x").write_bytes(content)
        result = run("score", "x", "--format", "csv", code=(0, 2))
        assert result.out if result.code == 0 else "error: " in result.err


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_narrow_file_comes_in_short_chunks_that_know_their_lines(ending, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 300)
    monkeypatch.setattr("sdcli.tables.formats.delimited.table._MOST_ROWS", 7)
    notes = [f'"a{ending}b"' if k % 10 == 0 else "c" for k in range(500)]
    Path("t.csv").write_bytes(ending.join(["n,note", *(f"{k},{notes[k]}" for k in range(500)), ""]).encode())
    chunks = list(open_table(["t.csv"], ReadSettings()).chunks())
    assert max(map(len, chunks[1:])) == 7
    assert np.concatenate([chunk.numbers("n") for chunk in chunks]).tolist() == list(range(500))
    lines = np.concatenate([chunk.line_numbers() for chunk in chunks])
    assert lines.tolist() == [2 + k + (k + 9) // 10 for k in range(500)]
