"""What all formats share: a JSON header and arrays of numbers, under a version and a checksum."""

import hashlib
import json
import math
import struct

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.fields import items, whole
from sdcli.section import Section

MAGIC = b"\x89SDCLI\r\n"
_PREFIX = struct.Struct("<8sIQQ")  # magic, format version, length of the file, length of the JSON header
_DIGEST_BYTES = 32


def pack(version: int, contents: Section) -> bytes:
    header = {**contents.header, "arrays": {name: array.shape for name, array in contents.arrays.items()}}
    text = json.dumps(header, allow_nan=False, default=lambda number: number.item()).encode("ascii")
    text += b" " * (-(_PREFIX.size + len(text)) % 8)
    body = text + b"".join(array.astype("<f8").tobytes() for array in contents.arrays.values())
    content = _PREFIX.pack(MAGIC, version, _PREFIX.size + len(body) + _DIGEST_BYTES, len(text)) + body
    return content + hashlib.sha256(content).digest()


def checked_version(content: bytes, name: str, newest: int) -> int:
    """Return the format version of a whole and unaltered model file, or raise with what is wrong."""
    if not content:
        raise InputError(f"{name} is empty, not an sdcli model. Fit it again.")
    if not MAGIC.startswith(content[: len(MAGIC)]):
        raise InputError(
            f"{name} is not an sdcli model. `sdcli fit` makes one; a table goes with --reference."
        )
    cut_off = InputError(f"{name} is a cut-off (truncated) model file. Copy or fit it again.")
    if len(content) < _PREFIX.size:
        raise cut_off
    _, version, length, _ = _PREFIX.unpack_from(content)
    if version > newest:
        raise InputError(
            f"{name} has model format {version}, from a newer sdcli; "
            f"this one reads up to {newest}. Upgrade sdcli."
        )
    if len(content) < length:
        raise cut_off
    if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
        raise InputError(f"{name} was altered or damaged: it fails its checksum. Copy or fit it again.")
    return int(version)


def unpack(content: bytes) -> Section:
    end = _PREFIX.size + _PREFIX.unpack_from(content)[3]
    header = json.loads(content[_PREFIX.size : end])
    numbers = np.frombuffer(content[end:-_DIGEST_BYTES], "<f8")
    if not np.isfinite(numbers).all():
        raise ValueError("an array holds NaN or infinity")
    arrays: dict[str, Floats] = {}
    start = 0
    for name, shape in header["arrays"].items():
        end = start + math.prod(map(whole, items(shape)))
        arrays[name], start = numbers[start:end].astype(np.float64).reshape(shape), end
    return Section(header, arrays)
