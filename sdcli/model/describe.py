"""A model in words and in plain values."""

from typing import TYPE_CHECKING, Any

from sdcli.features.feature import Feature
from sdcli.frozen import frozen
from sdcli.model.baseline import ViewFacts
from sdcli.model.model import AnyModel, HistoryOnly
from sdcli.settings import Method
from sdcli.text import counted, listed, rounded

if TYPE_CHECKING:
    from sdcli.context.context import Context


@frozen
class Description:
    """A model for people.

    brief : how it scores, in a few words
    ball : r and s, for a depth that has them
    features : each one's name, kind and usual values
    """

    method: str
    brief: str
    ball: tuple[float, float] | None
    settings: list[tuple[str, str]]
    features: list[tuple[str, str, str]]


def describe(model: AnyModel) -> Description:
    settings = model.settings
    if isinstance(model, HistoryOnly):
        return Description(settings.method, "", None, [("cannot score", model.reason)], [])
    method, brief, ball = str(settings.method), f"{settings.method} depth", None
    if settings.method is Method.SPHERE:
        method += (
            f", preset {settings.preset}, r = {model.r:.4g}, s = {model.s:.4g}, solver {settings.solver}"
        )
        ball = model.r, model.s
        brief += f", r = {model.r:.3g}, s = {model.s:.3g}"
    views, transforms = model.baseline.describe_views(), model.baseline.describe_transforms()
    n_calibration = len(model.baseline.calibration)
    lines = [
        ("method", f"preset {settings.preset}" if views else method),
        *(
            [(f"evidence: {view.name}", _view_in_words(view)) for view in views]
            or [("scale", settings.scale)]
        ),
        ("reference", f"{model.n_reference_rows:,} of {model.n_rows:,} rows, seed {settings.seed}"),
        ("calibration", f"{n_calibration:,} rows, least p-value {1 / (1 + n_calibration):.2g}"),
        ("flags", f"rows with an outlyingness above {model.fence:.4g}"),
        ("missing cells", model.missing + (f", also {listed(model.na)}" if model.na else "")),
    ]
    if model.context is not None:
        lines += _context_in_words(model.context)
    lines += model.baseline.describe_series()
    features = [
        (feature.name, _kind(feature) + (f", {transforms[i]}" if i in transforms else ""), _usual(feature))
        for i, feature in enumerate(model.features)
    ]
    brief = f"--preset {settings.preset}" if views else brief
    return Description(settings.method, brief, ball, lines, features)


def _context_in_words(context: "Context") -> list[tuple[str, str]]:
    lines = []
    if context.groups:
        lines.append(("by", f"{listed(context.groups.by)}, {counted(len(context.groups), 'group')}"))
    if context.time:
        lines.append(("time", f"{listed([context.time.name])}, {context.span_in_words()}"))
    patterns = _patterns(context)
    found = "; ".join(f"{name} ({', '.join(each)})" for name, each in patterns.items())
    return [*lines, ("patterns", found or "none found")]


def _patterns(context: "Context") -> dict[str, list[str]]:
    return {
        context.features[seasonal.feature].name: [
            *(["groups"] if seasonal.has_groups else []),
            *seasonal.cycles,
        ]
        for seasonal in context.seasonal
    }


def _context_facts(context: "Context") -> dict[str, Any]:
    return {
        "by": context.settings.by,
        "groups": len(context.groups) if context.groups else 0,
        "time": context.settings.time,
        "patterns": _patterns(context),
    }


def _view_in_words(view: ViewFacts) -> str:
    return view.about + ("" if view.ball is None else ", r = {:.3g}, s = {:.3g}".format(*view.ball))


def facts(model: AnyModel, history: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of `sdcli info --json`, among them those of the history."""
    settings = model.settings
    if isinstance(model, HistoryOnly):
        given = {"preset": settings.preset, "seed": settings.seed, "na": model.na}
        return {**given, "cannot_score": model.reason, "features": [], **history}
    n_calibration = len(model.baseline.calibration)
    features = [_feature_facts(feature) for feature in model.features]
    for i, transform in model.baseline.describe_transforms().items():
        features[i]["transform"] = transform
    views = [
        {"name": view.name, **dict(zip("rs", view.ball or (), strict=False))}
        for view in model.baseline.describe_views()
    ]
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
        "features": features,
        **history,
        **(_context_facts(model.context) if model.context else {}),
        **({"views": views} if views else {}),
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
