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
    return np.concatenate([column.read(batch, "t") for batch in table.batches()])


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
