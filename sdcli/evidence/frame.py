"""What all evidence shares: the features, the forms that their numbers take, and rows of the reference."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.features.feature import FeatureSet
from sdcli.features.saved import read_rows
from sdcli.fields import bounded, expect, indices, shaped
from sdcli.frozen import frozen
from sdcli.section import Section, prefixed, write_rows
from sdcli.stats.asinh import AsinhTransform, learn_asinh
from sdcli.stats.inliers import inliers
from sdcli.stats.normal import NormalScores, learn_normal_scores
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts, quantiles
from sdcli.stats.whitening import Whitening

#: Beyond this many units a coordinate grows as its logarithm. Its tail says how extreme a value is.
_REACH = 10.0
#: A column is discrete if it has few values, or if one value fills this share of it.
_DISCRETE_SHARE = 0.75
#: In a shorter column, even one extreme value reaches the percentiles that the transform goes by.
_SHORT_COLUMN = 60
#: A standard normal's 95th percentile.
_NORMAL_95 = 1.645


class FramedRows(NamedTuple):
    """Rows in several forms. All but `raw` hold the numeric features alone. NaN is a gap.

    transformed : bent by the asinh that makes each column's middle look normal
    normalised : transformed and compressed, with the rare values of a discrete column drawn in
    scaled : shifted and stretched, and not bent
    """

    raw: Floats
    numbers: Floats
    transformed: Floats
    normalised: Floats
    scaled: Floats

    def take(self, rows: Bools | slice) -> "FramedRows":
        return FramedRows(*(form[rows] for form in self))


@frozen(eq=False)
class Frame:
    """is_continuous, median, spread : of each numeric feature
    reference : raw rows in random order, drawn from `n_rows`
    whitening : of the normalised numbers, if there were rows enough
    """

    features: FeatureSet
    transform: AsinhTransform
    scores: NormalScores
    is_continuous: Bools
    median: Floats
    spread: Floats
    reference: Floats
    n_rows: int
    whitening: Whitening | None = None

    def rows(self, raw: Floats) -> FramedRows:
        # Column by column, since NumPy is slow along short rows.
        numbers = np.asfortranarray(raw[:, self.features.numeric])
        transformed = self.transform(numbers)
        normalised = compressed(transformed)
        if (discrete := ~self.is_continuous).any():
            scores = NormalScores(self.scores.knots[discrete], self.scores.scores[discrete])
            normalised[:, discrete] = np.arcsinh(np.ascontiguousarray(scores(normalised[:, discrete])))
        return FramedRows(raw, numbers, transformed, normalised, self._scaled(numbers))

    def imputed(self, rows: FramedRows) -> FramedRows:
        """Return rows for a depth: compressed, and with what the row's other numbers suggest in each gap."""
        _, _, transformed, normalised, scaled = rows
        transformed = compressed(transformed)
        if (gaps := np.isnan(normalised)).any():
            usual = self.rows(self.features.filled(np.full((1, len(self.features)), np.nan)))
            normalised = np.where(gaps, usual.normalised, normalised)
            if self.whitening is not None:
                normalised = self.whitening.filled(normalised, gaps)
            transformed = np.where(
                gaps, np.where(self.is_continuous, normalised, usual.transformed), transformed
            )
            scaled = np.where(gaps, self._scaled(self.transform.undo(transformed)), scaled)
        return FramedRows(rows.raw, rows.numbers, transformed, normalised, compressed(scaled))

    def _scaled(self, numbers: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.clip((numbers - self.median) / self.spread, -1e9, 1e9))

    def save(self) -> Section:
        arrays = {
            "transform": self.transform.to_array(),
            "knots": self.scores.knots,
            "scores": self.scores.scores,
            "is_continuous": self.is_continuous.astype(float),
            "median": self.median,
            "spread": self.spread,
            **prefixed("reference", write_rows(self.reference)),
        }
        if self.whitening is not None:
            arrays |= {"mean": self.whitening.mean, "whitening": self.whitening.matrix}
        return Section({}, arrays)

    @classmethod
    def load(cls, section: Section, features: FeatureSet, n_rows: int) -> "Frame":
        saved, d = section.arrays, len(features.numeric)
        n_knots = max(saved["knots"].shape[1], 1)
        frame = cls(
            features,
            AsinhTransform.from_array(saved["transform"], d),
            NormalScores(bounded(saved["knots"], d, n_knots), bounded(saved["scores"], d, n_knots)),
            indices(saved["is_continuous"], d, below=2).astype(bool),
            shaped(saved["median"], d),
            bounded(saved["spread"], d, least=5e-324, most=np.inf),
            read_rows(section.under("reference"), features),
            n_rows,
        )
        if "whitening" not in saved:
            return frame
        matrix = bounded(saved["whitening"], d, d, least=-1e3, most=1e3)
        expect(d and np.linalg.cond(matrix) < 1e6, "a whitening")
        return replace(frame, whitening=Whitening(bounded(saved["mean"], d), matrix))


def learn_frame(features: FeatureSet, raw: Floats, reference: Floats, n_rows: int) -> Frame:
    """Learn each numeric feature by itself from `raw`. The whitening comes later, from the inliers."""
    columns = sorted_columns(raw[:, features.numeric])
    transform = learn_asinh([inliers(each) if 0 < len(each) < _SHORT_COLUMN else each for each in columns])
    bent = [compressed(transform.of_column(j)(values[:, None])[:, 0]) for j, values in enumerate(columns)]
    counts = [distinct_counts(values)[1] for values in columns]
    is_continuous = np.array(
        [len(n) > FEW_VALUES and n.max() < _DISCRETE_SHARE * n.sum() for n in counts], bool
    )
    median, spread = np.array([_robust_scale(values) for values in columns]).reshape(-1, 2).T.copy()
    scores = learn_normal_scores(bent)
    return Frame(features, transform, scores, is_continuous, median, spread, reference, n_rows)


def compressed(values: Floats) -> Floats:
    result = values.copy(order="K")
    if (far := np.abs(values) > _REACH).any():
        result[far] = np.sign(values[far]) * _REACH * (1 + np.log(np.abs(values[far]) / _REACH))
    return result


def sorted_columns(values: Floats) -> list[Floats]:
    """Return each column's values in order, without its gaps."""
    columns = np.sort(np.ascontiguousarray(values.T), axis=1)
    return [column[: np.searchsorted(column, np.nan)] for column in columns]


def _robust_scale(values: Floats) -> tuple[float, float]:
    if not values.size:
        return 0.0, 1.0
    low, median, high = quantiles(values, [0.05, 0.5, 0.95]).tolist()
    if high / 2 - low / 2 > 1e-300:
        return median, (high / 2 - low / 2) / _NORMAL_95
    others = np.sort(np.abs(values[values != median] / 2 - median / 2))
    return median, max(float(others[len(others) // 2]), 1e-300) if others.size else 1.0
