import numpy as np
import pandas as pd
import pytest

from sdcli.stats import repeats
from sdcli.stats.repeats import RepeatCounter, comparable, distinct


@pytest.mark.parametrize("hashes_collide", [False, True])
def test_distinct_rows_are_those_that_pandas_keeps(rng, monkeypatch, hashes_collide):
    if hashes_collide:
        monkeypatch.setattr(repeats, "row_hashes", lambda rows: np.zeros(len(rows), np.uint64))
    raw = rng.choice([0.0, -0.0, 1.0, 2.5, np.nan], (300, 3))
    rows = comparable(raw)
    first, group = distinct(rows)
    assert sorted(first) == list(pd.DataFrame(raw).drop_duplicates().index)
    np.testing.assert_array_equal(rows[first][group], rows)


@pytest.mark.parametrize(("n_rows", "tolerance"), [(3000, 1e-12), (200_000, 0.01)])
def test_the_share_of_repeats_is_that_of_pandas(rng, n_rows, tolerance):
    rows, counter = rng.integers(0, n_rows, (n_rows, 1)).astype(float), RepeatCounter()
    for chunk in np.array_split(rows, 4):
        counter.add(chunk)
    assert counter.share == pytest.approx(pd.DataFrame(rows).duplicated().mean(), abs=tolerance)
    assert counter.copies == 1


def test_rows_loaded_three_times_are_three_copies(rng):
    counter = RepeatCounter()
    counter.add(np.tile(rng.normal(size=(40, 2)), (3, 1)))
    assert counter.copies == 3
