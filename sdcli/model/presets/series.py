"""Windows of rows, for readings in time."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.sphere.small_ball import RADIUS
from sdcli.errors import InputError
from sdcli.features.feature import FeatureSet
from sdcli.features.saved import read_rows
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline, ViewFacts, load_calibration
from sdcli.model.calibration import Calibration
from sdcli.model.first_pass import FirstPass
from sdcli.model.presets.base import Learned, Strategy
from sdcli.section import Section, write_rows
from sdcli.series.evidence import Extreme, Frozen, SeriesEvidence, Window, WindowDepth
from sdcli.series.judge import FENCE, Judge, learn_judge
from sdcli.series.readings import Readings, patterned
from sdcli.series.signals import Signal
from sdcli.settings import ROW_BY_ROW, ColumnSettings, FitSettings, MethodSettings
from sdcli.tables.table import Table

#: Fewer rows show nothing of what is usual over time.
_LEAST_ROWS = 32
#: A model keeps the last rows of every column in every group.
_MOST_SERIES = 100_000
#: A model keeps so many single rows, for `check`.
_KEPT_ROWS = 256


def _depth(name: str, signal: Signal, *lengths: int) -> WindowDepth:
    return WindowDepth(name, (Window(signal, lengths), Window(signal, lengths, of_steps=True)))


#: A window of several lengths weighs its latest rows most, so that it follows a change at once.
EVIDENCE: tuple[SeriesEvidence, ...] = (
    WindowDepth("row", (Window(Signal.LEVEL, (1,)),)),
    _depth("short", Signal.LEVEL, 1, 2, 4),
    _depth("four", Signal.LEVEL, 4),
    _depth("medium", Signal.INNOVATION, 16, 63),
    _depth("long", Signal.INNOVATION, 63),
    Extreme("spike", Window(Signal.INNOVATION, (1,)), weight=0.0, sure=2.2),
    Extreme("shift", Window(Signal.INNOVATION, (4, 16)), weight=0.5, sure=2.0),
    Extreme("level", Window(Signal.ADJUSTED, (8, 32)), weight=0.0, sure=1.9),
    Extreme("noise", Window(Signal.LEVEL, (4, 16), of_steps=True), weight=0.0, sure=2.0),
    Frozen(),
)


@dataclass(frozen=True, eq=False)
class Windows(Baseline):
    """It judges readings in their order, through `judge`, and so no row alone."""

    judge: Judge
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
                f"windows of up to {max(each.windows[0].lengths)} rows",
                (RADIUS * each.s**0.5, each.s),
            )
            for each in self.judge.pieces
            if isinstance(each, WindowDepth)
        ]

    def save(self) -> dict[str, Section]:
        return super().save() | self.judge.save() | {"rows": Section({}, write_rows(self.rows))}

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
        if len(features) * len(seen.context.groups or "1") > _MOST_SERIES:
            raise InputError(
                f"{table.name} has more than the limit of {_MOST_SERIES:,} series, counting each column of "
                "each "
                "group. Choose fewer columns, or a coarser key for --by."
            )
        readings = Readings(table, seen.context, own=True)
        if len(readings) < _LEAST_ROWS:
            raise InputError(
                f"{table.name} has too few rows with a time for --preset series: {len(readings)}, and at "
                "least "
                f"{_LEAST_ROWS} are needed. To score a few rows against other data, give that as the "
                "reference."
            )
        raw = np.array([(each.low, each.high) for each in seen.context.features]).T
        adjusted = raw.copy()
        for j in patterned(seen.context):
            adjusted[:, j] = features[j].low, features[j].high
        judge, values = learn_judge(
            readings, np.array([raw, adjusted]), EVIDENCE, settings.threads, own=mode is Mode.OWN
        )
        if all(isinstance(piece, Frozen) for piece in judge.pieces):
            raise InputError(
                f"{table.name} has too few different times for --preset series, which judges each time by "
                "the others. Use --preset auto, or give it a longer stretch."
            )
        calibration, rows = Calibration(np.sort(values), FENCE), seen.adjusted.sample[:_KEPT_ROWS]
        return Learned(
            Windows(features, seen.adjusted.n_rows, calibration, (), judge, rows), readings=readings
        )

    def load(self, sections: dict[str, Section], features: FeatureSet, settings: MethodSettings) -> Baseline:
        judge, rows = (
            Judge.load(sections, EVIDENCE, len(features)),
            read_rows(sections["rows"].arrays, features),
        )
        return Windows(features, *load_calibration(sections, features), judge, rows)


STRATEGY = Series()
