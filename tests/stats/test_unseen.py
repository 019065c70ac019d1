import numpy as np
import pytest

from sdcli.stats.unseen import unseen_rate


def test_the_rate_is_near_the_true_chance_of_a_new_category():
    chances = 1 / np.arange(1, 5001)
    chances /= chances.sum()
    counts = np.random.default_rng(0).multinomial(5000, chances)
    assert unseen_rate(counts) == pytest.approx(chances[counts == 0].sum(), rel=0.1)


def test_a_new_category_is_never_impossible():
    assert 0 < unseen_rate((500, 500)) < 1 / 1000
