"""A series model of release 0.3.0, which the worst incident of its history made deaf to the next."""

from dataclasses import replace

import numpy as np

from sdcli.series.forecast import Forecast
from sdcli.series.judge import Judge
from sdcli.series.past import KeptReadings
from sdcli.tables.times.calendar import DAY

# It kept 72 rows. Ten weeks of days are enough for a forecast, but a few hours show little of the tails. So
# the limits grow with this power of the rows in a day: 3 times for hours, and 11 times for minutes.
_POWER = 1 / 3


def with_forecast(judge: Judge, past: KeptReadings) -> Judge:
    steps = past.steps()
    forecast = Forecast.learn(judge.signals(past.block), steps)
    rows_in_a_day = DAY / np.clip(steps, 1e-9, DAY)
    limits = forecast.limits * rows_in_a_day[:, None] ** _POWER
    # Without a lift, the rows that it already flagged keep their scores.
    return replace(judge, pieces=(*judge.pieces, replace(forecast, limits=limits, lift=0.0)))
