"""Of a Delta, Hudi or Iceberg table, only current rows are read, or the user hears why not."""

import gzip
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import refusal, run

LOG = Path("t/_delta_log")


def put(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)
    return Path(path)


def score(*paths):
    return run("score", *paths, "--reference", "cloud.csv", "--quiet")


def n_rows(*paths):
    return len(score(*paths).table())


def add(size, **more):
    return {"add": {"path": f"day=1/{size}.parquet", **more}}


def remove(size):
    return {"remove": {"path": f"day=1/{size}.parquet"}}


def commit(version, *actions):
    put(LOG / f"{version:020}.json", "".join(json.dumps(action) + "\n" for action in actions).encode())


def checkpoint(version, *actions, part=""):
    LOG.mkdir(exist_ok=True)
    columns = {kind: [action.get(kind) for action in actions] for each in actions for kind in each}
    pq.write_table(pa.table(columns), LOG / f"{version:020}.checkpoint{part}.parquet")


@pytest.fixture
def files(cloud):
    """The number of rows read tells which of them were read."""
    return [put(f"t/day=1/{size}.parquet", cloud[:size].to_parquet()) for size in (1, 2, 4, 8)]


def test_an_append_only_delta_table_is_read_without_a_word(files):
    features = {"minReaderVersion": 3, "readerFeatures": ["deletionVectors", "columnMapping"]}
    commit(0, {"protocol": features}, add(1), add(2))
    commit(1, add(4), add(8))
    for paths in (["t"], ["t/day=1"], files):
        result = score(*paths)
        assert len(result.table()) == 15
        assert "Delta" not in result.err
    assert "Delta" not in score(files[0]).err


def test_only_current_delta_files_are_read_however_they_are_reached(files, cloud):
    commit(0, add(1), add(2))
    commit(1, remove(1), add(4))
    put("t/notes.csv", b"a\n1\n")
    Path("links").mkdir()
    Path("links/today").symlink_to(Path("t/day=1").absolute())
    for paths in (["t"], ["t/day=1"], files, ["links"], ["links/today"], ["t/day=1", "t"]):
        assert len((result := score(*paths)).table()) == 6
        assert all(words in result.err for words in ("1.parquet", "8.parquet", "Delta log"))
    assert n_rows(files[0]) == 1
    assert "Delta" in score(files[0]).err
    refusal("score", files[0], files[3]).says("current rows", "Delta")
    put("t/_exports/part-0.parquet", cloud.to_parquet())
    assert n_rows("t/_exports") == 60
    commit(2, remove(2), remove(4))
    refusal("score", "t/day=1").says("no current rows", "Delta")


def test_a_delta_path_is_a_uri_and_its_folder_matters(cloud):
    for folder, size in (("k=a%20b", 3), ("k=c", 5), ("k=d", 9)):
        put(f"t/{folder}/0.parquet", cloud[:size].to_parquet())
    uris = ["k=a%2520b/0.parquet", Path("t/k=d/0.parquet").resolve().as_uri()]
    commit(0, *({"add": {"path": uri}} for uri in uris))
    assert score("t").table()["k"].tolist() == ["a b"] * 3 + ["d"] * 9


def test_partition_values_that_only_the_log_holds_get_a_warning(files):
    commit(0, {"metaData": {"partitionColumns": ["day", "shop"]}}, add(2))
    assert "'shop'" in score("t").err


def test_the_newest_whole_checkpoint_stands_for_the_commits_before_it(files):
    checkpoint(3, add(1), add(2), remove(8))
    commit(4, remove(1), add(4))
    assert n_rows("t") == 6
    checkpoint(4, add(2), part=f".{1:010}.{2:010}")
    assert n_rows("t") == 6
    checkpoint(4, add(4), part=f".{2:010}.{2:010}")
    (LOG / f"{4:020}.json").unlink()
    commit(5, add(8))
    assert n_rows("t") == 14
    checkpoint(5, {"sidecar": {"path": "a.parquet"}}, part=".80a083e8-7026-4e79-81be-64bd76c43a11")
    assert n_rows("t") == 14
    (LOG / f"{5:020}.json").unlink()
    refusal("score", "t").says("sidecar")


@pytest.mark.parametrize(
    ("version", "actions", "words"),
    [
        (1, [add(2, deletionVector={"cardinality": 1}), remove(2)], "deletion vector"),
        (1, [{"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}], "column mapping"),
        (1, [{"metaData": {"schemaString": '{"fields":[{"type":"variant"}]}'}}], "variant"),
        (1, [{"protocol": {"minReaderVersion": 3, "readerFeatures": ["catalogManaged"]}}], "catalogManaged"),
        (1, [{"protocol": {"minReaderVersion": 4}}], "newer version"),
        (1, [{"add": {"path": "s3://elsewhere/0.parquet"}}], "outside"),
        (1, [["add"]], "damaged"),
        (2, [add(4)], "lacks version 1"),
    ],
)
def test_a_delta_table_that_cannot_be_read_rightly_is_refused(files, version, actions, words):
    commit(0, add(1), add(2))
    commit(version, *actions)
    for paths in (["t"], ["t/day=1"], files):
        refusal("score", *paths).says("Delta", words, "Export")
    assert "Delta" in score(files[1]).err


def test_a_fault_in_one_delta_partition_leaves_the_others_readable(files):
    commit(0, add(4), {"add": {"path": "day=2/0.parquet", "deletionVector": {"cardinality": 1}}})
    assert n_rows("t/day=1") == 4
    refusal("score", "t").says("lacks", "day=2/0.parquet")


@pytest.mark.parametrize("sign", ["a-0_0-2-2_2.parquet", ".a-0_1.log.1_0-2-2", "a-0_0-2-2_2_1.log.parquet"])
def test_a_hudi_partition_is_read_until_rows_are_replaced(cloud, sign):
    put("t/.hoodie/hoodie.properties", b"")
    files = [put(f"t/2025/03/{group}-0_0-1-1_1.parquet", cloud.to_parquet()) for group in "ab"]
    refusal("score", "t").says("Hudi", "removed")
    for paths in (["t/2025"], files):
        assert n_rows(*paths) == 120
        assert "Hudi" in score(*paths).err
    put(f"t/2025/03/{sign}", cloud.to_parquet())
    for paths in (["t/2025"], files):
        refusal("score", *paths).says("Hudi", "replace")
    assert "Hudi" in score(files[0]).err


def snapshots(*operations):
    return json.dumps({"snapshots": [{"summary": {"operation": each}} for each in operations]}).encode()


@pytest.mark.parametrize(
    ("newest", "words"), [(snapshots("overwrite", "append"), "replaced"), (b"{", "cannot be read")]
)
def test_an_iceberg_partition_is_read_until_rows_are_replaced(cloud, newest, words):
    put("t/metadata/v9.gz.metadata.json", gzip.compress(snapshots("append", "append")))
    files = [put(f"t/data/day=1/{i}.parquet", cloud.to_parquet()) for i in range(2)]
    refusal("score", "t").says("Iceberg", "removed")
    for paths in (["t/data"], ["t/data/day=1"], files):
        assert n_rows(*paths) == 120
        assert "Iceberg" in score(*paths).err
    put("t/metadata/v10.metadata.json", newest)
    for paths in (["t/data"], ["t/data/day=1"], files):
        refusal("score", *paths).says("Iceberg", words)
