"""One part of a saved model. Whoever owns the part writes and reads it, and the file only stores it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import field
from typing import Any

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.fields import indices, shaped
from sdcli.frozen import frozen

Header = dict[str, Any]
Arrays = dict[str, Floats]


@frozen(eq=False)
class Section:
    """A JSON header, and named arrays of finite numbers. `sdcli.fields` checks what is read from them."""

    header: Header = field(default_factory=dict)
    arrays: Arrays = field(default_factory=dict)

    def under(self, prefix: str) -> Arrays:
        """Return the arrays that were `prefixed` with this, without the prefix."""
        start = f"{prefix}."
        return {
            name.removeprefix(start): array for name, array in self.arrays.items() if name.startswith(start)
        }


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def write_rows(rows: Floats) -> Arrays:
    """A file holds finite numbers only, so gaps are listed by their places."""
    gaps = ~np.isfinite(rows)
    return {"values": np.where(gaps, 0.0, rows), "gaps": np.flatnonzero(gaps).astype(float)}


def read_gapped(arrays: Arrays, width: int) -> Floats:
    """Undo `write_rows`."""
    rows = shaped(arrays["values"], max(len(arrays["values"]), 1), width).copy()
    rows.flat[indices(arrays["gaps"], arrays["gaps"].size, below=rows.size)] = np.nan
    return rows


class UnknownSectionError(Exception):
    """A later version wrote this section, and the scores would be wrong without it."""


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading the sections of the model `name` into one clear error."""
    try:
        yield
    except UnknownSectionError as error:
        raise InputError(f"{name} holds {error}, from a newer sdcli. Upgrade sdcli.") from None
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError, OverflowError):
        raise InputError(f"{name} was altered: its parts do not fit together. Fit it again.") from None
