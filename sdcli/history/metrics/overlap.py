"""How much of a batch an earlier one held already."""

from collections.abc import Collection

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.columns.labels import Label
from sdcli.columns.spec import Kind
from sdcli.fields import bounded, texts
from sdcli.frozen import frozen
from sdcli.history.limits import RECENT, Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.metrics.categories import UNSEEN
from sdcli.history.rows import Rows
from sdcli.history.store import History, PastBatch
from sdcli.section import Section
from sdcli.stats.repeats import comparable, row_hashes

OVERLAP = Figure("overlap", "share of rows that an earlier batch held, dates aside", FigureScale.SHARE)
SAMENESS = Figure(
    "sameness", "share of rows shared with an earlier batch, ids and dates aside", FigureScale.SHARE
)
# A batch is remembered by the smallest so many hashes of its rows. Equal rows are among them in every batch.
_SKETCH = 128
# A load that was cut off may end in half a row, and a few rows may have been corrected since.
_NEARLY_ALL = 0.9


@frozen(eq=False)
class Sketches:
    """The recent batches that had rows. hashes : (n_batches, _SKETCH), sorted, and padded with 0"""

    names: tuple[str, ...]
    numbers: Ints
    hashes: Floats

    @classmethod
    def read(cls, section: Section | None, history: History) -> "Sketches":
        if section is None:
            return cls((), np.empty(0, dtype=int), np.empty((0, _SKETCH)))
        names = texts(section.header["names"])
        numbers = history.numbers_in(section, len(names), [each for each in history.files if each.n_rows])
        return cls(names, numbers, bounded(section.arrays["sketches"], len(names), _SKETCH, least=0))

    def write(self, kept: Ints) -> Section:
        arrays = {"sketches": self.hashes[kept], "numbers": self.numbers[kept] * 1.0}
        return Section({"names": [self.names[k] for k in kept]}, arrays)


class Overlap(Metric):
    name = "overlap"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self._columns = self._compared()
        self._past = Sketches.read(self.memory.get(""), scan.history)
        self._sketch: Floats = np.empty(0)
        #: The earlier batch that held most of its rows, and on how many distinct rows that was seen.
        self.source, self.n_compared = "", 0

    def _compared(self) -> list[int]:
        return self.scan.layout.of_kind(Kind.NUMBER, Kind.TEXT)

    def add(self, rows: Rows) -> None:
        if not self._columns:
            return
        hashes = self._hashes(rows)
        if len(self._sketch) == _SKETCH:
            hashes = hashes[hashes < self._sketch[-1]]
        self._sketch = np.union1d(self._sketch, hashes)[:_SKETCH]

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        shares = {}
        for name, sketch in zip(self._past.names, self._past.hashes, strict=True) if self._columns else ():
            # A sketch that is not full holds all the rows of its batch.
            mine = self._sketch[self._sketch <= (sketch[-1] or np.inf)]
            if 4 * len(mine) >= len(self._sketch) > 0:
                shares[float(np.isin(mine, sketch).mean())] = name, len(mine)
        if not shares:
            return {}
        self.source, self.n_compared = shares[max(shares)]
        return {OVERLAP: max(shares)}

    def holds_all_of(self, number: int) -> bool:
        """Whether the batch has the rows of the past batch with this number, as far as the sketches show."""
        is_full = len(self._sketch) == _SKETCH
        for sketch in self._past.hashes[self._past.numbers == number]:
            theirs = sketch[(sketch > 0) & (sketch <= (self._sketch[-1] if is_full else np.inf))]
            return bool(np.isin(theirs, self._sketch).sum() >= _NEARLY_ALL * len(theirs))
        return False

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        if not self._sketch.size:
            return memory
        past = self._past
        every = Sketches(
            (*past.names, record.name),
            np.append(past.numbers, record.number),
            np.vstack([past.hashes, np.pad(self._sketch, (0, _SKETCH - len(self._sketch)))]),
        )
        return {"": every.write(np.arange(len(every.names))[-RECENT:])}

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        past = Sketches.read(section, history)
        return past.write(np.flatnonzero(~np.isin(past.numbers, list(gone))))

    def _hashes(self, rows: Rows) -> Floats:
        """Return odd whole numbers, so that 0 can pad a sketch."""
        hashes = row_hashes(comparable(rows.values[:, self._columns]))
        return np.asarray(hashes >> np.uint64(12) | np.uint64(1), dtype=float)


class Sameness(Overlap):
    """Whether a batch has the very rows of an earlier one, apart from ids that each export may draw."""

    name = "sameness"

    def _compared(self) -> list[int]:
        every = super()._compared()
        own = [j for j in every if not self._is_id(j)]
        return own if own != every else []

    def _is_id(self, j: int) -> bool:
        spec, unseen = self.scan.layout.columns[j], self.scan.history.past(UNSEEN.name, j).known
        is_new_each_time = unseen.size and np.median(unseen) >= _NEARLY_ALL
        return bool(spec.is_id or spec.label in (Label.ID, Label.COUNTER) or is_new_each_time)

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        if not (self._sketch.size and self._past.names):
            return {}
        n_shared = np.isin(self._past.hashes, self._sketch).sum(axis=1)
        shares = n_shared / np.maximum(np.count_nonzero(self._past.hashes, axis=1), len(self._sketch))
        self.source, self.n_compared = self._past.names[int(shares.argmax())], len(self._sketch)
        return {SAMENESS: float(shares.max())}
