"""The rows of a first pass, kept as numbers so that later passes need not parse the table again."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.features.values import usable_rows
from sdcli.settings import Missing
from sdcli.spool import Spool
from sdcli.tables.table import Chunk

_MEMORY_BYTES = 32 * 2**20


class KeptRows:
    """extra : gives what else is kept of a chunk's rows, shape (n, k)"""

    def __init__(self, extra: Callable[[Chunk], Floats]) -> None:
        self._extra, self._spool = extra, Spool(_MEMORY_BYTES, InputError)
        self._names: list[list[str]] = []

    def __enter__(self) -> "KeptRows":
        return self

    def __exit__(self, *error: object) -> None:
        self._spool.close()

    def add(self, chunk: Chunk, values: dict[str, Floats]) -> None:
        filled = {name: cells for name, cells in values.items() if not np.isnan(cells).all()}
        self._spool.add(self._extra(chunk), np.array(list(filled.values())).reshape(-1, len(chunk)))
        self._names.append(list(filled))

    def chunks(self, names: Sequence[str]) -> Iterator[tuple[Floats, Floats]]:
        """Yield the raw rows of these features, and the extras beside them."""
        for kept, (extra, values) in zip(self._names, self._spool, strict=True):
            columns, blank = dict(zip(kept, values, strict=True)), np.full(len(extra), np.nan)
            yield np.array([columns.get(name, blank) for name in names]).T, extra

    def usable_chunks(self, names: Sequence[str], missing: Missing) -> Iterator[tuple[Floats, Floats]]:
        """Yield only the rows that shape a reference."""
        for raw, extra in self.chunks(names):
            usable = usable_rows(raw, missing) & ~np.isinf(raw).any(axis=1)
            yield (raw, extra) if usable.all() else (raw[usable], extra[usable])
