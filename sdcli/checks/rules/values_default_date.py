import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_values
from sdcli.checks.claim import Claim
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, usually
from sdcli.columns.spec import Kind
from sdcli.stats.fillers import DEFAULT_DATES, default_dates
from sdcli.tables.times.calendar import DAY, is_date_like

#: From none to 1% of the rows.
_MARGIN = 0.1
# One person may well be born on 1 January 1970.
_LEAST_ROWS_AMONG_REAL = 5
# In a file alone, a default lies this far from the real dates.
_APART = 31 * DAY


class DefaultDates(ColumnRule):
    """Over 1% of a column's dates are a default, which a system writes when it has no date.

    These are 1970-01-01, 1900-01-01, 1899-12-30, 0001-01-01, 9999-12-31 and the like, also when a time zone
    has shifted them, and 0 among Unix times. A column that usually has some may have as many again.

    In a file alone: any such date that lies outside the column's others.
    """

    name, kinds = "values.default_date", frozenset({Kind.DATE})

    def judge_column(self, column: ColumnView) -> Claim | None:
        seen, defaults = column.seen, column.values[_is_default(column.values)]
        # Times of day, and counts of steps, lie at the start of 1970 by right.
        if not (defaults.size and seen.size and is_date_like(seen[len(seen) // 2])):
            return None
        if len(defaults) < _LEAST_ROWS_AMONG_REAL and seen[0] < defaults[0] and defaults[-1] < seen[-1]:
            return None
        reading = column.batch.excess([column], _is_default, "share of default dates", _MARGIN, is_sure=True)
        if reading is None:
            return None
        dates = " or ".join(DEFAULT_DATES[k] for k in np.unique(default_dates(defaults)))
        return column.claim(
            lambda rows: (
                f"{column.name} is the default date {dates} in {rows}, as if that stood for a missing one; "
                f"{usually(reading)}."
            ),
            reading,
            _is_default,
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        real = column.values[~_is_default(column.values)]
        if not (real.size and is_date_like(real[len(real) // 2])):
            return None
        return of_values(
            column,
            lambda times: _is_default(times) & ((times < real[0] - _APART) | (times > real[-1] + _APART)),
            lambda tally: (
                f"{column.name} is a default date in {tally.rows} ({tally.such_as}), as if it were missing"
            ),
        )


def _is_default(times: Floats) -> Bools:
    return np.asarray(default_dates(times) >= 0)
