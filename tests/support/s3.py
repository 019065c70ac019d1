"""An S3 server on loopback, and the settings that make a process talk to it and to nothing else.

The server is moto. To test against a real MinIO, set SDCLI_TEST_MINIO to the path of its program.
"""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from unittest import mock

MINIO = os.environ.get("SDCLI_TEST_MINIO")
SECRET = "s3cr3t/KEY+of+the+tests"


def settings(endpoint):
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


@contextmanager
def talking_to(endpoint):
    others = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    with mock.patch.dict(os.environ, others | settings(endpoint), clear=True):
        yield


def server():
    return _minio() if MINIO else _moto()


@contextmanager
def _minio():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    variables = {
        "MINIO_ROOT_USER": "testing",
        "MINIO_ROOT_PASSWORD": SECRET,
        "MINIO_SITE_REGION": "us-east-1",
        "MINIO_BROWSER": "off",
        "MINIO_UPDATE": "off",  # or it would look for a newer version
    }
    with tempfile.TemporaryDirectory() as folder:
        command = [MINIO, "server", "--quiet", "--address", address, f"{folder}/data"]
        with subprocess.Popen(command, env=variables | {"HOME": folder}) as process:
            try:
                while not _is_ready(address):
                    assert process.poll() is None, "MinIO did not start"
                    time.sleep(0.1)
                yield f"http://{address}"
            finally:
                process.kill()


def _is_ready(address):
    with suppress(OSError):
        connection = HTTPConnection(address, timeout=5)
        connection.request("GET", "/minio/health/cluster")
        return connection.getresponse().status == 200
    return False


@contextmanager
def _moto():
    from moto.server import ThreadedMotoServer

    moto = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    moto.start()
    try:
        yield f"http://127.0.0.1:{moto.get_host_and_port()[1]}"
    finally:
        moto.stop()
