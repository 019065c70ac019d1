"""Every claim in a reason is checked against the table, with pandas alone."""

import re

import numpy as np
import pandas as pd
import pytest

from sdcli import Detector

NUMBER = r"-?[\d.]+(?:e[-+]?\d+)?"
CELL = re.compile(
    r"(?:^|; )(?P<word>[a-z]+) (?P<column>\w+)(?: \((?P<value>[^,)]*)(?:, (?P<claim>[^)]*))?\))?"
)
NAMED = re.compile(r"(\w+) \(([^,)]*)\)")
TOWNS = {"Dalton": "AA", "Riverbend": "BB", "Oakhurst": "CC", "Millbrook": "CC"}


def sound_table(rng, n):
    tested = np.maximum(1, rng.lognormal(5, 1.2, n).astype(int))
    passed = np.minimum(tested, (tested * rng.exponential(0.05, n)).round())
    goods, tip = rng.lognormal(3, 0.5, n).round(2), rng.lognormal(0.5, 0.5, n).round(2)
    town = rng.choice(list(TOWNS), n)
    columns = {
        "tested": tested,
        "passed": passed,
        "percent": (100 * passed / tested).round(2),
        "goods": goods,
        "tip": tip,
        "total": (goods + tip).round(2),
        "quantity": rng.integers(1, 25, n).astype(float),
        "heat": np.where(rng.random(n) < 0.2, np.nan, rng.normal(20, 3, n).round(1)),
        "vat": 20.0,
        "built": rng.integers(1950, 2015, n).astype(str),
        "town": town,
        "state": pd.Series(town).map(TOWNS),
        "shelf": [f"shelf {chr(97 + k % 20)}{chr(97 + k // 20)}" for k in rng.integers(0, 40, n)],
    }
    return pd.DataFrame(columns)


def spoiled(rng, table):
    rows = iter(np.array_split(rng.permutation(len(table)), 30))
    table.loc[next(rows)[: rng.integers(1, 20)], "heat"] = 9999
    some = next(rows)[: rng.integers(1, 20)]
    table.loc[some, "quantity"] = -rng.integers(1, 900, len(some))
    table.loc[next(rows)[:1], "quantity"] = 5000
    table.loc[next(rows)[:1], "quantity"] = 12.5
    table.loc[next(rows)[:2], "total"] *= 1.3
    table.loc[next(rows)[:2], "built"] = "1970s"
    table.loc[next(rows)[:2], ["town", "state"]] = ["Daltn", "AA"]
    table.loc[next(rows)[:3], ["town", "state"]] = ["Walton", "BB"]
    table.loc[next(rows)[:1], "state"] = "DD"
    table.loc[next(rows)[:1], "tip"] = np.inf
    return table


def is_shown_as(value, text):
    return abs(value - float(text)) <= 0.5001 * 10.0 ** -len(text.partition(".")[2])


def check_size(word, claim, value, known):
    """Values are mirrored, so that `high` is checked as `low`."""
    sign = 1 if word == "low" else -1
    known, bounds = (
        sign * known[np.isfinite(known)],
        [sign * float(each) for each in re.findall(NUMBER, claim)],
    )
    value *= sign
    if claim.startswith("usual"):
        assert value < min(bounds)
        margin = 0.01 * (max(bounds) - min(bounds))
        assert known.between(min(bounds) - margin, max(bounds) + margin).mean() > 0.94
        return "usual"
    assert claim.split()[-2] == {"low": "below", "high": "above"}[word]
    assert value < bounds[-1]
    form = claim.split()[0]
    assert (known < bounds[-1]).sum() == {"never": 0, "otherwise": 1, "one": abs(bounds[0])}[form]
    return form


def has_other_decimals(value, known, claim):
    decimals = 0 if "whole" in claim else int(claim.split()[2])
    return (
        np.isclose(known.round(decimals), known, rtol=1e-9).mean() > 0.98 and round(value, decimals) != value
    )


def check_cell(word, column, text, claim, row, reference):
    value, known = row[column], reference[column]
    if word in ("high", "low"):
        assert is_shown_as(float(value), text)
        return check_size(word, claim, float(value), pd.to_numeric(known, errors="coerce"))
    checks = {
        "missing": lambda: pd.isna(value),
        "infinite": lambda: np.isinf(value),
        "unreadable": lambda: text == value == "1970s",
        "unseen": lambda: text == value and value not in set(known),
        "misspelt": lambda: (value, claim) == ("Daltn", "usually Dalton"),
        "changed": lambda: set(known) == {float(claim.split()[-1])} != {value},
        "odd": lambda: is_shown_as(value, text) and has_other_decimals(float(text), known.dropna(), claim),
        "repeated": lambda: abs((known == value).sum() - int(claim.split()[-2])) <= ("about" in claim),
        "rare": lambda: (
            (known == value).mean() == pytest.approx(float(claim.split("%")[0]) / 100, rel=0.06)
            and (known == value).sum() < known.map(known.value_counts()).median() / 3
        ),
    }
    assert checks[word](), (word, column, text, claim)
    return word


def check_reason(reason, row, reference):
    """Return the forms that the reason uses."""
    if reason == "no column stands out":
        return set()
    if " does not fit " in reason:
        named = {name for name, _ in NAMED.findall(reason)}
        assert not {"tested", "passed", "percent"} >= named
        assert not {"goods", "tip", "total"} >= named or abs(row.goods + row.tip - row.total) > 0.02
        return {"misfit"}
    forms = set()
    if reason.startswith(("unusual", "few rows have")):
        names = [name for name, _ in NAMED.findall(reason)]
        assert (reference[names] == row[names]).all(axis=1).mean() < 0.06, reason
        forms.add("together")
    cells = [cell.groups() for cell in CELL.finditer(reason) if cell["word"] not in ("unusual", "few")]
    return forms | {check_cell(*cell, row, reference) for cell in cells}


@pytest.mark.slow
@pytest.mark.parametrize("single_file", [True, False])
def test_every_form_of_reason_is_true_of_the_table(single_file):
    forms = set()
    for seed in range(3):
        rng = np.random.default_rng(seed)
        table, detector = spoiled(rng, sound_table(rng, 900)), Detector(preset="auto", seed=seed)
        if single_file:
            table = table[np.isfinite(table.tip) | (seed == 0)]
            reference, found = table, detector.fit_score(table, explain=True, alpha=0.15)
        else:
            reference = sound_table(rng, 900)
            reference.loc[0, "quantity"] = -400  # an old incident
            table.loc[0, "vat"] = 19
            found = detector.fit(reference).score(table, explain=True, alpha=0.15)
        for i, reason in found.reason.dropna().items():
            forms |= check_reason(reason, table.loc[i], reference)
    own = (
        {"otherwise", "one", "repeated", "misspelt", "rare"}
        if single_file
        else {"never", "unseen", "changed"}
    )
    assert forms >= own | {"usual", "misfit", "together", "unreadable", "infinite", "odd"}


@pytest.mark.parametrize("context", [{}, {"by": ["store"]}])
@pytest.mark.parametrize(
    "compute",
    [np.hypot, np.maximum, lambda a, b: a + b, lambda a, b: 100 * a / (a + b), lambda a, b: a / b**2],
)
def test_a_computed_column_is_never_said_not_to_fit(compute, context, rng):
    store = rng.integers(0, 4, 2000)
    a, b = rng.lognormal([3 + store / 2, 2 - store / 3], 1).round(2) + 0.01
    table = pd.DataFrame({"store": store, "a": a, "b": b, "c": compute(a, b).round(3)})
    found = Detector(preset="auto", exclude=["store"], **context).fit_score(table, explain=True, alpha=0.01)
    assert found.anomaly.any()
    assert not found.reason.str.contains("does not fit").any()
