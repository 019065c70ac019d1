"""Patterns and the seasonal model, on eight weeks of hourly rows whose law is known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sdcli.context.learn import learn_context
from sdcli.context.patterns import ColumnSample, find_patterns
from sdcli.context.saved import read_context, write_context
from sdcli.context.terms import Clock, Cycle, Shape, total
from sdcli.features.feature import Feature, FeatureSet
from sdcli.section import Section
from sdcli.tables.times.reader import TimeColumn

DATES = pd.date_range("2025-01-06", periods=8 * 168, freq="h")
TIMES = (DATES - pd.Timestamp(0)).total_seconds().to_numpy()
CLOCK = Clock(np.zeros(len(TIMES), int), TIMES, (TIMES[0], TIMES[-1]))
WEEKEND = DATES.day_of_week >= 5
PATTERN = np.sin(DATES.hour.to_numpy() / 24 * 2 * np.pi) + WEEKEND


def patterns_in(values):
    return find_patterns(ColumnSample(values, CLOCK, 1, least_spread=1e-4, least_gain=0.01))


def context_of(values):
    features = FeatureSet((Feature("x", 0.0, -1.0, 1.0, constant=False),), ("x", "time"))
    chunks = [(values[:, None], np.column_stack([CLOCK.codes, TIMES]))]
    return learn_context(
        features, lambda: iter(chunks), None, TimeColumn("time", None), np.random.default_rng(0), 1
    )


def test_noise_has_no_pattern(rng):
    assert context_of(rng.normal(size=len(TIMES))).seasonal == ()


def test_two_cycles_are_those_of_least_squares_whatever_a_few_rows_hold(rng):
    values = PATTERN + rng.normal(0, 0.2, len(TIMES))
    design = np.hstack([np.eye(24)[DATES.hour], np.eye(7)[DATES.day_of_week]])
    expected = design @ np.linalg.lstsq(design, values, rcond=None)[0]
    values[::101] += 50
    fit = patterns_in(values)
    assert set(fit.tables) == {Shape(Cycle.DAILY, 24), Shape(Cycle.WEEKLY, 7)}
    np.testing.assert_allclose(values - fit.errors, expected, atol=0.03)


def test_the_spread_follows_the_week_as_each_days_deviation_does(rng):
    values = rng.normal(0, np.where(WEEKEND, 2.5, 1))
    scale = np.exp(total(patterns_in(values).spreads(), CLOCK))
    deviation = pd.Series(values).groupby(DATES.day_of_week).transform("std").to_numpy()
    np.testing.assert_allclose(scale / scale.mean(), deviation / deviation.mean(), rtol=0.1)


@pytest.mark.parametrize("scale", [lambda x: x, np.exp], ids=["added", "multiplied"])
def test_new_residuals_are_standard_normal_and_the_usual_range_is_the_true_one(rng, scale):
    history, new = scale(PATTERN + rng.normal(0, 0.2, (2, len(TIMES))))
    (model,) = context_of(history).seasonal
    assert stats.kstest(model.residuals(new, CLOCK, own=False), "norm").statistic < 0.04
    limits = np.array([-2.0, 0.0, 2.0])
    true = scale(PATTERN[:, None] + 0.2 * limits)
    np.testing.assert_allclose(model.values_at(limits, CLOCK), true, rtol=0.1, atol=0.1)


def test_a_trend_goes_on_as_a_fitted_line_does_and_ever_less_surely(rng):
    values = np.linspace(-5, 5, len(TIMES)) + rng.normal(0, 0.2, len(TIMES))
    (model,) = context_of(values).seasonal
    later = TIMES[-1] + np.array([0, 0.2, 1]) * np.ptp(TIMES)
    middle, high = model.values_at(np.array([0.0, 1.0]), Clock(np.zeros(3, int), later, CLOCK.span)).T
    np.testing.assert_allclose(middle, np.polynomial.Polynomial.fit(TIMES, values, 1)(later), atol=0.05)
    assert (np.diff(high - middle) > 0).all()


def test_a_saved_context_gives_the_same_residuals(rng):
    values = PATTERN + rng.normal(0, np.where(WEEKEND, 0.6, 0.2))
    context = context_of(values)
    saved = write_context(context)
    saved = Section(json.loads(json.dumps(saved.header)), saved.arrays)
    (before,), (after,) = context.seasonal, read_context(saved, context.features).seasonal
    assert before.spreads
    np.testing.assert_array_equal(*(model.residuals(values, CLOCK, own=True) for model in (before, after)))
