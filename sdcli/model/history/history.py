"""What is kept of past batches."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.features.feature import UNSEEN, FeatureSet

if TYPE_CHECKING:
    from sdcli.context.context import Context


class Kind(StrEnum):
    NUMBER = "number"
    CATEGORY = "category"
    DATE = "date"
    KEY = "key"  # of --by or --time
    OTHER = "other"


@dataclass(frozen=True)
class Watched:
    """A column of the reference, whether it is a feature or not.

    least, most : a number's extremes
    categories, counts : in the order of their codes
    """

    name: str
    kind: Kind
    least: float = 0.0
    most: float = 0.0
    categories: tuple[str, ...] = ()
    counts: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Figures:
    """What is measured of a batch. Arrays have the shape (n_columns,), or (n_batches, n_columns).

    blank, unseen : the share of rows that are blank, and that hold a category which no other batch has
    top : the commonest value's share of the filled cells
    low, median, spread : the 5th percentile, the median, and the span of the middle 80%
    size : the median size of the values that are not 0
    whole : the share of whole numbers
    distance : the largest gap between its distribution function, or its categories' shares, and the history's
    """

    blank: Floats
    unseen: Floats
    top: Floats
    low: Floats
    median: Floats
    spread: Floats
    size: Floats
    whole: Floats
    distance: Floats


@dataclass(frozen=True, eq=False)
class Routine:
    """Past batches by their groups and times.

    adjusted : the history's sample, with what the context explains taken out
    weekdays : (n_batches,), each batch's weekday if it has only one, or −1
    regulars : the groups that were in every recent batch
    shares, open_days : for each of them, its share of the rows, and a bit for each weekday that it is seen on
    are_steady : they send about as many rows each time, so that even one row's absence is no chance
    """

    adjusted: Floats
    weekdays: Ints
    regulars: Ints
    shares: Floats
    open_days: Ints
    are_steady: bool


@dataclass(frozen=True, eq=False)
class History:
    """Past batches. *Values* are rows of all watched columns: a number, a category's code, or a hash of text.

    sizes : (n_batches,), their rows
    are_deliveries : they came as files. Otherwise they are stretches of one table, of no telling size.
    repeats : (n_batches + 1, 2), the share of rows that repeat another in all columns, and in the features.
        The last entry is of all batches together.
    sample, sample_batches : the values of some rows in random order, and the batch of each
    routine : what the context adds, if there is one
    is_complete : false where it was made up from the rows of a model that has no history
    """

    columns: tuple[Watched, ...]
    past: Figures
    sizes: Floats
    are_deliveries: bool
    repeats: Floats
    sample: Floats
    sample_batches: Ints
    routine: "Routine | None" = None
    is_complete: bool = True

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def seen(self, j: int) -> Floats:
        """Return a column's values in the sample, sorted."""
        return np.sort(self.sample[np.isfinite(self.sample[:, j]), j])


def feature_places(columns: tuple[Watched, ...], features: FeatureSet) -> Ints:
    place = {column.name: j for j, column in enumerate(columns)}
    return np.array([place[name] for name in features.names], dtype=np.intp)


def as_raw(values: Floats, columns: tuple[Watched, ...], features: FeatureSet) -> Floats:
    """Return values as the raw rows that are scored."""
    raw = values[:, feature_places(columns, features)]
    n_categories = np.array([len(feature.categories) or np.nan for feature in features])
    return np.where(raw >= n_categories, UNSEEN, raw)


def adjusted_values(
    values: Floats, group_and_time: Floats, columns: tuple[Watched, ...], context: "Context", *, own: bool
) -> Floats:
    adjusted, places = values.copy(), feature_places(columns, context.features)
    adjusted[:, places] = context.adjusted(values[:, places], group_and_time, own=own)
    return adjusted
