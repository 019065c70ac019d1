"""The quick ways with columns of text give what the plain ones do."""

import numpy as np
import pyarrow as pa
import pytest

from sdcli.tables.arrow import remembering
from sdcli.tables.forms import FINE, masks
from sdcli.tables.times.spellings import plain_iso


def test_each_text_is_worked_on_once():
    asked = []

    def lengths(cells):
        asked.extend(cells.to_pylist())
        return np.array([len(cell or "") for cell in cells.to_pylist()])

    recall = remembering(lengths)
    assert recall(pa.array(["a", None, "bb"])).tolist() == [1, 0, 2]
    assert recall(pa.array(["ccc", "bb", None])).tolist() == [3, 2, 0]
    assert asked == ["a", None, "bb", "ccc"]
    many = list(map(str, range(5000)))
    assert recall(pa.array(many)).tolist() == list(map(len, many))


@pytest.mark.parametrize("offset", ["-05:00", "-0500"])
def test_one_time_west_of_greenwich_among_others_has_the_mask_of_the_east(offset):
    cells = pa.array(["", f"2025-03-14 10:00:00{offset}", None, "1:2"])
    assert (
        masks(cells, FINE)[1].as_py()
        == masks(pa.array([cells[1].as_py().replace("0-0", "0+0")]), FINE)[0].as_py()
    )


@pytest.mark.parametrize(
    "cell", ["2025-03-14 10+01", "2025-03-14T10+01:00", "2025-03-14 10:00.00", "1234567890"]
)
def test_other_text_as_long_as_a_plain_time_is_none(cell):
    assert plain_iso(pa.array(["1970-01-02", "1970-01-01T00:01", "1970-01-01 00:00:05"])).tolist() == [
        86_400,
        60,
        5,
    ]
    assert plain_iso(pa.array(["1970-01-02", cell])) is None
