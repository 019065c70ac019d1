"""The one rule for "beyond history". The expected limits are worked out by hand."""

import numpy as np
import pytest

from sdcli.history.limits import FigureScale, Past, find_limits, share_error


def limits(values, margin=1.0, scale=FigureScale.PLAIN, trusted=(), **options):
    values = np.array(values, dtype=float)
    return find_limits(Past(values, np.isin(np.arange(len(values)), trusted)), scale, margin, **options)


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([10] * 8, {}, (9, 11)),  # the margin
        ([10] * 8, {"sampling_error": 2}, (2, 18)),  # four sampling errors
        ([10, 12] * 4, {}, (10 - 6 / 0.954, 12 + 6 / 0.954)),  # three times the noise
        (range(21), {}, (-12, 32)),  # 0.6 of the range
        (range(21), {"widest": 5}, (-5, 25)),
        ([0] * 50 + [10] * 28, {}, (9, 11)),  # old batches are forgotten
        ([10, np.nan, 10, np.nan], {}, (9, 11)),  # unknown is not 0
        ([10] * 4 + [90] + [10] * 4, {}, (9, 11)),  # a lone incident
        ([10] * 8 + [90], {"trusted": [8]}, (9, 91)),  # a new normal, beside the old one
        ([10] * 8 + [90] * 2, {}, (9, 91)),  # a run is a change
    ],
)
def test_limits(values, options, expected):
    found = limits(list(values), **options)
    assert (found.low, found.high) == pytest.approx(expected)


def test_margins_are_on_the_figures_scale():
    assert limits([0] * 6, 0.2, FigureScale.SHARE).high == pytest.approx(np.sin(0.2) ** 2)
    assert limits([50] * 6, np.log(4), FigureScale.SIZE).low == pytest.approx(12.5)
    assert limits([0, 0.8] * 6, 0.2, FigureScale.SHARE).high < 1
    assert limits([np.nan] * 6) is None


def test_the_error_of_a_share_is_that_of_binomial_counts(rng):
    shares = rng.binomial(400, 0.2, 20_000) / 400
    assert FigureScale.SHARE.of(shares).std() == pytest.approx(share_error(400), rel=0.03)
