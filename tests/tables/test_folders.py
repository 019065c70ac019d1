"""A folder's rows are all read once and unchanged, or the user hears why not."""

import datetime
import decimal
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import outlyingness, refusal, run


def put(path, table):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False)


@pytest.mark.parametrize(
    ("first", "second", "text"),
    [
        (pa.array([True]), pa.array([117]), "117"),
        (pa.array([1.5], pa.float32()), pa.array([16777217.123]), "16777217.123"),
        (pa.array([7], pa.int8()), pa.array([0.25]), "0.25"),
        (pa.array([decimal.Decimal("1.25")]), pa.array([1.4934]), "1.4934"),
        (
            pa.array([datetime.date(2024, 1, 1)]),
            pa.array([datetime.datetime(2024, 1, 2, 13, 45)]),
            "2024-01-02 13:45",
        ),
        (pa.array([{"a": 1}]), pa.array([{"a": 1, "b": 2}]), '{"a":1,"b":2}'),
        (pa.nulls(1), pa.array(["north"]), "north"),
    ],
)
def test_later_files_keep_their_values(rng, first, second, text):
    Path("in").mkdir()
    for name, cell in (("1", first), ("2", second)):
        pq.write_table(
            pa.table({"x": rng.random(5), "v": pa.concat_arrays([cell] * 5)}), f"in/{name}.parquet"
        )
    assert run("score", "in").table(dtype=str)["v"].iloc[-1].startswith(text)


def test_typed_numbers_beside_text_files_keep_their_point():
    put("in/1.csv", pd.DataFrame({"w": ["1,5", "2,25", "3,0"]}))
    pd.DataFrame({"w": [1.001, 2.125]}).to_parquet("in/2.parquet")
    put("clean.csv", pd.DataFrame({"w": [1.5, 2.25, 3, 1.001, 2.125]}))
    np.testing.assert_array_equal(outlyingness("in", "--decimal", ","), outlyingness("clean.csv"))


def test_categoricals_that_differ_between_files_stay_readable(rng):
    Path("in").mkdir()
    for name in "abc":
        kinds = pd.Categorical([f"{name}{i}" for i in range(100)])
        pd.DataFrame({"x": rng.random(100), "kind": kinds}).to_parquet(f"in/{name}.parquet")
    run("score", "in", "-o", "o.parquet")
    assert pd.read_parquet("o.parquet")["kind"].nunique() == 300
    assert len(run("score", "in", "--top", 250).table()) == 250


def test_links_are_followed_and_nothing_is_read_twice(cloud):
    put("in/1.csv", cloud)
    put("elsewhere/2.csv", cloud)
    Path("in/more").symlink_to("../elsewhere")
    Path("in/0-latest.csv").symlink_to("1.csv")
    Path("in/loop").symlink_to(".")
    cloud.to_csv("in/000001_0.gz", index=False)
    Path("in/part-00000.csv").touch()
    result = run("score", "in", "--quiet")
    assert (len(result.table()), result.err) == (180, "")
    Path("in/3.csv").symlink_to("gone.csv")
    refusal("score", "in").says("3.csv", "leads nowhere")


def test_what_is_passed_over_gets_a_warning(cloud):
    put("in/1.csv", cloud)
    put("in/2.export", cloud)
    Path("in/3.csv").touch()
    for options in ([], ["--reference", "in/1.csv", "-o", "out/"]):
        said = run("score", "in", "--quiet", *options).err
        assert "'2.export' (not named like a table" in said
        assert "'3.csv' (empty)" in said


def test_a_folder_that_cannot_be_listed_is_an_error(cloud, monkeypatch):
    put("in/one/1.csv", cloud)
    put("in/two/1.csv", cloud)
    iterdir = Path.iterdir

    def guarded(path):
        if path.name == "two":
            raise PermissionError(13, "Permission denied")
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", guarded)  # root may read anything
    refusal("score", "in").says("two", "Permission denied")


def test_folder_keys_pass_through_and_are_not_features(cloud):
    for path in ("old/year=2024/p.csv", "new/year=2025/p.csv", "odd/year=x/p.csv"):
        put(path, cloud[:59])
    np.testing.assert_array_equal(
        outlyingness("new", "--reference", "old"), outlyingness("old", "--reference", "old")
    )
    assert set(run("score", "old", "odd").table(dtype=str)["year"]) == {"2024", "x"}
    run("score", "new", "--reference", "cloud.csv", "--exclude", "year", "-o", "out/")
    assert Path("out/year=2025/p.csv").exists()


def n_rows(*paths):
    return len(run("score", *paths, "--reference", "cloud.csv").table())


def test_of_a_spark_stream_only_committed_files_are_read(cloud):
    for name, size in {"a": 1, "b": 2, "failed": 4, "expired": 8}.items():
        put(f"sink/day=1/part-{name}.csv", cloud[:size])
    log = Path("sink/_spark_metadata")
    log.mkdir()
    for batch, name in {"8": "expired", "9.compact": "a", "10": "b", ".11.tmp": "failed"}.items():
        (log / batch).write_text("v1\n" + json.dumps({"path": f"hdfs://old/sink/day=1/part-{name}.csv"}))
    assert n_rows("sink") == n_rows("sink/day=1") == n_rows(*Path("sink").glob("*/part-?.csv")) == 3
    assert "part-failed.csv" in run("score", "sink", "--quiet").err
    assert n_rows(*Path("sink").glob("*/*.csv")) == 3
    (log / "11").write_text("v2\n")
    refusal("score", "sink").says("Spark", "Export")


def test_a_file_that_is_reached_twice_is_read_once(cloud):
    put("top/in/sub/1.csv", cloud[:5])
    put("top/in/2.csv", cloud[:7])
    Path("top/in/sub/up").symlink_to("../..")
    Path("top/in/same.csv").hardlink_to("top/in/2.csv")
    Path("link").symlink_to("top/in")
    for paths in ([], ["link"], ["top/in/sub"]):
        assert n_rows("top/in", *paths) == n_rows(*paths, "top/in") == 12
    Path("top/in/circle").symlink_to("circle")
    refusal("score", "top/in").says("circle", "links")


def test_what_is_named_twice_is_read_twice(cloud):
    put("in/1.csv", cloud[:5])
    put("in/2.csv", cloud[:7])
    assert n_rows("in/1.csv", "in/1.csv") == n_rows("in/1.csv", "./in/1.csv") == 10
    assert n_rows("in", "in/") == 24
    assert n_rows("in", "in/1.csv") == n_rows("in/1.csv", "in") == 17
    assert "more than once" in run("score", "cloud.csv", "cloud.csv").err
    assert not run("score", "cloud.csv", "cloud.csv", "--quiet").err


def test_only_the_documented_names_are_skipped_without_a_word(cloud):
    for name in ("site=shop.md/a.csv", "license/a.csv", "readme/a.csv", "license.csv"):
        put(f"in/{name}", cloud)
    for name in (
        "README",
        "readme.txt",
        "LICENSE",
        "notes.md",
        "a.crc",
        "m.sdm",
        "~$a.xlsx",
        "_SUCCESS",
        ".a",
    ):
        Path("in", name).write_text("words")
    result = run("score", "in", "--quiet")
    assert (len(result.table()), result.err) == (240, "")
    put("in/README.csv", cloud)
    assert "README.csv" in run("score", "in", "--quiet").err
