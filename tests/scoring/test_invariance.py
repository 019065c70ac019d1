"""A row's score does not depend on where it stands, or on the columns' units."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdcli import Detector

SEEDS = st.integers(0, 2**32)
SETTINGS = pytest.mark.parametrize("settings", [{}, {"preset": "local"}, {"scale": "robust"}], ids=str)


def outlyingness(settings, rows):
    return Detector(**settings).fit_score(rows)["outlyingness"].to_numpy()


@SETTINGS
@given(SEEDS, st.integers(10, 120), st.integers(1, 5))
def test_the_order_of_rows_does_not_matter(settings, seed, n, d):
    rng = np.random.default_rng(seed)
    rows, order = rng.standard_t(4, (n, d)), rng.permutation(n)
    np.testing.assert_allclose(
        outlyingness(settings, rows[order]), outlyingness(settings, rows)[order], rtol=2e-3, atol=2e-3
    )


@SETTINGS
@given(SEEDS, st.lists(st.floats(1e-6, 1e6), min_size=3, max_size=3), st.floats(-1e3, 1e3))
def test_units_do_not_matter(settings, seed, units, offset):
    rows = np.random.default_rng(seed).standard_t(4, (80, 3))
    np.testing.assert_allclose(
        outlyingness(settings, (rows + offset) * units), outlyingness(settings, rows), rtol=2e-3, atol=2e-3
    )
