"""Which rows repeat an earlier one. Their hashes wait on disk, and memory holds one bit for each."""

import tempfile
import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Bools, Ints
from sdcli.errors import OutputError

# So many hashes are sorted and written at a time. Each range of hashes is then read from all such runs.
_RUN, _RANGES = 2**19, 256
# The originals of so many of the first copies are remembered.
_MOST_ORIGINALS = 1000
Hashes = NDArray[np.uint64]


class Copies:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(16 * _RUN)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._waiting: list[Hashes] = []
        self._starts: list[Ints] = []
        self._n_rows = 0
        self._bits = np.zeros(1, dtype=np.uint8)
        self.count = 0
        #: For each of the first copies, the first row that is like it. Both count from 0.
        self.originals: dict[int, int] = {}

    def add(self, hashes: Hashes, counts: Bools | None = None) -> None:
        """counts : the rows that take part, if not all"""
        pairs = np.column_stack(
            [hashes, np.arange(self._n_rows, self._n_rows + len(hashes), dtype=np.uint64)]
        )
        self._waiting.append(pairs if counts is None else pairs[counts])
        self._n_rows += len(hashes)
        if sum(map(len, self._waiting)) >= _RUN:
            self._write_run()

    def finish(self) -> None:
        self._bits = np.zeros(self._n_rows // 8 + 1, dtype=np.uint8)
        for pairs in self._by_range():
            ordered = np.sort(pairs[:, 0])
            pairs = pairs[np.isin(pairs[:, 0], ordered[1:][ordered[1:] == ordered[:-1]])]
            pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]
            firsts = pairs[np.searchsorted(pairs[:, 0], pairs[:, 0]), 1]
            is_copy = pairs[:, 1] != firsts
            rows = pairs[is_copy, 1].astype(np.intp)
            self._remember(rows, firsts[is_copy].astype(np.intp))
            np.bitwise_or.at(self._bits, rows // 8, (1 << rows % 8).astype(np.uint8))
            self.count += len(rows)
        self._file.close()

    def among(self, places: Ints) -> Bools:
        """Mark the copies among these rows, which count from 0."""
        return np.asarray(self._bits[places // 8] >> places % 8 & 1, dtype=bool)

    def _remember(self, copies: Ints, originals: Ints) -> None:
        earliest = np.argsort(copies)[:_MOST_ORIGINALS]
        self.originals.update(zip(copies[earliest].tolist(), originals[earliest].tolist(), strict=True))
        self.originals = dict(sorted(self.originals.items())[:_MOST_ORIGINALS])

    def _write_run(self) -> None:
        pairs, self._waiting = np.concatenate([np.empty((0, 2), np.uint64), *self._waiting]), []
        ranges = (pairs[:, 0] % np.uint64(_RANGES)).astype(np.uint8)
        sizes = (
            np.bincount(ranges, minlength=_RANGES) * pairs.strides[0]
            if len(pairs)
            else np.zeros(_RANGES, int)
        )
        self._starts.append(self._file.tell() + np.append(0, np.cumsum(sizes)))
        try:
            self._file.write(pairs.take(np.argsort(ranges, kind="stable"), axis=0).tobytes())
        except OSError as error:
            raise OutputError(
                f"A temporary file cannot be written: {error}. Set TMPDIR to a folder with more room."
            ) from None

    def _by_range(self) -> Iterator[Hashes]:
        if not self._starts:
            yield from [np.concatenate(self._waiting)] if self._waiting else []
            self._waiting = []
            return
        self._write_run()
        for k in range(_RANGES):
            parts = []
            for starts in self._starts:
                self._file.seek(starts[k])
                parts.append(self._file.read(starts[k + 1] - starts[k]))
            yield np.frombuffer(b"".join(parts), np.uint64).reshape(-1, 2)
