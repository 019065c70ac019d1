import numpy as np
import pytest

from sdcli.stats.fillers import find_filler, is_filler


def test_nines_and_minus_one_are_written_like_fillers():
    assert all(map(is_filler, [99, 9999, -999, 999.9, -99.99, -1]))
    assert not any(map(is_filler, [0, 1, 9, 98, 990, 9.99, -1.5, np.nan]))


@pytest.mark.parametrize(
    ("value", "count", "found"),
    [(9999, 20, 9999), (-1, 20, -1), (9999, 2, None), (9999, 300, None), (9876, 20, None), (99, 20, None)],
)
def test_a_filler_is_repeated_by_a_few_rows_in_a_tail(value, count, found):
    values = np.append(np.linspace(50, 150, 1000), [value] * count)
    assert find_filler(np.sort(values)) == found
