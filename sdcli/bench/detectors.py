"""The anomaly detectors that are compared. Each returns a higher score for a more anomalous row."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.neighbors import LocalOutlierFactor, NearestNeighbors
from sklearn.svm import OneClassSVM

from sdcli.api.detector import Detector
from sdcli.arrays import Bools, Floats
from sdcli.bench.datasets import standardised
from sdcli.depth.others.halfspace import HalfspaceDepth
from sdcli.depth.others.lspd import LocalSpatialDepth
from sdcli.depth.reference import Reference
from sdcli.evidence.combine import Combined
from sdcli.mode import Mode
from sdcli.model.ensemble import Ensemble
from sdcli.model.fit import fit_own_table, fit_reference
from sdcli.observer import Observer
from sdcli.settings import FitSettings, method_settings
from sdcli.tables.formats.memory import MemoryTable

#: detect(reference, batch). Without a batch, the reference's own rows are scored.
Detect = Callable[[Floats, Floats | None], Floats]
NO_DEPTH = "no depth"


def untuned(seed: int) -> dict[str, Detect]:
    peers: dict[str, Detect] = {
        "IForest": partial(_forest, seed=seed),
        "ECOD": _ecod,
        "5-NN": partial(neighbour_distance, k=5),
        "50-NN": partial(neighbour_distance, k=50),
        "LOF": partial(_lof, k=20),
        "OCSVM": partial(_svm, factor=1.0),
    }
    ours: dict[str, Detect] = {
        preset: partial(_sphere, preset=preset, seed=seed) for preset in ("paper", "local", "auto")
    }
    ours[NO_DEPTH] = lambda reference, batch: without_depth(seed, reference, batch)[0]
    return ours | {name: partial(_on_standardised, detect) for name, detect in peers.items()}


def grids(points: int) -> dict[str, list[Detect]]:
    """Return the paper's rivals, each with the settings among which the labels may choose."""
    factors = np.geomspace(1e-3, 1e3, points).tolist()
    rivals: dict[str, list[Detect]] = {
        "OCSVM*": [partial(_svm, factor=factor) for factor in factors],
        "LSPD*": [partial(_lspd, factor=factor) for factor in factors],
        "LOF*": [partial(_lof, k=k) for k in (5, 10, 15, 20, 30)],
        "halfspace": [_halfspace],
    }
    return {name: [partial(_on_standardised, detect) for detect in grid] for name, grid in rivals.items()}


def _on_standardised(detect: Detect, reference: Floats, batch: Floats | None) -> Floats:
    return detect(standardised(reference), None if batch is None else standardised(batch, reference))


def _sphere(reference: Floats, batch: Floats | None, preset: str, seed: int) -> Floats:
    detector = Detector(preset=preset, seed=seed)
    scores = detector.fit_score(reference) if batch is None else detector.fit(reference).score(batch)
    return np.asarray(scores["outlyingness"])


def without_depth(seed: int, reference: Any, batch: Any) -> tuple[Floats, Bools]:
    """Return the outlyingness and the flags of `auto` without its three depths, against the same fence."""
    settings = FitSettings(method_settings(preset="auto", seed=seed))
    table = MemoryTable(reference, "reference")
    if batch is None:
        model, mode = fit_own_table(table, settings, Observer()).model, Mode.OWN
    else:
        model, mode = fit_reference(table, settings, Observer()), Mode.NEW
        table = MemoryTable(batch, "batch")

    assert isinstance(model.baseline, Ensemble)
    whole = model.baseline.evidence
    simple = Combined(whole.frame, tuple(each for each in whole.pieces if each.name not in whole.depths))
    columns = model.features.locate(table)
    raw = np.vstack([model.features.raw(chunk, columns) for chunk in table.chunks()])
    outlyingness = simple.outlyingness(simple.measure(raw, mode, None))
    return outlyingness, outlyingness > model.fence


def _forest(reference: Floats, batch: Floats | None, seed: int) -> Floats:
    fitted = IsolationForest(random_state=seed).fit(reference)
    return np.asarray(-fitted.score_samples(reference if batch is None else batch))


def _ecod(reference: Floats, batch: Floats | None) -> Floats:
    from pyod.models.ecod import ECOD  # `bench faults` runs without PyOD

    fitted = ECOD().fit(reference)
    return np.asarray(fitted.decision_scores_ if batch is None else fitted.decision_function(batch))


def neighbour_distance(reference: Floats, batch: Floats | None, k: int) -> Floats:
    search = NearestNeighbors(n_neighbors=min(k, len(reference) - 1)).fit(reference)
    return np.asarray(search.kneighbors(batch)[0][:, -1])


def _lof(reference: Floats, batch: Floats | None, k: int) -> Floats:
    fitted = LocalOutlierFactor(min(k, len(reference) - 1), novelty=batch is not None).fit(reference)
    return np.asarray(-(fitted.negative_outlier_factor_ if batch is None else fitted.score_samples(batch)))


def _svm(reference: Floats, batch: Floats | None, factor: float) -> Floats:
    fitted = OneClassSVM(gamma=factor / (reference.var() * reference.shape[1])).fit(reference)
    return np.asarray(-fitted.score_samples(reference if batch is None else batch))


def _lspd(reference: Floats, batch: Floats | None, factor: float) -> Floats:
    depth = LocalSpatialDepth(Reference.of(reference), factor / (reference.var() * reference.shape[1]))
    return depth.solve(reference if batch is None else batch, leave_out=batch is None).outlyingness


def _halfspace(reference: Floats, batch: Floats | None) -> Floats:
    """The depth itself, as in the paper: the rows on the hull tie."""
    depth = HalfspaceDepth(Reference.of(reference))
    return -depth.solve(reference if batch is None else batch).depth
