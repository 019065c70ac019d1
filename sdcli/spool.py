"""Arrays that are kept for later: in memory, and once they are many in a nameless temporary file."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdcli.errors import SdcliError


class Spool:
    """failure : what to raise where the file cannot be written"""

    def __init__(self, memory_bytes: int, failure: type[SdcliError]) -> None:
        self._file = tempfile.SpooledTemporaryFile(memory_bytes)  # noqa: SIM115
        self._failure = failure
        self._sizes: list[int] = []

    def add(self, *arrays: NDArray[Any]) -> None:
        try:
            for array in arrays:
                np.save(self._file, array, allow_pickle=False)
        except OSError as error:
            raise self._failure(
                f"A temporary file cannot be written: {error}. Set TMPDIR to a folder with more room."
            ) from None
        self._sizes.append(len(arrays))

    def __iter__(self) -> Iterator[list[NDArray[Any]]]:
        """Yield the arrays of each `add`."""
        self._file.seek(0)
        for size in self._sizes:
            yield [np.load(self._file) for _ in range(size)]

    def close(self) -> None:
        self._file.close()
