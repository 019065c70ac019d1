"""Model format 1. Its keys, and its formula for the fence, are fixed for good."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.saved import read_features
from sdcli.fields import texts, whole
from sdcli.model.calibration import Calibration
from sdcli.model.limits import steady_limits
from sdcli.model.model import Model
from sdcli.model.single_view import SingleView
from sdcli.modelfile.parts import read_calibration, read_scaled, read_settings, read_view
from sdcli.section import Section
from sdcli.settings import Missing
from sdcli.stats.quantiles import quantiles


def read(contents: Section) -> Model:
    header, arrays = contents.header, contents.arrays
    settings = read_settings(header["settings"])
    features = read_features(header["features"], header["columns"])
    ball = {"r": header["r"], "s": header["s"]}
    view = read_view(ball, arrays, read_scaled({"std": header["std"]}, arrays, features), settings)
    values = read_calibration(arrays["calibration"])
    calibration = Calibration(values, _fence(values, settings.preset))
    n_rows = whole(header["n_rows"], view.reference.n)
    baseline = SingleView(features, n_rows, calibration, steady_limits(features), view)
    return Model(settings, baseline, Missing(header["missing"]), texts(header["na"]))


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
