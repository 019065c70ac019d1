import math

import numpy as np

from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion
from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch
from sdcli.history.columns import Kind
from sdcli.history.metrics.dates import GAP, Dates, widest_gap
from sdcli.tables.times.calendar import DAY, HOUR
from sdcli.text import counted

# A hole is only a warning up to this share of the batch's times, or up to the hour that summer time skips.
_SMALL = 0.05
_LEAST_BATCHES = 3
# In a file alone, where this share of the steps include weekends or the like, a hole is this much wider.
_NEARLY_ALL, _WIDER = 0.98, 3


class HoleInTimes(ColumnRule):
    """Times that come in regular steps skip several, where past batches had no such gap.

    A short hole is a warning.

    In a file alone: the widest hole in times that hardly ever skip a step.
    """

    name, kinds, metrics = "freshness.hole", frozenset({Kind.DATE}), (Dates,)
    watch = Watch(GAP, margin=math.log(2.5))
    explains = ("*", "volume.low")

    def judge_column(self, column: ColumnView) -> Claim | None:
        reading = column.reading(self.watch)
        if reading is None or not reading.is_high or reading.limits.n_batches < _LEAST_BATCHES:
            return None
        start, end, step = column.batch.measured.metric(Dates).gaps[column.place]
        n_missing = round(reading.value) - 1
        usual = round(reading.limits.most) - 1
        is_small = end - start - step <= max(HOUR, _SMALL * (column.values[-1] - column.values[0]))
        message = (
            f"{column.name} skips {counted(n_missing, 'step')}, from {column.shown(start)} to "
            f"{column.shown(end)}; "
            f"usually it skips {f'at most {usual:,}' if usual else 'none'}."
        )
        return Claim(
            (column.name,), message, reading, n_touched=n_missing, level=Level.WARN if is_small else None
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        times, usual = survey.times.get(column.place), column.values
        if times is None or not usual.size:
            return None
        # A stray date is no end of the series.
        times = times[(times >= usual[0] - DAY) & (times <= usual[-1] + DAY)]
        if (gap := widest_gap(times)) is None:
            return None
        (start, end, step), steps = gap, np.sort(np.diff(times))
        wide = steps[int(_NEARLY_ALL * (len(steps) - 1))]
        if not (n_holes := np.count_nonzero(steps > (1.5 if wide < 1.5 * step else _WIDER) * wide)):
            return None
        n_missing = round((end - start) / step) - 1
        more = f", and has {counted(int(n_holes) - 1, 'more hole')}" if n_holes > 1 else ""
        sentence = (
            f"{column.name} skips {counted(n_missing, 'step')}, from {column.shown(start)} to "
            f"{column.shown(end)}{more}"
        )
        return Suspicion((column,), lambda rows: (), lambda tally: sentence, n_touched=n_missing)
