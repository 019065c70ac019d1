"""In a feed that has the same keys each time, each key's row beside its row in the batch before."""

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.fields import bounded, number, texts
from sdcli.frozen import frozen
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import PastBatch
from sdcli.section import Section, read_gapped, write_rows
from sdcli.stats.repeats import comparable, row_hashes

LOST = Figure("keys lost", "share of the last batch's keys that are gone", FigureScale.SHARE)
CHANGED = Figure("keys changed", "share of keys whose value changed", FigureScale.SHARE)
FELL = Figure("keys fell", "share of keys whose value fell", FigureScale.SHARE)
RATIO = Figure("keys ratio", "median ratio of a key's value to its last one", FigureScale.SIZE)
LEAP = Figure("keys leap", "largest factor by which a key's value changed", FigureScale.SIZE)
STRIDE = Figure("keys stride", "relative change that the 2% of keys that moved most exceed", FigureScale.SIZE)
# That share of the keys, and at least so many. It is known only in a list of ten times as many.
_MOVERS, _LEAST_MOVERS = 0.02, 5
# The keys with the smallest hashes are followed: so many, or fewer in a wide table.
_MOST_KEYS, _MOST_CELLS = 4096, 200_000
# Figures of fewer keys are mostly chance.
_LEAST_KEYS = 8
# A count that goes from 0 to 3 has not leapt. So this share of the column's typical size is added to both
# values.
_SMALL = 0.5
# What six significant digits leave of a number.
_ROUNDING = 1e-5


@frozen(eq=False)
class KeyedRows:
    """hashes : of the keys, sorted, each once
    limit : keys with a larger hash are not followed
    """

    hashes: Floats
    values: Floats
    limit: float

    @classmethod
    def of(cls, hashes: Floats, values: Floats, limit: float = 2.0**53) -> "KeyedRows":
        """Of a key that is repeated, the first row counts."""
        most = max(_LEAST_KEYS, min(_MOST_KEYS, _MOST_CELLS // values.shape[1]))
        hashes, first = np.unique(hashes, return_index=True)
        return cls(
            hashes[:most], values[first[:most]], float(hashes[most - 1]) if len(hashes) > most else limit
        )

    def before(self, hashes: Floats) -> Floats:
        """Return the row of each of these keys, or NaN."""
        places = np.minimum(np.searchsorted(self.hashes, hashes), len(self.hashes) - 1)
        return np.where((self.hashes[places] == hashes)[:, None], self.values[places], np.nan)


class Keys(Metric):
    name = "keys"
    of_folds = False
    follows_last = True

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        #: The key's columns, if the batch has them all.
        self.columns = scan.layout.places_if_found(scan.history.key)
        self.last = self._read(self.memory[""]) if self.columns and self.memory else None
        self.now = KeyedRows.of(np.empty(0), np.empty((0, max(len(scan.layout.columns), 1))))
        #: How many keys the last batch had among those that are followed, and how many of them this one has.
        self.n_last = self.n_shared = 0
        #: By column, what is added to both values of a ratio.
        self.offsets = self.unknown()

    def add(self, rows: Rows) -> None:
        if self.columns:
            hashes = self.hashes(rows)
            followed = hashes <= self.now.limit
            values = np.vstack([self.now.values, rows.values[followed]])
            self.now = KeyedRows.of(np.append(self.now.hashes, hashes[followed]), values, self.now.limit)

    def hashes(self, rows: Rows) -> Floats:
        return key_hashes(rows.values[:, self.columns])

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        if self.last is None or not n_rows:
            return {}
        shared = np.isin(self.now.hashes, self.last.hashes)
        self.n_last, self.n_shared = int((self.last.hashes <= self.now.limit).sum()), int(shared.sum())
        if self.n_last < _LEAST_KEYS:
            return {}
        changed, fell, ratio, leap, stride = (self.unknown() for _ in range(5))
        before, now = self.last.before(self.now.hashes[shared]), self.now.values[shared]
        for j in set(self.scan.layout.of_kind(Kind.NUMBER, Kind.TEXT)) - set(self.columns):
            if (both := np.isfinite(before[:, j]) & np.isfinite(now[:, j])).sum() < _LEAST_KEYS:
                continue
            a, b = before[both, j], now[both, j]
            changed[j] = has_changed(a, b).mean()
            if self.scan.layout.columns[j].kind is Kind.NUMBER:
                fell[j] = (has_changed(a, b) & (b < a)).mean()
            if self.scan.layout.columns[j].kind is Kind.NUMBER and (a >= 0).all() and a.any():
                self.offsets[j] = _SMALL * np.median(a[a > 0])
                factors = np.sort(leaps(a, b, self.offsets[j]))
                with np.errstate(over="ignore"):
                    ratio[j], leap[j] = np.median(b[a > 0] / a[a > 0]), factors[-1]
                if len(factors) >= 10 * _LEAST_MOVERS:
                    stride[j] = factors[-max(_LEAST_MOVERS, round(_MOVERS * len(factors)))] - 1
        lost = 1 - self.n_shared / self.n_last
        return {LOST: lost, CHANGED: changed, FELL: fell, RATIO: ratio, LEAP: leap, STRIDE: stride}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        return {"": write_keyed(self.now, self.scan)} if self.now.hashes.size else memory

    def _read(self, section: Section) -> KeyedRows:
        names, hashes = texts(section.header["columns"]), section.arrays["hashes"]
        saved, values = read_gapped(section.arrays, len(names)), np.tile(self.unknown(), (hashes.size, 1))
        for name, cells in zip(names, saved.T, strict=True):
            if (j := self.scan.layout.place(name)) is not None:
                values[:, j] = cells
        return KeyedRows(bounded(hashes, len(saved)), values, number(section.header["limit"]))


def write_keyed(rows: KeyedRows, scan: Scan) -> Section:
    header = {"columns": [column.name for column in scan.layout.columns], "limit": rows.limit}
    return Section(header, {"hashes": rows.hashes, **write_rows(rows.values)})


def key_hashes(values: Floats) -> Floats:
    return np.asarray(row_hashes(comparable(values)) >> np.uint64(12), dtype=float)


def has_changed(before: Floats, now: Floats) -> Bools:
    """Whole numbers and hashes must be equal. Other numbers may have been stored with fewer digits."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_whole = (before % 1 == 0) & (now % 1 == 0)
        return np.asarray(np.abs(now - before) > np.where(is_whole, 0, _ROUNDING * np.abs(before)))


def leaps(before: Floats, now: Floats, offset: float) -> Floats:
    """Return the factor between each pair of values, upwards or downwards."""
    with np.errstate(over="ignore"):
        ratios = (np.abs(now) + offset) / (np.abs(before) + offset)
    return np.asarray(np.maximum(ratios, 1 / ratios))
