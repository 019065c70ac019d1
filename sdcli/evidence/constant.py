"""A number that leaves the one value of its column."""

from typing import Self

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, Training
from sdcli.evidence.category import unseen_surprises
from sdcli.evidence.frame import FramedRows
from sdcli.features.feature import same_number
from sdcli.frozen import frozen
from sdcli.mode import Mode

#: A change counts as a new category would. Beyond this share of the constant, its size counts too.
SMALL_CHANGE = 0.01


@frozen(eq=False)
class Constant(CellEvidence):
    name = "constant"

    changed: Floats

    @classmethod
    def learn(cls, training: Training) -> Self | None:
        frame, changed = training.frame, change_surprise(training.frame.n_rows)
        constants = [
            i for i, feature in enumerate(frame.features) if feature.constant and not feature.categories
        ]
        return cls.of(frame, dict.fromkeys(constants, (changed,)))

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        surprise = np.zeros((len(rows.raw), len(self.columns)))
        for place, i in enumerate(self.columns.tolist()):
            values, constant = rows.raw[:, i], self.frame.features[i].fill
            differs = np.isfinite(values) & ~same_number(values, constant)
            size = log_change(values[differs], constant) - np.log(SMALL_CHANGE)
            surprise[differs, place] = self.changed[place] + np.logaddexp(0.0, size)
        return surprise


def change_surprise(n_rows: int) -> float:
    return unseen_surprises((max(n_rows, 2),), Mode.NEW)[0]


def log_change(values: Floats, constant: float) -> Floats:
    """Return log(|value − constant| / |constant|) without overflow. A constant of 0 counts as 1."""
    return np.asarray(np.log(np.abs(values / 2 - constant / 2) + 5e-324) - np.log(abs(constant) / 2 or 0.5))
