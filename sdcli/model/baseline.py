"""From views to one outlyingness."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.evidence.reasons import Attribution
from sdcli.features.feature import FeatureSet
from sdcli.fields import items, number, whole
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.model.calibration import Calibration, read_calibration
from sdcli.model.facts import Facts
from sdcli.model.limits import Limit, lifted
from sdcli.section import Section

#: Says why raw rows are odd, given the mode and the threads.
Explainer = Callable[[Floats, Mode, int | None], list[Attribution]]


@frozen
class ViewFacts:
    """ball : r and s, for a view that has them"""

    name: str
    about: str
    ball: tuple[float, float] | None = None


@frozen(eq=False)
class Baseline(ABC):
    """What rows are measured against, and how far out its own rows lie.

    n_rows : the usable rows of the reference, of which the views may hold a sample
    """

    features: FeatureSet
    n_rows: int
    calibration: Calibration
    limits: tuple[Limit, ...]

    def measure(self, raw: Floats, mode: Mode, threads: int | None) -> DepthResult:
        """Return the depth of rows without infinities."""
        found = self._measure(raw, mode, threads)
        return lifted(found, raw, self.limits, self.calibration.fence) if self.limits else found

    @abstractmethod
    def _measure(self, raw: Floats, mode: Mode, threads: int | None) -> DepthResult: ...

    def most_outlyingness(self, raw: Floats, mode: Mode) -> Floats:
        """Return a quick bound on the outlyingness that `measure` gives, or infinity if it has none."""
        return np.full(len(raw), np.inf)

    def with_itself(self, among_others: Floats) -> Floats:
        """Turn a reference row's depth among the other rows into its depth among all."""
        return among_others

    @abstractmethod
    def explainer(self, inliers: Floats | None, facts: Facts) -> Explainer:
        """inliers : the raw rows that show what is usual, if not all of the reference does"""

    def describe_series(self) -> list[tuple[str, str]]:
        """Say what it knows of its readings in time."""
        return []

    def describe_views(self) -> list[ViewFacts]:
        return []

    def describe_transforms(self) -> dict[int, str]:
        """Say how each numeric feature is bent, where they differ."""
        return {}

    def save(self) -> dict[str, Section]:
        header = {
            "n_rows": self.n_rows,
            "fence": self.calibration.fence,
            "limits": list(map(asdict, self.limits)),
        }
        return {"calibration": Section(header, {"values": self.calibration.values})}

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


def load_calibration(
    sections: dict[str, Section], features: FeatureSet
) -> tuple[int, Calibration, tuple[Limit, ...]]:
    """Return the fields that every baseline has, after its features."""
    saved, values = sections["calibration"].header, read_calibration(sections["calibration"].arrays["values"])
    limits = tuple(
        Limit(
            whole(each["feature"], 0, len(features) - 1),
            number(each["low"]),
            number(each["high"]),
            number(each["margin"], 5e-324),
        )
        for each in items(saved["limits"])
    )
    return whole(saved["n_rows"], 1), Calibration(values, number(saved["fence"])), limits
