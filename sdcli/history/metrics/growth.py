"""Whether a batch is the last one with rows added at its end."""

import numpy as np

from sdcli.fields import whole
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import PastBatch
from sdcli.section import Section
from sdcli.stats.repeats import comparable, row_hashes

# A header holds whole numbers of up to this size.
_MODULUS = 2**62


class Growth(Metric):
    """It keeps one checksum of a batch's rows in their order, and compares the next batch's first rows."""

    name = "growth"
    of_folds = False
    follows_last = True

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        last = self.memory[""].header if self.memory else {"rows": 0, "checksum": 0}
        self._n_last, self._last_checksum = whole(last["rows"]), whole(last["checksum"])
        self._n_rows = self._checksum = self._checksum_of_start = 0

    def add(self, rows: Rows) -> None:
        weights = (2 * rows.numbers + 1).astype(np.uint64)
        terms = row_hashes(comparable(rows.values)) * weights
        self._checksum += int(terms.sum())
        self._checksum_of_start += int(terms[rows.numbers <= self._n_last].sum())
        self._n_rows += len(rows)

    @property
    def n_old(self) -> int:
        """How many of its first rows are the last batch, if it has more than those; or 0."""
        has_grown = self._n_rows > self._n_last and self._checksum_of_start % _MODULUS == self._last_checksum
        return self._n_last if has_grown else 0

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        return {"": Section({"rows": self._n_rows, "checksum": self._checksum % _MODULUS})}
