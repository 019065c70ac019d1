"""The values of each text column, and how many of them no earlier batch held."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.fields import bounded, flag
from sdcli.frozen import frozen
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import MOST_BATCHES, History, PastBatch
from sdcli.section import Section

UNSEEN = Figure("unseen", "share of rows with a value that no earlier batch held", FigureScale.SHARE)
# So many values of a column are counted. A column with more is no list of categories.
_MOST_VALUES = 5000


@frozen(eq=False)
class Vocabulary:
    """hashes : sorted
    counts, ages : each value's rows, and how many batches have come since it was last seen
    batches : (2, n), the numbers of the first and of the last batch that held each, or 0 where unknown
    is_complete : it has never had more values than are counted
    """

    hashes: Floats
    counts: Floats
    ages: Floats
    batches: Floats
    is_complete: bool = True

    @classmethod
    def of(cls, values: Floats, counts: Floats | None = None) -> "Vocabulary":
        filled = ~np.isnan(values)
        hashes, which = np.unique(values[filled], return_inverse=True)
        weights = None if counts is None else counts[filled]
        totals = np.bincount(which, weights, len(hashes)).astype(float)
        return cls(hashes, totals, np.zeros(len(hashes)), np.zeros((2, len(hashes))))

    @classmethod
    def read(cls, section: Section) -> "Vocabulary":
        values = section.arrays["values"]
        hashes, counts, ages = bounded(values, 3, values.size // 3, least=0)
        batches = bounded(section.arrays.get("batches", np.zeros((2, len(hashes)))), 2, len(hashes))
        return cls(hashes, counts, ages, batches, flag(section.header["complete"]))

    def write(self) -> Section:
        arrays = {"values": np.array([self.hashes, self.counts, self.ages]), "batches": self.batches}
        return Section({"complete": self.is_complete}, arrays)

    def only(self, kept: Bools) -> "Vocabulary":
        return Vocabulary(
            self.hashes[kept], self.counts[kept], self.ages[kept], self.batches[:, kept], self.is_complete
        )

    def holds(self, values: Floats) -> Bools:
        return np.isin(values, self.hashes)

    def merged(self, later: "Vocabulary") -> "Vocabulary":
        both = Vocabulary.of(np.append(self.hashes, later.hashes), np.append(self.counts, later.counts))
        if not (self.is_complete and later.is_complete and len(both.hashes) <= _MOST_VALUES):
            return replace(Vocabulary.of(np.empty(0)), is_complete=False)
        is_earlier, is_later = self.holds(both.hashes), later.holds(both.hashes)
        both.ages[is_earlier] = self.ages
        both.ages[is_later] = 0
        both.batches[:, is_later] = later.batches
        both.batches[:, is_earlier] = self.batches
        both.batches[1, is_later] = later.batches[1]
        return both

    def aged(self) -> "Vocabulary":
        """A value is forgotten once it has been away for long, and the sooner the rarer it was."""
        kept = self.only(self.ages < MOST_BATCHES * self.counts)
        return replace(kept, ages=kept.ages + 1)


class Categories(Metric):
    name = "categories"
    lists_values = True

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        names = {j: scan.layout.columns[j].name for j in scan.layout.of_kind(Kind.TEXT)}
        #: By column, the values of the past batches and of this one.
        self.known = {
            j: Vocabulary.read(self.memory[name]) for j, name in names.items() if name in self.memory
        }
        self.now = dict.fromkeys(names, Vocabulary.of(np.empty(0)))
        self._n_unseen = self.unknown()
        self._n_unseen[[j for j, known in self.known.items() if known.hashes.size]] = 0

    def add(self, rows: Rows) -> None:
        for j, now in self.now.items():
            counted = not np.isnan(self._n_unseen[j])
            if counted or now.is_complete:
                more = Vocabulary.of(rows.values[:, j])
                self.now[j] = now.merged(more)
            if counted:
                self._n_unseen[j] += more.counts[~self.known[j].holds(more.hashes)].sum()

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        return {UNSEEN: self._n_unseen / n_rows} if n_rows else {}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        """It builds on what it was compared with, so a file's exact counts replace those of its folds."""
        kept = {}
        for j, now in self.now.items():
            latest = replace(now, batches=now.batches + record.number)
            every = self.known[j].aged().merged(latest) if j in self.known else latest
            kept[self.scan.layout.columns[j].name] = every.write()
        return memory | kept

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        known = Vocabulary.read(section)
        in_first, in_last = np.isin(known.batches, list(gone))
        return known.only(~(in_first & in_last)).write()
