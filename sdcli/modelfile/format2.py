"""Model format 2."""

from sdcli.features.feature import FeatureSet
from sdcli.model.baseline import Baseline
from sdcli.model.calibration import Calibration
from sdcli.model.limits import Limit
from sdcli.model.model import Model
from sdcli.modelfile import parts
from sdcli.modelfile.container import Contents
from sdcli.modelfile.fields import items, number, texts, whole
from sdcli.settings import Missing


def write(model: Model) -> Contents:
    baseline = model.baseline
    view, transform = parts.write_view(baseline.view), parts.write_scaled(baseline.view.transform)
    header = {
        "settings": parts.write_settings(model.settings),
        "columns": model.features.columns,
        "features": [parts.write_feature(feature) for feature in model.features],
        "missing": model.missing,
        "na": model.na,
        "n_rows": model.n_rows,
        "fence": model.fence,
        "limits": [_write_limit(limit) for limit in baseline.limits],
        **view.header,
        **transform.header,
    }
    return Contents(header, {"calibration": baseline.calibration.values, **view.arrays, **transform.arrays})


def read(contents: Contents) -> Model:
    header, arrays = contents.header, contents.arrays
    settings = parts.read_settings(header["settings"])
    features = parts.read_features(header["features"], header["columns"])
    view = parts.read_view(header, arrays, parts.read_scaled(header, arrays, features), settings)
    calibration = Calibration(parts.read_calibration(arrays["calibration"]), number(header["fence"]))
    limits = tuple(_read_limit(saved, features) for saved in items(header["limits"]))
    baseline = Baseline(features, view, whole(header["n_rows"], view.reference.n), calibration, limits)
    return Model(settings, baseline, Missing(header["missing"]), texts(header["na"]))


def _write_limit(limit: Limit) -> parts.Header:
    return {"feature": limit.feature, "low": limit.low, "high": limit.high, "margin": limit.margin}


def _read_limit(saved: parts.Header, features: FeatureSet) -> Limit:
    feature = whole(saved["feature"], 0, len(features) - 1)
    return Limit(feature, number(saved["low"]), number(saved["high"]), number(saved["margin"], 5e-324))
