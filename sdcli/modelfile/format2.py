"""Model format 2, as sections. Its keys are fixed for good."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import UNSEEN, FeatureSet
from sdcli.features.saved import read_features
from sdcli.fields import shaped, whole
from sdcli.mode import Mode
from sdcli.section import Section, prefixed, read_gapped, write_rows


def read(file: Section) -> dict[str, Section]:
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
