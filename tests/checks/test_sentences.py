"""Whole sentences, where a rule has more than one way of putting what it found."""

import re

import numpy as np
import pandas as pd
import pytest
from checking import FIRST_DAY, fit, fit_with, in_part, message_of, messages, snapshots, spoilt, with_column

import sdcli

COUNTS = [1000 + 7 * k for k in range(200)]
WORDS = [
    f"{word} garden {k}" for k in range(80) for word in ("silver", "winter", "island", "ship", "lakeside")
]
HOURS = pd.date_range("2024-01-01", periods=400, freq="h")

#: A column, and what is said of it.
ALONE = {
    "x is no number in 1 row ('lost'): row 1 (0).": spoilt(COUNTS, "lost"),
    "x is no date in 5 rows (such as 'a', 'b', 'c'): rows 1 (0), 2 (1), 3 (2) and 2 more.": spoilt(
        HOURS.astype(str), *"abcde"
    ),
    "x is nearly always filled, but blank in 1 row: row 1 (0).": spoilt(COUNTS, None),
    "x is nearly always filled, but missing in 1 row ('NA'): row 1 (0).": spoilt(map(str, COUNTS), "NA"),
    "x is 99999 in 2 rows, as if that stood for a missing value; otherwise it is at most 2393: "
    "rows 1 (0) and 2 (1).": spoilt(COUNTS, 99999, 99999),
    "x is -9999 in 2 rows, as if that stood for a missing value; otherwise it is at least 1014: "
    "rows 1 (0) and 2 (1).": spoilt(COUNTS, -9999, -9999),
    "x skips 9 steps, from 2024-01-09 07:00 to 2024-01-09 17:00, and has 1 more hole.": HOURS.delete(
        [*range(100, 105), *range(200, 209)]
    ),
}


@pytest.mark.parametrize("sentence", ALONE)
def test_a_sentence_on_a_table_alone(sentence):
    assert messages(with_column(ALONE[sentence])) == [sentence]


def test_a_mended_word_keeps_its_case():
    cells = sdcli.check(with_column(spoilt(WORDS, "sivler garden", "Witner garden", "ISLNAD garden"))).cells
    assert cells.suggestion.tolist() == ["silver garden", "Winter garden", "ISLAND garden"]


def test_a_formula_is_put_with_its_signs_and_its_constant(rng):
    table = pd.DataFrame(rng.uniform(10, 99, (400, 2)).round(2), columns=["goods", "rebate"])
    table["due"] = (3 * table.goods - table.rebate + 5).round(2) + 9 * (table.index == 7)
    (message,) = messages(table)
    assert message.startswith("due is not 3 × goods + 5 − rebate in 1 row of 400 (one has ")


def test_a_date_is_after_another_and_the_same_rows_of_two_columns_are_likewise(rng):
    sent = pd.Series(HOURS)
    paid = sent + pd.to_timedelta(rng.integers(1, 90, 400), "min")
    paid[7] = sent[7] - pd.Timedelta(minutes=20)
    assert messages({"sent": sent, "paid": paid})[0].startswith("sent is after paid in 1 row of 400")
    table = pd.DataFrame(rng.normal(size=(400, 2)), columns=["a", "b"]).assign(c=COUNTS * 2)
    table.loc[7, ["a", "b"]] = np.nan
    assert messages(table) == ["a is nearly always filled, but blank in 1 row, and likewise 'b': row 8."]


def test_sentences_on_a_feed(rng):
    batch = fit_with(rng, 6)
    earlier = batch.assign(time=batch.time - pd.Timedelta(days=3))
    said = {
        ("schema.lost", "'weight' is missing"): batch.drop(columns="weight"),
        ("schema.lost", "'amount', 'weight' are missing"): batch.drop(columns=["amount", "weight"]),
        ("schema.renamed", "Columns look renamed"): batch.rename(
            columns={"amount": "amounts", "weight": "weights"}
        ),
        ("schema.type", "weight holds words in"): batch.assign(weight="heavy"),
        ("schema.type", "time holds no date in"): batch.assign(time="soon"),
        ("freshness.dates", ", although the last batch reached 2025-03-08"): earlier,
        ("duplicates.rows", "usually none do. Every row is there twice."): pd.concat([batch] * 2),
        ("stuck.value", "channel is 'web' in"): batch.assign(channel="web"),
    }
    for (rule, words), table in said.items():
        assert words in str(message_of(rule, table))
    assert message_of("duplicates.rows", pd.concat([batch, batch[:50]])).endswith("usually none do.")


def test_a_usual_share_is_given_where_there_is_one(rng):
    batch = fit_with(rng, 6, 200, note=lambda day, n: np.where(np.arange(n) % 10, "ok", None))
    assert message_of("blanks.more", batch.assign(note=None)).endswith("; usually in 10%.")
    assert message_of("blanks.more", batch.assign(weight=None)).endswith("; usually in none.")


def test_a_hole_and_a_span_are_set_beside_the_usual_ones(rng):
    def readings(day, n=96):
        times = pd.date_range(FIRST_DAY + pd.Timedelta(days=4 * day), periods=n, freq="h")
        return pd.DataFrame({"time": times, "load": rng.normal(50, 5, n)}).drop([20])

    fit(map(readings, range(6)))
    assert message_of("freshness.hole", readings(6).drop(range(40, 60))).endswith("it skips at most 1.")
    assert message_of("freshness.span", readings(6, 2000)).endswith("they lie within 4 days.")


def test_a_key_is_named_with_its_exact_values(rng):
    *past, today = snapshots(rng, 11, area=lambda day: np.arange(40) + 1000.125)
    fit(past)
    area = in_part(today.area, 0.2, today.area + 1)
    assert re.fullmatch(
        r"area has changed for 20% of the keys, for 'P(\d)' from 100\1\.125 to 100\d\.125; "
        r"it has not changed before\.",
        message_of("keys.changed", today.assign(area=area)),
    )
    assert message_of("keys.fell", today.assign(cases=today.cases // 2)).endswith(
        "usually it falls for none."
    )
