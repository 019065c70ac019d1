import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp, spearmanr

from sdcli.stats.distances import kolmogorov_distance, variation_distance
from sdcli.stats.ranks import rank_correlations
from sdcli.stats.repeats import RepeatMarker


def test_distances_with_ties(rng):
    a, b = np.sort(rng.poisson(3, 200) * 1.0), np.sort(rng.poisson(4, 350) * 1.0)
    assert kolmogorov_distance(a, b) == pytest.approx(ks_2samp(a, b).statistic)
    shares_a, shares_b = (pd.Series(each).value_counts(normalize=True) for each in (a, b))
    assert variation_distance(a, b) == pytest.approx(shares_a.sub(shares_b, fill_value=0).abs().sum() / 2)


def test_rank_correlations_are_spearmans(rng):
    rows = rng.poisson(3, (200, 3)).cumsum(axis=1) * 1.0
    np.testing.assert_allclose(rank_correlations(rows), spearmanr(rows).statistic)


def test_the_marked_repeats_are_pandas_duplicates(rng):
    rows, marker = rng.choice([*range(30), np.nan], (2000, 2)), RepeatMarker()
    marked = np.concatenate([marker.repeats(part) for part in np.array_split(rows, 23)])
    assert marked.tolist() == pd.DataFrame(rows).duplicated().tolist()
