"""Model format 1, as sections. Its keys, and its formula for the fence, are fixed for good."""

from dataclasses import asdict

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.saved import read_features
from sdcli.model.calibration import read_calibration
from sdcli.model.limits import steady_limits
from sdcli.modelfile import format2
from sdcli.section import Section
from sdcli.stats.quantiles import quantiles


def read(file: Section) -> dict[str, Section]:
    """It is format 2 without the fence and the limits."""
    header = file.header
    fence = _fence(read_calibration(file.arrays["calibration"]), header["settings"]["preset"])
    limits = [asdict(limit) for limit in steady_limits(read_features(header["features"], header["columns"]))]
    return format2.read(Section(header | {"fence": fence, "limits": limits}, file.arrays))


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
