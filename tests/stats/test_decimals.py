from decimal import Decimal

import numpy as np
import pytest

from sdcli.stats.decimals import ANY_DECIMALS, has_more_decimals, usual_decimals


@pytest.mark.parametrize("decimals", range(5))
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_column_keeps_the_decimals_that_it_was_rounded_to_despite_a_slip(rng, decimals, precision):
    values = rng.uniform(-9, 9, 500).round(decimals).astype(precision).astype(float)
    values[7] = np.pi
    assert usual_decimals(values) == decimals


def test_unrounded_numbers_keep_to_no_decimals(rng):
    assert usual_decimals(rng.normal(size=500)) == usual_decimals(np.empty(0)) == ANY_DECIMALS


def test_more_decimals_are_those_that_a_number_is_written_with(rng):
    values = rng.uniform(-50, 50, 500).round(3)
    written = [-Decimal(str(value)).as_tuple().exponent > 2 for value in values]
    np.testing.assert_array_equal(has_more_decimals(values, 2), written)


def test_long_numbers_keep_to_no_decimals_and_single_precision_does(rng):
    longitudes = rng.uniform(-120, -70, 500)
    assert usual_decimals(longitudes.round(8)) == ANY_DECIMALS
    assert usual_decimals(longitudes.round(4)) == 4
    assert usual_decimals(longitudes.round(2).astype(np.float32).astype(float)) == 2
