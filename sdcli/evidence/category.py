"""A category that is rare, or that the reference never showed."""

import math
from collections.abc import Iterable
from typing import Self

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, Training
from sdcli.evidence.frame import Frame, FramedRows
from sdcli.fields import expect
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.section import Section
from sdcli.stats.unseen import good_turing

#: A category that the table has seen may be rare, and is never impossible.
MOST_FOR_SEEN = 4.5
#: Where this share of normal rows bring a new category, its surprise is this, which just passes the fence.
#: It falls by the last number for each factor of e in that share, and in the categories beyond _CLOSED_SET.
_NEW_SHARE, _AT_NEW_SHARE, _SLOPE = 0.005, 12.0, 3
#: Many categories, and rare ones, show an open set: a place or a product, and not a status.
_CLOSED_SET, _RARE_COUNT = 15, 3
#: A real long tail has at most this many categories seen once for each other rare one. The rest are slips.
_SINGLETONS_PER_RARE = 4


@frozen(eq=False)
class Category(CellEvidence):
    """unseen : the surprise of a category that the reference lacks
    singleton : of one that it has once, in that very row
    """

    name = "category"

    unseen: Floats
    singleton: Floats

    @classmethod
    def learn(cls, training: Training) -> Self | None:
        found = {
            i: unseen_surprises(feature.counts, training.mode, training.misspellings.get(i, ()))
            for i, feature in enumerate(training.frame.features)
            if feature.categories
        }
        return cls.of(training.frame, found)

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        surprise = np.empty((len(rows.raw), len(self.columns)), order="F")
        for place, i in enumerate(self.columns.tolist()):
            counts = np.array(self.frame.features[i].counts)
            table = np.minimum(np.log(counts.sum() / np.maximum(counts, 1)), MOST_FOR_SEEN)
            if mode is Mode.OWN:
                table[counts <= 1] = self.singleton[place]
            table = np.append(table, [0.0, self.unseen[place]])  # a gap, and UNSEEN, which is −1
            surprise[:, place] = table[np.fmax(rows.raw[:, i], -2).astype(np.intp)]
        return surprise

    @classmethod
    def load(cls, section: Section, frame: Frame) -> Self:
        loaded = super().load(section, frame)
        expect(all(frame.features[i].categories for i in loaded.columns), "columns of categories")
        return loaded


def unseen_surprises(
    counts: tuple[int, ...], mode: Mode, misspelt: Iterable[int] = ()
) -> tuple[float, float]:
    """Return the surprise of an unseen category, and of a singleton that is judged without itself."""
    right = np.delete(counts, list(misspelt))
    n_once, n_rare = int((right == 1).sum()), int((right <= _RARE_COUNT).sum())
    if mode is Mode.OWN:
        n_once = min(n_once, 1 + _SINGLETONS_PER_RARE * (n_rare - n_once))

    def surprise(left_out: int) -> float:
        openness = 2 * math.log1p(2 * min(max(n_rare - left_out, 0), _RARE_COUNT * n_once))
        openness += _SLOPE * math.log(max(1, len(counts) / _CLOSED_SET))
        rate = good_turing(max(n_once - left_out, 0), sum(counts))
        return max(-math.log(rate), _AT_NEW_SHARE + _SLOPE * math.log(_NEW_SHARE / rate) - openness)

    return surprise(0), surprise(1)
