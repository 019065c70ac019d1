"""Windows of rows, for readings in time."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.context import TIME
from sdcli.context.long_table import LEAST_ROWS_PER_TIME
from sdcli.context.saved import read_context
from sdcli.depth.sphere.small_ball import RADIUS
from sdcli.errors import InputError, Notice
from sdcli.features.feature import FeatureSet
from sdcli.features.saved import read_rows
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline, ViewFacts, load_calibration
from sdcli.model.calibration import Calibration
from sdcli.model.first_pass import FirstPass
from sdcli.model.presets.base import Learned, Strategy
from sdcli.section import Section, write_rows
from sdcli.series.evidence import WindowDepth
from sdcli.series.habits import Habits
from sdcli.series.judge import FENCE, Judge, learn_judge
from sdcli.series.new_normals import with_new_normals
from sdcli.series.nightly import can_learn_from, has_grown, normal_notices
from sdcli.series.older_models import with_forecast
from sdcli.series.past import KeptReadings
from sdcli.series.readings import Readings, Unsorted, read_table
from sdcli.settings import ROW_BY_ROW, ColumnSettings, FitSettings, MethodSettings
from sdcli.tables.table import Table
from sdcli.tables.times.calendar import time_in_words, time_of_day
from sdcli.text import listed

#: Fewer rows show nothing of what is usual over time.
_LEAST_ROWS = 32
#: A model keeps the last rows of every column in every group.
_MOST_SERIES = 100_000
#: A model keeps so many single rows, for `check`.
_KEPT_ROWS = 256
_PREFIX = "series."


@frozen(eq=False)
class Windows(Baseline):
    """It judges readings in their order, through `judge`, and so no row alone."""

    judge: Judge
    past: KeptReadings
    rows: Floats

    @property
    def ball(self) -> tuple[float, float]:
        return next((view.ball for view in self.describe_views() if view.ball), (RADIUS, 1.0))

    @property
    def n_reference_rows(self) -> int:
        return len(self.rows)

    def reference_rows(self) -> Floats:
        return self.rows

    def describe_views(self) -> list[ViewFacts]:
        return [
            ViewFacts(
                each.name,
                f"windows of up to {each.n_rows} rows",
                (RADIUS * each.s**0.5, each.s),
            )
            for each in self.judge.pieces
            if isinstance(each, WindowDepth)
        ]

    def describe_series(self) -> list[tuple[str, str]]:
        habits = self.judge.habits
        names = habits.context.features.names
        meters = [] if habits.meters is None else np.flatnonzero(habits.meters.is_meter.any(axis=0)).tolist()
        jobs = [
            f"{names[job.feature]} around {time_of_day(job.start + job.length / 2)}" for job in habits.jobs
        ]
        lines = {
            "last row": time_in_words(self.past.rows[:, TIME].max()),
            "learned from": habits.context.span_in_words(),
            "meters": listed([names[j] for j in meters]),
            "daily jobs": listed(dict.fromkeys(jobs)),
            "cycles": ", ".join(f"{names[each.feature]} ({each.n_rows} rows)" for each in self.judge.periods),
        }
        return [(name, text) for name, text in lines.items() if text]

    def renewed(self, settings: FitSettings) -> tuple["Windows", list[Notice]]:
        """Learn again from the kept readings that were not flagged, if that is due."""
        context = self.judge.habits.context
        if not can_learn_from(self.past, context):
            return self, []
        past, changes = with_new_normals(self.past, self.judge.habits)
        if not (changes or has_grown(past, context, self.n_rows)):
            return self, []
        sound = past.without_flagged()
        readings = Readings(Unsorted([(np.ones(len(sound.rows), dtype=bool), sound.rows)], context))
        habits = Habits.find(sound, context).with_patterns_of(readings, settings)
        judge, values = learn_judge(readings, sound, habits, settings.threads, own=False)
        if not judge.has_windows:
            return self, []
        calibration, n_rows = Calibration(np.sort(values), FENCE), max(len(readings), self.n_reference_rows)
        renewed = replace(self, n_rows=n_rows, calibration=calibration, judge=judge, past=past)
        return renewed, normal_notices(changes, context)

    def save(self) -> dict[str, Section]:
        own = self.judge.save() | {"ends": self.past.save()}
        own = {_PREFIX + name: section for name, section in own.items()}
        return super().save() | own | {"rows": Section({}, write_rows(self.rows))}

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise InputError(ROW_BY_ROW.format("This command"))

    _measure = explainer = points = _refuse
    reference = owners = property(_refuse)


class Series(Strategy):
    gaps_hold = "what the rest of the window suggests"
    flags_stray_words = follows_time = True

    def columns(self, asked: ColumnSettings) -> ColumnSettings:
        if asked.categorical:
            raise InputError(
                "--preset series follows numbers only. Drop --categorical, or name a group with --by."
            )
        return replace(asked, lenient=True)

    def learn_table(
        self,
        table: Table,
        seen: FirstPass,
        features: FeatureSet,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> Learned:
        assert seen.context is not None
        if len(features) * seen.context.n_groups > _MOST_SERIES:
            raise InputError(
                f"{table.name} has more than the limit of {_MOST_SERIES:,} series, counting each column of "
                "each "
                "group. Choose fewer columns, or a coarser key for --by."
            )
        readings = Readings(read_table(table, seen.context))
        if len(readings) < _LEAST_ROWS:
            raise InputError(
                f"{table.name} has too few rows with a time for --preset series: {len(readings)}, and at "
                "least "
                f"{_LEAST_ROWS} are needed. To score a few rows against other data, give that as the "
                "reference."
            )
        past = KeptReadings.of(readings)
        habits = Habits.find(past, seen.context)
        if habits.meters or habits.jobs or habits.closed:
            habits = habits.with_patterns_of(readings, settings)
        judge, values = learn_judge(readings, past, habits, settings.threads, own=mode is Mode.OWN)
        if not judge.has_windows:
            raise InputError(
                f"{table.name} has too few different times for --preset series, which judges each time by "
                "the others. Use --preset auto, or give it a longer stretch."
            )
        calibration, rows = Calibration(np.sort(values), FENCE), seen.adjusted.sample[:_KEPT_ROWS]
        return Learned(
            Windows(features, seen.adjusted.n_rows, calibration, (), judge, past, rows),
            _repeat_notices(past),
            readings=readings,
        )

    def load(self, sections: dict[str, Section], features: FeatureSet, settings: MethodSettings) -> Baseline:
        own = {
            name.removeprefix(_PREFIX): each for name, each in sections.items() if name.startswith(_PREFIX)
        }
        context = read_context(sections["context"], features, sections["settings"].header.get("holidays"))
        past = KeptReadings.load(own.pop("ends"), context.n_groups, len(features))
        judge, rows = Judge.load(own, context), read_rows(sections["rows"].arrays, features)
        if "patterns" not in own:
            judge = with_forecast(judge, past)
        return Windows(features, *load_calibration(sections, features), judge, past, rows)


def _repeat_notices(past: KeptReadings) -> tuple[Notice, ...]:
    rows_per_time = len(past.rows) / np.count_nonzero(past.block.elapsed)
    if rows_per_time < LEAST_ROWS_PER_TIME:
        return ()
    text = (
        f"Each time comes about {rows_per_time:.0f} times, and those rows are read as one series. If they "
        "are several, name the columns that tell them apart with --by."
    )
    return (Notice(text, warning=True),)


STRATEGY = Series()
