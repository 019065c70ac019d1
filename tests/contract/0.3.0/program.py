"""A program written against release 0.3.0. It uses the names that this release added to the Python page."""

import json
from pathlib import Path

import pandas as pd

import sdcli

NUMBERS = ["km", "goods", "delivery", "total"]


def past():
    return [pd.read_csv(path) for path in sorted(Path("past").iterdir())]


def estimator_rows():
    """Return the rows that the pickled estimator was fitted on, and those that it scores."""
    reference, batch = pd.concat(past())[NUMBERS], pd.read_csv("slips.csv")[NUMBERS][:40]
    return reference.to_numpy(), pd.concat([reference[:10], batch]).to_numpy()


def plain(frame):
    return json.loads(frame.to_json(double_precision=12))


def results():
    sound, broken, cents, more_cents = (
        pd.read_csv(f"{name}.csv") for name in ("sound", "broken", "cents", "more_cents")
    )
    alone = sdcli.check(pd.read_csv("dirty.csv"), skip=["rows"], warn=["format"], fail=["duplicates"])
    detector = sdcli.Detector.load("fresh.sdm", threads=1)
    failed = detector.check(broken, warn=["categories"], fail=["drift"], update=True)
    statuses = [detector.check(batch, update=True).status for batch in (sound, cents)]
    detector.accept(cents)
    statuses.append(detector.check(more_cents).status)
    keyed = sdcli.Detector(preset="auto", key=["order_id"]).fit(pd.concat(past()))
    readings = pd.read_csv("later_readings.csv")
    series = sdcli.Detector.load("series.sdm")
    return {
        "alone": alone.to_dict(),
        "cells alone": plain(alone.cells),
        "failed": failed.to_dict(),
        "cells": plain(failed.cells),
        "statuses": statuses,
        "keyed": keyed.check(sound, rows="1:500").status,
        "episodes": plain(series.score(readings, episodes=True).drop(columns="reason")),
        "columns": list(series.score(readings, explain=True)),
    }
