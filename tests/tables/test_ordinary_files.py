"""Habits of real exporters give the table that their owner sees."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from helpers import refusal, run

from sdcli import Detector, InputError

ROWS = [
    ("oak", 12.5, 3),
    ("ash", 8.25, 7),
    ("elm", 30.0, 2),
    ("fir", 4.75, 9),
    ("yew", 19.5, 4),
    ("box", 7.0, 6),
]


def lines(form, rows=ROWS):
    return "".join(form.format(*row, n=i + 1) + "\n" for i, row in enumerate(rows))


def read(text, *options):
    Path("x.csv").write_text(text)
    result = run("depth", "x.csv", "--format", "jsonl", *options)
    Path("o.jsonl").write_text(result.out)
    return pd.read_json("o.jsonl", lines=True, dtype=False).drop(columns="depth"), result.err


PLAIN = "tree,height,age\n" + lines("{},{},{}")
LAYOUTS = {
    "R's row numbers": ('"height" "age"\n' + lines('"{n}" {1} {2}'), "Unnamed: 0"),
    "R's row names": ('"height";"age"\n' + lines('"{}";{};{}'), "Unnamed: 0"),
    "a padded title": ("Trees of the park,,\n" + PLAIN, "1 line above"),
    "empty last cells left out": ("tree,height,age,note,by\n" + lines("{},{},{}"), "end early"),
    "some empty last cells left out": (
        "tree,height,age,note\n" + lines("{},{},{}").replace("3\n", "3,old\n", 1),
        "end early",
    ),
    "hashes": ("tree#height#age\n" + lines("{}, tall#{}#{}"), ""),
    "rows that end in semicolons": ("tree,height,age;\n" + lines("{},{},{};"), ""),
    "a note below": (PLAIN + '\n"Counted in May, by hand"\n', "1 line below"),
    "a padded source below": (PLAIN + "Source: the park,,\n", "Source: the park"),
    "two rows of header": ("tree,size,\n,height,age\n" + lines("{},{},{}"), ""),
    "two rows of header, the upper one fuller": ("tree,size,,n\n,height,age,\n" + lines("{},{},{},x"), ""),
    "backslashes before quotes": ("tree,height,age\n" + lines('"the \\"{}\\", tall",{},{}'), "as a quote"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_keep_every_row_and_name(layout):
    text, notice = LAYOUTS[layout]
    table, said = read(text)
    assert table[["height", "age"]].to_numpy().tolist() == [list(row[1:]) for row in ROWS]
    assert notice in said


def test_quotes_stay_in_names_and_cells():
    assert list(read('#made: today\n##a,b",c"(x)\n' + lines("{1},{2},{2}"))[0]) == ["##a", 'b"', 'c"(x)']
    assert read(LAYOUTS["backslashes before quotes"][0])[0]["tree"][0] == 'the "oak", tall'
    assert read("path,n\n" + lines('"C:\\{0}\\",{1}'))[0]["path"][0] == "C:\\oak\\"


@pytest.mark.parametrize("text", ["0\n0.3\n0.7\n0.2\n", "0,1\n0.5,0.9\n1.5,0.1\n2.5,0.4\n3.5,0.2\n"])
def test_a_first_row_that_starts_with_0_is_data(text):
    assert len(read(text)[0]) == text.count("\n")


@pytest.mark.parametrize("end", ["bay,3.5", "bay", "bay,3.5\nivy,1.5,2\n"])
def test_a_lone_short_row_is_still_an_error(end):
    Path("x.csv").write_text(PLAIN + end)
    refusal("score", "x.csv").says("line 8", "but the header has 3")


def test_a_pound_sign_shows_that_commas_group_thousands():
    Path("x.csv").write_text('cost\n"£1,650"\n£389\n"£2,120"\n£599\n')
    assert "high cost (2120," in run("score", "x.csv", "--top", 4, "--explain").out


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        (["AB", "CD", "EF"], "--exclude"),
        (["it's withheld until the surveyor has been back to the park and measured it again"], "--na"),
        (["<LOD", "-x"], "--na"),
    ],
)
def test_the_first_cure_works_when_it_is_pasted(cells, option):
    Path("x.csv").write_text(
        'tree,"height, m",age,girth\n'
        + lines("{0},{1},{2},{1}")
        + "".join(f"bay,{cell},5,ERR\n" for cell in cells)
    )
    said = refusal("score", "x.csv").err
    pasted = re.findall(r"(--\w+) ((?:'[^']*'|\\')+)", said.partition(" Or correct")[0])
    pasted = shlex.split(" ".join(map(" ".join, pasted)))
    assert pasted[0] == option
    assert len(run("score", "x.csv", *pasted).table()) == len(ROWS) + len(cells)


@pytest.mark.slow
def test_words_are_listed_from_the_whole_file():
    Path("x.csv").write_text("a,b\n1.5,2\n2,OFF\n" + "3.25,4\n" * 400_000 + "5,late\n")
    Path("reference.csv").write_text("a,b\n1.5,2\n2,3\n4,1\n")
    for options in ([], ["--reference", "reference.csv"]):
        refusal("score", "x.csv", *options).says("line 3", "--na 'OFF' --na 'late'")


def test_errors_in_python_name_arguments_that_exist():
    table = pd.DataFrame({"a": ["1,234", "2,500", "7,125", "3,001"], "b": ["1", "2", "OFF", "4"]})
    with pytest.raises(InputError, match="decimal=','"):
        Detector(columns=["a"]).fit(table)
    with pytest.raises(InputError, match=r"na=\['OFF'\]"):
        Detector(decimal=",").fit(table)
    found = Detector(decimal=",", na=["OFF"]).fit_score(table)
    numbers = pd.DataFrame({"a": [1.234, 2.5, 7.125, 3.001], "b": [1, 2, None, 4]})
    pd.testing.assert_frame_equal(found, Detector().fit_score(numbers))


@pytest.mark.parametrize("mark", [",", " "])
def test_too_many_columns_are_refused(mark):
    Path("x.csv").write_text("".join(mark.join([cell] * 20_001) + "\n" for cell in ("a", "1.5", "2", "3")))
    refusal("score", "x.csv").says("20,000 columns")


@pytest.mark.parametrize(("n", "words"), [(30_000, "20,000 columns"), (5000, "2,000 keys")])
def test_json_lines_with_a_new_key_on_each_line_are_refused(n, words):
    Path("x.jsonl").write_text("".join(f'{{"k{i}": 1}}\n' for i in range(n)))
    refusal("score", "x.jsonl").says(words)


@pytest.mark.parametrize("space", ["\x1e", "\xa0", "\f"])
def test_a_line_of_unusual_space_does_not_shift_the_line_in_an_error(tmp_path, space):
    path = tmp_path / "one.csv"
    path.write_text(f"x\n3\n{space}\n2\n0.9\n7\n1&1\n", encoding="utf-8")
    refusal("score", path).says("1&1")
    refusal("score", path, "--na", space).says("line 7")


def test_a_column_that_no_row_fills_may_be_left_out_from_some_row_on():
    rows = [f"{k};{k % 7};{k % 5}" + (";" if k < 5 else "") for k in range(30)]
    Path("t.csv").write_text("\n".join(["tree;height;age;note", *rows, ""]))
    assert run("score", "t.csv").table(sep=";").age.tolist() == [k % 5 for k in range(30)]

    lost_a_cell = [f"{k};{k % 7};{k % 5};" if k < 5 else f"{k};{k % 5};" for k in range(30)]
    Path("t.csv").write_text("\n".join(["tree;height;age;note", *lost_a_cell, ""]))
    refusal("score", "t.csv").says("this row has 3 cells")
