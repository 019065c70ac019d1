"""Rows of a batch as the model's features."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.features.feature import UNSEEN, FeatureSet
from sdcli.history.hashes import hashes_of
from sdcli.history.layout import Layout
from sdcli.history.rows import Rows


def raw_rows(rows: Rows, layout: Layout, features: FeatureSet) -> Floats:
    """A feature whose column is lost, or now holds another kind of value, is blank."""
    raw = np.full((len(rows), len(features)), np.nan)
    for i, feature in enumerate(features):
        j = layout.place(feature.name)
        if j is None or layout.columns[j].kind is not (Kind.TEXT if feature.categories else Kind.NUMBER):
            continue
        raw[:, i] = cells = rows.values[:, j]
        if feature.categories:
            known = hashes_of(feature.categories)
            order = np.argsort(known)
            codes = order[np.minimum(np.searchsorted(known[order], cells), len(known) - 1)]
            raw[:, i] = np.where(np.isnan(cells), np.nan, np.where(known[codes] == cells, codes, UNSEEN))
    return raw
