import numpy as np
import pytest
from scipy import stats

from sdcli.stats.quantiles import robust_spread, student_loss, student_spread


def test_the_spread_of_normal_errors_is_their_deviation_whatever_a_few_of_them_are(rng):
    errors = rng.normal(0, 3, 20_000)
    errors[:100] = 1e9
    assert robust_spread(errors) == pytest.approx(3, rel=0.03)


def test_the_loss_is_students_log_density_less_a_constant(rng):
    errors, spreads = rng.normal(0, 9, 50), rng.uniform(0.1, 5, 50)
    expected = stats.t.logpdf(0, 5) - stats.t.logpdf(errors, 5, scale=spreads)
    np.testing.assert_allclose(student_loss(errors, spreads), expected)


def test_students_spread_is_the_most_likely_one_and_no_less_than_asked(rng):
    errors = 2 * rng.standard_t(3, 3000)
    assert student_spread(errors, 0.1) == pytest.approx(stats.t.fit(errors, fdf=5, floc=0)[2], rel=0.01)
    assert student_spread(errors, 50) == 50
