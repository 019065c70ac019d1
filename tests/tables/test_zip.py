"""A zip archive gives its one table, in bounded memory, or a clear error."""

import io
import shutil
import tracemalloc
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import refusal, run

from sdcli.errors import InputError
from sdcli.tables.sources.archive import unpack
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.source import Source

METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def unpacked(content):
    Path("a.zip").write_bytes(content)
    unpack(source := Source(locate("a.zip")))
    return source


@pytest.mark.parametrize("method", METHODS)
def test_a_member_comes_out_as_it_went_in(rng, method):
    content = b"x" + rng.bytes(2_200_000) + bytes(5_000_000)
    assert b"".join(unpacked(zipped({"a.csv": content}, method)).chunks()) == content


@pytest.mark.parametrize("method", METHODS[1:])
def test_memory_does_not_grow_with_the_member(method):
    archive = zipped({"a.csv": bytes(48 * 2**20)}, method)
    tracemalloc.start()
    try:
        assert unpacked(archive).size == 48 * 2**20
        assert tracemalloc.get_traced_memory()[1] < 24 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", METHODS)
def test_damage_to_any_byte_gives_the_table_or_an_error(rng, method):
    content = b"a,b\n" + b"1,2\n3,4\n" * 20
    whole = zipped({"a.csv": content}, method)
    outcomes = set()
    for at in range(4, len(whole)):
        for flip in (1, 0xFF, int(rng.integers(2, 255))):
            try:
                source = unpacked(whole[:at] + bytes([whole[at] ^ flip]) + whole[at + 1 :])
                outcomes.add(b"".join(source.chunks()))
            except InputError:
                outcomes.add("refused")
    assert outcomes == {content, "refused"}


def test_a_member_that_the_disk_cannot_hold_is_refused_before_unpacking(monkeypatch):
    Path("a.zip").write_bytes(zipped({"a.csv": bytes(2000)}))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    refusal("score", "a.zip").says("2,000 bytes", "TMPDIR")


@pytest.mark.parametrize(
    "command",
    [
        "score b.zip",
        "score a.zip b.zip",
        "score cloud.csv --reference in",
        "score b.zip --reference cloud.csv -o out/",
        "fit a.zip b.zip -o m.sdm",
        "check b.zip --reference cloud.csv --skip freshness",
        "htest cloud.csv b.zip",
    ],
)
def test_members_that_are_passed_over_are_named(cloud, command):
    text = cloud.to_csv(index=False)
    Path("a.zip").write_bytes(zipped({"a.csv": text}))
    Path("b.zip").write_bytes(zipped({"a.csv": text, "a.csv.1": text, "README.md": "", "__MACOSX/a.csv": ""}))
    Path("in").mkdir()
    for name in ("a.zip", "b.zip"):
        shutil.copy(name, "in")
    assert "b.zip: passed over 'a.csv.1' (" in run(*command.split()).err


def test_joined_archives_are_refused(cloud):
    Path("both.zip").write_bytes(zipped({"a.csv": cloud.to_csv(index=False)}) * 2)
    refusal("score", "both.zip").says("joined zip archives")
