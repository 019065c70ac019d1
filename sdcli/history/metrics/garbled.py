"""The cells of each text column that were decoded with the wrong encoding."""

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.history.limits import FigureScale
from sdcli.history.metric import Figure, Metric, Scan
from sdcli.history.rows import Rows
from sdcli.tables.arrow import to_mask
from sdcli.tables.forms import is_garbled

GARBLED = Figure("garbled", "share of rows with garbled text", FigureScale.SHARE)


class Garbled(Metric):
    name, of_folds = "garbled", False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self.counts = self.unknown()
        self.counts[scan.layout.of_kind(Kind.TEXT)] = 0
        #: By column, the first garbled cell.
        self.examples: dict[int, str] = {}
        #: The columns in which sound letters beyond ASCII stand beside garbled ones.
        self.partly_sound: set[int] = set()

    def add(self, rows: Rows) -> None:
        for j in self.scan.layout.of_kind(Kind.TEXT):
            if rows.chunk is None or (name := self.scan.layout.found[j]) is None:
                continue
            cells = rows.chunk.text(name)
            if (garbled := is_garbled(cells)).any():
                self.counts[j] += garbled.sum()
                self.examples.setdefault(j, cells[int(garbled.argmax())].as_py())
                if np.any(to_mask(pc.invert(pc.string_is_ascii(cells))) & ~garbled):
                    self.partly_sound.add(j)

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        return {GARBLED: self.counts / n_rows} if n_rows else {}
