"""Trailing windows and quantiles by group, against pandas."""

import numpy as np
import pandas as pd
import pytest

from sdcli.stats.quantiles import column_counts, column_quantiles
from sdcli.stats.trailing import RunningSums, lagged, trailing_medians


@pytest.fixture
def gapped(rng):
    return pd.DataFrame(np.where(rng.random((60, 3)) < 0.3, np.nan, rng.normal(size=(60, 3))))


@pytest.mark.parametrize("length", [1, 4, 21, 100])
def test_trailing_windows_agree_with_pandas(gapped, length):
    windows = gapped.rolling(length, min_periods=(length + 1) // 2)
    values = gapped.to_numpy()
    np.testing.assert_allclose(trailing_medians(values, length), windows.median())
    np.testing.assert_allclose(RunningSums(values).mean([length]), windows.mean())
    np.testing.assert_array_equal(lagged(values, length), gapped.shift(length))


@pytest.mark.parametrize("level", [0, 0.5, 0.68, 1])
def test_figures_of_each_group_and_column_agree_with_pandas(gapped, level, rng):
    codes = rng.integers(0, 3, len(gapped))
    groups = gapped.groupby(codes)
    expected = groups.quantile(level, interpolation="midpoint").reindex(range(4), fill_value=0)
    np.testing.assert_allclose(column_quantiles(gapped.to_numpy(), codes, 4, level), expected)
    np.testing.assert_array_equal(column_counts(gapped.notna().to_numpy(), codes, 3), groups.count())
