import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sdcli.stats.normal import normal_quantiles
from sdcli.stats.quantiles import distinct_counts, group_quantiles, quantiles


@pytest.mark.parametrize("n", [1, 2, 7, 500])
def test_quantiles_and_counts_are_numpys(rng, n):
    values, levels = np.sort(rng.normal(size=n).round(1)), [0, 0.025, 0.5, 0.9, 1]
    np.testing.assert_allclose(quantiles(values, levels), np.quantile(values, levels), atol=1e-14)
    np.testing.assert_array_equal(distinct_counts(values), np.unique(values, return_counts=True))


@pytest.mark.parametrize("level", [0.5, 0.75])
def test_group_quantiles_are_those_of_a_group_by_and_0_for_an_empty_group(rng, level):
    values, codes = rng.normal(size=900), rng.integers(0, 300, 900)
    expected = pd.Series(values).groupby(codes).quantile(level, interpolation="midpoint")
    found = group_quantiles(values, codes, 302, level)
    np.testing.assert_allclose(found, expected.reindex(range(302), fill_value=0))


def test_normal_quantiles_are_scipys_held_within_four():
    shares = np.linspace(0, 1, 10_001)
    np.testing.assert_allclose(normal_quantiles(shares), np.clip(stats.norm.ppf(shares), -4, 4), atol=1e-3)
