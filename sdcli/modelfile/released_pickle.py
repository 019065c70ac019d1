"""Opens the estimators that release 0.1.0 pickled, which name its internal classes."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from sdcli.modelfile.container import pack
from sdcli.section import Section

_CLASSES = {
    "sdcli.detect.scoring": ["Scorer"],
    "sdcli.detect.model": ["Model"],
    "sdcli.features.space": ["Feature", "FeatureSpace"],
    "sdcli.features.scaling": ["Scaling"],
    "sdcli.depth.ball_count": ["BallCount"],
    "sdcli.depth.kernel": ["Block"],
    "sdcli.depth.loss": ["BallLoss"],
    "sdcli.depth.reference": ["Reference"],
    "sdcli.depth.sphere": ["SphereDepth"],
    "sdcli.depth.summary": ["Summary", "SummarisedSphereDepth"],
}


class _Released:
    """Takes the attributes of an object whose class is gone."""


def provide_released_classes() -> None:
    """Let pickle find each class. It imports the estimator's module, which calls this, before any of them."""
    for name, classes in _CLASSES.items():
        try:
            module = import_module(name)
        except ModuleNotFoundError:
            module = sys.modules[name] = ModuleType(name)
        for class_name in classes:
            vars(module).setdefault(class_name, _Released)


def model_file_of(scorer: Any) -> bytes:
    """Return the format 1 file of a released estimator's `scorer_`."""
    model = scorer.model
    scaling, reference = model.space.scaling, vars(model.reference)
    arrays = {
        "centre": scaling.centre,
        "spread": scaling.spread,
        "rows": reference["rows"],
        "counts": reference["counts"],
        "calibration": model.calibration,
    }
    if scaling.whitening is not None:
        arrays["whitening"] = scaling.whitening
    if model.summary is not None:
        arrays |= vars(model.summary)
    header = {
        "settings": vars(model.settings),
        "columns": model.space.columns,
        "features": [vars(feature) for feature in model.space.features],
        "missing": model.missing,
        "na": model.na,
        "n_rows": model.n_rows,
        "r": model.r,
        "s": model.s,
        "std": scaling.std,
    }
    return pack(1, Section(header, arrays))
