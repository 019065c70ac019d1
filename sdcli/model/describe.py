"""A model in words and in plain values."""

from dataclasses import dataclass
from typing import Any

from sdcli.features.feature import Feature
from sdcli.model.model import Model
from sdcli.settings import Method
from sdcli.text import listed, rounded


@dataclass(frozen=True)
class Description:
    """A model for people.

    ball : r and s, for a depth that has them
    features : each one's name, kind and usual values
    """

    method: str
    ball: tuple[float, float] | None
    settings: list[tuple[str, str]]
    features: list[tuple[str, str, str]]


def describe(model: Model) -> Description:
    settings = model.settings
    method, ball = str(settings.method), None
    if settings.method is Method.SPHERE:
        method += (
            f", preset {settings.preset}, r = {model.r:.4g}, s = {model.s:.4g}, solver {settings.solver}"
        )
        ball = model.r, model.s
    n_calibration = len(model.baseline.calibration)
    lines = [
        ("method", method),
        ("scale", settings.scale),
        ("reference", f"{model.n_reference_rows:,} of {model.n_rows:,} rows, seed {settings.seed}"),
        ("calibration", f"{n_calibration:,} rows, least p-value {1 / (1 + n_calibration):.2g}"),
        ("fence", f"outlyingness {model.fence:.4g}"),
        ("missing cells", model.missing + (f", also {listed(model.na)}" if model.na else "")),
    ]
    features = [(feature.name, _kind(feature), _usual(feature)) for feature in model.features]
    return Description(settings.method, ball, lines, features)


def facts(model: Model) -> dict[str, Any]:
    """Return the keys of `sdcli info --json`."""
    settings, n_calibration = model.settings, len(model.baseline.calibration)
    return {
        "scale": settings.scale,
        "r": model.r,
        "s": model.s,
        "preset": settings.preset,
        "method": settings.method,
        "solver": settings.solver,
        "max_reference": settings.max_reference,
        "seed": settings.seed,
        "missing": model.missing,
        "na": model.na,
        "rows": model.n_rows,
        "reference_rows": model.n_reference_rows,
        "calibration_rows": n_calibration,
        "least_p_value": 1 / (1 + n_calibration),
        "fence": model.fence,
        "features": [_feature_facts(feature) for feature in model.features],
    }


def _feature_facts(feature: Feature) -> dict[str, Any]:
    named = {"name": feature.name, "kind": _kind(feature)}
    if feature.categories:
        return {**named, "categories": feature.categories}
    return {**named, "median": feature.fill, "usual_low": feature.low, "usual_high": feature.high}


def _usual(feature: Feature) -> str:
    if feature.categories:
        return listed(feature.categories)
    low, high = (rounded(value, feature.high - feature.low) for value in (feature.low, feature.high))
    return low if low == high else f"{low} to {high}"


def _kind(feature: Feature) -> str:
    if feature.categories:
        return "category"
    return "constant" if feature.constant else "number"
