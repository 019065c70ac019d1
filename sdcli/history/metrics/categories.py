"""The values of each text column, and how many of them no earlier batch held."""

from dataclasses import dataclass, replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.fields import bounded, flag
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import MOST_BATCHES
from sdcli.section import Section

UNSEEN = Figure("unseen", "share of rows with a value that no earlier batch held", FigureScale.SHARE)
# So many values of a column are counted. A column with more is no list of categories.
_MOST_VALUES = 5000


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """hashes : sorted
    counts, ages : each value's rows, and how many batches have come since it was last seen
    is_complete : it has never had more values than are counted
    """

    hashes: Floats
    counts: Floats
    ages: Floats
    is_complete: bool = True

    @classmethod
    def of(cls, values: Floats, counts: Floats | None = None) -> "Vocabulary":
        filled = ~np.isnan(values)
        hashes, which = np.unique(values[filled], return_inverse=True)
        weights = None if counts is None else counts[filled]
        return cls(hashes, np.bincount(which, weights, len(hashes)).astype(float), np.zeros(len(hashes)))

    @classmethod
    def read(cls, section: Section) -> "Vocabulary":
        values = section.arrays["values"]
        hashes, counts, ages = bounded(values, 3, values.size // 3, least=0)
        return cls(hashes, counts, ages, flag(section.header["complete"]))

    def write(self) -> Section:
        return Section(
            {"complete": self.is_complete}, {"values": np.array([self.hashes, self.counts, self.ages])}
        )

    def holds(self, values: Floats) -> Bools:
        return np.isin(values, self.hashes)

    def merged(self, later: "Vocabulary") -> "Vocabulary":
        both = Vocabulary.of(np.append(self.hashes, later.hashes), np.append(self.counts, later.counts))
        ages = np.zeros(len(both.hashes))
        ages[self.holds(both.hashes)] = self.ages
        ages[later.holds(both.hashes)] = 0
        if not (self.is_complete and later.is_complete and len(ages) <= _MOST_VALUES):
            return replace(Vocabulary.of(np.empty(0)), is_complete=False)
        return Vocabulary(both.hashes, both.counts, ages)

    def aged(self) -> "Vocabulary":
        """A value is forgotten once it has been away for long, and the sooner the rarer it was."""
        kept = self.ages < MOST_BATCHES * self.counts
        return Vocabulary(self.hashes[kept], self.counts[kept], self.ages[kept] + 1, self.is_complete)


class Categories(Metric):
    name = "categories"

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

    def remember(self, memory: dict[str, Section], *, is_trusted: bool) -> dict[str, Section]:
        """It builds on what it was compared with, so a file's exact counts replace those of its folds."""
        merged = {
            j: self.known[j].aged().merged(now) if j in self.known else now for j, now in self.now.items()
        }
        return memory | {self.scan.layout.columns[j].name: each.write() for j, each in merged.items()}
