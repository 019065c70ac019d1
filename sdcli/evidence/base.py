"""The two kinds of evidence: of single cells, and of whole rows.

Evidence is a *surprise*: −log of the share of normal rows that are as odd.
"""

from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.evidence.frame import Frame, FramedRows, sorted_columns
from sdcli.evidence.reasons import Attribution, Cell, Remark
from sdcli.fields import indices, shaped
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.section import Section
from sdcli.stats.asinh import AsinhTransform
from sdcli.stats.spelling import misspellings


class TrainingColumn(NamedTuple):
    """A numeric feature to learn from. Its values are finite and sorted."""

    values: Floats
    transform: AsinhTransform
    mode: Mode


@frozen(eq=False)
class Training:
    """What evidence learns from.

    sample : all the raw rows at hand, of which `rows` are some
    ball_rows : by name, the rows of the frame's reference that each depth looks at
    inliers : the rows without an extreme cell. Only evidence of whole rows can know them.
    """

    frame: Frame
    rows: FramedRows
    mode: Mode
    sample: Floats
    ball_rows: dict[str, int]
    inliers: Bools | slice
    threads: int | None = None

    @cached_property
    def columns(self) -> dict[int, TrainingColumn]:
        numeric, values = self.frame.features.numeric.tolist(), sorted_columns(self.rows.numbers)
        return {
            i: TrainingColumn(values[j], self.frame.transform.of_column(j), self.mode)
            for j, i in enumerate(numeric)
        }

    @cached_property
    def misspellings(self) -> dict[int, dict[int, int]]:
        """By feature and code, the category that was meant. A reference's are all taken to be right."""
        features, raw = self.frame.features, self.sample
        return {
            i: misspellings(features[i].categories, features[i].counts, raw[:, i], np.delete(raw, i, axis=1))
            for i in (features.categorical.tolist() if self.mode is Mode.OWN else [])
        }


@frozen(eq=False)
class Evidence(ABC):
    #: Of its section in a model file, and of its term.
    name: ClassVar[str]

    frame: Frame

    @classmethod
    @abstractmethod
    def learn(cls, training: Training) -> Self | None:
        """Return None where it has nothing to say of this table."""

    @abstractmethod
    def save(self) -> Section: ...

    @classmethod
    @abstractmethod
    def load(cls, section: Section, frame: Frame) -> Self:
        """Undo `save`, and raise ValueError for what no fit gives."""


@frozen(eq=False)
class CellEvidence(Evidence):
    """Judges each cell of some `columns` by itself. The surprises of one cell add up.

    A subclass's own fields are arrays whose last axis runs over `columns`. They are saved as they are.
    """

    #: The evidence that has nothing more to say of a cell once this has scored it.
    explains: ClassVar[tuple[str, ...]] = ()

    columns: Ints

    @classmethod
    def learn(cls, training: Training) -> Self | None:
        return cls.of(training.frame, {i: cls.learn_column(each) for i, each in training.columns.items()})

    @staticmethod
    def learn_column(column: TrainingColumn) -> tuple[Any, ...] | None:
        """Return a value for each field, or None to pass over this column."""
        raise NotImplementedError

    @classmethod
    def of(cls, frame: Frame, by_feature: dict[int, Any]) -> Self | None:
        learned = {i: values for i, values in by_feature.items() if values is not None}
        arrays = (np.array(each, dtype=float).T.copy() for each in zip(*learned.values(), strict=True))
        return cls(frame, np.array(list(learned)), *arrays) if learned else None

    @abstractmethod
    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        """Return an array of shape (n_rows, len(columns)). A gap is no surprise."""

    def reason(self, cell: Cell) -> Remark | None:
        """Say what is wrong with a cell that it scored, if there is more than high, low, rare or unseen."""
        return None

    def save(self) -> Section:
        return Section({}, {each.name: getattr(self, each.name).astype(float) for each in fields(self)[1:]})

    @classmethod
    def load(cls, section: Section, frame: Frame) -> Self:
        columns, *arrays = (section.arrays[each.name] for each in fields(cls)[1:])
        checked = (shaped(array, *array.shape[:-1], columns.size) for array in arrays)
        loaded = cls(frame, indices(columns, columns.size, below=len(frame.features)), *checked)
        # Arrays that do not fit together are to fail here, and not amid the scoring.
        shaped(loaded.surprise(frame.rows(frame.reference[:1]), Mode.NEW), 1, columns.size)
        return loaded


@frozen
class Weighting:
    """A surprise adds weight · bend · log(1 + (surprise − start) / bend) to the outlyingness."""

    weight: float
    bend: float
    start: float = 0.0

    def __call__(self, surprise: Floats) -> Floats:
        return np.asarray(
            self.weight * self.bend * np.log1p(np.maximum(surprise - self.start, 0) / self.bend)
        )


class RowEvidence(Evidence):
    """Judges a row as a whole, and adds a term of its own to the outlyingness."""

    weighting: ClassVar[Weighting]

    @abstractmethod
    def measure(self, rows: FramedRows, mode: Mode) -> Floats:
        """Return a figure for each row, which is high for an odd one."""

    def bound(self, rows: FramedRows, mode: Mode) -> Floats:
        """Return figures that those of `measure` do not exceed, more quickly if it can."""
        return self.measure(rows, mode)

    def calibrated(self, measured: Floats, mode: Mode) -> Self:
        """Learn to turn figures into surprises, from rows that were each measured without itself."""
        return self

    def surprise(self, measured: Floats, has_gap: Bools) -> Floats:
        return measured

    def reasons(self, rows: FramedRows) -> list[Attribution]:
        """Say why these rows are odd. With shares of 0, the odd cells or the nearest inliers decide."""
        return [Attribution(shares) for shares in np.zeros(rows.raw.shape)]

    @abstractmethod
    def describe(self) -> str:
        """For `sdcli info`."""
