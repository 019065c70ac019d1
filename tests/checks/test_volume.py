"""How many rows a batch should have: trends, kinds of day, and the groups of --by."""

import numpy as np
import pandas as pd
import pytest
from checking import FIRST_DAY, accept, check, fit, level_of, message_of

from sdcli import Detector


def visits(rng, n, day=None):
    """day : from the first, if the rows have a date"""
    table = pd.DataFrame({"kg": rng.normal(9, 1, round(n))})
    return table if day is None else table.assign(day=FIRST_DAY + pd.Timedelta(days=day))


def fit_sizes(rng, sizes):
    fit(visits(rng, n, day) for day, n in enumerate(sizes))


def test_a_steady_list_may_gain_some_rows_but_not_double(rng):
    fit_sizes(rng, [100] * 6)
    assert level_of("volume.high", visits(rng, 130, 6)) == "warn"
    assert level_of("volume.high", visits(rng, 200, 6)) == "fail"
    assert message_of("volume.low", visits(rng, 50, 6)) == "The batch has 50 rows; usually 100."


@pytest.mark.slow
def test_growth_goes_on_while_nothing_is_learned_but_not_without_end(rng):
    fit_sizes(rng, 100 * 1.05 ** np.arange(14))
    assert level_of("volume.high", visits(rng, 480, 14)) == "fail"
    assert level_of("volume.high", visits(rng, 480, 33)) is None
    assert level_of("volume.high", visits(rng, 9000, 400)) == "fail"
    assert message_of("volume.low", visits(rng, 100, 14)).endswith(", from its trend.")


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [1000 + 3 * np.arange(14), [100] * 7 + [150, 100, 160, 120, 110, 150, 140]])
def test_slight_or_uneven_growth_is_no_trend(sizes, rng):
    fit_sizes(rng, sizes)
    expected = f"The batch has 9 rows; usually {min(sizes):,} to {max(sizes):,}."
    assert message_of("volume.low", visits(rng, 9, 14)) == expected


def test_a_small_batch_is_an_incident_once_the_feed_is_two_weeks_old(rng):
    fit(visits(rng, n) for n in [300] * 8 + [60] + [300] * 8)
    assert level_of("volume.low", visits(rng, 62)) == "fail"


def test_a_large_batch_is_an_incident_in_a_young_feed_too(rng):
    fit(visits(rng, n) for n in [300] * 4 + [900] + [300] * 3)
    assert level_of("volume.high", visits(rng, 900)) == "fail"


def test_each_weekday_has_its_own_size(rng):
    fit_sizes(rng, ([100] * 6 + [30]) * 3)
    assert message_of("volume.low", visits(rng, 30, 21)) == "The batch has 30 rows; usually 100 on Mondays."
    assert check(visits(rng, 30, 27)) == ([], [])


@pytest.mark.slow
def test_a_slightly_smaller_weekday_is_not_set_apart(rng):
    fit_sizes(rng, ([100] * 6 + [95]) * 3)
    assert message_of("volume.low", visits(rng, 30, 21)) == "The batch has 30 rows; usually 95 to 100."


@pytest.mark.slow
def test_the_end_of_a_month_has_its_own_size(rng):
    days = np.arange(25, 89)
    sizes = np.where((FIRST_DAY + pd.to_timedelta(days, "D")).is_month_end, 60, 20)
    fit(visits(rng, n, day) for day, n in zip(days, sizes, strict=True))
    assert check(visits(rng, 60, 89)) == ([], [])
    assert message_of("volume.low", visits(rng, 20, 89)).endswith(" on the last day of a month.")


def test_a_weekly_feed_has_no_weekday_to_set_apart(rng):
    fit(visits(rng, n, 7 * week) for week, n in enumerate([100] * 9))
    assert message_of("volume.low", visits(rng, 30, 63)) == "The batch has 30 rows; usually 100."


def small_sunday(day):
    return 30 if day % 7 == 6 else 100


def name_of(day):
    return f"{FIRST_DAY + pd.Timedelta(days=day):%Y-%m-%d}.csv"


def test_a_batch_without_dates_is_dated_by_its_name(rng):
    fit([visits(rng, small_sunday(day)) for day in range(20)], names=map(name_of, range(20)))
    assert check(visits(rng, 30), name=name_of(20)) == ([], [])
    assert check(visits(rng, 30), name=name_of(21)) == (["volume.low"], [])


@pytest.mark.slow
def test_an_empty_batch_is_dated_by_its_name_as_others_were_or_as_the_next_day(rng):
    past = [visits(rng, 0 if day % 7 == 6 else 100, day) for day in range(20)]
    fit(past, names=map(name_of, range(1, 21)))
    assert check(past[6], name=name_of(21)) == ([], [])
    assert check(past[6], name=name_of(22)) == (["volume.low"], [])
    assert check(past[6]) == ([], [])


@pytest.mark.slow
def test_a_column_of_scattered_or_few_dates_does_not_date_its_batch(rng):
    def batch(day, n):
        born = FIRST_DAY - pd.to_timedelta(rng.integers(9000, size=n), "D")
        others = pd.DataFrame({"born": born, "closed": pd.Series([FIRST_DAY] * 3)[:n].reindex(range(n))})
        return others.join(visits(rng, n, day))

    fit(batch(day, small_sunday(day)) for day in range(21))
    assert level_of("volume.low", batch(21, 30)) == "fail"


def sales(rng, counts):
    """counts : each shop's rows"""
    return visits(rng, sum(counts.values())).assign(shop=np.repeat(list(counts), list(counts.values())))


@pytest.mark.slow
def test_one_row_is_missed_only_where_groups_are_steady(rng):
    fit([sales(rng, {"mall": 50, "kiosk": 50, "stall": 1}) for _ in range(6)], "--by", "shop")
    said = message_of("volume.group", sales(rng, {"mall": 50, "kiosk": 51}))
    assert said == "No row is from shop stall; usually about 1 of 101 would be."
    by_chance = [
        {"mall": rng.poisson(50), "kiosk": rng.poisson(50), "stall": 1 + rng.poisson(2)} for _ in range(9)
    ]
    fit([sales(rng, counts) for counts in by_chance], "--by", "shop")
    assert level_of("volume.group", sales(rng, {"mall": 50, "kiosk": 51})) is None
    said = message_of("volume.group", sales(rng, {"mall": 100, "kiosk": 1, "stall": 2}))
    assert said.startswith("Only 1 row is from shop kiosk;")


def test_a_group_whose_share_swings_may_be_short_but_not_absent(rng):
    fit([sales(rng, {"mall": 300, "stall": n}) for n in (20, 200, 30, 180, 25, 220)], "--by", "shop")
    assert level_of("volume.group", sales(rng, {"mall": 300, "stall": 22})) is None
    assert level_of("volume.group", sales(rng, {"mall": 300})) == "fail"


@pytest.mark.parametrize("stalls", [[50] * 4, [50, 50, 0, 50, 50, 50, 50]])
def test_a_group_is_regular_once_five_batches_in_a_row_have_had_it(stalls, rng):
    fit([sales(rng, {"mall": 100, "stall": n}) for n in stalls], "--by", "shop")
    assert level_of("volume.group", sales(rng, {"mall": 150})) is None


def test_a_group_is_not_missed_where_its_column_is_blank_or_lost(rng):
    fit([sales(rng, {"mall": 200, "stall": 200}) for _ in range(6)], "--by", "shop")
    batch = sales(rng, {"mall": 200, "stall": 200})
    assert check(batch.assign(shop=batch.shop.mask(batch.index >= 200)))[0] == ["blanks.more"]
    assert check(batch.drop(columns="shop"))[0] == ["schema.lost"]


def test_a_few_growing_batches_show_no_trend(rng):
    fit_sizes(rng, [100, 110, 121, 133, 146, 161])
    assert message_of("volume.low", visits(rng, 9, 6)) == "The batch has 9 rows; usually 100 to 161."


@pytest.mark.slow
def test_batches_without_a_date_are_not_of_the_first_of_a_month(rng):
    fit(visits(rng, 40) if day % 5 == 2 else visits(rng, 100, day) for day in range(21))
    assert message_of("volume.low", visits(rng, 9, 21)) == "The batch has 9 rows; usually 40 to 100."


@pytest.mark.slow
def test_only_an_empty_batch_of_a_daily_feed_is_taken_for_the_next_days(rng):
    fit_sizes(rng, [small_sunday(day) for day in range(22)])
    assert message_of("volume.low", visits(rng, 3)) == "The batch has 3 rows; usually 30 to 100."
    fit(visits(rng, small_sunday(day), day) for day in range(0, 56, 2))
    assert message_of("volume.low", visits(rng, 0)) == "The batch has no rows; usually 30 to 100."


def test_a_size_is_held_to_the_nearer_end_of_the_one_that_was_asked_for(rng):
    detector = Detector().fit(visits(rng, 100))
    for n, expected in [(0, 50), (20, 50), (300, 200)]:
        finding = detector.check(visits(rng, n), rows=(50, 200)).findings[0]
        assert finding.expected == expected
        assert finding.message == f"The batch has {n or 'no'} rows; expected 50 to 200."


@pytest.mark.slow
def test_a_group_that_has_come_on_two_mondays_is_not_yet_regular(rng):
    def batch(day, n_stall):
        counts = {"mall": 150 - n_stall, "stall": n_stall}
        return sales(rng, counts).assign(day=FIRST_DAY + pd.Timedelta(days=day))

    fit([batch(day, 50 * (day % 7 == 0)) for day in range(14)], "--by", "shop", "--time", "day")
    assert level_of("volume.group", batch(14, 0)) is None


def test_a_group_that_spans_two_chunks_is_counted_in_both(rng, monkeypatch):
    fit([sales(rng, {"mall": 200, "stall": 180}) for _ in range(6)], "--by", "shop")
    monkeypatch.setattr("sdcli.tables.formats.memory.rows_per_chunk", lambda _: 190)
    assert Detector.load("m.sdm").check(sales(rng, {"mall": 200, "stall": 180})).findings == ()


def test_an_accepted_size_is_usual_in_a_young_feed_too(rng):
    fit(visits(rng, n) for n in [300] * 6)
    accept(visits(rng, 900))
    assert level_of("volume.high", visits(rng, 900)) is None


@pytest.mark.slow
def test_a_time_that_counts_steps_does_not_date_its_batch(rng):
    def batch(day, n):
        return visits(rng, n, day).assign(step=100 * day + np.arange(n))

    fit((batch(day, small_sunday(day)) for day in range(21)), "--time", "step")
    assert level_of("volume.low", batch(21, 30)) == "fail"


@pytest.mark.slow
def test_each_of_thousands_of_groups_is_followed_by_its_name(rng):
    shops = dict.fromkeys((f"S{k}" for k in range(2100)), 2)
    fit([sales(rng, shops) for _ in range(5)], "--by", "shop")
    del shops["S2099"]
    assert message_of("volume.group", sales(rng, shops)).startswith("No row is from shop S2099;")
