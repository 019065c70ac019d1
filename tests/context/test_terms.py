"""Where rows fall in a term's table, and the table that least squares gives."""

import numpy as np
import pandas as pd
import pytest

from sdcli.context import patterns
from sdcli.context.patterns import fit_table, held_out
from sdcli.context.terms import Clock, Cycle, Shape

SPAN = (1.6e9, 1.7e9)
SHAPES = [
    Shape(Cycle.WEEKLY, 7),
    Shape(Cycle.DAILY, 24, 2),
    Shape(Cycle.YEARLY, 12),
    Shape(Cycle.TREND, 5, 2),
]


@pytest.fixture
def clock(rng):
    return Clock(rng.integers(0, 2, 6000), rng.uniform(*SPAN, 6000), SPAN)


def test_steps_are_the_calendars_hours_and_weekdays(clock):
    dates = pd.to_datetime(clock.times, unit="s")
    np.testing.assert_array_equal(clock[Shape(Cycle.WEEKLY, 168)].first, 24 * dates.day_of_week + dates.hour)
    np.testing.assert_array_equal(clock[Shape(Cycle.DAILY, 24, 2)].first, 24 * clock.codes + dates.hour)


def test_a_trend_is_interpolated_and_holds_still_outside_the_span(rng):
    times, table = rng.uniform(1.55e9, 1.75e9, 200), rng.normal(size=5)
    places = Clock(np.zeros(200, int), times, SPAN)[Shape(Cycle.TREND, 5)]
    np.testing.assert_allclose(places(table), np.interp(times, np.linspace(*SPAN, 5), table))


def test_a_row_without_a_time_or_a_known_group_gets_no_effect():
    clock = Clock(np.array([0, -1, 1]), np.array([np.nan, 1.65e9, 1.65e9]), SPAN)
    np.testing.assert_allclose(clock[Shape(Cycle.YEARLY, 12, 2)](np.ones(24)), [0, 0, 1])


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.cycle)
def test_without_penalties_a_table_is_that_of_weighted_least_squares(rng, clock, shape, monkeypatch):
    for penalty in ("_COARSE_RIDGE", "_FINE_RIDGE", "_CURVE_SMOOTHING", "_CURVE_RIDGE"):
        monkeypatch.setattr(patterns, penalty, 0.0)
    values, weights = rng.normal(size=6000), rng.uniform(0.1, 1, 6000)
    design = np.column_stack([clock[shape](entry) for entry in np.eye(shape.n_entries)])
    expected = np.linalg.lstsq(design * np.sqrt(weights)[:, None], values * np.sqrt(weights), rcond=None)[0]
    np.testing.assert_allclose(fit_table(shape, clock[shape], values, weights), expected, atol=1e-10)


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.cycle)
def test_a_held_out_row_is_predicted_by_a_fit_without_its_fold(rng, clock, shape):
    values, folds = rng.normal(size=6000), rng.integers(0, 3, 6000)
    found = held_out(shape, clock[shape], values, np.ones(6000), folds, 3)
    for fold in range(3):
        table = fit_table(shape, clock[shape], values, 1.0 * (folds != fold))
        np.testing.assert_allclose(found[folds == fold], clock[shape](table)[folds == fold], atol=1e-10)
