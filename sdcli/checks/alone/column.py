"""One column of a table that is checked alone, as the sample shows it."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats, Ints
from sdcli.checks.alone.rows import TableRows
from sdcli.columns.spec import Kind
from sdcli.history.clock import TableClock
from sdcli.tables.arrow import from_numpy, scalar, to_mask


@dataclass(frozen=True, eq=False)
class Column:
    """Cells that an earlier rule suspects are left out of all that it shows."""

    name: str
    kind: Kind
    place: int
    sample: TableRows
    clock: TableClock

    @property
    def cells(self) -> Floats:
        """Its values, row by row."""
        return self.sample.values[:, self.place]

    @property
    def values(self) -> Floats:
        """The finite ones, sorted."""
        return np.sort(self.cells[np.isfinite(self.cells)])

    @property
    def has_decimals(self) -> bool:
        return bool((self.values % 1).any())

    @property
    def blank_share(self) -> float:
        return float(self.sample.read.blanks(self.place).mean())

    @property
    def holds_notes(self) -> bool:
        """Whether it is free text that most rows leave open. No program matches such cells."""
        counts = self.counted()[1]
        is_optional = 2 * counts.sum() < len(self.sample)
        is_varied = 2 * len(counts) > counts.sum()
        return bool(is_optional and is_varied and self.share(r"\pL\s+\pL") > 1 / 2)

    def counted(self) -> tuple[pa.Array, Ints]:
        """Return its distinct filled cells and their counts, the commonest first."""
        cells, which = self.sample.distinct(self.place)
        counts = np.bincount(which[~self.sample.suspect[:, self.place]], minlength=len(cells))
        counts[to_mask(pc.equal(cells, scalar("")))] = 0
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return cells.take(from_numpy(order)), counts[order]

    def share(self, pattern: str) -> float:
        """Return the share of its filled cells that match a regular expression."""
        cells, counts = self.counted()
        return float(counts[to_mask(pc.match_substring_regex(cells, pattern))].sum() / max(counts.sum(), 1))

    def shown(self, value: float) -> str:
        """Return a number or a date as it stands in a message."""
        if self.kind is Kind.DATE and math.isfinite(value):
            return self.clock.in_words(self.place, value)
        return f"{value:.15g}"
