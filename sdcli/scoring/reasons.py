"""Why a row is odd, in the table's own names and units."""

import math
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.features.feature import UNSEEN, Feature, FeatureSet
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import ScoredBatch
from sdcli.tables.cells import as_text
from sdcli.text import rounded

_MOST_NAMED = 3
_LEAST_NAMED_SHARE = 0.2  # of the largest share
_RARE = 0.05


@dataclass(frozen=True, eq=False)
class Reasons:
    """For each row of a batch. A row that was not explained has None and NaN.

    shares : (n, n_features), each feature's share in the reason
    """

    texts: list[str | None]
    shares: Floats


def explain(scorer: Scorer, batch: ScoredBatch, columns: list[str], wanted: Bools) -> Reasons:
    """columns : the batch's column for each feature"""
    features, raw = scorer.model.features, batch.scores.raw
    texts: list[str | None] = [None] * len(raw)
    shares = np.full(raw.shape, np.nan)
    if wanted.any():
        shares[wanted] = scorer.shares(raw[wanted])
        cells = {
            i: as_text(batch.cells.column(column), batch.cells.schema.field(column))
            for i, column in enumerate(columns)
            if features[i].categories
        }
        for row in np.flatnonzero(wanted).tolist():
            categories = {i: text[row].as_py() for i, text in cells.items()}
            texts[row] = _reason(features, raw[row], shares[row], categories)
    return Reasons(texts, shares)


def _reason(features: FeatureSet, raw: Floats, shares: Floats, categories: dict[int, str]) -> str:
    order = np.argsort(-shares, kind="stable")[:_MOST_NAMED].tolist()
    text = ""
    for place, i in enumerate(order):
        # An ordinary value is odd only beside another, which must then be named.
        needs_partner = place == 1 and text.startswith("unusual") and shares[i] > 1e-6
        if shares[i] < _LEAST_NAMED_SHARE * shares[order[0]] and not needs_partner:
            break
        word, detail = _describe(features[i], float(raw[i]), categories.get(i, ""))
        if not text:
            text = f"{word or 'unusual'} "
        else:
            text += f"; {word} " if word else " with "
        text += f"{features[i].name} ({detail})" if detail else features[i].name
    return text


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
