"""A set of hashes that may be larger than memory: sorted runs, which wait on disk once they are many."""

import weakref
from collections.abc import Iterable

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import OutputError
from sdcli.spool import Spool

#: So many hashes are in memory at a time, which is 8 MB.
RUN = 2**20


class KeySet:
    def __init__(self, parts: Iterable[Floats]) -> None:
        self._runs = Spool(8 * RUN, OutputError)
        weakref.finalize(self, self._runs.close)
        waiting: list[Floats] = []
        for part in parts:
            waiting.append(part)
            if sum(map(len, waiting)) >= RUN:
                self._add_run(waiting)
                waiting = []
        self._add_run(waiting)

    def holds(self, hashes: Floats) -> Bools:
        # Sorted hashes are found several times faster, since each search starts near the last.
        wanted, which = np.unique(hashes, return_inverse=True)
        is_found = np.zeros(len(wanted), dtype=bool)
        for (run,) in self._runs:
            nearest = np.minimum(np.searchsorted(run, wanted), len(run) - 1)
            is_found |= run[nearest] == wanted
        return is_found[which]

    def _add_run(self, parts: list[Floats]) -> None:
        if any(map(len, parts)):
            self._runs.add(np.sort(np.concatenate(parts)))
