import numpy as np
import pytest
from scipy import stats

from sdcli.stats.ranks import least_first, midranks, share_below, two_sided_p


def test_ranks_share_ties_as_scipys_do(rng):
    a, b = rng.integers(0, 9, 70).astype(float), rng.integers(2, 9, 40).astype(float)
    np.testing.assert_allclose(midranks(a), (stats.rankdata(a) - 0.5) / 70)
    assert share_below(a, b) == pytest.approx(stats.mannwhitneyu(b, a).statistic / (70 * 40))


def test_the_two_sided_tail_is_scipys_and_never_0():
    assert two_sided_p(-2.5) == pytest.approx(2 * stats.norm.sf(2.5))
    assert two_sided_p(100) > 0


@pytest.mark.parametrize("count", [1, 7, 50, 80])
def test_the_least_come_as_a_stable_sort_has_them(count, rng):
    values = rng.integers(0, 9, 50).astype(float)
    assert least_first(values, count).tolist() == sorted(range(50), key=values.__getitem__)[:count]
