"""s3:// works wherever a path does."""

import io
import json
import logging
import os
import socket
import threading
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import boto3
import pandas as pd
import pytest
import s3
from helpers import SAMPLES, refusal, run, run_process

from sdcli import Detector
from sdcli.tables.write import s3 as uploads
from sdcli.tables.write.sink import write_whole


class Bucket:
    def __init__(self, endpoint):
        self.name, self._client = uuid.uuid4().hex, boto3.client("s3", endpoint_url=endpoint)
        self._client.create_bucket(Bucket=self.name)

    def __truediv__(self, key):
        return f"s3://{self.name}/{key}"

    def put(self, key, data):
        self._client.put_object(Bucket=self.name, Key=key, Body=data)
        return self / key

    def get(self, key):
        return self._client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def keys(self):
        return [each["Key"] for each in self._client.list_objects_v2(Bucket=self.name).get("Contents", [])]


@pytest.fixture(scope="module")
def endpoint():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with s3.server() as address:
        yield address


@pytest.fixture
def bucket(endpoint):
    with s3.talking_to(endpoint):
        yield Bucket(endpoint)


def test_inputs_models_outputs_and_reports(bucket):
    for path in (SAMPLES / "history").iterdir():
        bucket.put(f"history/{path.name}", path.read_bytes())
    today = bucket.put("in/to day.parquet", pd.read_csv(SAMPLES / "today.csv").to_parquet())
    run("fit", bucket / "history/", "--preset", "auto", "-o", bucket / "shop.sdm")
    run("fit", SAMPLES / "history", "--preset", "auto", "-o", "shop.sdm")
    assert bucket.get("shop.sdm") == Path("shop.sdm").read_bytes()

    run(
        "score",
        today,
        "--model",
        bucket / "shop.sdm",
        "-o",
        bucket / "out.csv.gz",
        "--report",
        bucket / "r.html",
    )
    expected = Detector.load(bucket / "shop.sdm").score(pd.read_csv(SAMPLES / "today.csv"))
    found = pd.read_csv(io.BytesIO(bucket.get("out.csv.gz")), compression="gzip")
    assert found.outlyingness.tolist() == pytest.approx(expected.outlyingness.tolist())
    assert s3.SECRET.encode() not in bucket.get("r.html")
    assert (
        json.loads(run("check", today, "--reference", bucket / "history", "--json").out)["status"] == "pass"
    )
    refusal("score", today, "--model", bucket / "shop.sdm", "-o", bucket / "shop.sdm").says("already")


def test_a_failed_run_leaves_the_old_object_and_no_other(bucket, cloud):
    Path("bad.csv").write_text("a,b,c\n" + "1,2,3\n" * 600_000 + "1,2,ERR\n")
    for name in ("old.csv", "new.csv"):
        bucket.put("old.csv", b"old")
        refusal("score", "bad.csv", "--reference", "cloud.csv", "-o", bucket / name).says("ERR")
    assert (bucket.keys(), bucket.get("old.csv")) == (["old.csv"], b"old")


def test_an_interrupted_upload_publishes_nothing(bucket, monkeypatch):
    class Interrupting(io.BytesIO):
        def read(self, size):
            if self.tell():
                raise KeyboardInterrupt
            return super().read(size)

    bucket.put("old.csv", b"old")
    monkeypatch.setattr(uploads, "tempfile", SimpleNamespace(TemporaryFile=Interrupting))
    with pytest.raises(KeyboardInterrupt):
        write_whole(bucket / "old.csv", b"x" * 20_000_000)
    assert bucket.get("old.csv") == b"old"


def test_what_is_missing_is_named(bucket, cloud):
    refusal("score", bucket / "absent.csv").says("absent.csv", "no such object")
    refusal("score", bucket.put("empty.csv", b"")).says("is empty")
    refusal("score", "cloud.csv", "-o", "s3://no-such-bucket/out.csv").says("bucket does not exist")


def test_a_refusal_and_an_endpoint_that_is_down_are_named():
    class Refusing(BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_error(403)

        def log_message(self, *arguments):
            pass

    with (
        HTTPServer(("127.0.0.1", 0), Refusing) as server,
        s3.talking_to(f"http://127.0.0.1:{server.server_port}"),
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        refusal("score", "s3://bucket/key.csv").says("access was refused")
        server.shutdown()
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with s3.talking_to(f"http://127.0.0.1:{unheard.getsockname()[1]}"):
            refusal("score", "s3://bucket/key.csv").says("does not answer")


@pytest.mark.parametrize(
    "address",
    [
        "s3://AKIA:hush/hush@bucket/key.csv",
        "s3://bucket/key.csv?X-Amz-Signature=hush",
        "https://me:hush@127.0.0.1/a.csv?t=hush",
    ],
)
def test_what_an_address_carries_is_in_no_output(address, bucket, cloud):
    assert "hush" not in refusal("score", address).err + refusal("score", "cloud.csv", "-o", address).err
    run_process("score", "cloud.csv", "--na", address, "--report", "r.html", "-o", os.devnull)
    assert "hush" not in Path("r.html").read_text().partition("<pre>")[2]


def test_dask_scores_a_prefix_into_a_prefix_and_resumes(bucket, cloud):
    run("fit", "cloud.csv", "--preset", "auto", "--by", "a", "-o", "m.sdm")
    for day in range(3):
        bucket.put(f"in/day={day}/rows.csv", (cloud + day).to_csv(index=False).encode())
    command = ["score", bucket / "in/", "--model", "m.sdm", "--resume", "-o"]
    assert "Wrote 3 files" in run_process(*command, bucket / "out/", "--dask", "local").err
    run(*command, "local/")
    assert all(
        bucket.get(f"out/day={day}/rows.csv") == Path(f"local/day={day}/rows.csv").read_bytes()
        for day in range(3)
    )
    bucket.put("in/day=1/rows.csv", (cloud + 2).to_csv(index=False).encode())
    assert "Wrote 1 file to" in run(*command, bucket / "out/").err


def test_a_reference_in_s3_is_never_written_over(bucket, cloud):
    rows = Path("cloud.csv").read_bytes()
    bucket.put("hist/cloud.csv", rows)
    for output in (bucket / "hist/cloud.csv", bucket / "hist/", "S3" + (bucket / "hist/cloud.csv")[2:]):
        refusal("score", "cloud.csv", "--reference", bucket / "hist", "-o", output).says("already an input")
    assert (bucket.keys(), bucket.get("hist/cloud.csv")) == (["hist/cloud.csv"], rows)
