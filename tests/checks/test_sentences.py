"""Whole sentences, where a rule has more than one way of putting what it found."""

import re

import numpy as np
import pandas as pd
import pytest
from checking import (
    FIRST_DAY,
    findings_in,
    fit,
    fit_with,
    in_part,
    message_of,
    messages,
    orders,
    snapshots,
    spoilt,
    with_column,
)

import sdcli

COUNTS = [1000 + 7 * k for k in range(200)]
WORDS = [
    f"{word} garden {k}" for k in range(80) for word in ("silver", "winter", "island", "ship", "lakeside")
]
HOURS = pd.date_range("2024-01-01", periods=400, freq="h")

#: A column, and what is said of it.
ALONE = {
    "x is no number in 1 row ('lost'): row 1 (id 0).": spoilt(COUNTS, "lost"),
    "x is no date in 5 rows (such as 'a', 'b', 'c'): rows 1 (id 0), 2 (id 1), 3 (id 2) and 2 more.": spoilt(
        HOURS.astype(str), *"abcde"
    ),
    "x is nearly always filled, but blank in 1 row: row 1 (id 0).": spoilt(COUNTS, None),
    "x is nearly always filled, but missing in 1 row ('NA'): row 1 (id 0).": spoilt(map(str, COUNTS), "NA"),
    "x is 99999 in 2 rows, as if that stood for a missing value; otherwise it is at most 2393: "
    "rows 1 (id 0) and 2 (id 1).": spoilt(COUNTS, 99999, 99999),
    "x is -9999 in 2 rows, as if that stood for a missing value; otherwise it is at least 1014: "
    "rows 1 (id 0) and 2 (id 1).": spoilt(COUNTS, -9999, -9999),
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_key_is_named_with_its_exact_values(rng):
    *past, today = snapshots(rng, 11, area=lambda day: np.arange(40) + 1000.125)
    fit(past)
    area = in_part(today.area, 0.2, today.area + 1)
    assert re.fullmatch(
        r"area has changed for 20% of the keys, for 'P(\d)' from 100\1\.125 to 100\d\.125; "
        r"it usually changes for none\.",
        message_of("keys.changed", today.assign(area=area)),
    )
    assert message_of("keys.fell", today.assign(cases=today.cases // 2)).endswith(
        "usually it falls for none."
    )


def test_odd_rows_and_copies_are_counted_in_words(rng):
    noise = rng.normal(100, 10, 4000).clip(70, 130).round(2)
    assert messages({"x": spoilt(noise, 260)})[0].startswith("1 row is odd [")
    assert messages({"x": spoilt(noise, 260, 261)})[0].startswith("2 rows are odd in x [the first: ")
    table = with_column(COUNTS)
    assert messages(pd.concat([table, table[:1]]))[0].startswith("1 row repeats an earlier row")
    assert messages(pd.concat([table, table[:2]]))[0].startswith("2 rows repeat an earlier row")


def test_a_count_is_that_of_all_the_rows_and_not_of_the_sample():
    (message,) = messages({"way": spoilt(["north", "south"] * 20_000, "nroth")})
    assert "'north' in 19,999" in message


@pytest.mark.parametrize("step", [1, -1])
def test_an_interval_runs_forwards_and_in_a_fitting_unit(step, rng):
    def batch(day, delay=30):
        table = orders(rng, day)
        table["ordered"] = table.time - pd.to_timedelta(rng.choice([20, delay], 150), "min")
        return table.iloc[:, ::step]

    fit(map(batch, range(6)))
    said = message_of("relations.interval", batch(6, 300))
    assert said.startswith("The time from ordered to time is far from its usual 20 minutes to 30 minutes")
    assert said.endswith("In one it is 5 hours.")


def test_a_mapping_is_shown_by_one_of_its_keys(rng):
    def batch(day):
        table = orders(rng, day).assign(town=rng.choice(["Leeds", "York", "Lyon", "Nice"], 150))
        return table.assign(land=np.where(table.town.isin(["Leeds", "York"]), "UK", "FR"))

    fit(map(batch, range(6)))
    today = batch(6)
    said = message_of("relations.mapping", today.assign(land=today.land.mask(today.town == "York", "FR")))
    assert said.endswith("'York' has 'FR', and had 'UK'.")


def test_a_copy_of_a_batch_has_its_rows_listed_and_a_part_of_one_has_not(rng):
    days = [orders(rng, day) for day in range(7)]
    fit(days[:6])
    part = pd.concat([days[5][:100], days[6][:50]])
    for table, start, n_examples in [(days[5], "The rows were", 5), (part, "About ", 0)]:
        said = message_of("freshness.repeated", table)
        assert said.startswith(start)
        assert said.endswith("usually none are.")
        assert len(findings_in("today.csv")[0]["examples"]) == n_examples


def test_more_sentences_on_a_feed(rng):
    batch = fit_with(rng, 6)
    said = {
        ("schema.renamed", "A column looks renamed: 'weight' to 'weights'."): batch.rename(
            columns={"weight": "weights"}
        ),
        ("freshness.dates", ", as in the last batch;"): batch.assign(time=pd.read_csv("past/005.csv").time),
        ("freshness.span", "they lie within one day."): batch.assign(
            time=batch.time + pd.to_timedelta(batch.index, "D")
        ),
        ("volume.low", "The batch has no rows; usually 150."): batch[:0],
    }
    for (rule, words), table in said.items():
        assert words in str(message_of(rule, table))


def test_a_batch_without_a_past_hole_or_lost_key_is_told_so(rng):
    def readings(day):
        return pd.DataFrame({"time": HOURS[48 * day : 48 * day + 48], "load": rng.normal(50, 5, 48)})

    fit(map(readings, range(6)))
    assert message_of("freshness.hole", readings(6).drop(range(9, 19))).endswith("it skips none.")
    *past, today = snapshots(rng, 11)
    fit(past)
    assert message_of("keys.lost", today[9:]).endswith("usually none are.")


@pytest.mark.slow
def test_several_columns_that_went_wrong_together_are_named(rng):
    *past, today = (table.assign(tests=9 * table.cases, beds=table.cases + 7) for table in snapshots(rng, 11))
    fit(past)
    halved = today.assign(cases=today.cases // 2, tests=today.tests // 2)
    assert message_of("keys.fell", halved).endswith(" So has 'tests'.")
    assert message_of("keys.fell", halved.assign(beds=today.beds // 2)).endswith(" So have 'tests', 'beds'.")


@pytest.mark.slow
def test_new_values_whose_texts_were_not_all_kept_are_counted(rng):
    batch = fit_with(rng, 5, 2500)
    said = message_of("categories.unseen", batch.assign(channel=[f"c{k}" for k in range(2500)]))
    assert said.startswith("channel holds 2,500 values (such as 'c")


@pytest.mark.slow
def test_columns_beyond_the_first_few_are_counted(rng):
    def table(shift=0):
        return pd.DataFrame(rng.normal(50 + shift, 1, (300, 10))).add_prefix("sensor ")

    fit([table() for _ in range(5)])
    assert message_of("drift.column", table(1)).endswith("; and 7 more columns.")
    assert message_of("schema.renamed", table().add_suffix("a")).endswith(" and 2 more.")


def test_copies_count_among_the_rows_that_hold_the_usual_text():
    table = with_column(spoilt(["north", "south"] * 100, "nroth"))
    assert "and 'north' in 149" in messages(pd.concat([table, table[1:101]]))[1]


def test_a_local_time_is_not_given_the_offset_of_another_column():
    hours = HOURS.delete(range(100, 109))
    table = {"sent": "2024-01-01T00:00:00+02:00", "local": hours}
    assert messages(table) == ["local skips 9 steps, from 2024-01-05 03:00 to 2024-01-05 13:00."]


@pytest.mark.slow
def test_a_fault_that_one_past_batch_had_is_called_unusual_and_not_unheard_of(rng):
    fit(orders(rng, day - 2 * (day == 7)) for day in range(12))
    assert message_of("freshness.dates", orders(rng, 10)).endswith("; usually it advances with each batch.")

    def teams(day):
        return [f"team {(k + (day >= 7) + (day >= 12)) % 5}" for k in range(40)]

    *past, batch = snapshots(rng, 13, team=teams)
    fit(past)
    assert message_of("keys.changed", batch).endswith("; it usually changes for none.")


def test_numbers_out_of_range_are_set_beside_the_range_of_the_others():
    assert messages(with_column(spoilt(COUNTS, 1234567))) == [
        "x is out of range in 1 row ('1234567'); otherwise it is 1007 to 2393: row 1 (id 0)."
    ]


def test_of_several_slips_one_is_cited_with_its_cure():
    towns = spoilt(["Portland", "Salem", "Eugene"] * 60, "Portland ", " Salem", "Salem ", "Portland ")
    (said,) = messages(with_column(towns))
    assert "in 4 rows (such as 'Portland ' instead of 'Portland'):" in said


def test_one_row_of_totals_is_one_and_two_are_two(rng):
    table = pd.DataFrame({"item": [f"item {k}" for k in range(40)], "net": rng.uniform(1, 9, 40).round(2)})
    table.loc[40] = ["sum of all", table.net.sum()]
    assert messages(table) == ["1 row of totals is among the data: row 41 (sum of all)."]
    table.loc[41] = ["Total", None]
    table.loc[[0, 40]] = table.loc[[40, 0]].to_numpy()
    assert messages(table)[0].startswith("2 rows of totals are among the data")


def test_what_a_formula_gives_is_rounded_as_its_column_is(rng):
    table = pd.DataFrame({"price": rng.uniform(1, 9, 200).round(2), "kg": rng.uniform(1, 9, 200).round(2)})
    table.loc[0] = [3.33, 3.33]
    table["cost"] = spoilt((table.price * table.kg).round(2), 12.5)
    assert "(one has 12.5, where that gives 11.09)" in messages(table)[0]


@pytest.mark.slow
def test_a_usual_range_is_rounded_and_a_single_value_stands_once(rng):
    batch = fit_with(rng, 6, load=lambda day, n: rng.uniform(100, 900, n), fee=lambda day, n: 5.0)
    assert re.search(
        r"usually 1\d\d to 8\d\d\.$", message_of("values.unit", batch.assign(load=100 * batch.load))
    )
    assert message_of("values.unit", batch.assign(fee=500.0)).endswith("typically 500, usually 5.")


def test_drift_counts_the_columns_that_it_does_not_describe(rng):
    batch = fit_with(rng, 6, **dict.fromkeys("abcd", lambda day, n: rng.normal(50, 5, n)))
    three, four = (batch.assign(**{name: batch[name] + 5 for name in names}) for names in ("abc", "abcd"))
    assert "more column" not in message_of("drift.column", three)
    assert message_of("drift.column", four).endswith("; and 1 more column.")


@pytest.mark.slow
def test_new_values_are_set_beside_how_many_are_usual(rng):
    batch = fit_with(rng, 8, 200, item=lambda day, n: spoilt(["pen", "ink"] * 100, *[f"new {day}"] * 4))
    assert "usually 2% of rows hold a new value" in message_of(
        "categories.unseen", batch.assign(item=in_part(batch.item, 0.3, "cap"))
    )


def test_a_copy_is_set_beside_the_usual_overlap(rng):
    def batch(day):
        return pd.DataFrame({"item": [f"item {k}" for k in range(80 * day, 80 * day + 100)], "kg": 9.0})

    fit(map(batch, range(8)))
    assert message_of("freshness.repeated", batch(7)).endswith("usually at most 20% are.")


@pytest.mark.slow
def test_lost_fallen_and_changed_keys_are_set_beside_those_of_past_batches(rng):
    def batch(day):
        places = np.arange(2 * day, 2 * day + 200)
        cases = 1000 + 20 * day + 7 * places - 100 * (places == 100 + day)
        team = np.where(places == 150, f"team {day % 2}", [f"team {k % 2}" for k in places])
        return pd.DataFrame({"place": [f"P{k}" for k in places], "cases": cases, "team": team})

    fit(map(batch, range(9)))
    today = batch(9)
    assert message_of("keys.lost", today[:100]).endswith("usually at most 1% are.")
    assert message_of("keys.fell", today.assign(cases=today.cases - 50)).endswith(
        "at most 0.51% of the keys."
    )
    assert message_of("keys.changed", today.assign(team=today.team[::-1].to_numpy())).endswith(
        "it hardly ever changes."
    )


def test_a_key_is_named_by_its_filled_cells_or_called_blank(rng):
    def batch(day, wrong=None):
        table = pd.DataFrame(
            {
                "country": [None, *(f"C{k // 2}" for k in range(1, 40))],
                "year": [None, None, *[2020, 2021] * 19],
            }
        )
        cases = 1000.0 + 10 * day + np.arange(40)
        return table.assign(cases=np.where(table.index == wrong, 900_000, cases))

    fit(map(batch, range(8)), "--key", "country,year")
    said = [message_of("keys.leap", batch(8, wrong)).partition(" from ")[0] for wrong in range(3)]
    assert said == [f"cases has leapt, for {key}" for key in ("the blank key", "'C0'", "('C1', 2020)")]


@pytest.mark.slow
def test_texts_that_were_not_kept_are_not_cited(rng, monkeypatch):
    monkeypatch.setattr("sdcli.history.learn._MOST_KEPT_TEXTS", 10)
    stops = np.arange(600) % 60
    batch = fit_with(
        rng,
        6,
        600,
        stop=lambda day, n: [f"S{k}" for k in stops],
        line=lambda day, n: [f"L{k // 3}" for k in stops],
    )
    wrong = batch.replace({"L0": "L5", "L1": "L6"})
    assert message_of("relations.mapping", wrong).endswith("Usually stop fixes line.")


@pytest.mark.slow
def test_short_groups_are_counted_and_the_first_five_named(rng):
    batch = fit_with(rng, 8, 400, ("--by", "shop"), shop=lambda day, n: [f"S{k % 20}" for k in range(n)])
    seven = [f"S{k}" for k in range(7)]
    assert " and 2 other groups; " in message_of(
        "volume.group", batch[~batch.shop.isin(seven)], "--rows", "1"
    )
    for n_left, start in [(1, "Only 1 row is"), (2, "Only 2 rows are")]:
        shop = batch.shop.mask((batch.shop == "S0") & (batch.index >= 20 * n_left), "S19")
        assert message_of("volume.group", batch.assign(shop=shop)).startswith(f"{start} from shop S0;")


@pytest.mark.slow
def test_a_size_from_a_trend_is_expected_and_not_usual(rng):
    fit(orders(rng, day, round(100 * 1.05**day)) for day in range(14))
    assert re.fullmatch(
        r"The batch has 60 rows; expected .*, from its trend\.", message_of("volume.low", orders(rng, 14, 60))
    )


def test_large_numbers_are_not_shown_as_dates():
    (said,) = messages(with_column(spoilt([1_700_000_000 + 7 * (k * 37 % 200) for k in range(200)], 9e12)))
    assert "otherwise it is 1700000007 to 1700001393" in said


def test_a_doubtful_sign_is_no_end_of_the_usual_range():
    said = messages(with_column(spoilt(COUNTS, 1234567, "1860-")))
    assert "x is out of range in 1 row ('1234567'); otherwise it is at most 2393: row 1 (id 0)." in said


def test_a_column_whose_middle_is_as_expected_is_not_said_to_differ_from_that(rng):
    def batch(day, shift=0):
        hours = np.repeat(np.arange(24), 5)
        times = FIRST_DAY + pd.to_timedelta(24 * day + hours, "h")
        return pd.DataFrame({"time": times, "hour": (hours + shift) % 24, "kg": rng.normal(9, 1, 120)})

    fit(map(batch, range(21)), "--preset", "auto", "--time", "time")
    batch(21, shift=6).to_csv("today.csv", index=False)
    said = [each["message"] for each in findings_in("today.csv") if each["rule"] == "drift.column"]
    assert said == ["hour is unusual for its group or time in 100% of rows."]
