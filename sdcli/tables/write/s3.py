"""Writing an object to S3, whole or not at all."""

import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO, Any

from sdcli.errors import OutputError
from sdcli.tables.sources.s3 import CONTENT_TYPE, S3Object
from sdcli.tables.sources.s3_client import client, explained, ignoring

#: One part is in memory at a time. S3 wants at least 5 MiB in each, and at most 10,000 of them.
_PART_BYTES, _MAX_PARTS = 16 * 2**20, 10_000


@contextmanager
def uploading(address: str) -> Iterator[IO[bytes]]:
    """Yield a nameless temporary file, and upload it if the block succeeds."""
    target = S3Object.at(address)
    if target.is_prefix:
        raise OutputError(f"{address} is a prefix. Name an object in it.")
    _check_bucket(target)
    with tempfile.TemporaryFile() as file:
        yield file
        size = file.tell()
        file.seek(0)
        properties = target.properties() | {"ContentType": CONTENT_TYPE}
        with explained(target.name, "written", OutputError):
            if size <= _PART_BYTES:
                client().put_object(**target.request, **properties, Body=file.read())
            else:
                _upload_in_parts(file, target, properties, max(_PART_BYTES, math.ceil(size / _MAX_PARTS)))


def _upload_in_parts(file: IO[bytes], target: S3Object, properties: dict[str, Any], part_bytes: int) -> None:
    s3 = client()
    # Ctrl-C does not reach another thread, so we always learn the id of the upload that must be aborted.
    with ThreadPoolExecutor(1) as thread:
        started = thread.submit(s3.create_multipart_upload, **target.request, **properties)
        try:
            upload = target.request | {"UploadId": started.result()["UploadId"]}
            parts = []
            for number, part in enumerate(iter(lambda: file.read(part_bytes), b""), 1):
                etag = s3.upload_part(**upload, PartNumber=number, Body=part)["ETag"]
                parts.append({"PartNumber": number, "ETag": etag})
            s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts})
        except BaseException:
            with suppress(Exception):  # the first error is the one to report
                s3.abort_multipart_upload(**target.request, UploadId=started.result()["UploadId"])
            raise


def _check_bucket(target: S3Object) -> None:
    """Fail before the work, and not after it."""
    # One may be allowed to write, and not to look.
    with explained(target.name, "written", OutputError), ignoring(403):
        client().list_objects_v2(Bucket=target.bucket, Prefix=target.key, MaxKeys=1)
