"""Model format 1. Its keys, and its formula for the fence, are fixed for good."""

from typing import Any

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.summary import ReferenceSummary
from sdcli.features.feature import Feature, FeatureSet
from sdcli.features.moments import quantiles
from sdcli.features.transforms.scaled import Scaled, Scaling
from sdcli.model.baseline import Baseline
from sdcli.model.calibration import Calibration
from sdcli.model.model import Model
from sdcli.model.view import View
from sdcli.modelfile.container import Contents
from sdcli.settings import MethodSettings, Missing, method_settings


def read(contents: Contents) -> Model:
    header, arrays = contents.header, contents.arrays
    settings = _read_settings(header["settings"])
    features = FeatureSet(tuple(map(_read_feature, header["features"])), tuple(header["columns"]))
    scaling = Scaling(arrays["centre"], arrays["spread"], arrays.get("whitening"), header["std"])
    transform = Scaled(features, scaling)
    reference = Reference(arrays["rows"], arrays["counts"])
    summary = None
    if "nodes" in arrays:
        summary = ReferenceSummary(
            arrays["nodes"].astype(np.intp), arrays["weights"], arrays["coarse_weights"]
        )
    consistent = (
        reference.rows.shape == (len(reference.counts), len(transform.owners))
        and scaling.centre.shape == scaling.spread.shape == features.numeric.shape
        and reference.counts.min() >= 1
        and arrays["calibration"].size > 0
    )
    if not consistent:
        raise ValueError("inconsistent model")
    view = View(transform, reference, settings, float(header["r"]), float(header["s"]), summary)
    calibration = Calibration(arrays["calibration"], _fence(arrays["calibration"], settings.preset))
    baseline = Baseline(features, view, int(header["n_rows"]), calibration)
    return Model(settings, baseline, Missing(header["missing"]), tuple(header["na"]))


def _read_settings(saved: dict[str, Any]) -> MethodSettings:
    return method_settings(
        scale=saved["scale"],
        r=saved["r"],
        s=saved["s"],
        preset=saved["preset"],
        method=saved["method"],
        solver=saved["solver"],
        max_reference=saved["max_reference"],
        seed=saved["seed"],
    )


def _read_feature(saved: dict[str, Any]) -> Feature:
    return Feature(
        name=saved["name"],
        fill=saved["fill"],
        low=saved["low"],
        high=saved["high"],
        constant=saved["constant"],
        categories=tuple(saved["categories"]),
        counts=tuple(saved["counts"]),
    )


def _fence(calibration: Floats, preset: str) -> float:
    """The file holds no fence. This is release 0.1.0's formula, whatever new models use."""
    sigmas = {"paper": 3.5, "local": 4.25}[preset]
    least, rest = calibration[0], calibration
    while True:
        median, upper = quantiles(np.sqrt(rest - least), [0.5, 0.75])
        limit = least + (median + sigmas * (upper - median) / 0.6745) ** 2 + 1e-3
        rest = rest[rest > limit]
        if len(rest) < max(5, 0.05 * len(calibration)) or upper**2 - median**2 > 1e-3:
            return float(max(limit, quantiles(calibration, [0.993])[0]))


def write(model: Model) -> Contents:
    settings, view = model.settings, model.baseline.view
    scaling = view.transform.scaling
    arrays = {
        "centre": scaling.centre,
        "spread": scaling.spread,
        "rows": view.reference.rows,
        "counts": view.reference.counts,
        "calibration": model.baseline.calibration.values,
    }
    if scaling.whitening is not None:
        arrays["whitening"] = scaling.whitening
    if view.summary is not None:
        arrays["nodes"] = view.summary.nodes.astype(float)
        arrays["weights"] = view.summary.weights
        arrays["coarse_weights"] = view.summary.coarse_weights
    header = {
        "settings": {
            "scale": settings.scale,
            "r": settings.r,
            "s": settings.s,
            "preset": settings.preset,
            "method": settings.method,
            "solver": settings.solver,
            "max_reference": settings.max_reference,
            "seed": settings.seed,
        },
        "columns": model.features.columns,
        "features": [
            {
                "name": feature.name,
                "fill": feature.fill,
                "low": feature.low,
                "high": feature.high,
                "constant": feature.constant,
                "categories": feature.categories,
                "counts": feature.counts,
            }
            for feature in model.features
        ],
        "missing": model.missing,
        "na": model.na,
        "n_rows": model.n_rows,
        "r": view.r,
        "s": view.s,
        "std": scaling.std,
    }
    return Contents(header, arrays)
