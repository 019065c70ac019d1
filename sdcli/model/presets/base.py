"""All that differs between presets."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.errors import Notice
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline
from sdcli.section import Section
from sdcli.settings import ColumnSettings, FitSettings, MethodSettings


class Learned(NamedTuple):
    """A baseline and, where it is to score its own table, what was seen of that.

    rows, results : the raw rows that calibrated it, and what they measured
    lone_extremes : each feature's one value that is flagged for itself, or NaN
    """

    baseline: Baseline
    notices: tuple[Notice, ...] = ()
    rows: Floats | None = None
    results: DepthResult | None = None
    lone_extremes: Floats | None = None


class Strategy(ABC):
    #: What stands in for a missing cell, for a notice.
    gaps_hold: str
    #: A word among numbers flags its row, and is no error.
    flags_stray_words = False
    #: The terminal's summary counts flagged rows by their reasons, even without --explain.
    counts_causes = False
    #: `htest` makes each column roughly normal first.
    transforms_pooled_rows = False

    def columns(self, asked: ColumnSettings) -> ColumnSettings:
        return asked

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(seed)

    @abstractmethod
    def ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        """Return r and s for a single depth, where the user gives none."""

    def chosen_ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        r, s = self.ball(asked, points, std, d, mode)
        return r if asked.r is None else asked.r, s if asked.s is None else asked.s

    @abstractmethod
    def learn(
        self,
        features: FeatureSet,
        profile: Profile,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> Learned: ...

    @abstractmethod
    def load(self, sections: dict[str, Section], features: FeatureSet, settings: MethodSettings) -> Baseline:
        """Undo `Baseline.save`."""
