"""What the reference's rows show. A reason claims nothing that these rows do not bear out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import FeatureSet
from sdcli.model.misfits import MisfitJudge

# Enough rows to measure a share of 1%, and few enough to search once for each reason.
_COMPARED_ROWS = 4096
# Numbers are alike if they differ by less than this share of their column's usual range.
_ALIKE = 0.05


@dataclass(frozen=True, eq=False)
class Facts:
    """rows : raw rows of the reference in random order, as the baseline sees them
    unadjusted : such rows in the table's own units, which differ under a context
    n_own_rows : where the reference is the table that is scored, how many rows that has
    """

    features: FeatureSet
    rows: Floats
    unadjusted: Floats
    n_own_rows: int | None = None

    def share_alike(self, row: Floats, columns: list[int]) -> float:
        """Return the share of rows that have about the same values in all these columns."""
        spans = np.array([self.features[i].high - self.features[i].low for i in columns])
        with np.errstate(over="ignore", invalid="ignore"):
            apart = np.abs(self.rows[:_COMPARED_ROWS, columns] - row[columns])
        return float((apart <= _ALIKE * spans).all(axis=1).mean())

    @cached_property
    def misfits(self) -> MisfitJudge:
        return MisfitJudge(self.features, self.rows[:_COMPARED_ROWS], self.unadjusted[:_COMPARED_ROWS])
