"""Runs that meet, are killed, keep their state in S3, or use a cluster."""

import json
import shutil
import subprocess
import threading
from pathlib import Path

import pytest
import s3
from helpers import SDCLI, refusal, run
from projects import (
    CUSTOMERS,
    FILES,
    ORDERS,
    REFERENCE,
    day,
    in_cents,
    night,
    orders,
    serving,
    start,
    write_file,
    write_orders,
)

from sdcli.errors import SdcliError
from sdcli.observer import Observer
from sdcli.project import lock, state
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.s3_client import client


def add_a_sound_day_and_a_broken_one():
    write_orders(orders(10), orders(11, n_orphans=2))
    write_file(10)
    write_file(11, in_cents(orders(11)))


def learned(table):
    batches = json.loads(run("info", f".sdcli/{table}.sdm", "--json").out)["last_batches"]
    return [(each["batch"], each["verdict"]) for each in batches if each["verdict"] == "pass"]


@pytest.mark.parametrize("n_writes", range(4))
def test_a_run_that_is_killed_between_any_two_writes_loses_nothing(n_writes, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as inbox:
        start(f'notify = ["{inbox.address}"]', FILES, ORDERS, REFERENCE, CUSTOMERS)
        add_a_sound_day_and_a_broken_one()
        replace, done = Path.replace, []

        def dying(self, target):
            if len(done) == n_writes:
                raise KeyboardInterrupt
            done.append(replace(self, target))

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", dying)
            night(12, code=130)
        for _ in range(2):
            night(12, code=1)
        assert learned("sales") == [(f"in/sales-{day(10)}.csv", "pass")]
        assert learned("orders") == [(f"orders {day(10)}", "pass")]
        (message,) = inbox.take()
        assert message["message"].count("FAIL") == 2


@pytest.mark.slow
def test_runs_at_once_judge_and_tell_each_batch_once(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as inbox:
        start(f'notify = ["{inbox.address}"]', FILES, ORDERS, REFERENCE, CUSTOMERS)
        add_a_sound_day_and_a_broken_one()
        command = [*SDCLI, "run", "--json", "--now", day(12)]
        processes = [
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) for _ in range(3)
        ]
        lines = [json.loads(line) for each in processes for line in each.communicate()[0].splitlines()]
        assert [each.returncode for each in processes] == [1, 1, 1]
        passed = [each["batch"] for each in lines if each["status"] == "pass" and each["period"]]
        assert passed == [f"in/sales-{day(10)}.csv", f"orders {day(10)}"]
        assert len(inbox.take()) == 1


def test_a_run_does_not_wait_for_ever(monkeypatch):
    start(CUSTOMERS)
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.1)
    with lock.locked(locate(".sdcli"), Observer()):
        refusal("run").says("Another run has held")


def test_a_model_that_another_command_has_changed_is_not_overwritten(monkeypatch):
    start(FILES)
    write_file(10)
    write_file(11)
    save = state.State.save

    def meanwhile(*arguments, **options):
        run("forget", f"sales-{day(9)}.csv", "--model", ".sdcli/sales.sdm")
        save(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(state.State, "save", meanwhile)
        assert "changed by another command" in run("run", "--now", day(12), code=2).err
    assert len(night(12)) == 2


def test_a_damaged_ledger_stops_only_its_table():
    start(FILES, CUSTOMERS)
    Path(".sdcli/sales.json").write_text('{"format": 1, "entries": 3}')
    assert "sales.json is damaged" in run("run", "--now", day(11), code=2).err
    Path(".sdcli/sales.json").unlink()
    write_file(10)
    assert [each["table"] for each in night(11)] == ["sales", "customers"]


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_cells_and_models():
    start(FILES, ORDERS, REFERENCE, CUSTOMERS)
    add_a_sound_day_and_a_broken_one()
    shutil.copytree(".sdcli", "before")
    here = night(12, "--cells", "here.csv", code=1)
    Path(".sdcli").rename("here")
    Path("before").rename(".sdcli")
    assert night(12, "--cells", "there.csv", "--dask", "local", code=1) == here
    assert Path("there.csv").read_text() == Path("here.csv").read_text()
    for path in Path("here").iterdir():
        assert path.read_bytes() == Path(".sdcli", path.name).read_bytes(), path.name


@pytest.fixture
def bucket():
    with s3.server() as endpoint, s3.talking_to(endpoint):
        client().create_bucket(Bucket="project")
        yield "s3://project"


@pytest.mark.slow
def test_state_and_files_may_be_in_s3(bucket):
    def upload(k, table):
        client().put_object(Bucket="project", Key=f"in/{day(k)}.csv", Body=table.to_csv(index=False))

    for k in range(10):
        upload(k, orders(k))
    start(f'state = "{bucket}/state"\n[tables.sales]\nsource = "{bucket}/in/*.csv"\n', CUSTOMERS)
    upload(10, in_cents(orders(10)))
    assert [each["status"] for each in night(11, code=1)] == ["fail", "pass"]
    run("accept", "sales")
    assert [each["table"] for each in night(11)] == ["customers"]
    assert not Path(".sdcli").exists()
    refusal("run", "--cells", f"{bucket}/in/{day(3)}.csv").says("already an input")


@pytest.mark.slow
def test_in_s3_a_lease_holds_while_it_is_renewed_and_ends_when_it_is_not(bucket, monkeypatch):
    monkeypatch.setattr(lock, "RENEWAL_SECONDS", 0.05)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 3)
    client().put_object(Bucket="project", Key="killed/lock", Body=b"of a run that was killed")
    with lock.locked(locate(f"{bucket}/killed"), Observer()):
        monkeypatch.setattr(lock, "PATIENCE_SECONDS", 4)
        with (
            pytest.raises(SdcliError, match="Another run"),
            lock.locked(locate(f"{bucket}/killed"), Observer()),
        ):
            pass
    assert client().get_object(Bucket="project", Key="killed/lock")["Body"].read() == b""
    assert not [each for each in threading.enumerate() if "renew" in each.name]
