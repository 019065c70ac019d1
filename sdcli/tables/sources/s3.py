"""Objects and prefixes in S3."""

from dataclasses import field
from pathlib import PurePath
from typing import IO, Any, cast
from urllib.parse import quote, urlencode

from botocore.exceptions import ClientError

from sdcli.errors import InputError, OutputError
from sdcli.frozen import frozen
from sdcli.tables.sources.location import Location, Status
from sdcli.tables.sources.s3_client import ATTEMPTS, NO_ANSWER, client, explained, http_status, ignoring
from sdcli.tables.sources.snapshot import Snapshot, changed
from sdcli.text import without_secrets

CONTENT_TYPE = "application/octet-stream"
_KEPT_PROPERTIES = (
    "ServerSideEncryption",
    "SSEKMSKeyId",
    "BucketKeyEnabled",
    "Metadata",
    "CacheControl",
    "StorageClass",
)
# What is written into one of these classes cannot be read at once.
_ARCHIVES = ("GLACIER", "DEEP_ARCHIVE")


@frozen
class S3Object(Location):
    """An address that ends in / is a prefix. Any other is the object of that key, or else the prefix.

    known : what a listing or an earlier request has shown of it, by its address
    """

    known: dict[str, Status] = field(default_factory=dict, compare=False, repr=False)

    is_remote = True

    @classmethod
    def at(cls, address: str) -> "S3Object":
        if without_secrets(address) != address:
            raise InputError(
                f"{without_secrets(address)} was given with credentials or options in its address. "
                "sdcli takes those only from the AWS_* variables and files."
            )
        if not address[5:].partition("/")[0]:
            raise InputError(f"{address} names no bucket. An address is like s3://bucket/key.")
        return cls(address.rstrip("/") + "/" if address.endswith("/") else address)

    @property
    def bucket(self) -> str:
        return self.path[5:].partition("/")[0]

    @property
    def key(self) -> str:
        return self.path[5:].partition("/")[2]

    @property
    def request(self) -> dict[str, str]:
        """What names it in a request."""
        return {"Bucket": self.bucket, "Key": self.key}

    @property
    def is_prefix(self) -> bool:
        """Whether the address alone rules out an object."""
        return not self.key or self.key.endswith("/")

    @property
    def is_folder(self) -> bool:
        return (status := self._find()) is not None and status.is_folder

    @property
    def is_file(self) -> bool:
        return (status := self._find()) is not None and status.is_file

    @property
    def parent(self) -> "S3Object | None":
        return self / ".." if self.key else None

    def __truediv__(self, relative: PurePath | str) -> "S3Object":
        parts = self._prefix.split("/")[:-1]
        for part in PurePath(relative).parts:
            parts = parts[:-1] if part == ".." else [*parts, part]
        return S3Object("/".join([f"s3://{self.bucket}", *parts]))

    def absolute(self) -> "S3Object":
        return S3Object(self.path)

    def resolved(self) -> "S3Object":
        return S3Object(f"s3://{self.path[5:].removesuffix('/')}")

    def open(self, if_absent: str = "Check the address.") -> IO[bytes]:
        if self.path not in self.opened:
            if (head := self._head()) is None:
                what = "it is a prefix, not an object" if self.is_folder else "no such object or prefix"
                raise InputError(f"{self.name}: {what}. {if_absent}")
            self.opened[self.path] = (head["ContentLength"], head.get("ETag"))
        return cast(IO[bytes], _ObjectSnapshot(self, *self.opened[self.path]))

    def read_versioned(self, if_absent: str = "Check the address.") -> tuple[bytes, str]:
        if not self.is_prefix:
            with explained(self.name), ignoring(404):
                content, etag = _get(**self.request)
                return content, etag or ""
        raise InputError(f"{self.name}: no such object. {if_absent}")

    def replace_if_unchanged(self, content: bytes, version: str) -> bool:
        if not version:
            raise OutputError(f"{self.name} cannot be replaced safely: its server gives no ETag.")
        # MinIO ignores If-Match if the object is gone, and some stores ignore it always.
        if (self._head() or {}).get("ETag") != version:
            return False
        request = self.request | self.properties()
        with explained(self.name, "written", OutputError):
            try:
                client().put_object(**request, Body=content, ContentType=CONTENT_TYPE, IfMatch=version)
            except ClientError as error:
                if http_status(error) not in (404, 409, 412):  # removed, being written, replaced
                    raise
                # If only the answer to the first attempt was lost, the second has met our own write.
                was_retried = error.response["ResponseMetadata"].get("RetryAttempts")
                return bool(was_retried) and http_status(error) == 412 and _get(**self.request)[0] == content
        return True

    def create_if_absent(self, content: bytes) -> None:
        with explained(self.name, "written", OutputError), ignoring(409, 412):  # being written, or there
            client().put_object(**self.request, Body=content, ContentType=CONTENT_TYPE, IfNoneMatch="*")

    def properties(self) -> dict[str, Any]:
        """Return what a request must repeat for the object to keep it. S3 carries nothing over."""
        head: dict[str, Any] = {}
        tags = []
        with explained(self.name, "written", OutputError):
            # One may be allowed to write and not to look, and not every store has tags.
            with ignoring(403, 404):
                head = client().head_object(**self.request)
            if head:
                with ignoring(403, 404, 405, 501):
                    tags = client().get_object_tagging(**self.request).get("TagSet", [])
        kept = {name: head[name] for name in _KEPT_PROPERTIES if head.get(name)}
        if kept.get("StorageClass") in _ARCHIVES:
            del kept["StorageClass"]
        if tags:
            kept["Tagging"] = urlencode({each["Key"]: each["Value"] for each in tags}, quote_via=quote)
        return kept

    def entries(self) -> list[tuple[str, Location]]:
        sizes: dict[str, int] = {}
        prefixes: set[str] = set()
        with explained(self.name):
            paginator = client().get_paginator("list_objects_v2")
            for page in paginator.paginate(Bucket=self.bucket, Prefix=self._prefix, Delimiter="/"):
                sizes |= {each["Key"]: each["Size"] for each in page.get("Contents", ())}
                prefixes |= {each["Prefix"] for each in page.get("CommonPrefixes", ())}
        # Some tools mark a folder with an empty object of its name, with or without the slash.
        markers = {self._prefix} | {prefix[:-1] for prefix in prefixes}
        found = [(key, self._status(key, size)) for key, size in sizes.items() if size or key not in markers]
        found += [(prefix, self._status(prefix, None)) for prefix in prefixes]
        entries: list[tuple[str, Location]] = []
        for key, status in found:
            address = f"s3://{self.bucket}/{key}"
            name = key.removeprefix(self._prefix).removesuffix("/")
            entries.append((name, S3Object(address, {address: status})))
        return entries

    def has_folder(self, name: str) -> bool:
        with explained(self.name), ignoring(403):
            return self._has_keys((self / name)._prefix)
        return False

    def status(self) -> Status:
        if (status := self._find()) is None:
            raise InputError(f"{self.name}: no such object or prefix.")
        return status

    def stamp(self) -> list[int | str]:
        if (head := self._head()) is None:
            raise InputError(f"{self.name}: no such object.")
        return [head["ContentLength"], head.get("ETag") or str(head["LastModified"])]

    def make_folder(self) -> None:
        """A prefix needs no making."""

    def remove(self) -> None:
        with explained(self.name, "removed", OutputError):
            client().delete_object(**self.request)

    @property
    def _prefix(self) -> str:
        return self.key if self.is_prefix else f"{self.key}/"

    def _status(self, key: str, size: int | None) -> Status:
        """size : None for a prefix"""
        return Status(size is None, size is not None, size or 0, (self.bucket, key))

    def _head(self) -> Any:
        if not self.is_prefix:
            with explained(self.name), ignoring(404):
                return client().head_object(**self.request)
        return None

    def _has_keys(self, prefix: str) -> bool:
        with ignoring(404):
            page = client().list_objects_v2(Bucket=self.bucket, Prefix=prefix, MaxKeys=1)
            return bool(page.get("Contents")) or not prefix
        return False

    def _find(self) -> Status | None:
        if self.path not in self.known:
            head = self._head()
            if head is not None and (head["ContentLength"] or not self.has_folder("")):
                self.known[self.path] = self._status(self.key, head["ContentLength"])
            else:
                with explained(self.name):
                    if self._has_keys(self._prefix):
                        self.known[self.path] = self._status(self._prefix, None)
        return self.known.get(self.path)


def _get(**request: str) -> tuple[bytes, str | None]:
    """Return the bytes and their ETag. botocore repeats a request, but not one whose body breaks off."""
    attempts_left = ATTEMPTS
    while True:
        answer = client().get_object(**request)
        try:
            return answer["Body"].read(), answer.get("ETag")
        except NO_ANSWER:
            if not (attempts_left := attempts_left - 1):
                raise


class _ObjectSnapshot(Snapshot):
    """Each read fetches only its range, on condition that the object has the same ETag."""

    def __init__(self, location: S3Object, size: int, etag: str | None) -> None:
        super().__init__(size)
        self._location, self._etag = location, etag

    def _read_at(self, start: int, length: int) -> bytes:
        name, condition = self._location.name, {"IfMatch": self._etag} if self._etag else {}
        with explained(name), ignoring(404, 412, 416):  # removed, replaced, or now shorter
            data, etag = _get(
                **self._location.request, **condition, Range=f"bytes={start}-{start + length - 1}"
            )
            if etag in (self._etag, None):  # not every server obeys the condition
                if len(data) != length:
                    raise InputError(f"{name} cannot be read: its server does not serve ranges of bytes.")
                return data
        raise changed(name)
