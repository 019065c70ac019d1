"""Moments and samples do not depend on how the rows were cut into chunks."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sdcli.stats.moments import RunningMoments
from sdcli.stats.sampling import Reservoir

SEEDS = st.integers(0, 2**32)
CUTS = st.lists(st.integers(0, 20_000), max_size=8).map(sorted)


def moments_of(chunks):
    running = RunningMoments(3)
    for chunk in chunks:
        running.add(chunk)
    return running.result()


@given(SEEDS, st.integers(5, 20_000), CUTS, st.sampled_from([0, 1e6]), st.sampled_from([1e-100, 1, 1e100]))
def test_moments_are_numpys_under_any_chunking(seed, n, cuts, offset, unit):
    rng = np.random.default_rng(seed)
    rows = (rng.lognormal(size=(n, 3)) + offset) * unit
    rows[3:][rng.random((n - 3, 3)) < 0.1] = np.nan
    found, whole = moments_of(np.split(rows, cuts)), moments_of([rows])
    np.testing.assert_array_equal([found.mean, found.std], [whole.mean, whole.std])
    np.testing.assert_array_equal(found.count, np.isfinite(rows).sum(axis=0))
    np.testing.assert_array_equal([found.low, found.high], [np.nanmin(rows, axis=0), np.nanmax(rows, axis=0)])
    np.testing.assert_allclose(found.mean, np.nanmean(rows, axis=0), rtol=1e-12)
    np.testing.assert_allclose(found.std, np.nanstd(rows, axis=0), rtol=1e-7)


@given(SEEDS, st.integers(1, 20_000), CUTS, st.none() | st.integers(1, 3000))
def test_the_sample_is_the_rows_with_the_least_keys_under_any_chunking(seed, n, cuts, capacity):
    rows = np.arange(n, dtype=float)[:, None]
    reservoir = Reservoir(capacity, np.random.default_rng(seed))
    for chunk in np.split(rows, cuts):
        reservoir.add(chunk)
    keys = np.random.default_rng(seed).random(n)
    np.testing.assert_array_equal(reservoir.sample(), rows[np.argsort(keys)[:capacity]])
