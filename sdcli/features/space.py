"""The features that were learned from a reference, and rows as points among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError
from sdcli.features.roles import category_cells
from sdcli.features.scaling import Scaling, learn_scaling
from sdcli.features.streaming import Moments, quantiles
from sdcli.features.survey import Survey
from sdcli.settings import Scale
from sdcli.tables.names import match_names
from sdcli.tables.table import Batch, Table

UNSEEN = -1.0


@dataclass(frozen=True)
class Feature:
    """fill : stands in for a missing cell: the median, or the code of the commonest category
    low, high : the usual range, which holds the middle 95% of the reference
    counts : how often each category occurs in the reference
    """

    name: str
    fill: float
    low: float
    high: float
    constant: bool
    categories: tuple[str, ...] = ()
    counts: tuple[int, ...] = ()

    @property
    def lengths(self) -> Floats:
        """How far each category lies along its own axis.

        This is the chi-square metric: rare categories lie far out, and the axes' variances add up to 1.
        """
        counts = np.maximum(self.counts, 1)
        lengths: Floats = np.sqrt(counts.sum() / counts / max(len(counts) - 1, 1))
        return lengths


@dataclass(frozen=True, eq=False)
class FeatureSpace:
    """Rows come in two forms.

    raw : (n, n_features), in the table's units. NaN is missing, and a category is its code or UNSEEN.
    points : (n, n_axes). The scaled numbers come first, then one axis a category. Constants have no axis.

    columns : all the reference's columns, which give an array's columns their names
    """

    features: tuple[Feature, ...]
    scaling: Scaling
    columns: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    @cached_property
    def numeric(self) -> Ints:
        return np.flatnonzero([not (feature.constant or feature.categories) for feature in self.features])

    @cached_property
    def categorical(self) -> Ints:
        return np.flatnonzero(
            [bool(feature.categories) and not feature.constant for feature in self.features]
        )

    @property
    def d(self) -> int:
        """The number of features that vary. A categorical one counts once."""
        return len(self.numeric) + len(self.categorical)

    @cached_property
    def owners(self) -> Ints:
        """The feature that each axis belongs to."""
        sizes = [len(self.features[i].categories) for i in self.categorical]
        return np.concatenate([self.numeric, np.repeat(self.categorical, sizes)]).astype(np.intp)

    @property
    def rows_at_once(self) -> int:
        """How many points to make at a time. With many categories they are far larger than their rows."""
        return max(256, 2_000_000 // max(len(self.owners), 1))

    @cached_property
    def _fills(self) -> Floats:
        return np.array([feature.fill for feature in self.features])

    def locate(self, table: Table) -> list[str]:
        """Return the table's column for each feature."""
        if not table.all_features:
            return match_names(self.names, table.names, table.name, "a feature of the reference")
        for known in (self.columns, self.names):
            if len(known) == len(table.names):
                place = dict(zip(known, table.names, strict=True))
                return [place[name] for name in self.names]
        raise InputError(
            f"{table.name} has {len(table.names)} columns, but the reference "
            f"has {len(self.features)} features."
        )

    def raw(self, batch: Batch, columns: Sequence[str]) -> Floats:
        raw = np.empty((len(self.features), len(batch)))
        for i, (feature, column) in enumerate(zip(self.features, columns, strict=True)):
            if feature.categories:
                cells, which = category_cells(batch, column)
                codes: dict[str | None, float] = {
                    None: np.nan,
                    **{category: code for code, category in enumerate(feature.categories)},
                }
                raw[i] = np.array([codes.get(cell, UNSEEN) for cell in cells])[which]
            else:
                raw[i] = batch.numbers(column)
        return raw.T

    def filled(self, raw: Floats) -> Floats:
        finite = np.isfinite(raw)
        return raw if finite.all() else np.where(finite, raw, self._fills)

    def points(self, raw: Floats) -> Floats:
        raw = self.filled(raw)
        blocks = [self.scaling(raw[:, self.numeric])]
        for i in self.categorical:
            lengths = self.features[i].lengths
            blocks.append((raw[:, i, None] == np.arange(len(lengths))) * lengths)
        return np.ascontiguousarray(np.hstack(blocks))

    def novelties(self, raw: Floats) -> Bools:
        """Return, shaped like `raw`, the cells that hold an unseen category or leave a constant."""
        novel = np.zeros(raw.shape, dtype=bool)
        for i, feature in enumerate(self.features):
            if feature.categories:
                novel[:, i] = raw[:, i] == UNSEEN
            elif feature.constant:
                novel[:, i] = np.isfinite(raw[:, i]) & ~_same_number(raw[:, i], feature.fill)
        return novel


def _same_number(values: Floats, constant: float) -> Bools:
    """Allow for rounding, and for one side having been stored in single precision."""
    with np.errstate(over="ignore", invalid="ignore"):
        close = np.abs(values - constant) <= 1e-13 * abs(constant)
        if constant % 1:
            close |= (values == float(np.float32(constant))) | (
                values.astype(np.float32).astype(float) == constant
            )
    return np.asarray(close)


def learn_space(survey: Survey, scale: Scale, columns: Sequence[str]) -> FeatureSpace:
    features = tuple(_feature(survey, i) for i in range(len(survey.names)))
    numeric = np.flatnonzero([not (feature.constant or feature.categories) for feature in features])
    fills = np.array([features[i].fill for i in numeric])
    sample = survey.sample[:, numeric]
    seen = survey.moments.take(numeric)
    imputed = Moments(np.maximum(survey.n_rows - seen.count, 0), fills, np.zeros(len(fills)), fills, fills)
    scaling = learn_scaling(scale, np.where(np.isfinite(sample), sample, fills), seen.merged(imputed))
    return FeatureSpace(features, scaling, tuple(columns))


def _feature(survey: Survey, i: int) -> Feature:
    name = survey.names[i]
    if counts := survey.categories.get(name):
        commonest = float(np.argmax(list(counts.values())))
        return Feature(name, commonest, 0.0, 0.0, len(counts) == 1, tuple(counts), tuple(counts.values()))
    values = np.sort(survey.sample[np.isfinite(survey.sample[:, i]), i])
    # A constant's standard deviation can be 1e-17, so compare the extremes.
    constant = not survey.moments.low[i] < survey.moments.high[i]
    low, median, high = quantiles(
        values if values.size else survey.moments.mean[[i]], [0.025, 0.5, 0.975]
    ).tolist()
    return Feature(name, median, low, high, constant)
