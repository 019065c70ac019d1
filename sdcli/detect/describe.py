"""A model in words and in plain values."""

from dataclasses import asdict
from typing import Any

from sdcli.detect.model import Model
from sdcli.detect.reasons import rounded
from sdcli.errors import listed
from sdcli.features.space import Feature
from sdcli.settings import Method


def model_facts(model: Model) -> dict[str, Any]:
    def facts(feature: Feature) -> dict[str, Any]:
        usual = {"median": feature.fill, "usual_low": feature.low, "usual_high": feature.high}
        return {
            "name": feature.name,
            "kind": _kind(feature),
            **({"categories": feature.categories} if feature.categories else usual),
        }

    return {
        **asdict(model.settings),
        "r": model.r,
        "s": model.s,
        "missing": model.missing,
        "na": model.na,
        "rows": model.n_rows,
        "reference_rows": model.reference.n,
        "calibration_rows": len(model.calibration),
        "least_p_value": model.least_p_value,
        "fence": model.fence,
        "features": [facts(feature) for feature in model.space.features],
    }


def describe_settings(model: Model) -> list[tuple[str, str]]:
    settings = model.settings
    ball = f", preset {settings.preset}, r = {model.r:.4g}, s = {model.s:.4g}, solver {settings.solver}"
    return [
        ("method", f"{settings.method}{ball if settings.method is Method.SPHERE else ''}"),
        ("scale", settings.scale),
        ("reference", f"{model.reference.n:,} of {model.n_rows:,} rows, seed {settings.seed}"),
        ("calibration", f"{len(model.calibration):,} rows, least p-value {model.least_p_value:.2g}"),
        ("fence", f"outlyingness {model.fence:.4g}"),
        ("missing cells", model.missing + (f", also {listed(model.na)}" if model.na else "")),
    ]


def describe_features(model: Model) -> list[tuple[str, str, str]]:
    def usual(feature: Feature) -> str:
        if feature.categories:
            return listed(feature.categories)
        low, high = (rounded(value, feature.high - feature.low) for value in (feature.low, feature.high))
        return low if low == high else f"{low} to {high}"

    return [(feature.name, _kind(feature), usual(feature)) for feature in model.space.features]


def _kind(feature: Feature) -> str:
    return "category" if feature.categories else "constant" if feature.constant else "number"
