"""A rule says once which cells are wrong. In a file they are a finding, and in a feed they may be news."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import CLEAN, accept, check, findings_in, fit, fit_with, history, level_of, message_of, orders
from helpers import run

import sdcli
from sdcli.history.opening import with_history
from sdcli.modelfile.codec import encode_model, read_model


def with_first(table, column, *cells):
    """Return the table with other cells in its first rows."""
    values = table[column].astype(object)
    values.iloc[: len(cells)] = cells
    return table.assign(**{column: values})


def places(rng, n):
    return pd.DataFrame({"lat": rng.uniform(-89, 89, n).round(4), "lon": rng.uniform(-179, 179, n).round(4)})


def test_one_impossible_latitude_is_found_among_100_000_in_a_file_and_in_a_feed(rng):
    table = places(rng, 100_000)
    table.loc[77_776, "lat"] = 90.5
    detector = sdcli.Detector(preset="auto").fit(places(rng, 2000))
    for result in (sdcli.check(table, skip=["rows"]), detector.check(table, skip=["rows"])):
        (finding,) = result.findings
        assert (finding.rule, finding.level, finding.count) == ("values.latitude", "warn", 1)
        assert finding.message.startswith("lat lies beyond 90 degrees in 1 row ('90.5'): row 77777.")
        assert result.cells[["row", "column", "value"]].to_numpy().tolist() == [[77_777, "lat", "90.5"]]


@pytest.mark.parametrize(
    ("rule", "column", "cell"),
    [
        ("values.sign", "amount", -31.5),
        ("values.infinite", "amount", np.inf),
        ("values.size", "weight", 9000.5),
        ("values.default_date", "time", "1970-01-01 00:00:00"),
        ("duplicates.id", "order_id", 1_050_077),
        ("blanks.more", "weight", None),
        ("format.stray", "channel", "web "),
        ("format.garbled", "channel", "cafÃ©"),
    ],
)
def test_one_mark_that_the_history_never_had_is_a_warning_until_it_has(rng, rule, column, cell):
    today = with_first(fit_with(rng, 5, 600), column, cell)
    assert [finding.rule for finding in sdcli.check(today).findings] == [rule]
    assert check(today, "--update") == ([], [rule])
    assert (
        check(with_first(orders(rng, 6, 600), column, 1_060_077 if column == "order_id" else cell)) == CLEAN
    )


def test_a_new_mark_says_how_many_batches_were_without_it(rng):
    today = with_first(fit_with(rng), "amount", -31.5)
    said = (
        "amount is negative in 1 row ('-31.5'): row 1 (id 1100000). None of the last 10 batches showed this."
    )
    assert message_of("values.sign", today) == said


def test_more_dirt_never_turns_a_finding_into_a_pass(rng):
    today = fit_with(rng, n=400)
    levels = [
        level_of("values.sign", with_first(today, "amount", *-today.amount[:n])) for n in (1, 12, 40, 400)
    ]
    assert levels == ["warn", "warn", "fail", "fail"]
    levels = [level_of("blanks.more", with_first(today, "amount", *[None] * n)) for n in (1, 12, 40)]
    assert levels == ["warn", "warn", "fail"]


def test_far_more_repeated_ids_than_usual_fail_until_they_are_accepted(rng):
    def doubled(table):
        return table.assign(order_id=table.order_id // 2 * 2)

    today = doubled(fit_with(rng))
    assert check(today)[0] == ["duplicates.id"]
    said = message_of("duplicates.id", today)
    assert said.startswith("order_id repeats that of an earlier row in 50% of 150 rows (")
    assert said.endswith("; usually in none.")
    accept(today)
    assert check(doubled(orders(rng, 11))) == CLEAN


def test_the_user_chooses_the_level_of_new_marks_too(rng):
    today = with_first(fit_with(rng), "order_id", 1_100_077)
    assert check(today, "--fail", "duplicates.id") == (["duplicates.id"], [])
    assert check(today, "--skip", "duplicates:order_id", "--update") == CLEAN
    # What was skipped has been counted all the same.
    assert history().figures["duplicates.id cells"][-1, 0] == pytest.approx(1 / 150)


def test_a_fault_explains_new_marks_but_a_drift_does_not(rng):
    today = fit_with(rng)
    in_cents = with_first(today.assign(amount=100 * today.amount), "amount", -3150.5)
    assert check(in_cents) == (["values.unit"], [])
    dearer = with_first(today.assign(amount=(1.5 * today.amount).round(2)), "amount", -31.5)
    assert {"drift.column", "values.sign"} <= set(check(dearer)[1])


def test_values_that_past_rows_held_are_not_new_although_no_rule_marked_them(rng):
    """A fifth of the past values were not whole, which was too many to suspect."""
    halves = lambda day, n: rng.integers(1, 9, n) + (np.arange(n) % 5 == 0) / 2  # noqa: E731
    today = fit_with(rng, n=400, guests=halves)
    today = with_first(today.assign(guests=np.floor(today.guests)), "guests", 2.5)
    assert "values.decimals" in [finding.rule for finding in sdcli.check(today).findings]
    assert level_of("values.decimals", today) is None


def test_a_rare_name_that_the_feed_knows_is_no_misspelling(rng):
    def towns(n_rare):
        return ["Marian"] * n_rare + list(rng.choice(["Marion", "Springfield", "Portland"], 150 - n_rare))

    today = fit_with(rng, town=lambda day, n: towns(30)).assign(town=towns(1))
    assert "format.spelling" in [finding.rule for finding in sdcli.check(today).findings]
    assert level_of("format.spelling", today) is None


def test_an_older_model_fails_many_marks_at_once_and_warns_of_few_once_it_has_counted(rng):
    today = fit_with(rng)
    past = history()
    figures = {
        name: values for name, values in past.figures.items() if not name.endswith((" rows", " cells"))
    }
    Path("m.sdm").write_bytes(
        encode_model(with_history(read_model("m.sdm").model, replace(past, figures=figures)))
    )

    assert message_of("values.sign", today.assign(amount=-today.amount)).endswith("; usually in few or none.")
    assert check(with_first(today, "amount", -31.5)) == CLEAN
    assert check(today, "--update") == CLEAN
    said = message_of("values.sign", with_first(orders(rng, 11), "amount", -31.5))
    assert said.endswith("The last batch did not show this.")


def test_the_cells_of_new_marks_and_of_a_fault_are_listed_together_by_row(rng):
    today = with_first(fit_with(rng), "amount", 20.5, -31.5)
    today = with_first(today, "weight", *[None] * 40)
    today.to_csv("today.csv", index=False)
    findings = findings_in("today.csv", "--cells", "cells.csv")
    assert [(each["rule"], each["count"]) for each in findings] == [("blanks.more", 40), ("values.sign", 1)]
    cells = pd.read_csv("cells.csv")
    assert cells.row.tolist() == [1, 2, *range(2, 41)]
    assert cells.groupby("rule")["level"].unique().map(list).to_dict() == {
        "blanks.more": ["fail"],
        "values.sign": ["warn"],
    }


def test_a_column_that_comes_later_has_no_past_for_its_marks(rng):
    today = fit_with(rng).assign(fee=[-1.5, *rng.uniform(1, 9, 149).round(2)])
    assert check(today) == ([], ["schema.new"])


def test_figures_by_column_are_kept_only_for_rules_that_have_marked_cells(rng):
    fit(orders(rng, day) for day in range(6))
    assert not [name for name in history().figures if name.endswith(" cells")]
    assert json.loads(run("info", "m.sdm", "--json").out)["format_version"] == 3


@pytest.mark.parametrize("share", [0.2, 0.6, 1.0])
def test_a_column_stays_a_latitude_however_many_of_its_values_are_wrong(rng, share):
    today = fit_with(rng, lat=lambda day, n: rng.uniform(40, 80, n).round(3))
    wrong = rng.uniform(91, 130, round(150 * share)).round(3)
    assert check(with_first(today, "lat", *wrong))[0] == ["values.latitude"]


def test_a_new_short_code_is_no_misspelling_in_a_feed(rng):
    today = with_first(fit_with(rng, state=lambda day, n: rng.choice(["FLA", "NYC"], n)), "state", "FAL")
    assert "format.spelling" in [finding.rule for finding in sdcli.check(today).findings]
    assert level_of("format.spelling", today) is None


def test_the_cells_of_a_table_are_those_that_were_checked(rng):
    table = places(rng, 300)
    table.loc[7, "lat"] = 95.5
    result = sdcli.check(table)
    table.loc[7, "lat"] = 59.5
    assert result.cells.value.tolist() == ["95.5"]
