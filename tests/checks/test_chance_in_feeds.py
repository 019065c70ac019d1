"""What the world does to a sound feed is not called a fault, and a fault is called by its name."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import check, findings_in, fit, fit_with, level_of, orders


@pytest.mark.parametrize(
    ("value", "n_rows", "expected"),
    [
        (187_342, 2, ([], ["values.size"])),
        (187_342, 6, ([], ["values.filler"])),
        (187_342, 60, (["values.filler"], [])),
        (9999, 2, (["values.filler"], [])),
        (-7, 2, (["values.filler"], [])),
    ],
)
def test_a_few_rows_that_share_a_total_are_no_filler(value, n_rows, expected, rng):
    fit([orders(rng, day, 280) for day in range(10)])
    batch = orders(rng, 10, 280)
    batch.loc[: n_rows - 1, "amount"] = value
    assert check(batch, "--skip", "rows") == expected


@pytest.mark.slow
def test_long_delays_are_no_other_unit(rng):
    def flights(day, late=0.2):
        delay = rng.normal(-3, 4, 600) + (rng.random(600) < late) * rng.exponential(80, 600)
        return orders(rng, day, 600).assign(delay=delay.round())

    fit([flights(day) for day in range(12)])
    failed, warned = check(flights(12, late=0.9))
    assert failed + warned
    assert "values.unit" not in failed + warned
    assert check(flights(12).eval("delay = 60 * delay")) == (["values.unit"], [])


@pytest.mark.slow
def test_one_row_is_in_another_unit_only_if_no_past_row_was_like_it(rng):
    def payments(day, n):
        return orders(rng, day, n).assign(amount=np.append(0.9, rng.lognormal(4, 0.3, n - 1)).round(2))

    fit([payments(day, 150) for day in range(10)])
    assert level_of("values.unit", payments(10, 1)) is None
    assert level_of("values.unit", payments(10, 1).assign(amount=56_000)) == "warn"


@pytest.mark.parametrize(("name", "first"), [("_id", 1), ("line", 0)])
def test_a_halved_file_with_a_row_counter_has_too_few_rows(name, first, rng):
    contracts = pd.DataFrame(
        {"amount": rng.lognormal(11, 1, 400).round(2), "division": rng.choice(list("ABCDEF"), 400)}
    )

    def numbered(rows):
        return rows.assign(**{name: first + np.arange(len(rows))})

    fit([numbered(contracts[: 360 + 2 * day]) for day in range(12)])
    failed, _ = check(numbered(contracts[200:][::-1]), "--skip", "freshness")
    assert failed == ["volume.low"]
    for options in ("--skip", "volume"), ("--rows", "100"):
        assert "keys.lost" in check(numbered(contracts[:200]), "--skip", "freshness", *options)[0]


@pytest.mark.parametrize("body", ["404 Not Found", '{"status": "no such city"}', "1,2,3\n" * 50])
def test_an_error_text_has_renamed_no_column(body, rng):
    Path("past").mkdir()
    fit(
        [
            pd.DataFrame(
                {
                    "station_id": [f"S{day}{k}" for k in range(50)],
                    "bikes": rng.integers(30, size=50),
                    "docks": rng.integers(40, 70, size=50),
                }
            )
            for day in range(6)
        ]
    )
    Path("today.json").write_text(body)
    rules = [finding["rule"] for finding in findings_in("today.json")]
    assert "schema.lost" in rules
    assert "schema.renamed" not in rules


def test_a_new_number_among_ids_is_no_misspelling(rng):
    common = rng.choice(np.arange(100, 999), 25, replace=False)
    batch = fit_with(rng, 6, n=600, user_id=lambda day, n: rng.choice(common, n))
    batch.loc[:1, "user_id"] = 1000 + common[0]
    assert level_of("format.spelling", batch) is None
