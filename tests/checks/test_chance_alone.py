"""What chance or the world puts in a sound table is no finding, while the fault that it resembles is one."""

import numpy as np
import pandas as pd
import pytest
from checking import listed, messages

from sdcli.text import contrasted

WORDS = ["trial", "angel", "daily", "Center", "garden", "winter", "history", "journey", "island", "letters"]
WORDS += ["harbour", "country", "morning", "silver", "village", "kingdom", "ancient", "shadow", "promise"]


def measured(rng, n, **columns):
    return pd.DataFrame({"id": np.arange(n), **columns, "kg": rng.uniform(1, 9, n).round(2)})


def test_small_answers_hold_no_totals(rng):
    assert listed(pd.DataFrame(rng.integers(-2, 3, (300, 60))).add_prefix("q")) == {}
    assert listed({"id": range(7), "goals": [9, 1, 2, 1, 3, 1, 1]}) == {}


def test_an_unlabelled_total_is_found_by_one_column_at_an_end_and_by_two_elsewhere(rng):
    table = pd.DataFrame(rng.integers(100, 900, (30, 2)), columns=["sold", "kept"])
    both, one = table.sum().to_frame().T, pd.DataFrame({"sold": [table.sold.sum()], "kept": [500]})
    assert listed(pd.concat([table, one])) == {"schema.totals": [30]}
    assert listed(pd.concat([table[:9], both, table[9:]])) == {"schema.totals": [9]}
    assert "schema.totals" not in listed(pd.concat([table[:9], one, table[9:]]))


def test_small_counts_repeat_by_chance_although_they_go_together(rng):
    size = rng.lognormal(1, 1, 300)
    table = pd.DataFrame({place: rng.poisson(size) for place in ("first", "second", "third")})
    assert "duplicates.rows" not in listed(table.assign(all=table.sum(axis=1)))


def test_rows_of_one_office_agree_on_its_region_without_being_copies(rng):
    office = rng.integers(100, 160, 600)
    assert listed({"office": office, "region": office // 10 * 100, "rating": rng.integers(1, 6, 600)}) == {}


def test_a_measurement_and_a_colour_repeat_by_chance_but_not_in_every_row(rng):
    table = pd.DataFrame({"kg": rng.normal(70, 9, 900).round(2), "colour": rng.choice(list("abcde"), 900)})
    assert table.duplicated().any()
    assert listed(table) == {}
    twice = pd.concat([table, table], ignore_index=True)
    assert listed(twice) == {"duplicates.rows": twice.index[twice.duplicated()].tolist()}


def test_one_copy_counts_where_there_is_an_id(rng):
    table = pd.DataFrame({"order_id": [*range(60), 59], "paid": [*rng.choice(["yes", "no"], 59), "no", "no"]})
    assert listed(table) == {"duplicates.rows": [60]}


def test_a_key_with_several_common_values_fixes_nothing(rng):
    state = rng.integers(20, size=8000)
    code = 200 + 10 * state + rng.choice(3, 8000, p=[0.965, 0.03, 0.005])
    table = measured(rng, 8000, state=[f"S{k}" for k in state], area=code)
    assert "relations.mapping" not in listed(table)


def test_a_value_of_another_key_is_wrong_only_against_many_rows(rng):
    for n_rows, expected in [(5, {}), (40, {"relations.mapping": [7]})]:
        firm = np.repeat(np.arange(60), n_rows)
        table = measured(rng, len(firm), firm=firm + 500, trade=np.array(WORDS)[firm % 7 + 4])
        table.loc[7, "trade"] = "harbour"
        assert listed(table) == expected


def test_it_takes_three_rows_to_outvote_one(rng):
    for n_rows, expected in [(3, {}), (4, {"relations.mapping": [0]})]:
        firm = np.repeat(np.arange(90), n_rows)
        table = measured(rng, len(firm), firm=firm + 500, trade=np.array(WORDS)[firm % 7 + 4])
        table.loc[0, "trade"] = "mining"
        assert listed(table) == expected
        table.loc[0, "trade"] = None
        assert listed(table) == {"relations.mapping": [0]}


def test_blanks_vote_too(rng):
    trip = np.repeat(np.arange(40), 25)
    note = pd.Series(np.array(WORDS)[trip % 9 + 4]).mask(rng.random(1000) < 0.3)
    assert listed(measured(rng, 1000, trip=trip + 500, note=note.mask(note.index == 7, "mining"))) == {}


def test_a_value_is_not_outvoted_by_dashes(rng):
    group = np.repeat(np.arange(12), 30)
    table = measured(rng, 360, group=group + 500, grade=np.array(["–", "good", "poor"])[group % 3])
    table.loc[5, "grade"] = "fair"
    assert "relations.mapping" not in listed(table)


def test_a_finding_names_every_key_that_outvotes(rng):
    birds = np.array([("WR", "Wren"), ("RB", "Robin"), ("JY", "Jay"), ("DV", "Dove")])
    trip = np.repeat(np.arange(60), 12)
    table = measured(rng, 720, code=birds[trip % 4, 0], bird=birds[trip % 4, 1], trip=trip + 500)
    table.loc[400, ["code", "bird"]] = "OS", "Osprey"
    table.loc[100, "bird"] = "Kite"
    assert any("bird is not the usual one for its code or trip in 2 rows" in each for each in messages(table))


def test_two_cells_that_changed_places_are_no_shift(rng):
    columns = {"age": rng.integers(18, 70, 400).astype(object), "country": rng.choice(["Spain", "Peru"], 400)}
    table = measured(rng, 400, **columns, region=rng.choice(["North", "South", "Coast"], 400))
    table.loc[300, ["age", "country", "region"]] = "forty or so", "Coast", "Spain"
    assert "schema.shifted" not in listed(table.astype(str))


def test_an_order_that_only_small_counts_keep_is_no_bound(rng):
    larger = np.sort(rng.lognormal(1.5, 1.6, 200).round())
    smaller = rng.binomial(larger.astype(int), 0.33)
    smaller[-6] = 1.3 * larger[-6]
    assert "relations.order" not in listed({"id": range(200), "gold": smaller, "entries": larger})


def test_a_sum_in_the_millions_is_exact_unless_it_was_made_in_single_precision(rng):
    goods, freight = rng.integers(10**6, 10**8, (2, 400))
    table = pd.DataFrame({"goods": goods, "freight": freight, "total": goods + freight})
    table.loc[[20, 300], "total"] += 20
    assert listed(table) == {"relations.formula": [20, 300]}
    table["total"] = (goods + freight).astype(np.float32).astype(int)
    table.loc[30, "total"] += 20_000
    assert listed(table) == {"relations.formula": [30]}


def test_a_quiet_spell_between_events_is_no_hole(rng):
    days = [rng.integers(200, size=2000), 200 + 9 * np.arange(14), 330 + rng.integers(300, size=3000)]
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(np.concatenate(days)), "D")
    assert messages(measured(rng, len(dates), date=dates)) == []


def test_one_empty_day_is_a_hole_only_among_many_events(rng):
    for per_day, n_findings in [(4, 0), (40, 1)]:
        days = np.repeat(np.delete(np.arange(90), 40), 1 + rng.poisson(per_day, 89))
        dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
        assert len(messages(measured(rng, len(dates), date=dates))) == n_findings


def test_the_low_end_of_a_trend_is_not_odd_but_a_dip_in_it_is(rng):
    level = np.exp(np.interp(np.arange(900), [0, 30, 500, 900], [4, 9, 11, 9]))
    table = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=900), "calls": rng.poisson(level)})
    table["to_date"] = table.calls.cumsum()
    assert listed(table) == {}
    table.loc[600, "calls"] = 40
    assert 600 in listed(table)["rows.odd"]


def test_none_is_not_odd_among_small_counts():
    rng = np.random.default_rng(1)
    counts = np.append(0, 1 + rng.poisson(rng.lognormal(2, 1, 150)))
    assert listed({"id": range(151), "visits": counts}) == {}


def titles(rng, *words):
    texts = [" ".join(rng.choice(WORDS, 4, replace=False)) for _ in range(1500)]
    return {
        "title": [f"red {word} moon" for word in words] + texts,
        "pages": rng.integers(90, 600, 1500 + len(words)),
    }


SLIPS = ["jounrey", "histroy", "kigndom", "vilalge", "anceint", "mornign", "promies"]


@pytest.mark.parametrize("word", ["trail", "Centre", "harbor"])
def test_a_sound_word_is_not_corrected(word, rng):
    assert listed(titles(rng, *SLIPS, word)) == {"format.words": list(range(len(SLIPS)))}


def test_among_many_sound_words_the_others_are_no_slips_either(rng):
    assert listed(titles(rng, *SLIPS[:3], "trail", "angle", "Centre")) == {}


def test_a_word_that_several_texts_hold_is_meant(rng):
    table = titles(rng, *SLIPS, "", "", "")
    table["title"][7:10] = ["nueva promisa", "segunda promisa", "tercera promisa"]
    assert listed(table) == {"format.words": list(range(len(SLIPS)))}


@pytest.mark.parametrize(("n_rows", "is_slip"), [(5, False), (40, True)])
def test_a_sound_word_is_a_slip_only_in_a_set_phrase(n_rows, is_slip, rng):
    names = [f"{word} station" for word in WORDS] * n_rows + ["trail station"]
    assert ("format.spelling" in listed(measured(rng, len(names), stop=names))) == is_slip


def test_a_few_dates_are_no_closed_list_with_slips(rng):
    days = [2, 2, 7, 9, 9, 3, 5, 8, 4, 4, 1, 6]
    assert listed(measured(rng, 12, paid=[f"2019-01-0{day}" for day in days])) == {}


def test_true_and_false_with_a_slip_are_not_numbers(rng):
    table = measured(rng, 400, member=rng.choice(["TRUE", "FALSE"], 400))
    table.loc[[4, 90], "member"] = "111", "TRUUE"
    assert listed(table) == {"format.spelling": [90], "categories.stranger": [4]}


def test_minus_one_is_the_end_of_a_scale_but_a_filler_among_counts(rng):
    assert listed(measured(rng, 200, stance=rng.integers(-1, 2, 200))) == {}
    assert listed(measured(rng, 200, rooms=[-1, -1, -1, *rng.integers(0, 7, 197)])) == {
        "values.filler": [0, 1, 2]
    }


def test_a_dash_at_the_end_is_not_called_negative(rng):
    years = rng.integers(1700, 1900, 400).astype(str).astype(object)
    years[[3, 9]] = "1860-"
    (message,) = messages(measured(rng, 400, printed=years))
    assert message.startswith("printed ends in a dash")


def test_a_dash_for_no_value_is_no_form_of_a_code(rng):
    codes = pd.Series([f"AB-{k:04}" for k in rng.integers(9999, size=600)]).mask(np.arange(600) >= 50, "–")
    assert listed(measured(rng, 600, permit=codes.mask(codes.index == 7, "none yet"))) == {"format.code": [7]}


def test_notes_are_written_as_people_please(rng):
    notes = [" ".join(rng.choice(WORDS, 3)) for _ in range(60)]
    notes += ["on leave", "on leave", "On leave", "part time ", "who knows??", "N/A"]
    assert listed(measured(rng, 400, note=notes + [None] * 334)) == {}
    assert listed(measured(rng, 66, note=notes)).keys() == {"format.case", "format.stray", "values.filler"}


def test_only_a_rarer_spelling_of_a_value_is_stray(rng):
    kinds = ["Lease", "lease", "N/A", "N/A", "Lease", "lease", "n/a"] + ["Sale"] * 30 + [None] * 60
    assert listed(measured(rng, len(kinds), kind=kinds)) == {"categories.variants": [1, 5]}


def test_a_message_shows_where_two_texts_differ(rng):
    meant = "x" * 90 + " end"
    (message,) = messages(measured(rng, 201, shop=[f"{meant} "] + [meant, "Bakery"] * 100))
    assert "x end ' instead of '…x" in message
    assert contrasted("Cafe\u0301", "Caf\xe9") == (r"'Cafe\u0301'", r"'Caf\xe9'")


def test_a_run_of_odd_rows_in_noise_is_no_wave(rng):
    amounts = rng.lognormal(6, 0.3, 3000).round(2)
    amounts[500:520] = rng.uniform(20, 30, 20).round(2)
    assert 510 in listed(measured(rng, 3000, amount=amounts))["rows.odd"]


@pytest.mark.slow
def test_a_large_table_repeats_by_chance_where_its_sample_does_not(rng):
    table = pd.DataFrame(
        {"x": rng.integers(10**5, size=150_000) / 100, "y": rng.integers(10**4, size=150_000) / 10}
    )
    assert table.duplicated().any()
    assert "duplicates.rows" not in listed(table)
    assert "duplicates.rows" in listed(pd.concat([table, table[:60]]))


@pytest.mark.parametrize(("value", "is_listed"), [(91.5, False), (150.5, True)])
def test_few_values_do_not_show_that_one_just_beyond_them_is_wrong(value, is_listed, rng):
    table = pd.DataFrame(
        {"rate": rng.uniform(1, 60, 140).round(1), "girls": rng.uniform(1, 60, 140).round(1)}
    )
    table.loc[71, "girls"] = value
    assert listed(table) == ({"rows.odd": [71]} if is_listed else {})


def test_columns_that_begin_late_do_not_hide_a_sum_in_the_earlier_rows():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.integers(100, 9000, (900, 2)), columns=["ill", "cured"])
    table["total"] = table.ill + table.cured
    table["by_lab"] = (table.total * rng.uniform(0.2, 0.8, 900)).round()
    table["by_swab"] = table.total - table.by_lab
    table.loc[:149, ["by_lab", "by_swab"]] = np.nan
    table.loc[[20, 90], "total"] += 7
    assert listed(table)["relations.formula"] == [20, 90]
