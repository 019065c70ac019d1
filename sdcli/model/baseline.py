"""From views to one outlyingness."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.features.feature import FeatureSet
from sdcli.model.blame import Blamer
from sdcli.model.calibration import Calibration
from sdcli.model.facts import Facts
from sdcli.model.limits import Limit, lifted


@dataclass(frozen=True)
class ViewFacts:
    """ball : r and s, for a view that has them"""

    name: str
    about: str
    ball: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Baseline(ABC):
    """What rows are measured against, and how far out its own rows lie.

    n_rows : the usable rows of the reference, of which the views may hold a sample
    """

    features: FeatureSet
    n_rows: int
    calibration: Calibration
    limits: tuple[Limit, ...]

    def measure(self, raw: Floats, *, leave_out: bool, threads: int | None) -> DepthResult:
        """Return the depth of rows without infinities.

        leave_out : judge a row that is in the reference without one copy of itself
        """
        found = self._measure(raw, leave_out=leave_out, threads=threads)
        return lifted(found, raw, self.limits, self.calibration.fence) if self.limits else found

    @abstractmethod
    def _measure(self, raw: Floats, *, leave_out: bool, threads: int | None) -> DepthResult: ...

    @abstractmethod
    def with_itself(self, among_others: Floats) -> Floats:
        """Turn a reference row's depth among the other rows into its depth among all."""

    @abstractmethod
    def blamer(self, sound_rows: Floats | None, facts: Facts) -> Blamer:
        """sound_rows : the raw rows that show what is usual, if not all of the reference does"""

    @abstractmethod
    def describe_views(self) -> list[ViewFacts]: ...

    @abstractmethod
    def describe_transforms(self) -> dict[int, str]:
        """Say how each numeric feature is bent, where they differ."""

    @property
    @abstractmethod
    def ball(self) -> tuple[float, float]:
        """The first view's r and s."""

    @property
    @abstractmethod
    def n_reference_rows(self) -> int: ...

    @property
    @abstractmethod
    def reference(self) -> Reference:
        """The first view's points."""

    @property
    @abstractmethod
    def owners(self) -> Ints:
        """The feature that each axis of the first view belongs to."""

    @abstractmethod
    def points(self, raw: Floats) -> Floats:
        """Return the rows' points in the first view."""

    @abstractmethod
    def reference_rows(self) -> Floats:
        """Return the raw rows that it holds, in random order."""
