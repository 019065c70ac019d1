"""The rows of a first pass, kept as numbers so that later passes need not parse the table again."""

import tempfile
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.features.values import usable_rows
from sdcli.settings import Missing
from sdcli.tables.table import Chunk

_MEMORY_BYTES = 32 * 2**20


class KeptRows:
    """In memory, and once they are many in a nameless temporary file.

    extra : gives what else is kept of a chunk's rows, shape (n, k)
    """

    def __init__(self, extra: Callable[[Chunk], Floats]) -> None:
        self._extra = extra
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        self._names: list[list[str]] = []

    def __enter__(self) -> "KeptRows":
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def add(self, chunk: Chunk, values: dict[str, Floats]) -> None:
        filled = {name: cells for name, cells in values.items() if not np.isnan(cells).all()}
        try:
            np.save(self._file, self._extra(chunk), allow_pickle=False)
            np.save(self._file, np.array(list(filled.values())).reshape(-1, len(chunk)), allow_pickle=False)
        except OSError as error:
            raise InputError(
                f"A temporary file cannot be written: {error}. Set TMPDIR to a folder with more room."
            ) from None
        self._names.append(list(filled))

    def chunks(self, names: Sequence[str]) -> Iterator[tuple[Floats, Floats]]:
        """Yield the raw rows of these features, and the extras beside them."""
        self._file.seek(0)
        for kept in self._names:
            extra, columns = np.load(self._file), dict(zip(kept, np.load(self._file), strict=True))
            blank = np.full(len(extra), np.nan)
            yield np.array([columns.get(name, blank) for name in names]).T, extra

    def usable_chunks(self, names: Sequence[str], missing: Missing) -> Iterator[tuple[Floats, Floats]]:
        """Yield only the rows that shape a reference."""
        for raw, extra in self.chunks(names):
            usable = usable_rows(raw, missing) & ~np.isinf(raw).any(axis=1)
            yield (raw, extra) if usable.all() else (raw[usable], extra[usable])
