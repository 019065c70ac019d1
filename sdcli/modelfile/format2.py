"""Model format 2, and format 3, which adds keys to it."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.saved import read_context, write_context
from sdcli.features.feature import UNSEEN, FeatureSet
from sdcli.features.saved import read_features, write_feature
from sdcli.fields import expect, items, number, texts, whole
from sdcli.model.auto.ensemble import Ensemble
from sdcli.model.baseline import Baseline
from sdcli.model.calibration import Calibration
from sdcli.model.limits import Limit
from sdcli.model.model import Model
from sdcli.model.single_view import SingleView
from sdcli.modelfile import auto, parts
from sdcli.section import Header, Section, prefixed, read_gapped, write_rows
from sdcli.settings import MethodSettings, Missing, Preset


def write(model: Model) -> Section:
    baseline = _write_baseline(model.baseline)
    header = {
        "settings": parts.write_settings(model.settings),
        "columns": model.features.columns,
        "features": [write_feature(feature) for feature in model.baseline.features],
        "missing": model.missing,
        "na": model.na,
        **baseline.header,
    }
    arrays = baseline.arrays
    if model.history is not None:
        past = model.history
        header["history"], arrays = past.header, arrays | prefixed("history", past.arrays)
    if model.context is not None:
        usual = write_context(model.context)
        header["context"], arrays = usual.header, arrays | prefixed("context", usual.arrays)
    if model.unadjusted_rows is not None:
        arrays = arrays | prefixed("unadjusted", write_rows(model.unadjusted_rows))
    return Section(header, arrays)


def read(contents: Section) -> Model:
    header = contents.header
    settings = parts.read_settings(header["settings"])
    features = read_features(header["features"], header["columns"])
    if not any("extremes" in feature for feature in header["features"]):
        features = _with_extremes(features, header.get("history", {}).get("columns", []))
    baseline = _read_baseline(contents, features, settings)
    past = usual = None
    if "context" in header:
        usual = read_context(Section(header["context"], contents.under("context")), features)
    if "history" in header:
        past = Section(header["history"], contents.under("history"))
    unadjusted = None
    if saved := contents.under("unadjusted"):
        unadjusted = parts.read_rows(saved, features)
    elif usual and past:
        unadjusted = _sampled_rows(past, features)
    return Model(settings, baseline, Missing(header["missing"]), texts(header["na"]), past, usual, unadjusted)


def _sampled_rows(history: Section, features: FeatureSet) -> Floats:
    """Release 0.2.0 kept rows in the table's own units only with the past batches."""
    names = [column["name"] for column in history.header["columns"]]
    raw = read_gapped(history.under("sample"), len(names))[:, [names.index(name) for name in features.names]]
    return np.where(raw >= [len(feature.categories) or np.nan for feature in features], UNSEEN, raw)


def _with_extremes(features: FeatureSet, columns: list[Header]) -> FeatureSet:
    """Release 0.2.0 kept them with the past batches."""
    known = {each["name"]: (number(each["least"]), number(each["most"])) for each in columns}
    return replace(
        features,
        features=tuple(replace(each, extremes=each.extremes or known.get(each.name)) for each in features),
    )


def _write_baseline(baseline: Baseline) -> Section:
    header = {
        "n_rows": baseline.n_rows,
        "fence": baseline.calibration.fence,
        "limits": [_write_limit(limit) for limit in baseline.limits],
        "r": baseline.ball[0],
        "s": baseline.ball[1],
    }
    arrays = {"calibration": baseline.calibration.values}
    if isinstance(baseline, SingleView):
        view, transform = parts.write_view(baseline.view), parts.write_scaled(baseline.view.transform)
        return Section(header | transform.header, arrays | view.arrays | transform.arrays)
    assert isinstance(baseline, Ensemble)
    views = auto.write(baseline.views, baseline.combiner)
    return Section(header | views.header, arrays | views.arrays)


def _read_baseline(contents: Section, features: FeatureSet, settings: MethodSettings) -> Baseline:
    header, arrays = contents.header, contents.arrays
    calibration = Calibration(parts.read_calibration(arrays["calibration"]), number(header["fence"]))
    limits = tuple(_read_limit(saved, features) for saved in items(header["limits"]))
    n_rows = whole(header["n_rows"], 1)
    baseline: Baseline
    if settings.preset is Preset.AUTO:
        baseline = Ensemble(features, n_rows, calibration, limits, *auto.read(contents, features, n_rows))
        expect(np.allclose(baseline.ball, [number(header["r"]), number(header["s"])]), "the first ball")
    else:
        view = parts.read_view(header, arrays, parts.read_scaled(header, arrays, features), settings)
        baseline = SingleView(features, n_rows, calibration, limits, view)
    expect(baseline.n_reference_rows <= n_rows, "no more rows than were read")
    return baseline


def _write_limit(limit: Limit) -> Header:
    return {"feature": limit.feature, "low": limit.low, "high": limit.high, "margin": limit.margin}


def _read_limit(saved: Header, features: FeatureSet) -> Limit:
    feature = whole(saved["feature"], 0, len(features) - 1)
    return Limit(feature, number(saved["low"]), number(saved["high"]), number(saved["margin"], 5e-324))
