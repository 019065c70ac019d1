"""The connection to S3, and its errors in plain words."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import botocore.session
from botocore import UNSIGNED, exceptions
from botocore.config import Config
from urllib3.exceptions import HTTPError

from sdcli.errors import InputError, SdcliError
from sdcli.text import without_secrets

# Two attempts of these lengths end well within half a minute.
_CONNECT_SECONDS, _SILENT_SECONDS, ATTEMPTS = 4, 8, 2
#: What a connection raises when it cannot be made, or breaks.
NO_ANSWER = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    HTTPError,
)
_WRONG_REGION = "its bucket is in another region. Set AWS_REGION"
_CAUSES_BY_CODE = {
    "NoSuchBucket": "its bucket does not exist",
    "RequestTimeTooSkewed": "this machine's clock is too far from the server's",
    "ExpiredToken": "the credentials have expired. Renew them",
    "InvalidObjectState": "it is archived. Restore it first",
    "AuthorizationHeaderMalformed": _WRONG_REGION,
}


def client() -> Any:
    variables = tuple(sorted(item for item in os.environ.items() if item[0].startswith(("AWS_", "SSL_"))))
    return _connect(variables, os.getpid())


@lru_cache(maxsize=4)
def _connect(variables: tuple[tuple[str, str], ...], process: int) -> Any:
    """A connection is kept for as long as its settings hold."""
    session = botocore.session.Session()
    endpoint = (
        os.environ.get("AWS_ENDPOINT_URL_S3")
        or os.environ.get("AWS_ENDPOINT_URL")
        or session.get_scoped_config().get("endpoint_url")
    )
    if endpoint and "://" not in endpoint:
        endpoint = f"https://{endpoint}"
    bundle = session.get_config_variable("ca_bundle")
    s3 = session.create_client(
        "s3",
        # botocore does not read AWS_REGION.
        region_name=os.environ.get("AWS_REGION") or session.get_config_variable("region") or "us-east-1",
        endpoint_url=endpoint or None,
        # Left alone, botocore would trust its own list of authorities, and not the machine's.
        verify=bundle or ssl.get_default_verify_paths().cafile,
        config=Config(
            signature_version=None if session.get_credentials() else UNSIGNED,  # for public buckets
            connect_timeout=_CONNECT_SECONDS,
            read_timeout=_SILENT_SECONDS,
            retries={"mode": "standard", "total_max_attempts": ATTEMPTS},
            # Many stores other than Amazon's refuse the newer checksums.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        ),
    )
    s3.meta.events.register_first("needs-retry.s3.HeadBucket", _end_search_for_region)
    if not bundle and (folders := os.environ.get("SSL_CERT_DIR")):
        _trust_folders(s3, folders)
    return s3


def _trust_folders(s3: Any, folders: str) -> None:
    """botocore has a setting for a file of certificates only, so this goes through its private names."""
    with suppress(AttributeError, KeyError):  # if they change, the error still points to AWS_CA_BUNDLE
        http = s3._endpoint.http_session
        context = http._manager.connection_pool_kw["ssl_context"]
        context.load_verify_locations(capath=folders)
        http._get_ssl_context = lambda: context  # for connections through a proxy


def _end_search_for_region(response: Any, **details: Any) -> None:
    """After a redirect botocore asks HeadBucket for the region, and without end if that is redirected too."""
    if response and 300 <= response[0].status_code < 400:
        raise exceptions.ClientError(response[1], "HeadBucket")


def http_status(error: exceptions.ClientError) -> int:
    return int(error.response["ResponseMetadata"]["HTTPStatusCode"])


@contextmanager
def ignoring(*statuses: int) -> Iterator[None]:
    """Leave the block if the server answers with one of these HTTP statuses."""
    try:
        yield
    except exceptions.ClientError as error:
        if http_status(error) not in statuses:
            raise


@contextmanager
def explained(name: str, action: str = "read", kind: type[SdcliError] = InputError) -> Iterator[None]:
    try:
        yield
    except SdcliError:
        raise
    except exceptions.ClientError as error:
        raise kind(f"{name} cannot be {action}: {_server_cause(error)}.") from None
    except (exceptions.BotoCoreError, HTTPError, ValueError) as error:
        raise kind(f"{name} cannot be {action}: {_client_cause(error)}.") from None


def _server_cause(error: exceptions.ClientError) -> str:
    """The server's own words may repeat a key or a signature, so only its error's code is shown."""
    status, code = http_status(error), error.response.get("Error", {}).get("Code") or ""
    region = error.response["ResponseMetadata"].get("HTTPHeaders", {}).get("x-amz-bucket-region", "")
    if status in (301, 400) and re.fullmatch(r"[\w-]+", region) and region != client().meta.region_name:
        return f"its bucket is in the region {region}. Set AWS_REGION to that"
    if code in _CAUSES_BY_CODE:
        return _CAUSES_BY_CODE[code]
    if status in (401, 403) or "Token" in code:
        return "access was refused. Check the credentials in the AWS_* variables, and the bucket's policy"
    if status == 301:
        return _WRONG_REGION
    if code == "400":  # the answer to a HEAD request has no body to say why
        return "the server answered 400. Check AWS_REGION, the endpoint, and that the credentials are current"
    return f"the server answered {status}" + (f" ({code})" if code.isalpha() else "")


def _client_cause(error: Exception) -> str:
    if isinstance(error, (exceptions.ParamValidationError, UnicodeError)):
        return "it is not a valid address"
    if isinstance(error, exceptions.ProfileNotFound):
        return "the profile in AWS_PROFILE is not in the AWS files"
    if not isinstance(error, NO_ANSWER):
        # Its text may quote a line of the credentials file.
        return (
            f"the AWS settings cannot be used ({type(error).__name__}). Check the AWS_* variables and files"
        )
    address = re.match(r"\w+://[^/]*", getattr(error, "kwargs", {}).get("endpoint_url") or "")
    endpoint = f"the endpoint {without_secrets(address[0])}" if address else "the endpoint"
    if not isinstance(error, exceptions.SSLError):
        return f"{endpoint} does not answer"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return (
            f"the certificate of {endpoint} is not trusted, out of date or for another host. "
            "For a private authority, set AWS_CA_BUNDLE to its certificate"
        )
    return (
        f"no TLS connection to {endpoint} could be made. "
        "Check that it speaks https, and any certificate file in AWS_CA_BUNDLE"
    )
