"""A series on the scale where its steps are alike at any level, and without what the calendar explains."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.section import Arrays
from sdcli.series.readings import LEAST_DAY, are_days, ranks_in_groups
from sdcli.series.signals import Signals
from sdcli.stats.quantiles import column_quantiles
from sdcli.stats.trailing import RunningSums

# The logarithm turns straight below this share of the median, so that 0 is far out and still finite.
_LOG_WIDTH = 0.02
# The weekdays' effects and the level are fitted in turn, and have then settled.
_SWEEPS = 2


@frozen(eq=False)
class Course:
    """A column that follows the hours is taken without that pattern. Counts, sales and all else that is never
    negative vary by a factor, and are taken on a logarithmic scale.

    steps : each group's usual step in time
    on_residuals, widths : (n_groups, d). A width of 0 leaves a column as it is.
    weekdays : (n_groups, 7, d), the effect of each, where rows are days
    """

    steps: Floats
    on_residuals: Bools
    widths: Floats
    weekdays: Floats

    @classmethod
    def learn(cls, signals: Signals, steps: Floats) -> "Course":
        values, groups, n_groups = signals.adjusted.values, signals.block.groups, len(steps)
        d = values.shape[1]
        on_residuals = np.isin(np.arange(d), signals.habits.patterned) & (steps < LEAST_DAY)[:, None]
        # A rare negative value is a fault.
        is_positive = column_quantiles(values, groups, n_groups, 0.02) >= 0
        typical = column_quantiles(np.where(values > 0, values, np.nan), groups, n_groups, 0.5)
        # Among small counts, 0 is as near to 1 as 1 is to 2.
        is_count = column_quantiles(values % 1, groups, n_groups, 1.0) == 0
        widths = np.maximum(_LOG_WIDTH * typical, is_count) * (is_positive & ~on_residuals)
        course = cls(steps, on_residuals, widths, np.zeros((n_groups, 7, d)))
        if not course.by_day.any():
            return course
        for _ in range(_SWEEPS):
            levels = course.levels(signals)
            effects = course.of_weekdays(levels - _weekly_means(levels, groups), signals, 0.5)
            course = replace(course, weekdays=course.weekdays + effects)
        return course

    @property
    def by_day(self) -> Bools:
        """Whether each group's rows are days."""
        return are_days(self.steps)

    def levels(self, signals: Signals) -> Floats:
        """Return each reading's level, shape (n, d)."""
        groups, adjusted = signals.block.groups, signals.adjusted
        values = np.where(self.on_residuals[groups], adjusted.residuals, adjusted.values)
        widths = self.widths[groups]
        logarithms = np.arcsinh(values / np.where(widths > 0, np.maximum(widths, 1e-150), 1))
        return np.asarray(
            np.where(widths > 0, logarithms, values) - self.weekdays[groups, signals.block.weekdays]
        )

    def values_at(self, levels: Floats, signals: Signals, row: int, feature: int) -> Floats:
        """Undo `levels` for one cell."""
        group = signals.block.groups[row]
        levels = levels + self.weekdays[group, signals.block.weekdays[row], feature]
        if self.on_residuals[group, feature]:
            return signals.habits.values_at(levels, signals.block.where[row], feature, widened=False)
        width = self.widths[group, feature]
        return np.asarray(np.maximum(np.sinh(np.minimum(levels, 300)) * width, 0) if width else levels)

    def of_weekdays(self, figures: Floats, signals: Signals, level: float) -> Floats:
        """Return a quantile for each group and weekday, or 0 where rows are no days."""
        codes = 7 * signals.block.groups + signals.block.weekdays
        found = column_quantiles(figures, codes, 7 * len(self.steps), level)
        return np.asarray(found.reshape(self.weekdays.shape) * self.by_day[:, None, None])

    def save(self) -> Arrays:
        return {name: array * 1.0 for name, array in vars(self).items()}

    @classmethod
    def load(cls, arrays: Arrays, n_groups: int, d: int) -> "Course":
        return cls(
            bounded(arrays["steps"], n_groups, least=0),
            bounded(arrays["on_residuals"], n_groups, d) > 0,
            bounded(arrays["widths"], n_groups, d, least=0, most=np.inf),
            bounded(arrays["weekdays"], n_groups, 7, d, least=-1e200, most=1e200),
        )


def _weekly_means(levels: Floats, groups: Ints) -> Floats:
    """Return the mean of the seven rows around each."""
    means = RunningSums(levels).mean([7])
    means[ranks_in_groups(groups) < 6] = np.nan
    return np.roll(means, -3, axis=0)
