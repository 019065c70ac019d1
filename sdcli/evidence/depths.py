"""A row that has few others near it: sphere depth with a small ball, in each of three spaces."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.cascade import Cascade
from sdcli.depth.sphere.sizes import local_smoothing, neighbour_distances
from sdcli.depth.sphere.small_ball import SmallBall
from sdcli.evidence.base import RowEvidence, Training, Weighting
from sdcli.evidence.frame import Frame, FramedRows
from sdcli.fields import bounded, expect, number, whole
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.section import Section, prefixed
from sdcli.stats.tails import EmpiricalTail

#: Enough rows to find the median distance to a neighbour.
_PROBES = 128
#: A narrower ball would measure rounding, and so would a steeper tail.
_LEAST_SMOOTHING, _LEAST_TAIL_SCALE = 1e-4, 0.02
#: Among fewer rows, the last in a hundred says nothing.
_LEAST_ROWS_FOR_THE_END = 200
#: Within one table, the crowd's smoothing is this share of the median squared distance, to see past clusters
#: of faults. The relations' can then be this share of `local`'s, and look closer, for holes.
_CROWD_WIDTH, _RELATIONS_WIDTH = 0.55, 0.5
#: So many of a feature's categories get an axis, if each has this share of the rows.
_MOST_AXES, _LEAST_AXIS_SHARE = 8, 0.02
#: A cascade pays from so many rows. It needs a sample with rows to spare, of which so many set its cut.
_LEAST_CASCADE_ROWS, _LEAST_CASCADE_SAMPLE, _CASCADE_PROBES = 20_000, 12_288, 1024
#: Whoever asks for a larger reference than any depth's own gets all of it for every row.
_MOST_CASCADE_REFERENCE = 2048


@frozen(eq=False)
class DepthEvidence(RowEvidence):
    """It takes rows from `Frame.imputed`.

    n_rows : how many rows of the frame's reference it looks at
    tail : of its figure among normal rows, once it is calibrated
    cascade : for a large table
    """

    about: ClassVar[str]
    #: The rows that it needs within one table. A wide ball needs few.
    size: ClassVar[int] = 512
    #: The rows that bound its figure closely enough to pass over nearly all of a table.
    bounding_rows: ClassVar[int] = 8

    n_rows: int = 0
    s: float = 1.0
    tail: EmpiricalTail | None = None
    cascade: Cascade | None = None

    @abstractmethod
    def points(self, rows: FramedRows) -> Floats:
        """Return an array of shape (n_rows, n_axes). Without axes, there is no such evidence."""

    def points_of(self, raw: Floats) -> Floats:
        return self.points(self.frame.imputed(self.frame.rows(raw)))

    def smoothing(self, distances: Floats, d: int, mode: Mode) -> float:
        return local_smoothing(distances, d, mode)

    @cached_property
    def reference(self) -> Reference:
        return Reference.of(self.points_of(self.frame.reference[: self.n_rows]))

    @cached_property
    def ball(self) -> SmallBall:
        return SmallBall(self.reference, self.s)

    @classmethod
    def learn(cls, training: Training) -> Self | None:
        depth = cls(training.frame, training.ball_rows[cls.name])
        distinct = depth.reference.rows
        if not distinct.shape[1]:
            return None
        if len(distinct) == 1:
            return depth
        s = depth.smoothing(neighbour_distances(distinct, _PROBES), distinct.shape[1], training.mode)
        depth = replace(depth, s=max(s, _LEAST_SMOOTHING))
        is_large = (
            training.frame.n_rows >= _LEAST_CASCADE_ROWS and len(training.sample) >= _LEAST_CASCADE_SAMPLE
        )
        if not is_large or depth.n_rows > _MOST_CASCADE_REFERENCE:
            return depth
        points = depth.points_of(training.sample[-_CASCADE_PROBES:])
        exact = depth._exact(points, training.mode)
        return replace(depth, cascade=Cascade.learn(depth.reference, depth.s, points, exact))

    def measure(self, rows: FramedRows, mode: Mode) -> Floats:
        points = self.points(rows)
        if self.cascade is None:
            return self._exact(points, mode)
        figures, is_shallow = self.cascade(points)
        figures[is_shallow] = self._exact(points[is_shallow], mode)
        return figures

    def bound(self, rows: FramedRows, mode: Mode) -> Floats:
        most_rough = self.cascade.most if self.cascade else 0.0
        most = self.ball.most_outlyingness(self.points(rows), self.bounding_rows)
        return np.maximum(np.sqrt(most), most_rough)

    def _exact(self, points: Floats, mode: Mode) -> Floats:
        points = np.ascontiguousarray(points)  # sums along a row then add in one order
        return np.sqrt(self.ball.solve(points, leave_out=mode is Mode.OWN, threads=1).outlyingness)

    def calibrated(self, measured: Floats, mode: Mode) -> Self:
        is_trusted = mode is Mode.NEW and len(measured) >= _LEAST_ROWS_FOR_THE_END
        return replace(self, tail=EmpiricalTail.of(measured, _LEAST_TAIL_SCALE, trust_the_end=is_trusted))

    def surprise(self, measured: Floats, has_gap: Bools) -> Floats:
        assert self.tail is not None
        inside, beyond = self.tail(measured)
        # The number that fills a gap is a guess, which may itself be what makes the row shallow.
        return inside + np.where(has_gap, np.log1p(beyond), beyond)

    def describe(self) -> str:
        return f"{self.about}, among {self.n_rows:,} rows"

    def save(self) -> Section:
        assert self.tail is not None
        header, arrays = (
            {"rows": self.n_rows, "s": self.s, "scale": self.tail.scale},
            {"marks": self.tail.marks},
        )
        if self.cascade is None:
            return Section(header, arrays)
        cascade = self.cascade.save()
        return Section(header | {"cascade": cascade.header}, arrays | prefixed("cascade", cascade.arrays))

    @classmethod
    def load(cls, section: Section, frame: Frame) -> Self:
        saved, marks = section.header, bounded(section.arrays["marks"], len(EmpiricalTail.LEVELS))
        tail = EmpiricalTail(marks, number(saved["scale"], 1e-6))
        depth = cls(frame, whole(saved["rows"], 1), number(saved["s"], 1e-10, 1e30), tail)
        expect(depth.reference.d, "a space for the ball")
        if "cascade" not in saved:
            return depth
        cascade = Cascade.load(Section(saved["cascade"], section.under("cascade")), depth.reference.d)
        return replace(depth, cascade=cascade)


class Crowd(DepthEvidence):
    name, about = "crowd", "normal scores and categories"
    #: The depths order the ordinary rows. They bend early, since normal rows in thin parts are shallow too.
    weighting = Weighting(0.3, 4)

    def points(self, rows: FramedRows) -> Floats:
        owners, codes = self._category_axes
        has_category = self.frame.features.filled(rows.raw)[:, owners] == codes
        return np.hstack([self.frame.scores(rows.transformed), has_category])

    def smoothing(self, distances: Floats, d: int, mode: Mode) -> float:
        if mode is Mode.OWN:
            return _CROWD_WIDTH * float(distances[len(distances) // 2])
        return local_smoothing(distances, d, mode)

    @property
    def owners(self) -> Ints:
        """The feature that each axis belongs to."""
        return np.concatenate([self.frame.features.numeric, self._category_axes[0]])

    @cached_property
    def _category_axes(self) -> Ints:
        pairs = []
        for i in self.frame.features.categorical.tolist():
            counts = np.array(self.frame.features[i].counts)
            commonest = np.argsort(-counts, kind="stable")[:_MOST_AXES]
            pairs += [(i, code) for code in commonest if counts[code] >= _LEAST_AXIS_SHARE * counts.sum()]
        return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


class Relations(DepthEvidence):
    name, about = "relations", "transformed and whitened"
    weighting = Weighting(0.15, 8)
    size = 1024
    bounding_rows = 48

    def points(self, rows: FramedRows) -> Floats:
        return self.frame.whitening(rows.normalised) if self.frame.whitening else rows.normalised[:, :0]

    def smoothing(self, distances: Floats, d: int, mode: Mode) -> float:
        return local_smoothing(distances, d, mode) * (_RELATIONS_WIDTH if mode is Mode.OWN else 1.0)


class _Saturating(Weighting):
    def __call__(self, surprise: Floats) -> Floats:
        return self.weight * self.bend * surprise / (self.bend + surprise)


class Plain(DepthEvidence):
    name, about = "plain", "robustly scaled"
    #: It finds every long tail. So it adds at most weight · bend, and never flags a row alone.
    weighting = _Saturating(0.3, 7)

    def points(self, rows: FramedRows) -> Floats:
        return rows.scaled
