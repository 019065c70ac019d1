"""A program written against release 0.2.0. It uses the names that this release added to the Python page."""

import json
from pathlib import Path

import pandas as pd

from sdcli import Detector, homogeneity_test

NUMBERS = ["km", "minutes", "goods", "delivery", "total"]


def past():
    return pd.concat(map(pd.read_csv, sorted(Path("past").iterdir())), ignore_index=True)


def estimator_rows():
    """Return the rows that the pickled estimators were fitted on, and those that they score."""
    batch = pd.read_csv("slips.csv")[NUMBERS][:40]
    return past()[NUMBERS].to_numpy(), pd.concat([past()[NUMBERS][:10], batch]).to_numpy()


def results():
    sound, broken, slips = (pd.read_csv(f"{name}.csv") for name in ("sound", "broken", "slips"))
    visits, later = pd.read_csv("visits.csv"), pd.read_csv("later_visits.csv")
    loaded = Detector.load("auto.sdm", threads=1, decimal=".")
    checked = loaded.check(broken, skip=["categories", "drift", "rows"], rows=(10, None))
    local = Detector(preset="local", by=["store"], time="day", time_format="%d/%m/%Y").fit(visits)
    fresh = Detector(preset="auto").fit(past())
    return {
        "loaded": {"features": loaded.features, "r": loaded.r, "s": loaded.s, "fence": loaded.fence},
        "score": json.loads(loaded.score(slips).to_json(double_precision=12)),
        "check": checked.to_dict(),
        "attributes": [checked.status, checked.rows, len(checked.findings), len(checked.skipped)],
        "in context": json.loads(local.score(later).to_json(double_precision=12)),
        "fresh": [fresh.check(batch, rows="1:500").status for batch in (sound, broken)],
        "columns": list(fresh.score(slips, explain=True)),
        "test": homogeneity_test(visits[:168], visits[168:], time="day", time_format="%d/%m/%Y").reject,
    }
