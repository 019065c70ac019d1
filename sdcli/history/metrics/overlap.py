"""How much of a batch an earlier one held already."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.fields import bounded, texts
from sdcli.history.limits import RECENT, Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.section import Section
from sdcli.stats.repeats import comparable, row_hashes

OVERLAP = Figure("overlap", "share of rows that an earlier batch held, dates aside", FigureScale.SHARE)
# A batch is remembered by the smallest so many hashes of its rows. Equal rows are among them in every batch.
_SKETCH = 128


class Overlap(Metric):
    name = "overlap"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self._columns = scan.layout.of_kind(Kind.NUMBER, Kind.TEXT)
        saved = self.memory.get("", Section({"names": []}, {"sketches": np.empty((0, _SKETCH))}))
        self._names = texts(saved.header["names"])
        self._sketches = bounded(saved.arrays["sketches"], len(self._names), _SKETCH, least=0)
        self._sketch: Floats = np.empty(0)
        #: The earlier batch that held most of its rows, and on how many distinct rows that was seen.
        self.source, self.n_compared = "", 0

    def add(self, rows: Rows) -> None:
        hashes = self._hashes(rows)
        if len(self._sketch) == _SKETCH:
            hashes = hashes[hashes < self._sketch[-1]]
        self._sketch = np.union1d(self._sketch, hashes)[:_SKETCH]

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        shares = {}
        for name, sketch in zip(self._names, self._sketches, strict=True) if self._columns else ():
            # A sketch that is not full holds all the rows of its batch.
            mine = self._sketch[self._sketch <= (sketch[-1] or np.inf)]
            if 4 * len(mine) >= len(self._sketch) > 0:
                shares[float(np.isin(mine, sketch).mean())] = name, len(mine)
        if not shares:
            return {}
        self.source, self.n_compared = shares[max(shares)]
        return {OVERLAP: max(shares)}

    def remember(self, memory: dict[str, Section], *, is_trusted: bool) -> dict[str, Section]:
        if not self._sketch.size:
            return memory
        sketches = np.vstack([self._sketches, np.pad(self._sketch, (0, _SKETCH - len(self._sketch)))])
        return {
            "": Section({"names": [*self._names, self.scan.name][-RECENT:]}, {"sketches": sketches[-RECENT:]})
        }

    def _hashes(self, rows: Rows) -> Floats:
        """Return odd whole numbers, so that 0 can pad a sketch."""
        hashes = row_hashes(comparable(rows.values[:, self._columns]))
        return np.asarray(hashes >> np.uint64(12) | np.uint64(1), dtype=float)
