"""Features in a model file. The keys are fixed for good."""

from typing import Any

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import Feature, FeatureSet
from sdcli.fields import expect, flag, indices, items, number, text, texts, whole
from sdcli.section import Arrays, Header, read_gapped


def write_feature(feature: Feature) -> Header:
    return {
        "name": feature.name,
        "fill": feature.fill,
        "low": feature.low,
        "high": feature.high,
        "constant": feature.constant,
        "categories": feature.categories,
        "counts": feature.counts,
        "least_count": feature.least_count,
        "words_are_gaps": feature.words_are_gaps,
        "extremes": feature.extremes,
    }


def read_features(saved: Any, columns: Any) -> FeatureSet:
    features = FeatureSet(tuple(map(_read_feature, items(saved))), texts(columns))
    names = set(features.names)
    expect(0 < len(names) == len(features) and names <= set(features.columns), "the features' names")
    expect(len(set(features.columns)) == len(features.columns), "the columns' names")
    return features


def _read_feature(saved: Header) -> Feature:
    feature = Feature(
        name=text(saved["name"]),
        fill=number(saved["fill"]),
        low=number(saved["low"]),
        high=number(saved["high"]),
        constant=flag(saved["constant"]),
        categories=texts(saved["categories"]),
        counts=tuple(whole(count, 0, 2**50) for count in items(saved["counts"])),
        least_count=whole(saved.get("least_count", 1), 1),  # format 1 has none
        words_are_gaps=flag(saved.get("words_are_gaps", False)),
        extremes=_read_extremes(saved.get("extremes")),
    )
    expect(len(feature.categories) == len(feature.counts), "a count for each category")
    if feature.categories:
        expect(
            feature.fill in range(len(feature.categories)) and sum(feature.counts), "the commonest category"
        )
    return feature


def _read_extremes(saved: Any) -> tuple[float, float] | None:
    if saved is None:
        return None
    least, most = map(number, items(saved))
    return least, most


def read_rows(arrays: Arrays, features: FeatureSet) -> Floats:
    """Return raw rows that `write_rows` saved."""
    raw = read_gapped(arrays, len(features))
    for cells, feature in zip(np.nan_to_num(raw).T, features, strict=True):
        if feature.categories:
            indices(cells, len(raw), below=len(feature.categories))
    return raw
