"""Some rows of each recent batch, in bounded room."""

from collections.abc import Sequence
from dataclasses import field, replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen


@frozen(eq=False)
class Sample:
    """values : as in `Rows`. Within each batch they are in random order.
    ages : for each row, how many batches have come since its own
    texts : the text of the hashes in the columns of few values
    shifts : for each row, what its time of --time was moved by to be on its batch's clock, where any was
    recorded : the values with those that are set aside, where any are. In `values`, those are NaN.
    """

    values: Floats
    ages: Ints
    texts: dict[float, str] = field(default_factory=dict)
    shifts: Floats | None = None
    recorded: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def with_batch(
        self,
        values: Floats,
        texts: dict[float, str],
        room: int,
        n_batches: int,
        weights: Sequence[float] = (),
        shifts: Floats | None = None,
    ) -> "Sample":
        """Add the newest batch.

        Keep the last `n_batches` in equal shares, and older ones while there is room.

        values : may have more columns than this sample
        weights : the shares of the newest batches, where they are not equal
        """
        ages = np.append(self.ages + 1, np.zeros(len(values), dtype=int))
        sizes = np.bincount(ages)
        sizes[max(n_batches, np.searchsorted(np.cumsum(sizes), room) + 1) :] = 0
        order = np.argsort(ages, kind="stable")
        ranks = np.empty(len(ages), dtype=int)
        ranks[order] = np.arange(len(ages)) - np.searchsorted(ages[order], ages[order])
        # Every batch gives its first row, then its second, and so on until the room is full.
        turns = ranks / np.append(weights, 1)[np.minimum(ages, len(weights))]
        candidates = np.flatnonzero(sizes[ages] > 0)
        kept = np.sort(candidates[np.lexsort((ages[candidates], turns[candidates]))[:room]])
        rows = np.vstack([widened(self.values, values.shape[1]), values])
        every_shift = np.zeros(len(rows))
        every_shift[: len(self)] = 0 if self.shifts is None else self.shifts
        every_shift[len(self) :] = 0 if shifts is None else shifts
        return Sample(
            rows[kept], ages[kept], self.texts | texts, every_shift[kept] if every_shift.any() else None
        )

    def only(self, kept: Bools) -> "Sample":
        shifts = None if self.shifts is None else self.shifts[kept]
        return Sample(self.values[kept], self.ages[kept], self.texts, shifts)

    def without_batches(self, ages: Ints) -> "Sample":
        """ages : sorted. The older batches move up."""
        kept = self.only(~np.isin(self.ages, ages))
        return replace(kept, ages=kept.ages - np.searchsorted(ages, kept.ages))

    def with_texts_of(self, columns: list[int]) -> "Sample":
        """Forget all other texts."""
        hashes = np.unique(self.values[:, columns]).tolist()
        return replace(self, texts={each: self.texts[each] for each in hashes if each in self.texts})


def widened(values: Floats, n_columns: int) -> Floats:
    """Add columns of NaN, for those that earlier batches did not have."""
    if values.shape[-1] == n_columns:
        return values
    return np.concatenate(
        [values, np.full((*values.shape[:-1], n_columns - values.shape[-1]), np.nan)], axis=-1
    )
