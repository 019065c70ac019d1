"""The parts of a model that every format stores alike. Their keys are fixed for good."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import FARTHEST
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.summary import ReferenceSummary
from sdcli.features.feature import FeatureSet
from sdcli.features.transforms.scaled import Scaled, Scaling
from sdcli.fields import expect, indices, number, shaped, whole
from sdcli.model.view import View
from sdcli.section import Arrays, Header, Section, read_gapped
from sdcli.settings import Method, MethodSettings, Solver, check_ball, method_settings


def write_settings(settings: MethodSettings) -> Header:
    return {
        "scale": settings.scale,
        "r": settings.r,
        "s": settings.s,
        "preset": settings.preset,
        "method": settings.method,
        "solver": settings.solver,
        "max_reference": settings.max_reference,
        "seed": settings.seed,
    }


def read_settings(saved: Header) -> MethodSettings:
    return method_settings(
        scale=saved["scale"],
        r=None if saved["r"] is None else number(saved["r"]),
        s=None if saved["s"] is None else number(saved["s"]),
        preset=saved["preset"],
        method=saved["method"],
        solver=saved["solver"],
        max_reference="all" if saved["max_reference"] == "all" else whole(saved["max_reference"]),
        seed=whole(saved["seed"], 0, 2**256),
    )


def write_scaled(transform: Scaled) -> Section:
    scaling = transform.scaling
    arrays = {"centre": scaling.centre, "spread": scaling.spread}
    if scaling.whitening is not None:
        arrays["whitening"] = scaling.whitening
    return Section({"std": scaling.std}, arrays)


def read_scaled(header: Header, arrays: Arrays, features: FeatureSet) -> Scaled:
    d = len(features.numeric)
    whitening = shaped(arrays["whitening"], d, d) if "whitening" in arrays else None
    expect((arrays["spread"] > 0).all(), "positive spreads")
    if whitening is not None:
        expect(np.abs(whitening).max(initial=0) < 1e20 and np.linalg.slogdet(whitening)[0], "a whitening")
    centre, spread = shaped(arrays["centre"], d), shaped(arrays["spread"], d)
    return Scaled(features, Scaling(centre, spread, whitening, number(header["std"], 0)))


def write_view(view: View) -> Section:
    arrays = {"rows": view.reference.rows, "counts": view.reference.counts}
    if view.summary is not None:
        arrays["nodes"] = view.summary.nodes.astype(float)
        arrays["weights"] = view.summary.weights
        arrays["coarse_weights"] = view.summary.coarse_weights
    return Section({"r": view.r, "s": view.s}, arrays)


def read_view(header: Header, arrays: Arrays, transform: Scaled, settings: MethodSettings) -> View:
    n, d = arrays["counts"].size, len(transform.owners)
    rows, counts = shaped(arrays["rows"], n, d), shaped(arrays["counts"], n)
    expect(n and counts.min() >= 1 and counts.max() < 2**31 and not (counts % 1).any(), "whole counts")
    expect(np.abs(rows).max(initial=0) <= 1e25 * FARTHEST, "rows within reach")
    r, s = number(header["r"]), number(header["s"])
    check_ball(r, s)
    expect(d or settings.method is Method.SPHERE, "a feature that varies")
    expect(s or settings.solver is not Solver.PAPER, "a gradient for the paper's solver")
    summary = _read_summary(arrays, n) if "nodes" in arrays else None
    return View(transform, Reference(rows, counts), settings, r, s, summary)


def _read_summary(arrays: Arrays, n_rows: int) -> ReferenceSummary:
    size, coarse = arrays["nodes"].size, arrays["coarse_weights"].size
    nodes = shaped(arrays["nodes"], size)
    expect(0 < coarse <= size and nodes.min() >= 0 and nodes.max() < n_rows, "nodes among the rows")
    return ReferenceSummary(
        nodes.astype(np.intp), shaped(arrays["weights"], 4, size), shaped(arrays["coarse_weights"], coarse)
    )


def read_calibration(values: Floats) -> Floats:
    expect(values.ndim == 1 and values.size and (values[1:] >= values[:-1]).all(), "sorted outlyingness")
    expect(np.abs(values).max() <= 1e300, "finite outlyingness")
    return values


def read_rows(arrays: Arrays, features: FeatureSet) -> Floats:
    raw = read_gapped(arrays, len(features))
    for cells, feature in zip(np.nan_to_num(raw).T, features, strict=True):
        if feature.categories:
            indices(cells, len(raw), below=len(feature.categories))
    return raw
