"""JSON whose records are inside an object."""

import json
from pathlib import Path

import pytest
from helpers import refusal, run, run_process
from hypothesis import given
from hypothesis import strategies as st

from sdcli import Detector
from sdcli.tables.formats.json_outline import read_outline


def stations(rng, n=60):
    return [{"bikes": int(rng.integers(30)), "volts": round(rng.normal(12, 0.3), 2)} for _ in range(n)]


def save(path, document, indent=None):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps(document, indent=indent))
    return path


def scored(*args):
    return run("score", *args, "--format", "csv").table()


texts = st.text(alphabet='ab"\\[]{},:\né', max_size=5)
records = st.lists(
    st.dictionaries(texts, texts | st.lists(st.integers(0, 9), max_size=2), max_size=2), max_size=3
)


@given(texts, records, records, st.sampled_from([None, 0, 2]), st.integers(1, 40))
def test_arrays_are_found_however_the_text_is_cut(note, first, second, indent, size):
    document = {"note": note, "data": {"first": first, "n": 1}, "second": second}
    text = json.dumps(document, indent=indent, ensure_ascii=False).encode() + b" rest"
    pieces = [text[i : i + size] for i in range(0, len(text), size)]

    outline = read_outline(iter(pieces), "a.json")

    found = {array.path: json.loads(b"".join(array.cut_from(iter(pieces)))) for array in outline.arrays}
    assert found == {"data.first": first, "second": second}
    assert outline.is_one_line == (indent is None)
    assert b"".join(outline.after) == b" rest"


@pytest.mark.parametrize("indent", [None, 0, 2])
def test_the_only_array_of_objects_holds_the_rows(rng, indent):
    rows = stations(rng)
    save("a.json", {"ttl": 60, "box": [1, 2], "data": {"stations": rows}}, indent)
    assert scored("a.json")[["bikes", "volts"]].to_dict("records") == rows
    assert "'data.stations'" in run("score", "a.json").err


def test_a_pipe_is_read_as_a_file_is(rng):
    save("a.json", {"data": stations(rng)}, indent=2)
    run("fit", "a.json", "-o", "m.sdm")
    piped = run_process("score", "-", "--model", "m.sdm", stdin=Path("a.json").read_bytes())
    assert piped.out == run("score", "a.json", "--model", "m.sdm").out


def test_a_short_list_of_links_is_no_rival(rng):
    save("a.json", {"links": [{"rel": "next"}], "stations": stations(rng)})
    assert len(scored("a.json")) == 60


def test_arrays_of_like_size_need_a_choice_which_the_model_then_knows(rng):
    trips = [{"km": float(km), "minutes": float(minutes)} for km, minutes in rng.integers(1, 50, (80, 2))]
    save("a.json", {"data": {"stations": stations(rng), "trips": trips}})
    refusal("score", "a.json").says("'data.trips', 'data.stations'", "--records")
    refusal("score", "a.json", "--records", "stations").says("no array 'stations'", "'data.stations'")

    run("fit", "a.json", "--records", "data.stations", "-o", "m.sdm")
    assert len(scored("a.json", "--model", "m.sdm")) == 60
    assert len(scored("a.json", "--records", "data.trips")) == 80


def test_the_properties_of_geojson_are_columns(rng):
    rows = stations(rng)
    rows[-1]["note"] = "rare"
    point = {"type": "Point", "coordinates": [1.5, 2.5]}
    features = [{"type": "Feature", "geometry": point, "properties": row} for row in rows]
    save("map/a.geojson", {"type": "FeatureCollection", "features": features})
    table = scored("map")
    assert table["properties.volts"].tolist() == [row["volts"] for row in rows]
    assert table["properties.note"].iloc[-1] == "rare"
    assert json.loads(table["geometry"][0]) == point


@pytest.mark.parametrize("indent", [None, 2])
def test_an_answer_without_records_fails_as_an_empty_batch(rng, indent):
    for day in range(1, 9):
        save(f"past/2025-03-0{day}.json", {"at": day, "data": {"stations": stations(rng)}}, indent)
    save("past/2025-03-09.json", {"at": 9, "data": {"stations": []}}, indent)
    assert "480 rows" in run("fit", "past", "--preset", "auto", "-o", "m.sdm").err

    save("new.json", {"at": 10, "data": {"stations": []}}, indent)
    result = json.loads(run("check", "new.json", "--model", "m.sdm", "--json", code=1).out)
    assert (result["rows"], [finding["rule"] for finding in result["findings"]]) == (0, ["volume.low"])


def test_records_that_move_get_a_warning(rng):
    for day in range(1, 9):
        save(f"past/2025-03-0{day}.json", {"data": stations(rng)})
    run("fit", "past", "--preset", "auto", "-o", "m.sdm")
    result = run("check", save("new.json", {"results": stations(rng)}), "--model", "m.sdm", "--json")
    [finding] = json.loads(result.out)["findings"]
    assert "array of records is 'results', and was 'data'" in finding["message"]


@pytest.mark.parametrize("against", [("--model", "m.sdm"), ("--reference", "past.json")])
def test_one_row_with_a_list_in_it_stays_a_row(rng, against):
    rows = [row | {"parts": [{"kind": "bell"}]} for row in stations(rng)]
    Path("past.json").write_text("".join(json.dumps(row) + "\n" for row in rows))
    run("fit", "past.json", "-o", "m.sdm")
    assert scored(save("one.json", rows[0]), *against)["volts"].tolist() == [rows[0]["volts"]]


def test_an_object_without_records_is_never_a_row_in_silence():
    document = {"hourly": {"time": [1, 2, 3], "rain": [0, 0, 1]}}
    assert "read as one row" in run("check", save("a.json", document)).err
    assert "read as one row" not in run("check", "a.json", "--records", ".").err
    refusal("check", save("b.json", document, indent=2)).says("no array of records")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ('{"data": [{"a": 1}, {"a": 2}', (), "never closes"),
        ('{"data": [{"a": 1}, {"a": 2 3}]}', (), "record 2"),
        ('{"data": [{"a": 1}]}\n{"data": [{"a": 2}]}', ("--records", "data"), "more text after"),
        ('{"data": [{"a": 1}] "n": 1}', (), "not valid JSON"),
        ('{\n"data": [{"a": 1}],\n}', (), "not valid JSON outside its arrays"),
    ],
)
def test_a_wrong_object_is_named(text, options, words):
    Path("a.json").write_text(text)
    refusal("score", "a.json", *options).says(words)


def test_the_object_is_not_lost_by_scoring_in_place(rng):
    save("a.jsonl", {"ttl": 60, "data": stations(rng)})
    refusal("score", "a.jsonl", "-o", "a.jsonl", "--records", "data").says("a JSON object around its records")


def test_remarks_above_json_lines_may_hold_any_text(rng):
    lines = [json.dumps(row | {"tags": ["[", 1]}) for row in stations(rng)]
    Path("a.json").write_text("\n".join(['# 5" pipes [', "# by [hand", *lines]))
    assert len(scored("a.json")) == 60


def test_records_in_cells_are_categories_only_where_nothing_else_can_be_scored(rng):
    rows = [{"pay": {"method": method}} for method in rng.choice(["card", "cash"], 60)]
    run("fit", save("a.json", rows), "--preset", "auto", "-o", "m.sdm")
    assert Detector.load("m.sdm").features == ["pay"]


@pytest.mark.parametrize("against", [("--model", "m.sdm"), ("--reference", "past", "--records", "today")])
def test_a_model_keeps_to_its_array_although_another_has_the_same_columns(rng, against):
    def answer(n):
        return {"today": stations(rng, n), "yesterday": stations(rng)}

    for day in range(8):
        save(f"past/{day}.json", answer(60))
    run("fit", "past", "--records", "today", "-o", "m.sdm")
    run("check", save("sound.json", answer(60)), "--model", "m.sdm", "--update")
    assert "no rows" in run("check", save("empty.json", answer(0)), *against, code=1).out


def test_a_reference_shows_check_where_the_records_are(rng):
    for day in range(8):
        save(f"past/{day}.json", {"stations": stations(rng), "links": [{"rel": "self"}]})
    save("empty.json", {"stations": [], "links": [{"rel": "self"}]})
    assert "no rows" in run("check", "empty.json", "--reference", "past", code=1).out


def test_a_sample_record_beside_the_array_does_not_make_the_object_a_row(rng):
    rows = stations(rng)
    run("fit", save("a.json", rows), "-o", "m.sdm")
    assert len(scored(save("b.json", {"latest": rows[-1], "data": rows}), "--model", "m.sdm")) == 60


def test_links_and_names_of_columns_are_not_taken_for_the_records():
    links, columns = [{"rel": "self"}], [{"name": "bikes"}, {"name": "volts"}]
    refusal("check", save("a.json", {"data": [], "links": links})).says("no records in 'data'", "'links'")
    refusal("check", save("b.json", {"columns": columns, "rows": [[3, 12.5]] * 9})).says("arrays in 'rows'")
    assert "1 row" in run("check", "a.json", "--records", "links").out
    for beside in ({"data": {"notes": [], "links": links}}, {"errors": [], "box": [[1]], "links": links}):
        assert "1 row" in run("check", save("c.json", beside)).out


@pytest.mark.parametrize("empty_page", [0, 2])
def test_a_page_without_records_belongs_to_any_table(rng, empty_page):
    for page in range(3):
        save(f"pages/{page}.json", {"results": stations(rng, 0 if page == empty_page else 60)})
    assert len(scored("pages")) == 120
