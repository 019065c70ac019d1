"""Model formats 1 and 2, as sections. Their keys, and the fence of format 1, are fixed for good."""

from dataclasses import asdict

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import UNSEEN, FeatureSet
from sdcli.features.saved import read_features
from sdcli.fields import shaped, whole
from sdcli.mode import Mode
from sdcli.model.calibration import read_calibration
from sdcli.model.limits import steady_limits
from sdcli.section import Section, prefixed, read_gapped, write_rows
from sdcli.stats.quantiles import quantiles


def read_format1(file: Section) -> dict[str, Section]:
    """It is format 2 without the fence and the limits."""
    header = file.header
    fence = _format1_fence(read_calibration(file.arrays["calibration"]), header["settings"]["preset"])
    limits = [asdict(limit) for limit in steady_limits(read_features(header["features"], header["columns"]))]
    return read_format2(Section(header | {"fence": fence, "limits": limits}, file.arrays))


def _format1_fence(calibration: Floats, preset: str) -> float:
    """The file holds no fence. This is release 0.1.0's formula, whatever new models use."""
    sigmas = {"paper": 3.5, "local": 4.25}[preset]
    least, rest = calibration[0], calibration
    while True:
        median, upper = quantiles(np.sqrt(rest - least), [0.5, 0.75])
        limit = least + (median + sigmas * (upper - median) / 0.6745) ** 2 + 1e-3
        rest = rest[rest > limit]
        if len(rest) < max(5, 0.05 * len(calibration)) or upper**2 - median**2 > 1e-3:
            return float(max(limit, quantiles(calibration, [0.993])[0]))


def read_format2(file: Section) -> dict[str, Section]:
    header = file.header
    # Each feature's extremes, and rows in the table's own units, were kept only with the past batches.
    past = {each["name"]: each for each in header.get("history", {}).get("columns", [])}
    listed = [
        each | {"extremes": [past[each["name"]][end] for end in ("least", "most")]} if past else each
        for each in header["features"]
    ]
    features = read_features(listed, header["columns"])
    sections = {
        "settings": Section(header["settings"] | {"missing": header["missing"], "na": header["na"]}),
        "features": Section({"columns": header["columns"], "features": listed}),
        "calibration": Section(header, {"values": file.arrays["calibration"]}),
        **{
            name: Section(header[name], file.under(name)) for name in ("context", "history") if name in header
        },
        **(_evidence(file, features) if "balls" in header else {"view": file}),
    }
    if past and "context" in header:
        raw = read_gapped(file.under("history.sample"), len(past))[
            :, list(map(list(past).index, features.names))
        ]
        raw[raw >= [len(feature.categories) or np.nan for feature in features]] = UNSEEN
        sections["unadjusted"] = Section({}, write_rows(raw))
    return sections


def _evidence(file: Section, features: FeatureSet) -> dict[str, Section]:
    spaces, forms = (
        file.under("spaces"),
        {form: form.replace("tamed", "transformed") for form in file.header["fits"]},
    )
    frame = spaces | {"transform": spaces["taming"], "is_continuous": spaces["lively"]}
    frame |= prefixed("reference", file.under("rows")) | file.under("relations")
    pieces = _cells(file.under("cells"), features, whole(file.header["n_rows"]))
    for ball, marks, scale in zip(
        file.header["balls"], file.arrays["marks"], file.arrays["scales"], strict=True
    ):
        pieces[ball["space"]] = Section(ball | {"scale": float(scale)}, {"marks": marks})
    for old, new in forms.items():
        saved = file.under(f"fits.{old}")
        fits = pieces.setdefault("fits", Section({"forms": list(forms.values())}))
        fits.arrays.update(prefixed(new, saved | {"extra_variance": saved["doubt"]}))
    return {"frame": Section({}, frame), **{f"evidence.{name}": piece for name, piece in pieces.items()}}


def _cells(saved: dict[str, Floats], features: FeatureSet, n_rows: int) -> dict[str, Section]:
    from sdcli.evidence.category import unseen_surprises
    from sdcli.evidence.constant import change_surprise

    numeric, has_decimals = features.numeric, shaped(saved["decimals"], len(features.numeric)) >= 0
    labels = [i for i, feature in enumerate(features) if feature.categories]
    constants = [i for i, feature in enumerate(features) if feature.constant and not feature.categories]
    unseen, singleton = np.reshape(
        [unseen_surprises(features[i].counts, Mode.NEW) for i in labels], (-1, 2)
    ).T
    pieces = {
        "tail": (numeric, saved),
        "sign": (numeric, saved),
        "decimals": (numeric[has_decimals], {"usual": saved["decimals"][has_decimals]}),
        "category": (labels, {"unseen": unseen, "singleton": singleton}),
        "constant": (constants, {"changed": np.full(len(constants), change_surprise(n_rows))}),
    }
    return {
        name: Section({}, arrays | {"columns": np.array(at, float)}) for name, (at, arrays) in pieces.items()
    }
