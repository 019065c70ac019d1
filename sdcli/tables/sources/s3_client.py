"""The connection to S3, and its errors in plain words."""

import configparser
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from sdcli.errors import InputError, SdcliError
from sdcli.text import without_secrets

# Two attempts of these lengths end well within half a minute.
_CONNECT_SECONDS, _SILENT_SECONDS, _ATTEMPTS = 4, 8, 2
_CAUSES = {
    r"ACCESS_DENIED|ACCESS_KEY|SIGNATURE|TOKEN|HTTP status 40[13]": (
        "access was refused. Check the credentials in the AWS_* variables, and the bucket's policy"
    ),
    r"NO_SUCH_BUCKET": "its bucket does not exist",
    r"HTTP status 301|PermanentRedirect": "its bucket is in another region. Set AWS_REGION",
    r"NETWORK_CONNECTION|REQUEST_TIMEOUT|curlCode": "the endpoint {endpoint} does not answer",
}


def filesystem(bucket: str) -> Any:
    variables = tuple(sorted((name, value) for name, value in os.environ.items() if name.startswith("AWS_")))
    return _connect(bucket, variables, os.getpid())


@lru_cache(maxsize=16)
def _connect(bucket: str, variables: tuple[tuple[str, str], ...], process: int) -> Any:
    """A connection is kept for as long as its settings hold. The credentials are Arrow's to find."""
    from pyarrow import fs

    if not hasattr(fs, "S3FileSystem"):
        raise InputError("This build of pyarrow has no S3. Install the one from PyPI.")
    endpoint, region = _endpoint(), _setting("region", "AWS_REGION", "AWS_DEFAULT_REGION")
    scheme, _, host = (endpoint or "").rpartition("://")
    return fs.S3FileSystem(
        region=region or ("us-east-1" if endpoint else None),
        endpoint_override=host.rstrip("/") or None,
        scheme=scheme or "https",
        connect_timeout=_CONNECT_SECONDS,
        request_timeout=_SILENT_SECONDS,
        retry_strategy=fs.AwsStandardS3RetryStrategy(_ATTEMPTS),
        background_writes=False,
    )


@contextmanager
def explained(name: str, action: str = "read", kind: type[SdcliError] = InputError) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException) as error:
        # The server's own words may repeat a key or a signature, so only its error's code is shown.
        code = re.search(r"AWS Error (\w+( \(HTTP status \d+\))?)", str(error))
        unknown = f"the server answered {code[1]}" if code else "it is not a valid address, or it is gone"
        cause = next((cause for signs, cause in _CAUSES.items() if re.search(signs, str(error))), unknown)
        cause = cause.replace("{endpoint}", without_secrets(_endpoint() or "of S3"))
        raise kind(f"{name} cannot be {action}: {cause}.") from None


def _endpoint() -> str | None:
    return _setting("endpoint_url", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")


def _setting(key: str, *variables: str) -> str | None:
    if value := next(filter(None, map(os.environ.get, variables)), None):
        return value
    profile, config = os.environ.get("AWS_PROFILE") or "default", configparser.RawConfigParser(strict=False)
    with suppress(configparser.Error, UnicodeError, RuntimeError):
        config.read(Path(os.environ.get("AWS_CONFIG_FILE") or "~/.aws/config").expanduser())
    return config.get(profile if profile == "default" else f"profile {profile}", key, fallback=None)
