"""Features in a model file. The keys are fixed for good."""

from typing import Any

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import Feature, FeatureSet
from sdcli.fields import expect, from_header, indices, items, texts
from sdcli.section import Arrays, Header, read_gapped


def read_features(saved: Any, columns: Any) -> FeatureSet:
    features = FeatureSet(tuple(map(_read_feature, items(saved))), texts(columns))
    names = set(features.names)
    expect(0 < len(names) == len(features) and names <= set(features.columns), "the features' names")
    expect(len(set(features.columns)) == len(features.columns), "the columns' names")
    return features


def _read_feature(saved: Header) -> Feature:
    feature = from_header(Feature, saved)
    expect(feature.least_count >= 1 and max(feature.counts, default=0) <= 2**50, "counts of rows")
    expect(len(feature.categories) == len(feature.counts), "a count for each category")
    if feature.categories:
        expect(
            feature.fill in range(len(feature.categories)) and sum(feature.counts), "the commonest category"
        )
    return feature


def read_rows(arrays: Arrays, features: FeatureSet) -> Floats:
    """Return raw rows that `write_rows` saved."""
    raw = read_gapped(arrays, len(features))
    for cells, feature in zip(np.nan_to_num(raw).T, features, strict=True):
        if feature.categories:
            indices(cells, len(raw), below=len(feature.categories))
    return raw
