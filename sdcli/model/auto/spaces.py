"""The numbers of a row in each form that the views need, and the points of the three depth views."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.features.feature import FeatureSet
from sdcli.model.auto.relations import Relations
from sdcli.model.gross import sound_range
from sdcli.stats.asinh import AsinhTransform, learn_asinh
from sdcli.stats.normal_scores import NormalScores, learn_normal_scores
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts, quantiles

# Beyond this many units a coordinate grows as its logarithm. The cells view says how gross a value is.
_REACH = 10.0
_MOST_AXES_PER_CATEGORY = 8
_LEAST_AXIS_SHARE = 0.02


class Space(StrEnum):
    CROWD = "crowd"
    RELATIONS = "relations"
    PLAIN = "plain"


@dataclass(frozen=True, eq=False)
class Forms:
    """Rows in several forms. All but `raw` hold the numeric features alone, and NaN for a gap.

    even : tamed, but with the rare values of a flag or a mostly empty column drawn in
    plain : shifted and stretched, and not bent
    """

    raw: Floats
    values: Floats
    tamed: Floats
    even: Floats
    plain: Floats

    def take(self, rows: Bools | slice) -> "Forms":
        return Forms(self.raw[rows], self.values[rows], self.tamed[rows], self.even[rows], self.plain[rows])


@dataclass(frozen=True, eq=False)
class Spaces:
    """What was learned of each numeric feature by itself.

    lively : whether it has many values, none of which most rows hold
    median, spread : of its plain form
    """

    features: FeatureSet
    taming: AsinhTransform
    scores: NormalScores
    lively: Bools
    median: Floats
    spread: Floats

    def forms(self, raw: Floats) -> Forms:
        values = np.ascontiguousarray(raw[:, self.features.numeric])
        tamed = self.taming(values)
        even = drawn_in(tamed)
        if (dull := ~self.lively).any():
            scores = NormalScores(self.scores.knots[dull], self.scores.scores[dull])
            even[:, dull] = np.arcsinh(np.ascontiguousarray(scores(even[:, dull])))
        return Forms(raw, values, tamed, even, self._plain(values))

    def points(self, forms: Forms, relations: Relations | None) -> dict[Space, Floats]:
        """Return the rows' points in each space. A gap gets what the row's other numbers suggest."""
        even, tamed, plain = forms.even, drawn_in(forms.tamed), forms.plain
        if (gaps := np.isnan(even)).any():
            usual = self.forms(self.features.filled(np.full((1, len(self.features)), np.nan)))
            even = np.where(gaps, usual.even, even)
            if relations is not None:
                even = relations.filled(even, gaps)
            tamed = np.where(gaps, np.where(self.lively, even, usual.tamed), tamed)
            plain = np.where(gaps, self._plain(self.taming.undo(tamed)), plain)
        labels = forms.raw[:, self.axes[0]]
        labels = np.where(np.isnan(labels), self._commonest, labels) == self.axes[1]
        points = {Space.CROWD: np.hstack([self.scores(tamed), labels])}
        if relations is not None:
            points[Space.RELATIONS] = relations.whitened(even)
        if plain.shape[1]:
            points[Space.PLAIN] = drawn_in(plain)
        return points

    @cached_property
    def axes(self) -> tuple[Ints, Ints]:
        """The feature and the code of each category that has an axis in the crowd's space."""
        pairs = []
        for i in self.features.categorical.tolist():
            counts = np.array(self.features[i].counts)
            commonest = np.argsort(-counts, kind="stable")[:_MOST_AXES_PER_CATEGORY]
            pairs += [(i, code) for code in commonest if counts[code] >= _LEAST_AXIS_SHARE * counts.sum()]
        owners, codes = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        return owners, codes

    @cached_property
    def _commonest(self) -> Floats:
        return np.array([self.features[i].fill for i in self.axes[0]])

    def _plain(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.clip((values - self.median) / self.spread, -1e9, 1e9))


def drawn_in(values: Floats) -> Floats:
    result = values.copy()
    if (far := np.abs(values) > _REACH).any():
        result[far] = np.sign(values[far]) * _REACH * (1 + np.log(np.abs(values[far]) / _REACH))
    return result


def sorted_columns(values: Floats) -> list[Floats]:
    """Return each column's values in order, without its gaps."""
    columns = np.sort(np.ascontiguousarray(values.T), axis=1)
    return [column[: np.searchsorted(column, np.nan)] for column in columns]


def learn_spaces(features: FeatureSet, raw: Floats) -> Spaces:
    columns = sorted_columns(raw[:, features.numeric])
    taming = learn_asinh([_without_lone_extremes(values) for values in columns])
    tamed = [drawn_in(taming.of_column(j)(values[:, None])[:, 0]) for j, values in enumerate(columns)]
    counts = [distinct_counts(values)[1] for values in columns]
    lively = np.array(
        [len(each) > FEW_VALUES and each.max() < 0.75 * each.sum() for each in counts], dtype=bool
    )
    median, spread = np.array([_plain_scale(values) for values in columns]).reshape(-1, 2).T.copy()
    return Spaces(features, taming, learn_normal_scores(tamed), lively, median, spread)


def _without_lone_extremes(values: Floats) -> Floats:
    """In a short column, even one gross value reaches the percentiles that taming goes by."""
    if not 0 < len(values) < 60:
        return values
    low, high = sound_range(values)
    return values[(values >= low) & (values <= high)]


def _plain_scale(values: Floats) -> tuple[float, float]:
    if not values.size:
        return 0.0, 1.0
    low, median, high = quantiles(values, [0.05, 0.5, 0.95]).tolist()
    if high / 2 - low / 2 > 1e-300:
        return median, (high / 2 - low / 2) / 1.645
    others = np.sort(np.abs(values[values != median] / 2 - median / 2))
    return median, max(float(others[len(others) // 2]), 1e-300) if others.size else 1.0
