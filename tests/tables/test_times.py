"""Times as people write them."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import refusal, run

from sdcli import InputError
from sdcli.tables.formats.memory import MemoryTable
from sdcli.tables.times.reader import TimeColumn

AFTERNOON, MIDNIGHT = datetime(2025, 3, 14, 15, 9), datetime(2025, 3, 14)


def seconds(time):
    return (time - datetime(1970, 1, 1)).total_seconds()


def read(cells, time_format=None):
    table = MemoryTable(pa.table({"t": cells}), "data")
    column = TimeColumn("t", time_format).settled(table, "t")
    return np.concatenate([column.read(batch, "t") for batch in table.chunks()])


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-14T15:09:00", "2025-03-14 15:09", "2025-03-14T15:09:00Z", "2025-03-14T15:09:00.000+05:30"),
        *(
            "2025-03-14 15:09:00-08",
            "2025/3/14 3:09 PM",
            "14/03/2025 15:09",
            "3/14/25 3:09:00 pm",
            "14.03.2025, 15:09",
        ),
        *(
            "14 Mar 2025 15:09",
            "March 14, 2025 at 3:09 PM",
            "Fri, 14 Mar 2025 15:09:00 +0000",
            " 20250314T150900 ",
        ),
        *("14/Mar/2025:15:09:00 +0100", "2025-03-14 15:09:00 UTC", "1741964940", 1741964940, 1741964940000),
        *(
            1741964940.0,
            1741964940 * 10**9,
            202503141509,
            AFTERNOON,
            pd.Timestamp(AFTERNOON, tz="Asia/Tokyo"),
        ),
    ],
    ids=repr,
)
def test_the_hour_is_the_one_written(cell):
    assert read([cell, None]).tolist() == pytest.approx([seconds(AFTERNOON), np.nan], nan_ok=True, abs=1e-3)


@pytest.mark.parametrize(
    "cell", ["2025-03-14", "14-Mar-25", "14th March 2025", "20250314", 20250314, date(2025, 3, 14)]
)
def test_a_date_is_its_midnight(cell):
    assert read([cell]).tolist() == [seconds(MIDNIGHT)]


def test_a_late_row_shows_which_comes_first():
    for last, first in [("25/04/2025", datetime(2025, 4, 3)), ("04/25/2025", datetime(2025, 3, 4))]:
        assert read(["03/04/2025"] * 40_000 + [last])[0] == seconds(first)


@pytest.mark.parametrize(
    ("cells", "time_format", "words"),
    [
        (["2025-03-14", "2025-02-30"], None, "row 2.*2025-02-30.*not a time"),
        (["2025-03-14", "soon"], None, "row 2.*soon"),
        (["2025-03-14 25:00"], None, "not a time"),
        (["25/04/2025", "04/25/2025"], None, "row 2.*day first"),
        (["30|02|2025"], "%d|%m|%Y", "does not match"),
    ],
)
def test_an_unreadable_time_names_its_cell(cells, time_format, words):
    with pytest.raises(InputError, match=words):
        read(cells, time_format)


def test_a_format_keeps_fractions_and_written_hours():
    assert read(["2025|14|03 15:09:00.5 +0200"], "%Y|%d|%m %H:%M:%S.%f %z")[0] == seconds(AFTERNOON) + 0.5


def test_the_cure_for_an_ambiguous_date_works_when_pasted(rng):
    pd.DataFrame(
        {"t": [f"{day:02}/03/2025 9:30 AM" for day in range(1, 11)], "x": rng.normal(size=10)}
    ).to_csv("a.csv", index=False)
    error = refusal("score", "a.csv", "--time", "t")
    error.says("line 2", "01/03/2025")
    assert (
        len(
            run(
                "score",
                "a.csv",
                "--time",
                "t",
                "--time-format",
                error.err.split("--time-format '")[1].split("'")[0],
            ).table()
        )
        == 10
    )


DAYS, HOURS = pd.date_range("2025-01-01", periods=200), pd.date_range("2025-03-01", periods=480, freq="h")


def all_seconds(times):
    return [seconds(time) for time in times]


def read_later(history, cells):
    column = TimeColumn("t").settled(MemoryTable(pa.table({"t": history}), "history"), "t")
    (batch,) = MemoryTable(pa.table({"t": cells}), "batch").chunks()
    return column.read(batch, "t").tolist()


@pytest.mark.parametrize("kind", [str, int, float])
@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        (pd.date_range("2001-01-01", periods=50, freq="MS"), "%Y%m"),
        (pd.date_range("1880-01-01", periods=50), "%Y%m%d"),
        (HOURS, "%Y%m%d%H"),
        (HOURS, "%Y%m%d%H%M%S"),
    ],
)
def test_dates_in_digits_are_read_past_a_bad_cell(times, spelling, kind):
    found = read([kind(cell) for cell in ["0", *times.strftime(spelling)]])
    assert np.isnan(found[0])
    assert found[1:].tolist() == all_seconds(times)


@pytest.mark.parametrize("start", ["1969-10-01", "1971-01-01", "1973-01-01", "2033-05-01"])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_a_column_of_unix_times_has_one_unit(start, per_second):
    times = all_seconds(pd.date_range(start, periods=400))
    assert read([int(time) * per_second for time in times]).tolist() == times


def test_a_counter_is_not_taken_for_dates():
    for start in (0, 10_101, 45_000, 250_101, 20_250_101):
        assert read(steps := list(range(start, start + 500))).tolist() == steps
        assert read(steps[:20]).tolist() == steps[:20] or start == 20_250_101
        assert read(steps[::10]).tolist() == steps[::10]


@pytest.mark.parametrize("bad", [0, 99991231, 20250231])
def test_a_bad_number_in_a_later_batch_concerns_its_own_row(bad):
    found = read_later(list(map(int, DAYS.strftime("%Y%m%d"))), [20250314, bad])
    assert found == pytest.approx([seconds(MIDNIGHT), np.nan], nan_ok=True, abs=0)


def test_a_later_batch_may_use_another_sure_spelling():
    unix = [int(time) for time in all_seconds(HOURS)]
    digits = list(map(int, HOURS.strftime("%Y%m%d%H%M")))
    spellings = [unix, [1000 * time for time in unix], digits, list(HOURS.astype(str))]
    for history in spellings:
        for batch in spellings:
            assert read_later(history, batch) == unix


@pytest.mark.parametrize(
    ("spelling", "kind"),
    [
        *((each, str) for each in ("%y/%m/%d", "%y-%b-%d", "%y.%m.%d %H:%M", "%y%m%d", "%y%m%d%H%M")),
        *((each, int) for each in ("%d%m%Y", "%m%d%Y", "%d%m%y")),
    ],
)
def test_a_doubtful_order_is_refused_with_a_format_that_works(spelling, kind):
    cells = list(map(kind, DAYS.strftime(spelling)))
    with pytest.raises(InputError) as error:
        read(cells)
    assert str(error.value).split("--time-format '")[1].split("'")[0] == spelling
    assert read(cells, spelling).tolist() == all_seconds(DAYS)


def test_plain_numbers_can_be_insisted_on():
    cells = list(map(int, DAYS.strftime("%y%m%d")))
    assert read(cells, "%s").tolist() == cells


@pytest.mark.parametrize("spelling", ["%d/%m/%y", "%m/%d/%y", "%d-%b-%y"])
def test_a_short_year_is_last_where_the_dates_show_it(spelling, rng):
    for days in (DAYS, DAYS[rng.permutation(len(DAYS))], pd.date_range("2001-01-01", "2025-01-01")):
        assert read(list(days.strftime(spelling))).tolist() == all_seconds(days)


@pytest.mark.parametrize("cells", [["03/04/2025", "25/04/2025"], ["25/07/14"]])
def test_a_later_batch_does_not_choose_its_own_order(cells):
    with pytest.raises(InputError, match=r"row 1.*--time-format"):
        read_later(list(DAYS.astype(str)), cells)


def test_an_early_year_of_four_digits_stays_early():
    assert read(["0001-01-01T00:00:00.000"]).tolist() == [seconds(datetime(1, 1, 1))]


def zoned(instants, zone):
    return pa.array(instants, pa.int64()).view(pa.timestamp("s", zone))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "+09:00", "+0900", "UTC+09:00", "dateutil/Asia/Tokyo"])
def test_a_zone_may_have_any_usual_name_and_any_year(zone):
    found = read(zoned([10**9, 253402300799, 2**63 - 1, None], zone)).tolist()
    assert found == pytest.approx([10**9 + 32400, 253402300799 + 32400, np.nan, np.nan], nan_ok=True, abs=0)


def test_an_unknown_zone_is_named():
    with pytest.raises(InputError, match="Mars/Olympus"):
        read(zoned([0], "Mars/Olympus"))


@pytest.mark.parametrize("has_database", [True, False])
def test_instants_move_to_the_zone_of_the_history_across_summer_time(has_database, monkeypatch):
    def no_database(_):
        raise pa.ArrowInvalid("Cannot locate timezone")

    if not has_database:
        monkeypatch.setattr("pyarrow.compute.local_timestamp", no_database)
    local = pd.date_range("2025-03-29", "2025-10-28", freq="h", tz="Europe/Berlin")
    for batch in (local.tz_convert("UTC"), [time.isoformat() for time in local.tz_convert("Asia/Kolkata")]):
        assert read_later(local[:9], batch) == all_seconds(local.tz_localize(None))


def write_hours(path, suffixes, rng):
    values = 100 + 50 * np.sin(HOURS.hour / 24 * 2 * np.pi) + rng.normal(size=len(HOURS))
    times = HOURS.strftime("%Y-%m-%dT%H:%M:%S") + np.resize(suffixes, len(HOURS)).astype(object)
    pd.DataFrame({"t": times, "v": values}).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("history", "batch", "warns"),
    [("+09:00", "Z", True), ("", "Z", True), ("Z", "", True), (" EST", " PST", True), ("Z", "+0000", False)],
)
def test_another_zone_than_the_historys_gets_a_warning(history, batch, warns, rng):
    write_hours("history.csv", [history], rng)
    write_hours("batch.csv", [batch], rng)
    run("fit", "history.csv", "--preset", "auto", "--time", "t", "-o", "m.sdm")
    for command in ("score", "check"):
        assert ("taken as written" in run(command, "batch.csv", "--model", "m.sdm").err) == warns


@pytest.mark.parametrize(
    ("suffixes", "warns"), [(["+09:00", "Z"], True), (["", "Z"], True), (["+01:00", "+02:00"], False)]
)
def test_a_history_that_mixes_zones_gets_a_warning(suffixes, warns, rng):
    write_hours("history.csv", suffixes, rng)
    assert ("mixes" in run("fit", "history.csv", "--time", "t", "-o", "m.sdm").err) == warns


def test_a_number_that_is_no_time_gets_a_notice(rng):
    table = pd.DataFrame({"t": DAYS.strftime("%Y%m%d"), "v": rng.normal(size=len(DAYS))})
    table.to_csv("history.csv", index=False)
    table.replace("20250314", "20250231").to_csv("batch.csv", index=False)
    arguments = "batch.csv", "--reference", "history.csv", "--time", "t"
    assert "1 row had a blank in 't' or an invalid time" in run("score", *arguments).err
    assert "t is missing in 1 row ('20250231')" in run("check", *arguments, "--skip", "freshness").out
