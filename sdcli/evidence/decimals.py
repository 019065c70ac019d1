"""A number with more decimals than its column has, such as 2.5 guests."""

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, TrainingColumn
from sdcli.evidence.frame import FramedRows
from sdcli.evidence.reasons import Cell, Remark
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.stats.decimals import ANY_DECIMALS, has_more_decimals, usual_decimals
from sdcli.text import counted

#: About one row in a thousand: it ranks a row high, and does not flag it alone.
SURPRISE = 7.0
#: Fewer values may all be round by chance.
LEAST_ROWS = 50


@frozen(eq=False)
class Decimals(CellEvidence):
    name = "decimals"

    usual: Floats

    @staticmethod
    def learn_column(column: TrainingColumn) -> tuple[int] | None:
        usual = usual_decimals(column.values)
        return (usual,) if usual != ANY_DECIMALS and len(column.values) >= LEAST_ROWS else None

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        return SURPRISE * has_more_decimals(rows.raw[:, self.columns], self.usual)

    def reason(self, cell: Cell) -> Remark | None:
        if not cell.feature.low <= cell.value <= cell.feature.high:
            return None  # that it is high or low says more
        usual = int(self.usual[cell.place])
        habit = f"has {counted(usual, 'decimal')}" if usual else "a whole number"
        return Remark("odd", f"usually {habit}", round(cell.value, usual))
