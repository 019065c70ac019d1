"""Daily figures, and a series model that watches them."""

import numpy as np
import pandas as pd

from sdcli import Detector


def days(n, level=np.ones_like, seed=0, noise=0.04):
    """Return visits from a Monday on, with quiet weekends. level : a factor for each day's number"""
    k = np.arange(n)
    visits = (
        3000
        * level(k * 1.0)
        * np.where(k % 7 > 4, 0.6, 1)
        * np.random.default_rng(seed).lognormal(0, noise, n)
    )
    return pd.DataFrame({"day": pd.date_range("2023-01-02", periods=n), "visits": visits.round()})


def watcher(**options):
    return Detector(preset="series", time="day", threads=1, **options)


def fitted(table, **options):
    return watcher(**options).fit(table)


def flagged(detector, table):
    return table.index[detector.score(table).anomaly].tolist()


def is_caught(detector, table, factor):
    """Whether the last day is flagged once it is multiplied by this."""
    spoiled = table.assign(visits=[*table.visits[:-1], factor * table.visits.iloc[-1]])
    return detector.score(spoiled).anomaly.iloc[-1]


def night_by_night(detector, table, said=None):
    """said : gains the notices"""
    scores = []
    for k in range(len(table)):
        scores.append(detector.score(table[k : k + 1], update=True))
        if said is not None:
            said += [each.text for each in detector.notices]
    return pd.concat(scores)
