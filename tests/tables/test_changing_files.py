"""A file that changes while it is read gives one whole version, or an error."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.opening import open_table
from sdcli.tables.sources.locate import locate


def write(path, tag, n_rows=3000):
    """Several chunks of text. An existing file is rewritten in place."""
    table = pd.DataFrame({"x": range(n_rows), "tag": tag, "pad": "x" * 2000})
    Path(path).write_bytes(table.to_parquet() if "parquet" in path else table.to_csv(index=False).encode())


def tags(batches):
    return [tag for batch in batches for tag in batch.cells.column("tag").to_pylist()]


@pytest.mark.parametrize("n_rows", [10, 3000, 4000])
@pytest.mark.parametrize("path", ["a.csv", "a.parquet"])
def test_a_file_that_is_rewritten_in_place_is_an_error(path, n_rows):
    write(path, "old")
    os.utime(path, (0, 0))  # the clock of a file system is coarse
    table = open_table([path], ReadSettings())
    write(path, "new", n_rows)
    with pytest.raises(InputError, match=f"{path} changed while it was read"):
        tags(table.chunks())


@pytest.mark.parametrize("path", ["a.csv", "a.parquet"])
def test_an_open_file_outlives_its_name(path):
    write(path, "old")
    table = open_table([path], ReadSettings())
    write(f"new-{path}", "new")
    Path(f"new-{path}").replace(path)
    assert tags(table.chunks()) == ["old"] * 3000


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_file_of_a_folder_that_is_replaced_between_passes_is_an_error(suffix):
    Path("in").mkdir()
    for name, tag in (("in/1", "old"), ("in/2", "old"), ("new", "new")):
        write(f"{name}.{suffix}", tag, 10)
    table = open_table(["in"], ReadSettings(), twice=True)
    assert len(tags(table.chunks())) == 20
    Path(f"new.{suffix}").replace(f"in/2.{suffix}")
    with pytest.raises(InputError, match=f"2.{suffix} changed"):
        tags(table.chunks())


@pytest.mark.parametrize("paths", [["a.csv"], ["b.csv", "a.csv"]])
def test_both_passes_over_a_growing_log_see_the_same_rows(paths):
    for path in paths:
        write(path, "old")
    table = open_table(paths, ReadSettings(), twice=True)
    first = tags(table.chunks())
    with Path("a.csv").open("a") as log:
        log.write("1,new,x\n")
    assert tags(table.chunks()) == first == ["old"] * 3000 * len(paths)
    assert [notice.warning for notice in table.notices if "a.csv grew" in notice.text] == [True]


def test_a_file_that_was_opened_in_the_middle_of_a_line_is_an_error():
    Path("a.csv").write_text("x,y\n1,2\n3,4")
    with locate("a.csv").open() as file, Path("a.csv").open("a") as writer:
        print("5", file=writer, flush=True)
        with pytest.raises(InputError, match="changed while"):
            file.read()


def test_only_the_version_that_was_read_is_replaced():
    Path("model").write_bytes(b"one")
    location = locate("model")
    _, version = location.read_versioned()
    assert location.replace_if_unchanged(b"two", version)
    assert not location.replace_if_unchanged(b"three", version)
    content, version = location.read_versioned()
    assert content == b"two"
    location.remove()
    assert not location.replace_if_unchanged(b"four", version)
    assert not Path("model").exists()


def test_writers_at_the_same_time_lose_no_change():
    def append(number):
        location, is_done = locate("model"), False
        while not is_done:
            content, version = location.read_versioned()
            is_done = location.replace_if_unchanged(content + bytes([number]), version)

    Path("model").touch()
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(append, range(40)))
    assert sorted(Path("model").read_bytes()) == list(range(40))
