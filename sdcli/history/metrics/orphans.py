"""How many rows name a key that the other table lacks."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows, text_values
from sdcli.settings import ForeignKey
from sdcli.tables.arrow import from_numpy, text_bytes
from sdcli.tables.names import find_names


def key_hashes(cells: pa.Array) -> Floats:
    """cells : text without outer spaces. 7, 7.0 and 7.00 are one key, whatever type each column has."""
    if b".0" in text_bytes(cells):
        cells = pc.replace_substring_regex(cells, r"^(-?\d+)\.0+$", r"\1")
    return text_values(cells)


def orphan_share(key: ForeignKey) -> Figure:
    about = f"share of rows whose {key.column} is not in {key.target}"
    return Figure(f"orphans: {key.column} in {key.target}", about, FigureScale.SHARE)


def orphans_in(rows: Rows, j: int, key: ForeignKey) -> Bools | None:
    """Return None if the other table cannot be read. As in SQL, a blank is no orphan."""
    assert rows.chunk is not None
    cells, which = rows.distinct(j)
    is_held = key.holds(key_hashes(cells))
    if is_held is None:
        return None
    is_orphan = ~is_held
    lacking = cells.filter(from_numpy(is_orphan)).to_pylist()
    is_orphan[~is_held] = [not rows.chunk.reader.is_missing(cell) for cell in lacking]
    return np.asarray(is_orphan[which])


class Orphans(Metric):
    name = "orphans"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        names = [column.name for column in scan.layout.columns]
        #: The place of each foreign key that the batch has.
        self.places: dict[ForeignKey, int] = {}
        for key in scan.settings.foreign_keys:
            name = find_names([key.column], names).get(key.column, key.column)
            j = scan.layout.place(name)
            if j is not None and scan.layout.found[j]:
                self.places[key] = j
        #: The orphans of each whose other table could be read.
        self.counts = dict.fromkeys(self.places, 0)

    def add(self, rows: Rows) -> None:
        for key in list(self.counts):
            is_orphan = orphans_in(rows, self.places[key], key)
            if is_orphan is None:
                del self.counts[key]
            else:
                self.counts[key] += int(is_orphan.sum())

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        return {orphan_share(key): count / n_rows for key, count in self.counts.items() if n_rows}
