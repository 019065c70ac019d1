"""The model file. docs/models.md gives the format, which every later release must still open."""

import hashlib
import json
import struct
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sdcli.depth.reference import Reference
from sdcli.depth.summary import Summary
from sdcli.detect.model import Model
from sdcli.errors import InputError
from sdcli.features.scaling import Scaling
from sdcli.features.space import Feature, FeatureSpace
from sdcli.settings import Missing, method_settings

FORMAT_VERSION = 1
_MAGIC = b"\x89SDCLI\r\n"
_PREFIX = struct.Struct("<8sIQQ")  # magic, format version, length of the file, length of the JSON header
_DIGEST_BYTES = 32


def encode_model(model: Model) -> bytes:
    scaling, summary = model.space.scaling, model.summary
    arrays = {
        "centre": scaling.centre,
        "spread": scaling.spread,
        "rows": model.reference.rows,
        "counts": model.reference.counts,
        "calibration": model.calibration,
    }
    if scaling.whitening is not None:
        arrays["whitening"] = scaling.whitening
    if summary is not None:
        arrays |= {
            "nodes": summary.nodes.astype(float),
            "weights": summary.weights,
            "coarse_weights": summary.coarse_weights,
        }
    header = {
        "settings": asdict(model.settings),
        "columns": model.space.columns,
        "features": [asdict(feature) for feature in model.space.features],
        "missing": model.missing,
        "na": model.na,
        "n_rows": model.n_rows,
        "r": model.r,
        "s": model.s,
        "std": scaling.std,
        "arrays": {name: array.shape for name, array in arrays.items()},
    }
    text = json.dumps(header, allow_nan=False, default=lambda number: number.item()).encode("ascii")
    text += b" " * (-(_PREFIX.size + len(text)) % 8)
    body = text + b"".join(array.astype("<f8").tobytes() for array in arrays.values())
    content = _PREFIX.pack(_MAGIC, FORMAT_VERSION, _PREFIX.size + len(body) + _DIGEST_BYTES, len(text)) + body
    return content + hashlib.sha256(content).digest()


def read_model(path: str) -> Model:
    try:
        with Path(path).open("rb") as file:
            start = file.read(len(_MAGIC))
            content = start + file.read() if start == _MAGIC else start
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. `sdcli fit` makes a model.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return decode_model(content, path)


def decode_model(content: bytes, name: str) -> Model:
    if not content:
        raise InputError(f"{name} is empty, not an sdcli model. Fit it again.")
    if not _MAGIC.startswith(content[: len(_MAGIC)]):
        raise InputError(
            f"{name} is not an sdcli model. `sdcli fit` makes one; a table goes with --reference."
        )
    cut_off = InputError(f"{name} is a cut-off (truncated) model file. Copy or fit it again.")
    altered = InputError(f"{name} was altered or damaged: it fails its checksum. Copy or fit it again.")
    if len(content) < _PREFIX.size:
        raise cut_off
    _, version, length, header_length = _PREFIX.unpack_from(content)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has model format {version}, from a newer sdcli; "
            f"this one reads {FORMAT_VERSION}. Upgrade sdcli."
        )
    if len(content) < length:
        raise cut_off
    if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
        raise altered
    try:
        end = _PREFIX.size + header_length
        return _model(
            json.loads(content[_PREFIX.size : end]), np.frombuffer(content[end:-_DIGEST_BYTES], "<f8")
        )
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError):
        raise InputError(f"{name} was altered: its parts do not fit together. Fit it again.") from None


def _model(header: dict[str, Any], numbers: Any) -> Model:
    arrays, start = {}, 0
    for name, shape in header["arrays"].items():
        end = start + int(np.prod(shape))
        arrays[name], start = numbers[start:end].astype(np.float64).reshape(shape), end
    features = tuple(
        Feature(**{**feature, "categories": tuple(feature["categories"]), "counts": tuple(feature["counts"])})
        for feature in header["features"]
    )
    scaling = Scaling(arrays["centre"], arrays["spread"], arrays.get("whitening"), header["std"])
    space = FeatureSpace(features, scaling, tuple(header["columns"]))
    reference = Reference(arrays["rows"], arrays["counts"])
    summary = None
    if "nodes" in arrays:
        summary = Summary(arrays["nodes"].astype(np.intp), arrays["weights"], arrays["coarse_weights"])
    consistent = (
        reference.rows.shape == (len(reference.counts), len(space.owners))
        and scaling.centre.shape == scaling.spread.shape == space.numeric.shape
        and np.isfinite(numbers).all()
        and reference.counts.min() >= 1
        and arrays["calibration"].size > 0
    )
    if not consistent:
        raise ValueError("inconsistent model")
    return Model(
        method_settings(**header["settings"]),
        space,
        reference,
        float(header["r"]),
        float(header["s"]),
        int(header["n_rows"]),
        arrays["calibration"],
        summary,
        Missing(header["missing"]),
        tuple(header["na"]),
    )
