"""A filler such as 9999 that several rows of a table repeat. In a reference, it is taken to be meant."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, TrainingColumn
from sdcli.evidence.frame import FramedRows
from sdcli.evidence.reasons import Cell, Remark
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.stats.fillers import find_filler
from sdcli.text import counted

#: Enough to flag a row alone.
SURPRISE = 14.0


@frozen(eq=False)
class FillerEvidence(CellEvidence):
    name = "filler"
    explains = ("tail",)

    value: Floats

    @staticmethod
    def learn_column(column: TrainingColumn) -> tuple[float] | None:
        value = find_filler(column.values) if column.mode is Mode.OWN else None
        return None if value is None else (value,)

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        return np.where(rows.raw[:, self.columns] == self.value, SURPRISE, 0.0)

    def reason(self, cell: Cell) -> Remark:
        n_rows = cell.n_own_rows or self.frame.n_rows
        count = counted(round(np.mean(cell.column == cell.value) * n_rows), "row")
        return Remark("repeated", f"in {count}" if n_rows == len(cell.column) else f"in about {count}")
