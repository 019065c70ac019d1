"""s3:// works wherever a path does."""

import io
import json
import logging
import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import boto3
import pandas as pd
import pytest
import s3
from helpers import SAMPLES, refusal, run, run_process

from sdcli import Detector
from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.opening import open_files
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.s3_client import client
from sdcli.tables.write.sink import write_whole

pytestmark = pytest.mark.slow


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

    def uploads(self):
        return self._client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])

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
    # The two differ only in the names of the past files.
    scores = (run("score", today, "--model", each).out for each in (bucket / "shop.sdm", "shop.sdm"))
    assert len(set(scores)) == 1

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


# Runs sdcli with the smallest parts that S3 takes, and stops it after one of its requests.
STOPPED = """
import os, signal, sys
from botocore.exceptions import EndpointConnectionError
from sdcli.__main__ import main
from sdcli.tables.sources.s3_client import client
from sdcli.tables.write import s3

request, how = sys.argv.pop(1), sys.argv.pop(1)

def stop(**details):
    if how == "error":
        raise EndpointConnectionError(endpoint_url="http://127.0.0.1")
    os.kill(os.getpid(), getattr(signal, how))

signal.signal(signal.SIGINT, signal.default_int_handler)
s3._PART_BYTES = 5 * 2**20
client().meta.events.register(f"after-call.s3.{request}", stop)
main()
"""


@pytest.mark.parametrize(
    ("after", "how", "code"),
    [
        ("UploadPart", "error", 2),
        ("UploadPart", "SIGINT", 130),
        ("UploadPart", "SIGTERM", 143),
        ("CreateMultipartUpload", "SIGTERM", 143),
    ],
)
def test_a_stopped_upload_publishes_nothing_and_leaves_no_parts(bucket, cloud, after, how, code):
    cloud.assign(note="x" * 100_000).to_csv("wide.csv", index=False)
    command = ["score", "wide.csv", "--reference", "cloud.csv", "-o", bucket.put("old.csv", b"old")]
    done = subprocess.run([sys.executable, "-c", STOPPED, after, how, *command], capture_output=True)
    assert done.returncode == code, done.stderr
    assert (bucket.get("old.csv"), bucket.uploads()) == (b"old", [])


def test_a_large_output_arrives_whole(bucket, rng):
    content = rng.bytes(17 * 2**20)
    write_whole(bucket / "large", content)
    assert (bucket.get("large") == content, bucket.uploads()) == (True, [])


@pytest.mark.parametrize("suffix", ["csv", "parquet", "zip"])
@pytest.mark.parametrize("n_files", [1, 2])
def test_an_object_that_is_replaced_after_opening_is_an_error(bucket, cloud, suffix, n_files):
    def put(name, table):
        table.to_parquet(name) if suffix == "parquet" else table.to_csv(name, index=False)
        bucket.put(f"in/{name}", Path(name).read_bytes())

    for i in range(n_files):
        put(f"{i}.{suffix}", cloud)
    files = find_files([bucket / "in/"]).files
    assert len(list(open_files("in", files, ReadSettings()).chunks())) == n_files
    put(f"{n_files - 1}.{suffix}", cloud + 1)
    with pytest.raises(InputError, match=f"{suffix} changed while it was read"):
        list(open_files("in", files, ReadSettings()).chunks())


@pytest.mark.parametrize("new", [b"abcdef", b"a", None])
def test_two_ranges_are_never_of_two_versions(bucket, new):
    with locate(bucket.put("key", b"123456")).open() as file:
        assert file.read(3) == b"123"
        bucket.put("key", new) if new else locate(bucket / "key").remove()
        with pytest.raises(InputError, match="changed while"):
            file.read(3)


def test_only_the_version_that_was_read_is_replaced(bucket):
    location = locate(bucket.put("model", b"one"))
    content, version = location.read_versioned()
    assert content == b"one"
    assert location.replace_if_unchanged(b"two", version)
    assert not location.replace_if_unchanged(b"three", version)
    content, version = location.read_versioned()
    assert content == b"two"
    location.remove()
    assert not location.replace_if_unchanged(b"four", version)
    assert bucket.keys() == []


@pytest.mark.parametrize("how", ["update", "output", "in parts"])
def test_a_replaced_object_keeps_its_key_tags_and_metadata(how, bucket):
    request, server = {"Bucket": bucket.name, "Key": "m.sdm"}, client()
    key = {} if s3.MINIO else {"ServerSideEncryption": "aws:kms", "SSEKMSKeyId": "k1"}  # it has no key server
    kept = key | {"Metadata": {"owner": "shop"}, "StorageClass": "REDUCED_REDUNDANCY"}
    server.put_object(**request, **kept, Body=b"old", Tagging="team=a%20b%2Bc&keep=")
    place, content = locate(bucket / "m.sdm"), b"n" * (17 * 2**20 if how == "in parts" else 3)
    if how == "update":
        assert place.replace_if_unchanged(content, place.read_versioned()[1])
    else:
        write_whole(bucket / "m.sdm", content)
    assert bucket.get("m.sdm") == content
    assert {name: server.head_object(**request).get(name) for name in kept} == kept
    tags = server.get_object_tagging(**request)["TagSet"]
    assert {each["Key"]: each["Value"] for each in tags} == {"team": "a b+c", "keep": ""}


def test_a_write_just_before_the_replacement_is_not_lost(bucket):
    def overtake(**details):
        bucket.put("model", b"other")

    location = locate(bucket.put("model", b"one"))
    events = client().meta.events
    events.register("before-call.s3.PutObject", overtake)
    try:
        assert not location.replace_if_unchanged(b"two", location.read_versioned()[1])
    finally:
        events.unregister("before-call.s3.PutObject", overtake)
    assert bucket.get("model") == b"other"


def test_a_replacement_whose_answer_was_lost_counts_as_done(bucket):
    def lose_the_first_answer(attempts, **details):
        return 0 if attempts == 1 else None  # seconds until the next attempt

    location = locate(bucket.put("model", b"one"))
    events = client().meta.events
    events.register("needs-retry.s3.PutObject", lose_the_first_answer)
    try:
        assert location.replace_if_unchanged(b"two", location.read_versioned()[1])
    finally:
        events.unregister("needs-retry.s3.PutObject", lose_the_first_answer)
    assert bucket.get("model") == b"two"


def n_rows(*paths):
    return len(run("score", *paths, "--reference", "cloud.csv").table())


def csv(table):
    return table.to_csv(index=False).encode()


@pytest.mark.skipif(bool(s3.MINIO), reason="MinIO has no such keys")
def test_keys_that_no_disk_could_hold_are_each_read_once(bucket, cloud):
    sizes = {"in/d1": 1, "in/d1/a.csv": 2, "in/d2/a.csv": 4, "in//b.csv": 8, "in/d2//c.csv": 16}
    for key, size in sizes.items():
        bucket.put(key, csv(cloud[:size]))
    for marker in ("in/", "in/d2", "in/d2/"):
        bucket.put(marker, b"")
    assert "passed over" not in run("score", bucket / "in/", "--reference", "cloud.csv").err
    found = {key: n_rows(bucket / key) for key in ("in", "in/d1", "in/d1/", "in/d2", "in//b.csv")}
    assert found == {"in": 31, "in/d1": 1, "in/d1/": 2, "in/d2": 20, "in//b.csv": 8}


@pytest.mark.parametrize("key", ["run#7/dt=1/a.csv", "why?/dt=1/a.csv", "a+b %41/é&=.csv", "me@home/a.csv"])
def test_a_key_may_hold_any_sign(bucket, cloud, key):
    address = bucket.put(key, csv(cloud))
    assert n_rows(address) == n_rows(bucket / "") == 60
    assert n_rows(bucket / "", address) == 120
    run("score", address, "--reference", "cloud.csv", "-o", bucket / f"out/{key}")
    assert f"out/{key}" in bucket.keys()  # noqa: SIM118
    refusal("score", f"{address}.absent").says(f"{address}.absent")


@pytest.mark.parametrize(
    ("sign", "kind"),
    [
        ("_delta_log/0.json", "Delta"),
        ("data/day=1/.a_1.log.1_0-1-1", "Hudi"),
        ("metadata/1.metadata.json", "Iceberg"),
    ],
)
def test_a_partition_whose_current_rows_are_unknown_is_refused(bucket, cloud, sign, kind):
    bucket.put(f"lake/table/{sign}", b"{}")
    if kind == "Hudi":
        bucket.put("lake/table/.hoodie/0.commit", b"{}")
    for folder in ("table", "plain"):
        bucket.put(f"lake/{folder}/data/day=1/0.parquet", cloud.to_parquet())
    refusal("score", bucket / "lake/table/data/day=1/").says(kind, bucket / "lake/table")
    assert n_rows(bucket / "lake/plain/data/day=1/") == 60


def test_of_a_delta_table_only_current_objects_are_read(bucket, cloud):
    files = [bucket.put(f"t/day=1/{size}.parquet", cloud[:size].to_parquet()) for size in (3, 5, 9)]
    checkpoint = pd.DataFrame({"add": [{"path": "day=1/3.parquet"}, {"path": "day=1/5.parquet"}]})
    bucket.put(f"t/_delta_log/{7:020}.checkpoint.parquet", checkpoint.to_parquet())
    actions = [{"remove": {"path": "day=1/3.parquet"}}, {"add": {"path": files[2].replace("s3:", "s3a:")}}]
    bucket.put(f"t/_delta_log/{8:020}.json", "\n".join(map(json.dumps, actions)).encode())
    assert n_rows(bucket / "t") == n_rows(bucket / "t/day=1/") == n_rows(*files) == 14


def test_of_a_spark_stream_only_committed_objects_are_read(bucket, cloud):
    bucket.put("sink/day=1/part-failed.csv", csv(cloud))
    kept = bucket.put("sink/day=1/part-retried.csv", csv(cloud[:7]))
    bucket.put("sink/_spark_metadata/0", f"v1\n{json.dumps({'path': kept})}".encode())
    assert n_rows(bucket / "sink") == n_rows(bucket / "sink/day=1/") == 7


def test_what_is_missing_is_named(bucket, cloud):
    refusal("score", bucket / "absent.csv").says("absent.csv", "no such object")
    refusal("score", bucket.put("empty.csv", b"")).says("is empty")
    refusal("score", "cloud.csv", "-o", "s3://no-such-bucket/out.csv").says("bucket does not exist")


@contextmanager
def answering(status, headers=(), certificate=None):
    """Talk to a server that gives one answer to everything. Yield the headers of the requests."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            requests.append(self.headers)
            self.send_response(status)
            for name, value in (*headers, ("Content-Length", "0")):
                self.send_header(name, value)
            self.end_headers()

        do_GET = do_HEAD

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            with s3.talking_to(f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"):
                yield requests
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("status", "headers", "words"),
    [
        (403, [], "access was refused"),
        (400, [("x-amz-bucket-region", "eu-west-1")], "the region eu-west-1. Set AWS_REGION"),
        (400, [], "AWS_REGION"),
        (301, [], "another region"),
        (503, [], "answered 503"),
    ],
)
def test_the_servers_refusal_is_named(status, headers, words):
    with answering(status, headers) as requests:
        refusal("score", "s3://bucket/key.csv").says(words)
    assert len(requests) <= 4


def test_an_endpoint_that_is_down_is_named():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with s3.talking_to(endpoint := f"http://127.0.0.1:{unheard.getsockname()[1]}"):
            refusal("score", "s3://bucket/key.csv").says(f"{endpoint} does not answer")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
@pytest.mark.parametrize("variable", ["AWS_CA_BUNDLE", "SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_a_private_certificate_is_named_until_it_is_trusted(variable):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out own.pem -subj /CN=127.0.0.1"
    subprocess.run([*command.split(), "-addext", "subjectAltName=IP:127.0.0.1"], check=True)
    Path("server.pem").write_text(Path("key.pem").read_text() + Path("own.pem").read_text())
    with answering(403, certificate="server.pem"):
        refusal("score", "s3://bucket/key.csv").says("certificate", "AWS_CA_BUNDLE")
        Path("trusted").mkdir()
        shutil.copy("own.pem", "trusted")
        subprocess.run(["openssl", "rehash", "trusted"], check=True)
        os.environ[variable] = str(Path("trusted" if variable == "SSL_CERT_DIR" else "own.pem").absolute())
        refusal("score", "s3://bucket/key.csv").says("access was refused")


def test_settings_come_from_a_profile_and_without_credentials_nothing_is_signed():
    with answering(403) as requests:
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION"):
            del os.environ[name]
        refusal("score", "s3://bucket/key.csv")
        Path("config").write_text("[profile shop]\nregion = eu-north-1\n")
        Path("credentials").write_text("[shop]\naws_access_key_id = SHOP\naws_secret_access_key = hush\n")
        os.environ.update(
            AWS_PROFILE="shop", AWS_CONFIG_FILE="config", AWS_SHARED_CREDENTIALS_FILE="credentials"
        )
        refusal("score", "s3://bucket/key.csv")
        os.environ["AWS_REGION"] = "eu-west-3"
        refusal("score", "s3://bucket/key.csv")
        os.environ["AWS_PROFILE"] = "absent"
        refusal("score", "s3://bucket/key.csv").says("AWS_PROFILE")
    assert "Authorization" not in requests[0]
    signed = [re.search(r"=(\w+)/\d+/([\w-]+)/", each["Authorization"]).groups() for each in requests[1:]]
    assert signed == [("SHOP", "eu-north-1"), ("SHOP", "eu-west-3")]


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


def test_check_lists_cells_in_an_object(bucket):
    for path in (bucket / "cells.csv", "cells.csv"):
        run(
            "check", SAMPLES / "today_broken.csv", "--reference", SAMPLES / "history", "--cells", path, code=1
        )
    with locate(bucket / "cells.csv").open() as file:
        assert file.read() == Path("cells.csv").read_bytes()
