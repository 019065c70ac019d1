"""The finer points of the rules for a table alone: where each speaks, and where it keeps silent."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import counties, listed, messages, spoilt, with_column
from helpers import refusal, run

import sdcli
from sdcli.checks.rules.format_code import above_cliff
from sdcli.history.rows import Rows, Sampler
from sdcli.tables.formats.memory import MemoryTable

N = 400
PLACES = [20, 95, 170]


def written(form, low=1000, high=9999, n=N):
    return [form.format(k) for k in np.random.default_rng(2).integers(low, high, n)]


def dates(form="%Y-%m-%d", n=N):
    seconds = np.random.default_rng(2).integers(10**8, size=n)
    return (pd.Timestamp("2019-01-01") + pd.to_timedelta(seconds, "s")).strftime(form).tolist()


FIRMS = [f"{a} {b} {c}" for a in "ABCDEFGH" for b in ("STONE", "RIVER", "FIELD") for c in ("LTD", "AND SONS")]
EMAILS = [f"{'abcdefgh'[: k % 7 + 2]}.{k}@{('mail', 'post-box')[k % 2]}.example" for k in range(N)]
SCATTERED = ["A-2344", "AB2344", "AB-234", "AB-23445", "ABC-2344", "AB--2344"]
UNLIKE = ["to do", "12", "x/y/z", "(none yet)", "1.5 m", "A"]
PERCENTS = np.clip(np.random.default_rng(2).normal(92, 9, N).round(), 0, 100)
PHRASES = [
    f"{word} garden {k}" for k in range(80) for word in ("silver", "winter", "island", "ship", "kewton")
]
TIMES = [f"15 Mar 2024 {hour}:{minute} a.m." for minute in range(10, 60, 9) for hour in range(1, 12)]
STOPS = [f"{word} station" for word in ("silver", "winter", "island", "garden")] * 6
SLIPS = ["sivler garden", "witner garden", "islnad garden"]

#: A column, the rule, and how many of its first cells that lists.
COLUMNS = {
    "words among numbers": (spoilt(written("{}"), *written("tbd", n=30)), "schema.type", 30),
    "tickets with and without letters": (spoilt(written("{}"), *written("A/5 {}", n=30)), "schema.type", 0),
    "a word that many rows hold": (spoilt(written("{}"), "x1", *["exempt"] * 60), "schema.type", 61),
    "a program's word that many rows hold": (spoilt(written("{}"), *["undefined"] * 60), "schema.type", 60),
    "null in few texts": (spoilt(FIRMS * 9, *["NULL"] * 9), "values.filler", 9),
    "null in many texts": (spoilt(FIRMS * 9, *["NULL"] * 200), "values.filler", 0),
    "a small letter among capitals": (spoilt(FIRMS, "Q STOnE LTD"), "format.case", 1),
    "a small letter by right": (spoilt(FIRMS, "Q McCOY LTD"), "format.case", 0),
    "a small letter among others": (spoilt(map(str.title, FIRMS * 3), "Q STOnE LTD"), "format.case", 0),
    "letters that differ by case": (spoilt(["m"] * N, "M"), "format.case", 0),
    "no address among addresses": (spoilt(EMAILS, "ann.example", "bo@post"), "format.code", 2),
    "a second form of code": (spoilt(written("AB-{}"), *written("AB{}", n=24)), "format.code", 24),
    "a longer second form": (spoilt(written("AB-{}"), *written("ABC/{}-X", n=24)), "format.code", 0),
    "two more forms of code": (spoilt(written("AB-{}"), *["ABC-1/2", "1234-ABC"] * 12), "format.code", 0),
    "a shorter word in a phrase": (spoilt(written("Room {}"), *written("Lab {}", n=60)), "format.code", 0),
    "one more form, and slips": (
        spoilt(written("AB-{}", 2000, 5000), *SCATTERED[:3], *["ABC-1234"] * 21),
        "format.code",
        0,
    ),
    "many slips in codes": (spoilt(written("AB-{}", 2000, 5000), *SCATTERED * 4), "format.code", 24),
    "many other texts among codes": (spoilt(written("AB-{}"), *UNLIKE * 4), "format.code", 0),
    "a number that has grown": (spoilt(written("AB-{}"), "AB-10002"), "format.code", 0),
    "a number that cannot have grown": (spoilt(written("AB-{}", 2000, 5000), "AB-30002"), "format.code", 1),
    "a number that was shorter": (spoilt(written("AB-{}"), "AB-998"), "format.code", 0),
    "a padded number that is short": (spoilt(written("AB-{:05}"), "AB-998"), "format.code", 1),
    "a digit that has become two": (spoilt(written("AB-{0}-1"), "AB-1234-12"), "format.code", 0),
    "more decimals": (spoilt(written("pH {}.25"), "pH 1234.125"), "format.code", 0),
    "a longer last part": (spoilt(written("v{}.25.25"), "v1234.25.125"), "format.code", 1),
    "dates in two ways": (spoilt(dates(), *dates("%d %b %Y", 30)), "format.date", 30),
    "one date in another way": (spoilt(dates(), *dates("%d %b %Y", 1)), "format.date", 0),
    "some dates with a time": (spoilt(dates(), *dates("%Y-%m-%d %H:%M", 30)), "format.date", 0),
    "some dates without their time": (spoilt(dates("%Y-%m-%d %H:%M"), *dates(n=30)), "format.date", 0),
    "a date for never": (spoilt(dates(), "9999-12-31"), "values.default_date", 1),
    "numbered answers": (["0_no", "1_yes"] * 200, "format.unit", 0),
    "a per cent sign": (spoilt(written("0.{}"), "5%"), "format.unit", 1),
    "a unit in capitals": (spoilt(written("{} litres"), "12 LITRES"), "format.unit", 1),
    "a unit in the singular": (spoilt(written("{} lbs"), "1 lb"), "format.unit", 0),
    "another unit": (spoilt(written("{} oz"), "2 litres"), "format.unit", 0),
    "a letter after a house number": (spoilt(written("{}"), "12A"), "format.unit", 0),
    "a number without its unit": (spoilt(written("{} oz"), "12"), "format.unit", 0),
    "a letter that may be any unit": (spoilt(written("{} miles"), "12 m"), "format.unit", 0),
    "the plural of a name": (spoilt(PHRASES, *SLIPS, "kewton gardens", "kewtons garden"), "format.words", 3),
    "a slip in a short word": (spoilt(PHRASES, *SLIPS, "sihp garden"), "format.words", 3),
    "two slips in words": (spoilt(PHRASES, *SLIPS[:2]), "format.words", 0),
    "over 100 among percentages": (spoilt(PERCENTS, 104), "values.size", 1),
    "over 100 where many are": (spoilt(PERCENTS, *[103, 104] * 8), "values.size", 0),
    "over 100 where few are 100": (spoilt(PERCENTS.clip(0, 99), 104), "values.size", 0),
    "far below all others": (spoilt(written("{}", 5000, 5100), "12"), "values.size", 1),
    "a rare one beyond a scale": (spoilt([1, 2, 3] * 100, 40), "values.size", 1),
    "a rare one of a few values": (spoilt([1, 2, 5] * 100, 60), "values.size", 0),
    "a currency's code among plain numbers": (spoilt(written("{}"), "1200 USD"), "format.unit", 1),
    "over 100 where some are negative": (spoilt(PERCENTS, 104, *range(-50, 50)), "values.size", 0),
    "a slip among several words": (spoilt(STOPS, "silvre station"), "format.spelling", 1),
    "a slip that is a word by itself": (spoilt(["north", "south"] * 9, "sough"), "format.spelling", 1),
    "a slip near a rare word": (
        spoilt(PHRASES, *SLIPS, "a lantern", "b lantern", "c lantren"),
        "format.words",
        3,
    ),
    "one slip again and again": (
        spoilt(PHRASES, *(f"witner {k} garden" for k in range(4)), *SLIPS),
        "format.words",
        7,
    ),
    "a few addresses": (spoilt(EMAILS[:30], "by post"), "format.code", 0),
    "a space in a code that most rows lack": (
        spoilt([None] * N, "AB-1 ", *written("AB-{}", n=60)),
        "format.stray",
        1,
    ),
    "a space in a phrase that many rows hold": (
        spoilt([None] * N, "on leave ", *["on leave"] * 60),
        "format.stray",
        1,
    ),
    "a gap in a long tail": (spoilt(np.geomspace(1, 1000, N).round(1), 9000), "values.size", 0),
    "a few other forms beside a few categories": (
        spoilt(["A-1", "A-2", "A-3"] * 200, *SCATTERED, "A/1", "1-A"),
        "format.code",
        0,
    ),
    "a long number where lengths differ": (
        spoilt(written("AB-{}", 5000, 15_000), "AB-12345678"),
        "format.code",
        0,
    ),
    "a long number among short ones": (spoilt(written("AB-{}", 1, 30), "AB-12345"), "format.code", 1),
    "a long number where three lengths are usual": (
        spoilt([f"AB-{k:.0f}" for k in np.geomspace(1, 500, N)], "AB-12345"),
        "format.code",
        0,
    ),
    "a far longer number in a count from the start": (
        spoilt(written("AB-{}"), "AB-1234567"),
        "format.code",
        0,
    ),
    "a far longer number in a late count": (
        spoilt(written("AB-{}", 5000), "AB-1234567", "AB-998", "AB-10002"),
        "format.code",
        2,
    ),
    "a digit from 0 that has become two": (
        spoilt([f"AB-{2000 + k}-{k % 10}" for k in range(N)], "AB-2234-12"),
        "format.code",
        0,
    ),
    "a rare one of a few large values": (spoilt([100, 200, 300] * 100, 4000), "rows.odd", 0),
    "a small fraction among small fractions": (spoilt(np.linspace(4, 5, N).round(3), 2.6), "rows.odd", 1),
    "a large count among small ones": (
        spoilt(np.random.default_rng(2).poisson(12, N), 60),
        "rows.odd",
        1,
    ),
    "a fraction among many counts": (spoilt(range(1, N), 2.5), "values.decimals", 1),
    "spaces after many texts": (spoilt(FIRMS * 9, *[f"{firm} " for firm in FIRMS] * 2), "format.stray", 96),
    "the shorter of two common units": ([*written("{} ounces"), *written("{} oz", n=300)], "format.unit", N),
    "a shorter unit that is rare": (spoilt(written("{} ounces"), "12 oz"), "format.unit", 1),
    "a word among plain numbers": (spoilt(written("{}"), "12 kg"), "format.unit", 0),
    "numbers with many different words": (
        spoilt([f"{k} {FIRMS[k % 48]}".lower() for k in range(N)], "7 A STONE LTD"),
        "format.unit",
        0,
    ),
    "a slip in a text that many rows hold": (
        spoilt(PHRASES, *SLIPS, *["silevr garden"] * 3),
        "format.words",
        3,
    ),
    "another letter in one text": (spoilt(PHRASES, *SLIPS, "silvxr garden"), "format.words", 4),
    "a slip that is a short word": (
        spoilt(["silver mine", "winter camp"] * 9, "silver min"),
        "format.spelling",
        1,
    ),
    "a date a year after a busy week": (
        spoilt(pd.date_range("2024-01-01", periods=N, freq="25min").astype(str), "2025-01-03 00:00:00"),
        "values.size",
        1,
    ),
    "a date half a year after a busy week": (
        spoilt(pd.date_range("2024-01-01", periods=N, freq="25min").astype(str), "2024-07-03 00:00:00"),
        "values.size",
        0,
    ),
    "a date ten years after a busy week": (
        spoilt(pd.date_range("2024-01-01", periods=N, freq="25min").astype(str), "2034-01-03 00:00:00"),
        "values.size",
        1,
    ),
    "a default date among real ones": (
        spoilt(pd.date_range("1960-01-02", periods=N, freq="20D").astype(str), "1970-01-01"),
        "values.default_date",
        0,
    ),
    "a space in varied text that most rows hold": (spoilt(PHRASES, "by the sea "), "format.stray", 1),
    "a unit that begins like another": (spoilt(written("{} pints"), "12 pounds"), "format.unit", 0),
    "a letter after many house numbers": (spoilt(written("{}"), *written("{}A", n=180)), "format.unit", 0),
    "a slip in a phrase of short words": (
        spoilt(["an oak trial", "by the river"] * 9, "an oak trail"),
        "format.spelling",
        0,
    ),
    "a slip among many categories": (
        spoilt([*map(str.title, FIRMS), *PHRASES[:20]] * 9, "A Stnoe Ltd"),
        "format.spelling",
        1,
    ),
    "a slip in one of a few times": (spoilt(TIMES[:2] * 200, "15 Mar 2024 1:10 am."), "format.spelling", 1),
    "a slip in one of many times": (
        spoilt(TIMES[:1] * 200 + TIMES * 3, "15 Mar 2024 1:10 am."),
        "format.spelling",
        0,
    ),
    "two lengths of a short number": (
        spoilt([f"AB-{20 + k % 40}" if k % 2 else f"AB-{2 + k % 5}" for k in range(N)], "AB-345"),
        "format.code",
        1,
    ),
    "a fraction among a few counts": (spoilt([0] * 350 + list(range(1, 51)), 2.5), "values.decimals", 0),
}


@pytest.mark.parametrize("case", COLUMNS)
def test_a_rule_lists_the_first_cells_of_a_column(case):
    cells, rule, n_listed = COLUMNS[case]
    assert listed(with_column(cells)).get(rule, []) == list(range(n_listed))


@pytest.mark.parametrize(
    ("name", "form", "is_id"),
    [
        ("plate", "K{}", True),
        ("guest_id", "Ann {}", True),
        ("guest", "Ann {}", False),
        ("link", "https://example.org/" + 40 * "a" + "/{}", False),
    ],
)
def test_a_first_column_is_an_id_by_its_name_or_its_codes(name, form, is_id, rng):
    table = {name: [form.format(k) for k in [*range(1000, 1199), 1000]], "kg": rng.uniform(1, 9, 200)}
    assert listed(table) == ({"duplicates.id": [199]} if is_id else {})


def test_copies_among_small_answers_count_where_there_are_many_questions(rng):
    table = pd.DataFrame(rng.integers(1, 6, (200, 20))).add_prefix("q")
    assert listed(pd.concat([table, table[:2]])) == {"duplicates.rows": [200, 201]}


@pytest.mark.parametrize(
    ("names", "is_bound"),
    [(("min_kg", "other"), True), (("other", "kg_limit"), True), (("apples", "pears"), False)],
)
def test_columns_that_are_named_like_bounds_need_less_to_show_an_order(names, is_bound, rng):
    lower = rng.normal(50, 10, N).round(1)
    upper = (lower + rng.uniform(0, 6, N)).round(1)
    upper[PLACES] = lower[PLACES] - 1
    assert listed(dict(zip(names, (lower, upper), strict=True))).get("relations.order") == (
        PLACES if is_bound else None
    )


@pytest.mark.parametrize(("spread", "is_bound"), [(3, True), (0.1, False)])
def test_other_columns_are_in_order_only_if_they_rise_together(spread, is_bound, rng):
    lower = rng.normal(50, spread, N).round(2)
    upper = (lower + rng.exponential(0.5, N)).round(2)
    upper[7] = lower[7] - 0.9
    assert ("relations.order" in listed({"apples": lower, "pears": upper})) == is_bound


def test_a_date_far_before_its_usual_distance(rng):
    sent = pd.to_datetime(dates())
    paid = pd.Series(sent + pd.to_timedelta(rng.integers(-9, 12, N), "D"))
    paid[PLACES] -= pd.Timedelta(days=365)
    assert listed({"sent": sent, "paid": paid}) == {"relations.interval": PLACES}


@pytest.mark.parametrize(("rate", "expected"), [(0.25, PLACES), (0.258314, None)])
def test_a_formula_counts_if_a_person_would_write_its_constant(rate, expected, rng):
    net = rng.uniform(1e5, 9e5, N).round()
    tax = (rate * net).round(1)
    tax[PLACES] = tax[PLACES[::-1]] * 0.9
    assert listed({"net": net, "tax": tax}).get("relations.formula") == expected


def test_a_product_is_put_in_words(rng):
    table = pd.DataFrame({"price": rng.uniform(1, 9, N).round(2), "items": rng.integers(2, 30, N)})
    table["total"] = (table.price * table["items"]).round(2) + 5 * table.index.isin(PLACES)
    (message,) = messages(table)
    assert table.duplicated().any()
    assert message.startswith("total is not price × items in 3 rows")


def test_a_blank_is_outvoted_only_in_a_column_that_is_mostly_filled():
    town = np.repeat(np.arange(10), 40)
    table = with_column(town + 500, "town").assign(zone=np.array(list("AABBCCDDEE"))[town])
    table.loc[3::15, "zone"] = None
    assert listed(table) == {"relations.mapping": list(range(3, 400, 15))}
    table.loc[town > 6, "zone"] = None
    table.loc[399, "zone"] = "Z"
    assert listed(table) == {}


def test_a_second_value_of_one_key_is_left_alone_among_slips():
    town = np.repeat(np.arange(40), 40)
    table = with_column(town + 500, "town").assign(
        zone=np.array(["north", "south", "east", "west"])[town % 4]
    )
    slips = list(range(80, 880, 40))
    table.loc[slips, "zone"], table.loc[:3, "zone"] = table.zone[[k + 40 for k in slips]].tolist(), "west"
    assert listed(table) == {"relations.mapping": slips}


def test_a_last_row_is_no_total_by_a_label_that_others_have(rng):
    table = pd.DataFrame({"sex": ["Female", "Male", "Total"] * 10, "rate": rng.uniform(1, 9, 30).round(2)})
    assert listed(table) == {}
    assert listed(table.assign(sex=["Female", "Male"] * 14 + ["Male", "Total"])) == {"schema.totals": [29]}


@pytest.mark.parametrize("stray", ["1970-01-01", "2099-12-31"])
def test_a_stray_date_is_no_end_of_a_series(stray):
    days = pd.date_range("2024-01-01", periods=N).strftime("%Y-%m-%d")
    assert len(messages(with_column(spoilt(days, stray), "day"))) == 1


def test_a_table_alone_can_be_held_to_a_size():
    with_column(written("{}")).to_csv("t.csv", index=False)
    run("check", "t.csv", "--rows", "300:500")
    assert "expected at least 500" in run("check", "t.csv", "--rows", "500", code=1).out
    assert "expected 100 to 300" in run("check", "t.csv", "--rows", "100:300", code=1).out
    pd.read_csv("t.csv")[:0].to_csv("t.csv", index=False)
    run("check", "t.csv", "--rows", "0:300")


def test_a_context_that_cannot_be_used_is_an_error_and_not_a_limit():
    with_column(FIRMS).to_csv("t.csv", index=False)
    refusal("check", "t.csv", "--time", "x").says("'x'")


def test_numbers_whose_mark_is_ambiguous_are_checked_as_text():
    cells = spoilt(written("1,{}", 100, 999), "NULL")
    pd.DataFrame({"shop": FIRMS * 8, "sold": cells[:384]}).to_csv("t.csv", index=False, sep="\t")
    assert "sold holds a word for a missing value" in run("check", "t.csv").out


def test_few_forms_are_usual_only_if_they_cover_most_values():
    rare = dict.fromkeys("bcdefghi", 5)
    assert above_cliff(Counter(a=90, **rare)) == ["a"]
    assert above_cliff(Counter(a=60, **rare)) == []


def test_times_that_count_from_0_have_no_default_date():
    times = pd.to_datetime(np.append(0, 5_000_000 + 1000 * np.arange(N)), unit="s")
    assert "values.default_date" not in listed(with_column(times, "elapsed"))


@pytest.mark.parametrize("key", [np.arange(10) + 0.5, pd.date_range("2024-01-01", periods=10)])
def test_a_measurement_or_a_date_fixes_nothing(key):
    group = np.repeat(np.arange(10), 40)
    table = with_column(key[group]).assign(zone=np.array(["north", "south", "east"])[group % 3])
    table.loc[3, "zone"] = "south"
    assert listed(table) == {}


def test_a_key_without_a_majority_outvotes_nobody():
    town = np.repeat(np.arange(60), 20)
    table = with_column(town + 500, "town").assign(zone=np.array(["north", "south", "east"])[town % 3])
    table.loc[:10, "zone"] = [f"zone {letter * 5}" for letter in "abcdefghijk"]
    assert "relations.mapping" not in listed(table)


def test_a_small_count_is_odd_where_counts_are_large(rng):
    counts = spoilt(rng.lognormal(7, 0.8, 2000).round(), 1)
    assert listed(with_column(counts)) == {"rows.odd": [0]}


def test_a_key_that_is_mostly_blank_outvotes_nobody():
    town = np.repeat(np.arange(40), 20)
    table = with_column(town + 500, "town").assign(zone=np.array(["north", "south", "east"])[town % 3])
    table.loc[1:19, "zone"] = None
    assert "relations.mapping" not in listed(table)


def test_a_key_is_given_up_if_most_of_its_exceptions_are_common():
    town = np.repeat(np.arange(40), 60)
    table = with_column(town + 500, "town").assign(zone=np.array(["north", "south", "east"])[town % 3])
    table.loc[[*range(6), 200], "zone"] = "south"
    assert "relations.mapping" not in listed(table)


def test_several_blanks_of_one_key_are_no_second_value():
    town = np.repeat(np.arange(40), 60)
    table = with_column(town + 500, "town").assign(zone=np.array(["north", "south", "east"])[town % 3])
    table.loc[:5, "zone"] = None
    assert listed(table) == {"relations.mapping": list(range(6))}


@pytest.mark.slow
def test_a_large_table_is_held_to_an_order_that_its_sample_keeps(rng):
    lower = rng.normal(50, 10, 200_000).round(1)
    upper = (lower + rng.uniform(0, 6, len(lower))).round(1)
    upper[7] = lower[7] - 0.5
    assert listed({"min_kg": lower, "max_kg": upper})["relations.order"] == [7]


def test_an_irregular_date_is_unique_within_its_group(rng):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(rng.choice(5000, 200, replace=False)), "D")
    table = pd.DataFrame({"store": ["A"] * 200 + ["B"] * 201, "day": [*days, *days, days[9]]})
    table.assign(kg=rng.uniform(1, 9, 401)).to_csv("t.csv", index=False)
    assert "day repeats that of an earlier row in 1 row" in run("check", "t.csv", "--by", "store").out


def shirts(rng, prices):
    n = len(prices)
    return pd.DataFrame({"price": prices, "size": rng.integers(5, size=n), "colour": rng.integers(4, size=n)})


@pytest.mark.parametrize(
    ("n_rows", "n_prices", "n_copies", "is_found"),
    [(4000, 1000, 200, False), (4000, 1000, 900, True), (200, 5000, 1, False), (200, 10**7, 2, True)],
)
def test_copies_count_where_they_far_outnumber_the_repeats_of_chance(
    n_rows, n_prices, n_copies, is_found, rng
):
    table = shirts(rng, rng.integers(n_prices, size=n_rows) / 100)
    assert ("duplicates.rows" in listed(pd.concat([table, table[:n_copies]]))) == is_found


@pytest.mark.parametrize("prices", [np.arange(1000, 1200), np.arange(200) / 100])
def test_large_or_fractional_numbers_are_no_small_counts(prices, rng):
    table = shirts(rng, prices)
    assert listed(pd.concat([table, table])) == {"duplicates.rows": list(range(200, 400))}


def test_rows_with_different_words_among_numbers_are_no_copies(rng):
    table = with_column(written("{}")).astype(str)
    table.loc[1] = table.loc[0]
    table.loc[:1, "x"] = ["lost", "late"]
    assert "duplicates.rows" not in listed(table)


def test_a_key_that_is_mostly_blank_has_no_exceptions_that_hide_a_slip():
    town = np.repeat(np.arange(40), 30)
    table = with_column(town + 500, "town").assign(zone=np.array(["north", "south", "east"])[town % 3])
    table.loc[[*range(20), *range(30, 50)], "zone"] = None
    table.loc[90, "zone"] = "south"
    assert listed(table)["relations.mapping"] == [90]


def test_a_customer_does_not_fix_an_order_although_few_order_twice():
    customer = np.append(np.repeat(np.arange(100), 8), [0, 0, 1, 1, 2, 2])
    order = customer + 100 * (np.arange(len(customer)) >= 800)
    table = with_column(customer + 500, "customer").assign(order=order**2 + 7000)
    assert "relations.mapping" not in listed(table)


def test_a_row_is_odd_for_its_group(rng):
    is_depot = np.arange(N) % 2 == 0
    table = pd.DataFrame({"shop": np.where(is_depot, "depot", "kiosk"), "kg": rng.uniform(1, 9, N)})
    table["celsius"] = rng.normal(np.where(is_depot, -18, 20), 1).round(1)
    table.loc[6, "celsius"] = 20
    assert sdcli.check(table, by=["shop"]).cells.row.tolist() == [7]


def test_a_row_with_a_faulty_cell_is_not_also_odd(rng):
    table = pd.DataFrame(rng.normal(50, 1, (N, 2)).round(2), columns=["a", "b"]).astype(object)
    table.loc[7, "a"] = 62
    assert listed(table) == {"rows.odd": [7]}
    table.loc[7, "b"] = "lost"
    assert listed(table.astype(str)) == {"schema.type": [7]}


def test_each_odd_row_is_listed_under_its_own_column(rng):
    table = pd.DataFrame(rng.normal(50, 1, (N, 2)).round(2), columns=["a", "b"])
    table.loc[7, "a"] = table.loc[9, "b"] = 62
    assert sdcli.check(table).cells[["row", "column"]].to_numpy().tolist() == [[8, "a"], [10, "b"]]
    assert "rows.odd" not in listed(table[:19])


def test_a_level_that_is_skipped_lists_no_cells_and_hands_none_to_another_rule():
    table = with_column(spoilt(written("{}", 5000, 5100), "999999"))
    assert listed(table) == {"values.filler": [0]}
    for skipped in ("values.filler", "values.filler:x"):
        result = sdcli.check(table, skip=[skipped])
        assert (result.findings, len(result.cells)) == ((), 0)


def test_a_check_that_is_skipped_is_not_said_to_have_passed():
    table = with_column(written("{}"))
    assert sdcli.check(table, skip=["values"]).outcome("values") == "not run"
    assert set(sdcli.check(table, skip=["values:x"]).examined["values"]) == {"id", "kg"}


def test_only_the_chosen_columns_are_checked():
    table = with_column(spoilt(written("{}"), "lost"))
    assert len(sdcli.check(table, columns=["x"]).findings) == 1
    assert sdcli.check(table, columns=["kg"]).findings == ()


def test_the_fields_of_a_record_are_checked_in_a_table_alone():
    records = [{"size": {"kg": kg}} for kg in spoilt(np.linspace(0, 50, N).tolist(), -4, -7)]
    Path("t.json").write_text(json.dumps(records))
    assert "size.kg is negative in 2 rows" in run("check", "t.json").out


@pytest.mark.slow
def test_constant_columns_leave_room_for_those_that_may_be_related(rng):
    table = pd.DataFrame(np.ones((N, 300))).add_prefix("c").assign(net=rng.uniform(1e4, 9e4, N).round(2))
    table["gross"] = 2 * table.net + 9 * table.index.isin(PLACES)
    assert listed(table) == {"relations.formula": PLACES}


def test_a_later_column_is_an_id_by_its_name_and_regular_times_are_one(rng):
    table = with_column(spoilt([f"K{k}" for k in range(N)], "K1"), "part_id")
    assert listed(table) == {"duplicates.id": [1]}
    assert listed(table[:8]) == {}
    hours = pd.date_range("2024-01-01", periods=N, freq="h")
    assert listed(with_column(hours.insert(1, hours[0]), "time")) == {"duplicates.id": [1]}


def test_a_column_that_is_empty_at_first_is_checked_as_text(monkeypatch):
    monkeypatch.setattr("sdcli.tables.formats.memory.rows_per_chunk", lambda _: 50)
    table = with_column([None] * 60 + ["café"] * 50 + ["cafÃ©"])
    assert listed(table) == {"format.garbled": [110]}


def test_an_hour_is_a_hole_among_minutes_but_a_long_weekend_is_none_among_working_days():
    days = pd.bdate_range("2024-01-01", periods=N)
    assert messages(with_column(days.delete([104, 105]), "day")) == []
    (message,) = messages(with_column(days.delete(range(105, 115)), "day"))
    assert message.startswith("day skips 16 steps")


def test_a_gap_where_times_had_become_sparse_is_no_hole():
    steps = np.concatenate([np.ones(990), np.full(6, 2), [40], np.full(6, 2), np.ones(20)])
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.cumsum(steps), "h")
    assert messages(with_column(times, "time")) == []


@pytest.mark.parametrize("step", [1, -1])
def test_a_row_may_be_shifted_either_way(step, rng):
    columns = {"a": FIRMS, "b": written("{}", n=48), "c": ["red", "blue"] * 24, "d": dates(n=48)}
    table = pd.DataFrame(columns)
    table.loc[7] = table.loc[7].shift(step)
    assert listed(table) == {"schema.shifted": [7]}


def test_a_first_row_may_hold_the_total_of_one_column_but_a_few_amounts_have_none(rng):
    fees = (rng.uniform(0.1, 0.9, 30)).round(2)
    assert listed(with_column([fees.sum(), *fees])) == {"schema.totals": [0]}
    assert "schema.totals" not in listed(with_column([3.75, 1.5, 2.25] + [0] * 30))


@pytest.mark.slow
def test_a_large_table_has_no_order_that_only_its_sample_shows(rng):
    lower = rng.normal(50, 10, 200_000).round(1)
    upper = (lower + rng.uniform(0, 6, len(lower))).round(1)
    upper[7] = lower[7] - 0.5
    assert "relations.order" not in listed({"apples": lower, "pears": upper})


def test_columns_that_are_mostly_equal_or_far_apart_show_no_bound(rng):
    lower = rng.normal(50, 10, N).round(1)
    upper = lower + np.where(np.arange(N) % 2, 0, rng.uniform(3, 9, N).round(1))
    upper[PLACES] = lower[PLACES] - 1
    assert "relations.order" not in listed({"low_kg": lower, "top_kg": upper})
    assert listed({"min_kg": lower, "max_kg": upper})["relations.order"] == PLACES


def test_a_blank_is_no_slip_in_a_column_that_may_be_left_open():
    town = np.repeat(np.arange(40), 30)
    table = with_column(town + 500, "town").assign(zone=np.array(["north", "south", "east"])[town % 3])
    table.loc[(town > 30) | (table.index == 3), "zone"] = None
    table.loc[90, "zone"] = "south"
    assert listed(table) == {"relations.mapping": [90]}


@pytest.mark.slow
def test_a_large_column_of_zeros_may_hold_anything_in_its_few_other_rows():
    cells = np.zeros(100_000)
    cells[::500] = np.arange(200) % 30 + 1
    cells[500] = 2.5
    assert "values.decimals" not in listed(with_column(cells))


def test_a_named_column_that_many_rows_share_is_no_id_that_proves_copies(rng):
    table = {"shop_id": rng.choice(["s1", "s2", "s3"], N), "size": rng.choice(["s", "m", "l"], N)}
    assert listed(table) == {}


def test_a_copy_is_still_judged_by_its_cells(rng):
    table = with_column(spoilt(written("{}"), "lost"))
    assert listed(pd.concat([table, table[:1]])) == {"duplicates.rows": [N], "schema.type": [0, N]}


def test_a_filler_does_not_hide_a_number_that_is_out_of_range():
    cells = spoilt(written("{}", 100, 200), *["99999"] * 60, "5000")
    assert listed(with_column(cells)) == {"values.filler": list(range(60)), "values.size": [60]}


def test_an_id_is_one_across_the_groups(rng):
    table = pd.DataFrame({"id": [f"A{k}" for k in range(N)], "shop": ["mall", "kiosk"] * (N // 2)})
    table["kg"] = rng.uniform(1, 9, N).round(2)
    table.loc[7, "id"] = "A2"
    assert [each.rule for each in sdcli.check(table, by=["shop"]).findings] == ["duplicates.id"]


def test_a_skipped_column_has_no_finding_and_no_cells():
    hours = pd.date_range("2024-01-01", periods=N + 9, freq="h").delete(range(100, 109))
    table = with_column(spoilt(written("{}"), "lost")).assign(time=hours)
    assert len(sdcli.check(table).findings) == 2
    result = sdcli.check(table, skip=["schema.type:x", "freshness.hole:time"])
    assert (result.findings, len(result.cells)) == ((), 0)


def test_a_limit_is_told_only_of_a_check_that_ran(rng):
    wide = pd.DataFrame(rng.normal(size=(12, 210))).add_prefix("x")
    assert [each.check for each in sdcli.check(wide).skipped] == ["relations"]
    assert sdcli.check(wide, skip=["relations"]).skipped == ()
    assert sdcli.check(wide.iloc[:, :9]).skipped == ()


def test_a_column_that_cannot_be_read_to_its_end_has_no_findings(monkeypatch):
    monkeypatch.setattr("sdcli.tables.formats.memory.rows_per_chunk", lambda _: 100)
    result = sdcli.check(pd.DataFrame({"x": [*written("{}", 100, 999), "1,234"]}))
    assert result.findings == ()


def test_a_slip_stands_where_the_rest_of_its_row_is_blank():
    table = pd.DataFrame([("MARIN", None), *counties()], columns=["county", "state"])
    assert listed(table)["format.spelling"] == [0]


def test_a_hole_may_follow_the_first_time():
    hours = pd.date_range("2024-01-01", periods=N, freq="h").delete(range(1, 9))
    assert messages(with_column(hours)) == ["x skips 8 steps, from 2024-01-01 to 2024-01-01 09:00."]


def test_the_sample_of_a_large_table_does_not_make_its_readings_look_like_events():
    minutes = pd.date_range("2024-01-01", periods=10_000, freq="min").delete(range(500, 505)).repeat(6)
    table = pd.DataFrame({"time": minutes, "sensor": list("abcdef") * (len(minutes) // 6)})
    assert [each.rule for each in sdcli.check(table).findings] == ["freshness.hole"]


def test_a_stray_date_that_the_sample_missed_is_no_default():
    days = pd.Series(pd.date_range("2024-01-01", periods=60_000, freq="min"))
    days[7] = pd.Timestamp("2004-05-06")
    assert listed({"time": days}) == {"values.size": [7]}


def test_one_wrong_input_of_two_formulas_is_named_once(rng):
    table = pd.DataFrame(rng.uniform(10, 99, (N, 3)).round(2), columns=["net", "fee", "rate"])
    table = table.assign(due=(table.net + table.fee).round(2), local=(table.net * table.rate).round(4))
    table.loc[7, "net"] += 3
    (message,) = messages(table)
    assert "likewise" in message
    assert "'net'" not in message


@pytest.mark.parametrize(
    ("cells", "is_shifted"),
    [
        (["12", "red", None, "7"], True),
        (["A STONE LTD", "red", "7", None], True),
        ([None, "A STONE LTD", "12", "7"], True),
        (["A STONE LTD", "red", "red", "7"], False),
        (["12", "2020-01-01", "red", "7"], False),
    ],
)
def test_a_shift_takes_a_word_and_its_neighbour(cells, is_shifted):
    columns = {"a": FIRMS, "b": written("{}", n=48), "c": ["red", "blue"] * 24, "d": written("{}", 1, 99, 48)}
    table = pd.DataFrame(columns)
    table.loc[7] = cells
    assert ("schema.shifted" in listed(table)) == is_shifted


def test_a_word_that_fits_no_neighbour_is_no_shift():
    table = pd.DataFrame({"a": written("{}", n=48), "b": written("{}", 10, 99, 48), "c": FIRMS})
    table.loc[7, ["b", "c"]] = "2020-01-01", "12"
    assert "schema.shifted" not in listed(table)


def test_a_few_rows_have_no_odd_one(rng):
    def table(n):
        size = np.linspace(10, 50, n)
        return {"size": size, "weight": spoilt(2 * size + rng.normal(0, 0.1, n), 99.5)}

    assert listed(table(200)).get("rows.odd") == [0]
    assert listed(table(19)) == {}


def test_a_zero_among_small_counts_is_not_odd(rng):
    counts = np.maximum(rng.lognormal(2.5, 0.35, 2000).round(), 6)
    assert listed(with_column(spoilt(counts, 1))) == {}


@pytest.mark.parametrize("step", [25, -25])
def test_a_row_on_a_wave_is_odd_where_it_is_unlike_its_neighbours(step, rng):
    wave = 100 + 10 * np.sin(np.arange(2000) / 50) + rng.normal(0, 0.3, 2000)
    wave[700] = 100 + 2 * step
    assert listed({"level": wave.round(2)}) == {"rows.odd": [700]}


def test_a_run_of_odd_rows_in_noise_is_no_wave(rng):
    noise = rng.normal(100, 10, 20_000)
    noise[700:730] = rng.normal(230, 0.5, 30)
    assert set(listed({"level": noise.round(2)})["rows.odd"]) >= set(range(700, 730))


@pytest.mark.parametrize("name", ["customer_id", "fips"])
def test_a_code_that_is_a_number_is_never_out_of_range(name, rng):
    cells = spoilt(rng.integers(10_000, 10_900, N), 99_501)
    assert "values.size" not in listed(with_column(cells, name))
    assert listed(with_column(cells, "cost"))["values.size"] == [0]


def test_a_column_with_very_many_words_is_no_column_of_dates():
    cells = spoilt(dates(), *["soon", "open", "due", "late"] * 45)[::2]
    assert listed(with_column(cells)) == {"format.code": list(range(90))}
    assert listed(with_column(spoilt(dates(), "soon"))) == {"schema.type": [0]}


def test_a_word_among_numbers_is_no_blank():
    cells = spoilt(written("{}"), "lost", None)
    assert messages(with_column(cells))[1] == "x is nearly always filled, but blank in 1 row: row 2 (id 1)."


def test_holes_in_two_columns_are_each_told_by_their_own_times():
    hours = pd.date_range("2024-01-01", periods=N + 9, freq="h").delete(range(100, 109))
    assert len(messages({"sent": hours, "paid": hours + pd.Timedelta(days=3)})) == 2


def test_copies_of_large_counts_are_no_chance_although_their_values_are_common(rng):
    table = pd.DataFrame(rng.integers(1000, 1040, (300, 3)), columns=["red", "green", "blue"])
    table = table.drop_duplicates()
    assert len(listed(pd.concat([table, table[:100]]))["duplicates.rows"]) == 100


def test_an_odd_row_among_wild_neighbours_is_on_no_wave(rng):
    wave = 100 + 10 * np.sin(np.arange(20_000) / 500) + rng.normal(0, 0.3, 20_000)
    wave[700:730] = np.linspace(150, 200, 30)
    assert set(listed({"level": wave.round(2)})["rows.odd"]) >= set(range(705, 725))


def test_odd_rows_are_one_finding_for_each_column_to_blame(rng):
    table = pd.DataFrame(rng.normal(50, 1, (N, 2)).round(2), columns=["a", "b"])
    table.loc[10, "a"] = table.loc[20, "b"] = 61
    assert sorted(finding.columns for finding in sdcli.check(table).findings) == [("a",), ("b",)]


def test_long_texts_have_no_form():
    for tail, expected in [("-x" * 20, {"format.code": [0]}), ("-x" * 40, {})]:
        assert listed(with_column(spoilt(written("A{}" + tail), "AB1234" + tail))) == expected


def test_a_faulty_cell_has_no_vote_on_what_its_key_fixes():
    table = pd.DataFrame(
        {"shop": [f"shop {k % 40}" for k in range(N)], "rent": 500.0 + 10 * (np.arange(N) % 40)}
    )
    table.loc[[0, 40, 80, 120, 160], "rent"] = -9999
    table.loc[200, "rent"] = 505
    assert listed(table.assign(n=range(N))) == {
        "values.filler": [0, 40, 80, 120, 160],
        "relations.mapping": [200],
    }


def test_only_the_last_chunk_can_end_in_a_row_that_is_labelled_as_totals(rng, monkeypatch):
    monkeypatch.setattr("sdcli.tables.table.CHUNK_ROWS", 256)
    names = written("firm {}")
    names[255] = "Total"
    assert "schema.totals" not in listed({"firm": names, "net": rng.uniform(1, 9, N)})


def test_the_sample_of_a_long_table_stays_within_twice_its_size(rng):
    sampler, held = Sampler(("x",), 100, rng), []
    for chunk in MemoryTable(pd.DataFrame({"x": range(50)}), "t").chunks():
        for _ in range(40):
            sampler.add(Rows(np.zeros((50, 1)), np.arange(50), np.empty((50, 2)), chunk=chunk, names=("x",)))
            held.append(sum(map(len, sampler._parts)))
    assert max(held) <= 200


def test_words_are_looked_at_only_in_a_column_of_phrases():
    phrases = [f"{word} garden {k}" for k in range(40) for word in ("silver", "winter", "island", "lakeside")]
    phrases = spoilt(phrases, "silvre garden 900", "witner garden 901", "isalnd garden 902")
    assert listed(with_column(phrases)) == {"format.words": [0, 1, 2]}
    assert "format.words" not in listed(with_column(phrases + ["unnamed"] * 400))


def test_a_number_and_a_date_are_in_no_order(rng):
    seconds = rng.integers(1_700_000_000, 1_700_900_000, N)
    table = pd.DataFrame(
        {"sent": pd.to_datetime(seconds, unit="s"), "bytes": seconds + rng.integers(1, 90, N)}
    )
    table.loc[7, "bytes"] = seconds[7] - 50
    assert "relations.order" not in listed(table)
