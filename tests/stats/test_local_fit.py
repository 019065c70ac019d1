import numpy as np
import pytest

from sdcli.stats.local_fit import local_residual


def test_the_residual_is_measured_from_the_curve_and_the_deviation_is_the_noise(rng):
    inputs = rng.standard_normal((3000, 2))
    values = np.sin(inputs[:, 0]) * inputs[:, 1] + rng.normal(0, 0.05, 3000)
    found = local_residual(np.array([1.0, 0.5]), np.sin(1.0) * 0.5 + 0.6, inputs, values)
    assert found.size == pytest.approx(0.6, abs=0.05)
    assert found.deviation == pytest.approx(0.05, rel=0.3)
    assert np.isnan(local_residual(np.zeros(2), 0.0, inputs[:5], values[:5]).standardised)
