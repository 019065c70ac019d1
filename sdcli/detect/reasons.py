"""Why a row is odd, in the table's own names and units."""

import math
from functools import cached_property

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats
from sdcli.depth.parallel import one_blas_thread
from sdcli.depth.sphere import SphereDepth
from sdcli.detect.scoring import Scorer
from sdcli.features.space import UNSEEN, Feature
from sdcli.tables.cells import as_text

_MOST_NAMED = 3
_LEAST_NAMED_SHARE = 0.2  # of the largest share
_NOVELTY_EVIDENCE = 100.0  # as much as a value 4.6 standard deviations out
_MOST_RELATED_COLUMNS = 2000
_RARE = 0.05


class Explainer:
    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._model, self._space = scorer, scorer.model, scorer.model.space

    def explain(
        self, cells: pa.RecordBatch, columns: list[str], raw: Floats, wanted: Bools
    ) -> tuple[list[str | None], Floats]:
        """Return each row's reason and its features' shares: None and NaN for rows that are not `wanted`."""
        reasons: list[str | None] = [None] * len(raw)
        shares = np.full(raw.shape, np.nan)
        if wanted.any():
            shares[wanted] = self._shares(raw[wanted])
            texts = {
                i: as_text(cells.column(column), cells.schema.field(column))
                for i, column in enumerate(columns)
                if self._space.features[i].categories
            }
            for row in np.flatnonzero(wanted).tolist():
                reasons[row] = self._reason(
                    raw[row], shares[row], {i: text[row].as_py() for i, text in texts.items()}
                )
        return reasons, shares

    def _shares(self, raw: Floats) -> Floats:
        """Return each feature's share in making each row odd, shaped like `raw`. Rows add up to 1."""
        space, n_numeric = self._space, len(self._space.numeric)
        points = space.points(raw)
        with one_blas_thread():
            departure = self._departure(points)
            local = np.clip(self._unwhitened(departure[:, :n_numeric]) / self._spread, -1e50, 1e50)
            unexpected = local if self._residuals is None else local @ self._residuals
            overall = (
                self._unwhitened(points[:, :n_numeric] - self._model.reference.mean[:n_numeric])
                / self._spread
            )
        # Rows that are odd together are each other's neighbours, so a value far from all rows counts as well.
        size = np.maximum(local**2, np.where(np.abs(overall) > 3, np.clip(overall, -1e50, 1e50) ** 2, 0.0))

        evidence = np.zeros(raw.shape)
        # A broken relation is unexpected in both its columns. The one that moved further comes first.
        evidence[:, space.numeric] = np.maximum(size, unexpected**2) * np.sqrt(1 + size)
        for i in space.categorical:
            axes = space.owners == i
            size = np.maximum((departure[:, axes] ** 2).sum(axis=1), (points[:, axes] ** 2).sum(axis=1) - 1)
            evidence[:, i] = size * np.sqrt(1 + size)
        evidence[space.novelties(raw)] = _NOVELTY_EVIDENCE
        evidence = np.where(np.isinf(raw).any(axis=1, keepdims=True), np.isinf(raw), evidence + 1e-300)
        shares: Floats = evidence / evidence.sum(axis=1, keepdims=True)
        return shares

    def _reason(self, raw: Floats, shares: Floats, categories: dict[int, str]) -> str:
        order = np.argsort(-shares, kind="stable")[:_MOST_NAMED].tolist()
        text = ""
        for place, i in enumerate(order):
            # An ordinary value is odd only beside another, which must then be named.
            needs_partner = place == 1 and text.startswith("unusual") and shares[i] > 1e-6
            if shares[i] < _LEAST_NAMED_SHARE * shares[order[0]] and not needs_partner:
                break
            feature = self._space.features[i]
            word, detail = _describe(feature, float(raw[i]), categories.get(i, ""))
            lead = f"{word or 'unusual'} " if not text else f"; {word} " if word else " with "
            text += f"{lead}{feature.name}" + (f" ({detail})" if detail else "")
        return text

    def _departure(self, points: Floats) -> Floats:
        """Return each point minus the rows near its ball, which is the gradient of its outlyingness."""
        depth, reference = self._model.depth, self._model.reference
        if not isinstance(depth, SphereDepth) or len(reference.rows) == 1:
            return points - reference.mean
        skip = reference.find(points) if self._model.single_file else None
        return depth.loss.departure(points, self._scorer.solve(points).directions, skip)

    def _unwhitened(self, vectors: Floats) -> Floats:
        whitening = self._space.scaling.whitening
        return vectors if whitening is None else vectors @ np.linalg.inv(whitening)

    @cached_property
    def _bulk(self) -> Floats:
        """The reference's numeric columns, centred, without the rows that would blur their relations."""
        reference = self._model.reference
        rows = self._unwhitened(reference.rows[:, : len(self._space.numeric)])
        if self._model.own is not None:
            rows = rows[self._model.own.outlyingness <= self._model.fence]
        centred: Floats = rows - rows.mean(axis=0)
        return centred

    @cached_property
    def _spread(self) -> Floats:
        spread = self._bulk.std(axis=0)
        return np.where(spread > 1e-9 * np.abs(self._model.reference.mean[: len(spread)]), spread, 0.1)

    @cached_property
    def _residuals(self) -> Floats | None:
        """The map from standardised values to each one's standardised error, predicted from the others."""
        n, d = self._bulk.shape
        if not 2 <= d <= min(_MOST_RELATED_COLUMNS, n // 2):
            return None
        standard = self._bulk / self._spread
        correlation = standard.T @ standard / n
        np.fill_diagonal(correlation, 1.003 + 0.1 * d / n)  # keeps exact relations from amplifying rounding
        precision = np.linalg.inv(correlation)
        residuals: Floats = precision / np.sqrt(np.diag(precision))
        return residuals


def _describe(feature: Feature, value: float, text: str) -> tuple[str, str]:
    """Return a word for the cell, empty if the cell is ordinary by itself, and the detail in brackets."""
    if math.isnan(value):
        return "missing", ""
    if feature.categories:
        if value == UNSEEN:
            return "unseen", text
        share = feature.counts[int(value)] / sum(feature.counts)
        return ("rare", f"{text}, {100 * share:.2g}% of rows") if share < _RARE else ("", text)
    if math.isinf(value):
        return "infinite", str(value)
    if feature.constant:
        return (
            ("changed", f"{value:.15g}, always {feature.fill:.15g}")
            if value != feature.fill
            else ("", f"{value:.15g}")
        )
    shown, low, high = (rounded(x, feature.high - feature.low) for x in (value, feature.low, feature.high))
    if feature.low <= value <= feature.high or shown in (low, high):
        return "", shown
    usual = low if low == high else f"{low} to {high}"
    return "high" if value > feature.high else "low", f"{shown}, usual {usual}"


def rounded(value: float, span: float) -> str:
    """Keep about three digits of the usual span, so that 1,000,000.4 does not read as 1e+06."""
    if not 0 < span < math.inf:
        return f"{value:.12g}"
    rounded = round(value, max(2 - math.floor(math.log10(span)), 0)) + 0.0
    return f"{rounded:.15g}" if abs(rounded) < 1e15 else f"{rounded:.4g}"
