"""The view of one category or constant at a time: how surprising it is that a row holds it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.features.feature import Feature, FeatureSet
from sdcli.stats.spelling import misspellings

# A category that the table has seen may be rare, and is never impossible.
_MOST_FOR_SEEN = 4.5
# An unseen category passes the fence where fewer than about this share of sound rows bring one.
_NEW_SHARE, _AT_NEW_SHARE = 0.005, 12.0
_MISSPELT = 18.0


@dataclass(frozen=True, eq=False)
class Labels:
    """clean : the reference's categories are all taken to be right
    meant : for each feature, the category that each of its misspelt ones stands for
    """

    features: FeatureSet
    clean: bool
    meant: dict[int, dict[int, int]] = field(default_factory=dict)

    @cached_property
    def columns(self) -> Ints:
        return np.flatnonzero([feature.constant or bool(feature.categories) for feature in self.features])

    def __call__(self, raw: Floats, n_rows: int, *, leave_out: bool) -> Floats:
        """Return the surprise of each cell in `columns`."""
        surprise = np.zeros((len(raw), len(self.columns)))
        novel = self.features.novelties(raw) if len(self.columns) else None
        for place, i in enumerate(self.columns.tolist()):
            feature, cells = self.features[i], raw[:, i]
            if feature.categories:
                # The table ends with a gap's surprise and an unseen category's, whose code is −1.
                table = self._table(i, leave_out=leave_out)
                surprise[:, place] = table[np.where(np.isnan(cells), -2, cells).astype(np.intp)]
            elif novel is not None:
                size = np.abs(cells[novel[:, i]] / 2 - feature.fill / 2)
                relative = np.log(size + 5e-324) - np.log(abs(feature.fill) / 2 or 0.5)
                surprise[novel[:, i], place] = _unseen(0, n_rows) + np.logaddexp(
                    0.0, relative + math.log(100)
                )
        return surprise

    def _table(self, i: int, *, leave_out: bool) -> Floats:
        feature, misspelt = self.features[i], list(self.meant.get(i, {}))
        counts = np.array(feature.counts, dtype=float)
        table = np.minimum(np.log(counts.sum() / np.maximum(counts, 1)), _MOST_FOR_SEEN)
        once = self._seen_once(feature, misspelt)
        # Many categories, and rare ones, show an open set: a place or a product, and not a status.
        n_rare = max(int((np.delete(counts, misspelt) <= 3).sum()) - leave_out, 0)
        openness = 2 * math.log1p(2 * min(n_rare, 3 * once)) + 3 * math.log(max(1, len(counts) / 15))
        if leave_out:
            table[counts <= 1] = _unseen(max(once - 1, 0), counts.sum(), openness)
        table[misspelt] = _MISSPELT
        return np.append(table, [0.0, _unseen(once, counts.sum(), openness)])

    def _seen_once(self, feature: Feature, misspelt: list[int]) -> int:
        counts = np.delete(feature.counts, misspelt)
        once = int((counts == 1).sum())
        # A real long tail also has categories seen two or three times. Without them, these are slips.
        return once if self.clean else min(once, 1 + 4 * int(((counts > 1) & (counts <= 3)).sum()))


def find_misspellings(features: FeatureSet, raw: Floats) -> dict[int, dict[int, int]]:
    return {
        i: misspellings(features[i].categories, features[i].counts, raw[:, i], np.delete(raw, i, axis=1))
        for i in features.categorical.tolist()
    }


def _unseen(seen_once: int, n_rows: float, openness: float = 0.0) -> float:
    """New categories come about as often as the reference's rows hold one that it saw once (Good–Turing)."""
    share = (seen_once + 0.1) / (n_rows + 1)
    return max(-math.log(share), _AT_NEW_SHARE + 3 * math.log(_NEW_SHARE / share) - openness)
