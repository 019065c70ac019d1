import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import SDCLI, refusal, run, run_process

from sdcli.partitions import plan

pytestmark = pytest.mark.slow


@pytest.fixture
def days(cloud, rng):
    """A model, and three files with one odd row each."""
    cloud[:59].to_csv("clean.csv", index=False)
    run("fit", "clean.csv", "-o", "m.sdm")
    Path("in").mkdir()
    for day in (1, 2, 10):
        pd.DataFrame({"day": f"d{day}", "a": [10, 10.5, 90 + day], "b": 0.0, "c": 0.0}).to_csv(
            f"in/day{day}.csv", index=False
        )


def written(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in sorted(Path(folder).rglob("*.*"))
        if ".sdcli/" not in f"{path}/"
    }


def test_several_inputs_make_one_output_in_natural_order(days):
    assert (
        run("score", "in", "--model", "m.sdm").table()["day"].tolist()
        == ["d1"] * 3 + ["d2"] * 3 + ["d10"] * 3
    )
    assert run("score", "in/day2.csv", "in/day1.csv", "--model", "m.sdm", "--top", 1).table()[
        "a"
    ].tolist() == [92]
    Path("in/other.csv").write_text("a,b,c\n1.5,2,3\n")
    refusal("score", "in", "--model", "m.sdm", "-o", "o.csv").says("'day'", "-o FOLDER")


def test_a_folder_gets_one_output_an_input_and_counts_cover_them_all(days):
    run("score", "in", "--model", "m.sdm", "-o", "out", "--fail-over", 3)
    assert written("out") == {
        name: run("score", f"in/{name}", "--model", "m.sdm").out.encode()
        for name in ("day1.csv", "day2.csv", "day10.csv")
    }
    run("score", "in", "--model", "m.sdm", "-o", "out", "--fail-over", 2, "--resume", code=1)


def test_an_output_folder_inside_the_input_is_not_scored_again(days):
    for _ in range(2):
        assert "Wrote 3 files" in run("score", "in", "--model", "m.sdm", "-o", "in/out/").err


def test_resume_skips_only_what_is_up_to_date(days):
    def rewritten(*options):
        return run("score", "in", "--model", "m.sdm", "-o", "out/", "--resume", *options).err.split("Wrote ")[
            1
        ][0]

    assert [rewritten(), rewritten()] == ["3", "0"]
    stamp = Path("in/day1.csv").stat()
    Path("in/day1.csv").write_text(Path("in/day1.csv").read_text().replace("91", "11"))
    os.utime("in/day1.csv", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    Path("out/day2.csv").unlink()
    assert rewritten() == "2"
    run("fit", "clean.csv", "-o", "m.sdm", "--r", 2)
    assert rewritten() == "3"
    assert rewritten("--explain") == "3"


def test_inputs_that_would_share_an_output_are_refused(days):
    pd.read_csv("in/day1.csv").to_csv("in/day1.csv.gz", index=False)
    refusal("score", "in", "--model", "m.sdm", "-o", "out/").says("both be written")
    refusal("score", "in", "-o", "out/").says("--model")
    refusal("score", "in", "--model", "m.sdm", "--dask", "local").says("-o FOLDER")


def test_partition_folders_are_mirrored(days):
    run("score", "in", "--model", "m.sdm", "--keep", "day,a,b,c").table()[["day", "a", "b", "c"]].to_parquet(
        "hive", partition_cols=["day"]
    )
    run("score", "hive", "--model", "m.sdm", "-o", "out/")
    assert pd.read_parquet("out").groupby("day", observed=True)["anomaly"].sum().to_dict() == {
        "d1": 1,
        "d10": 1,
        "d2": 1,
    }


def test_dask_splits_large_parquet_and_equals_one_process(days, rng, monkeypatch):
    monkeypatch.setattr(plan, "PARTITION_ROWS", 200)
    table = pd.DataFrame(rng.normal(0, 20, (1000, 3)), columns=list("abc"))
    table.to_parquet("in/big.parquet", row_group_size=100)
    run("score", "in", "--model", "m.sdm", "-o", "alone/")
    run("score", "in", "--model", "m.sdm", "-o", "out/", "--dask", "local", "--fail-over", 3, code=1)
    parts = sorted(Path("out").glob("big*"))
    assert len(parts) == 5
    pd.testing.assert_frame_equal(
        pd.concat(map(pd.read_parquet, parts), ignore_index=True),
        pd.read_parquet("alone/big.parquet"),
        rtol=1e-6,
    )
    assert written("out")["day1.csv"] == written("alone")["day1.csv"]

    run("score", "in", "--model", "m.sdm", "-o", "out/", "--resume")
    assert [path.name for path in Path("out").glob("big*")] == ["big.parquet"]


def test_no_row_is_lost_or_doubled_when_a_worker_is_killed(days, rng):
    for i in range(12):
        pd.DataFrame(rng.normal(0, 9, (30_000, 3)).round(4), columns=list("abc")).to_csv(
            f"in/part{i}.csv", index=False
        )
    alone = run("score", "in", "--model", "m.sdm", "-o", "alone/")
    with local_cluster(2) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        command = [
            *SDCLI,
            "score",
            "in",
            "--model",
            "m.sdm",
            "-o",
            "out/",
            "--dask",
            cluster.scheduler_address,
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while not list(Path("out").glob("part*")):
                assert process.poll() is None
                time.sleep(0.005)
            os.kill(victim, signal.SIGKILL)
            assert process.poll() is None
            said = process.communicate(timeout=240)[1]
    assert process.returncode == 0, said
    assert written("out") == written("alone")
    assert said.rpartition(":")[2] == alone.err.rpartition(":")[2]


def test_bad_input_on_a_worker_is_exit_2(days):
    Path("in/day2.csv").write_text("a,b,c\n1.5,2,3\n1,x,3\n")
    run_process("score", "in", "--model", "m.sdm", "-o", "out/", "--dask", "local", code=2).says(
        "day2.csv, line 3"
    )


def test_an_unreachable_scheduler_is_exit_2(days):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        run_process("score", "in", "--model", "m.sdm", "-o", "out/", "--dask", address, code=2).says(address)


def test_a_folder_gets_the_warning_that_fdr_could_flag_nothing(days):
    for options in ([], ["--resume"]):
        said = run("score", "clean.csv", "--model", "m.sdm", "--fdr", 0.1, "-o", "out/", "-q", *options).err
        assert "flags nothing among 59 rows" in said


def local_cluster(n_workers=1):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    return LocalCluster(n_workers=n_workers, threads_per_worker=1, **options)


def test_a_worker_of_another_version_is_refused(days):
    def age():
        import sdcli

        sdcli.__version__ = "0.0.9"

    with local_cluster() as cluster, Client(cluster) as client:
        client.run(age)
        options = ["-o", "out/", "--dask", cluster.scheduler_address]
        run_process("score", "in", "--model", "m.sdm", *options, code=2).says("A worker has sdcli 0.0.9")
    assert not written("out")


def test_the_wait_ends_when_a_cluster_has_lost_all_its_workers(days, monkeypatch):
    monkeypatch.setattr("sdcli.partitions.cluster._WORKER_SECONDS", 1)
    wait_for_workers = Client.wait_for_workers

    def lose_them(client, *arguments, **options):
        wait_for_workers(client, *arguments, **options)
        cluster.scale(0)
        while client.nthreads():
            time.sleep(0.05)

    with local_cluster() as cluster:
        monkeypatch.setattr(Client, "wait_for_workers", lose_them)
        options = ["-o", "out/", "--dask", cluster.scheduler_address]
        assert "lost all its workers" in refusal("score", "in", "--model", "m.sdm", *options).err
