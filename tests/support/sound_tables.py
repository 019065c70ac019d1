"""Tables with no fault, of many shapes and sizes."""

import numpy as np
import pandas as pd

WORDS = [
    *("north", "south", "harbour", "garden", "winter", "trail", "trial", "angle", "angel", "dairy", "daily"),
    *("silver", "market", "marker", "bridge", "ridge", "station", "valley", "alley", "island", "forest"),
]
SIZES = [6, 12, 25, 60, 150, 400, 1200]


def _codes(rng, n):
    return [f"{rng.choice(list('ABCDE'))}-{k:04}" for k in rng.integers(10_000, size=n)]


def _categories(rng, n):
    colours = ["red", "blue", "green", "amber", "white", "purple", "teal"]
    names = rng.choice(colours, rng.integers(2, 8), replace=False)
    return rng.choice(names, n, p=rng.dirichlet(np.ones(len(names))))


def _events(rng, n):
    days = rng.integers(rng.choice([30, 400, 3000]), size=n)
    return (pd.Timestamp("2019-01-01") + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")


def _optional(rng, n):
    """Most rows leave it open. Fewer blanks cannot be told from a fault."""
    is_open = rng.random(n).argsort() < rng.uniform(0.55, 0.9) * n
    return np.where(is_open, np.nan, rng.normal(20, 4, n).round(1))


#: Each makes a column of n independent cells.
COLUMNS = {
    "normal": lambda rng, n: rng.normal(rng.choice([0, 5, 100]), rng.choice([1, 10]), n).round(2),
    "amount": lambda rng, n: rng.lognormal(4, rng.uniform(0.3, 1.2), n).round(2),
    "uniform": lambda rng, n: rng.uniform(0, rng.choice([1, 100]), n).round(3),
    "wait": lambda rng, n: rng.exponential(30, n).round(),
    "count": lambda rng, n: rng.poisson(rng.choice([0.1, 1, 4, 40]), n),
    "answer": lambda rng, n: rng.integers(-2, 3, n),
    "rating": lambda rng, n: rng.integers(1, 6, n),
    "flag": lambda rng, n: (rng.random(n) < rng.uniform(0.05, 0.5)).astype(int),
    "member": lambda rng, n: rng.choice(["TRUE", "FALSE"], n),
    "colour": _categories,
    "part": _codes,
    "title": lambda rng, n: [" ".join(rng.choice(WORDS, 3, replace=False)) for _ in range(n)],
    "when": _events,
    "extra": _optional,
}


def _mixed(rng, n):
    kinds = rng.choice(list(COLUMNS), rng.choice([2, 3, 5, 8, 14]))
    return {f"{kind}{j}": COLUMNS[kind](rng, n) for j, kind in enumerate(kinds)}


def _of_one_kind(rng, n):
    kind = rng.choice(["normal", "amount", "count", "answer", "rating", "flag", "colour"])
    return {f"{kind}{j}": COLUMNS[kind](rng, n) for j in range(rng.choice([1, 2, 4, 8, 30]))}


def _small_counts_with_totals(rng, n):
    size = rng.lognormal(1, 1.2, n)
    parts = {place: rng.poisson(size) for place in ("first", "second", "third")}
    return parts | {"all": sum(parts.values())}


def _daily_series(rng, n):
    level = np.exp(5 + np.cumsum(rng.normal(0, 0.05, n)))
    calls = rng.poisson(level)
    days = pd.date_range("2020-01-01", periods=n).strftime("%Y-%m-%d")
    return {"day": days, "calls": calls, "queued": rng.poisson(level**0.6), "to_date": calls.cumsum()}


def _regions(rng, n):
    region = rng.integers(8, size=n)
    office = 100 + 10 * region + rng.choice(3, n, p=[0.8, 0.15, 0.05])
    return {"region": np.array(WORDS[:5] + WORDS[-3:])[region], "office": office} | _mixed(rng, n)


SHAPES = [_mixed, _mixed, _of_one_kind, _small_counts_with_totals, _daily_series, _regions]


def sound_table(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice(SIZES)
    ids = {"id": np.arange(1, n + 1)} if rng.random() < 0.4 else {}
    return pd.DataFrame(ids | SHAPES[seed % len(SHAPES)](rng, n))
