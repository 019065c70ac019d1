from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sdcli.stats.group_levels import LevelSums


def levels_of(values, codes, n_parts=1):
    sums = LevelSums(values, codes, codes.max() + 1, 1e-6)
    for part in np.array_split(np.arange(len(values)), n_parts):
        sums.add(values[part], codes[part])
    return sums.levels()


def test_large_groups_keep_their_own_mean_and_deviation(rng):
    codes = rng.integers(0, 4, 8000)
    values = rng.normal(np.array([0, 5, 9, -20])[codes], np.array([0.1, 1, 2, 4])[codes])
    groups = pd.Series(values).groupby(codes)
    level, spread = levels_of(values, codes, n_parts=3)(np.arange(4))
    np.testing.assert_allclose(level, groups.mean(), atol=0.02)
    np.testing.assert_allclose(spread, groups.std(), rtol=0.02)


def test_small_groups_get_the_posterior_of_the_normal_model_and_a_new_group_its_prior(rng):
    codes = np.repeat(np.arange(3000), 4)
    values = rng.normal(10, 1, 3000)[codes] + rng.normal(0, 2, len(codes))
    levels = levels_of(values, codes)
    level, spread = levels(np.arange(3000))
    # The mean of four rows has the variance 1, as the levels have, so the prior gets half the weight.
    posterior = (10 + pd.Series(values).groupby(codes).mean()) / 2
    assert np.abs(level - posterior).mean() < 0.05
    assert np.median(spread) == pytest.approx(np.sqrt(4 + 1 / 2), rel=0.05)
    np.testing.assert_allclose(np.ravel(levels(np.array([-1]))), [10, np.sqrt(4 + 1)], rtol=0.05)


def test_an_own_row_is_judged_as_if_it_had_not_been_summed(rng):
    codes = np.repeat(np.arange(5), 6)
    values = rng.normal(codes, 1)
    whole, others = levels_of(values, codes), LevelSums(values, codes, 5, 1e-6)
    others.add(values[1:], codes[1:])
    sums = {name: getattr(others.levels(), name) for name in ("count", "total", "squares")}
    np.testing.assert_allclose(whole(codes[:1], values[:1]), replace(whole, **sums)(codes[:1]))


def test_an_extreme_row_hardly_moves_its_group(rng):
    codes = np.repeat(np.arange(3), 200)
    values = rng.normal(5 * codes, 1)
    spoilt = np.append(1e12, values[1:])
    np.testing.assert_allclose(levels_of(spoilt, codes)(codes), levels_of(values, codes)(codes), atol=0.05)
