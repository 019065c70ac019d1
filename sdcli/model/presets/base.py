"""All that differs between presets."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.errors import InputError, Notice
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline
from sdcli.model.first_pass import FirstPass
from sdcli.section import Section
from sdcli.settings import ROW_BY_ROW, ColumnSettings, FitSettings, MethodSettings
from sdcli.tables.table import Table

if TYPE_CHECKING:
    from sdcli.series.readings import Readings


class Learned(NamedTuple):
    """A baseline and, where it is to score its own table, what was seen of that.

    rows, results : the raw rows that calibrated it, and what they measured
    lone_extremes : each feature's one value that is flagged for itself, or NaN
    readings : all the rows in the order of their times, for a preset that follows time
    """

    baseline: Baseline
    notices: tuple[Notice, ...] = ()
    rows: Floats | None = None
    results: DepthResult | None = None
    lone_extremes: Floats | None = None
    readings: "Readings | None" = None


class Strategy(ABC):
    #: What stands in for a missing cell, for a notice.
    gaps_hold: str
    #: A word among numbers flags its row, and is no error.
    flags_stray_words = False
    #: The terminal's summary counts flagged rows by their reasons, even without --explain.
    counts_causes = False
    #: `htest` makes each column roughly normal first.
    transforms_pooled_rows = False
    #: A row's result depends on the rows before it.
    follows_time = False

    def columns(self, asked: ColumnSettings) -> ColumnSettings:
        return asked

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(seed)

    def ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        """Return r and s for a single depth, where the user gives none."""
        raise InputError(ROW_BY_ROW.format("This command"))

    def chosen_ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        r, s = self.ball(asked, points, std, d, mode)
        return r if asked.r is None else asked.r, s if asked.s is None else asked.s

    def learn_table(
        self,
        table: Table,
        seen: FirstPass,
        features: FeatureSet,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> Learned:
        """Most presets need only the sample of the first pass."""
        return self.learn(features, seen.adjusted, settings, rng, mode)

    def learn(
        self,
        features: FeatureSet,
        profile: Profile,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> Learned:
        raise InputError(ROW_BY_ROW.format("This command"))

    @abstractmethod
    def load(self, sections: dict[str, Section], features: FeatureSet, settings: MethodSettings) -> Baseline:
        """Undo `Baseline.save`."""
