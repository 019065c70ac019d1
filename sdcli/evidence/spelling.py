"""A rare category that is a slip for a common one. In a reference, every spelling is taken to be meant."""

from typing import Self

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, Training
from sdcli.evidence.frame import FramedRows
from sdcli.evidence.reasons import Cell, Remark
from sdcli.frozen import frozen
from sdcli.mode import Mode

#: With the surprise of a rare category, enough to flag a row alone.
SURPRISE = 13.5


@frozen(eq=False)
class Spelling(CellEvidence):
    """meant : (most categories, n_columns), the code that each code stands for, or −1 if it is right"""

    name = "spelling"
    explains = ("category",)

    meant: Floats

    @classmethod
    def learn(cls, training: Training) -> Self | None:
        found = {i: meant for i, meant in training.misspellings.items() if meant}
        codes = range(max((max(meant) + 1 for meant in found.values()), default=0))
        return cls.of(training.frame, {i: ([found[i].get(code, -1) for code in codes],) for i in found})

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        pairs = zip(rows.raw[:, self.columns].T, self.meant.T, strict=True)
        return SURPRISE * np.column_stack(
            [np.isin(cells, np.flatnonzero(meant >= 0)) for cells, meant in pairs]
        )

    def reason(self, cell: Cell) -> Remark:
        meant = int(self.meant[int(cell.value), cell.place])
        return Remark("misspelt", f"usually {cell.feature.categories[meant]}")
