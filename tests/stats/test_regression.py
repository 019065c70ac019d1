import numpy as np
import pytest
from scipy.stats import norm

from sdcli.evidence.linear_fits import residual_curves, trimmed_regressions


def test_faulty_rows_do_not_bend_the_fit(rng):
    x = rng.standard_normal((2000, 2))
    y = 5 + x @ [2, -3] + rng.normal(0, 0.1, 2000)
    least_squares = np.linalg.lstsq(np.column_stack([x, np.ones(2000)]), y, rcond=None)[0]
    y[:40] += 100 * x[:40, 0]
    _, weights, sizes = trimmed_regressions(np.column_stack([x, y]), np.array([2]), 1e-7)
    np.testing.assert_allclose(weights[:, 0], [*-least_squares[:2], 1], atol=0.01)
    assert sizes[0] == pytest.approx(0.1 * norm.ppf(0.95), rel=0.15)


def test_the_curves_follow_a_bias_and_a_growing_spread(rng):
    predictions = rng.uniform(1, 3, 12_000)
    knots, bias, spread = residual_curves(predictions + rng.normal(0, 0.1 * predictions), predictions)
    np.testing.assert_allclose(knots, 1 + (np.arange(6) + 0.5) / 3, atol=0.03)
    np.testing.assert_allclose(bias, knots, atol=0.03)
    assert (np.diff(spread) > 0).all()
