"""A generated table of taxi trips, with dates, amounts and categories."""

import numpy as np
import pyarrow as pa

_BOROUGHS = np.array(["Harbour", "Midtown", "Northside", "Riverbank", "Westfield"])
_WORDS = np.array(
    [
        "Park",
        "Hill",
        "Bay",
        "Square",
        "Heights",
        "Village",
        "Gardens",
        "Point",
        "Bridge",
        "Market",
        "Station",
        "Green",
        "Row",
        "Docks",
    ]
)


def trips(rng: np.random.Generator, n: int, days: range = range(365)) -> pa.Table:
    """days : of 2025, from 0"""
    distance = rng.lognormal(0.6, 0.9, n).round(2)
    minutes = 2 + 3.5 * distance * rng.lognormal(0, 0.3, n)
    pickup = np.datetime64("2025-01-01", "s") + np.sort(
        rng.integers(days.start * 86_400, days.stop * 86_400, n)
    )
    fare, by_card = (2 * (2.5 + 2 * distance + 0.3 * minutes)).round() / 2, rng.random(n) < 0.7
    tip, tolls = (by_card * fare * rng.uniform(0.1, 0.3, n)).round(2), 5.76 * (rng.random(n) < distance / 60)
    names = np.array([f"{a} {b}" for a in _WORDS for b in _WORDS])
    zones = {end: (len(names) * rng.random(n) ** 2).astype(int) for end in ("pickup", "dropoff")}
    columns = {
        "pickup": pickup,
        "dropoff": pickup + (60 * minutes).astype(int),
        "passengers": np.minimum(rng.geometric(0.65, n), 6),
        "distance": distance,
        "fare": fare,
        "tip": tip,
        "tolls": tolls,
        "total": (fare + tip + tolls + rng.choice([0.8, 1.3, 3.3, 3.8], n)).round(2),
        "color": np.where(rng.random(n) < 0.85, "yellow", "green"),
        "payment": pa.array(np.where(by_card, "credit card", "cash"), mask=rng.random(n) < 0.007),
        **{f"{end}_zone": names[each] for end, each in zones.items()},
        **{f"{end}_borough": _BOROUGHS[each * len(_BOROUGHS) // len(names)] for end, each in zones.items()},
    }
    return pa.table(columns)
