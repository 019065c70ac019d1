"""Which of a batch's new columns are lost ones under another name."""

from difflib import SequenceMatcher

import numpy as np

from sdcli.columns.names import words_of
from sdcli.columns.spec import Kind, describe_column
from sdcli.history.hashes import text_values
from sdcli.history.store import History
from sdcli.stats.distances import kolmogorov_distance
from sdcli.tables.table import Chunk

# A pair's likeness adds up that of their names, from 0 to 1, that of their values, and this for the same
# place.
_SAME_PLACE = 0.4
# So two of the three must speak for it.
_LEAST_LIKENESS = 1.15
# Fewer rows than this, and than any past batch had, may be an error message. Their values show nothing.
_LEAST_ROWS = 5
# The pairs are compared one by one.
_MOST_PAIRS = 2500


def find_renames(history: History, lost: list[int], new: list[str], head: Chunk) -> dict[int, str]:
    """Return the new name of each lost column that has one.

    head : the batch's first rows
    """
    if not 0 < len(lost) * len(new) <= _MOST_PAIRS:
        return {}
    kinds, names = {name: describe_column(head, name).kind for name in new}, head.cells.schema.names
    shows_values = len(head) >= min([_LEAST_ROWS, *(batch.n_rows for batch in history.batches)])
    likeness = {
        (j, name): SequenceMatcher(None, words_of(history.names[j]), words_of(name)).ratio()
        + shows_values * _likeness_of_values(history, j, head, name, kinds[name])
        + _SAME_PLACE * (names.index(name) == j)
        for j in lost
        for name in new
    }
    renames: dict[int, str] = {}
    for j, name in sorted(likeness, key=lambda pair: -likeness[pair]):
        if likeness[j, name] >= _LEAST_LIKENESS and j not in renames and name not in renames.values():
            renames[j] = name
    return renames


def _likeness_of_values(history: History, j: int, head: Chunk, name: str, kind: Kind) -> float:
    """Dates move on and ids are new each time, so those are alike by their kind alone."""
    sample, own_kind = history.sample, history.columns[j].kind
    latest = sample.values[np.isfinite(sample.values[:, j])]
    ages = sample.ages[np.isfinite(sample.values[:, j])]
    latest = np.sort(latest[ages == ages.min(initial=2**31), j])
    if own_kind is Kind.NUMBER and kind is not Kind.DATE:
        values = np.sort(head.parse(name).values)
        values = values[np.isfinite(values)]
        return 1 - kolmogorov_distance(values, latest) if values.size and latest.size else 0.0
    if own_kind is Kind.TEXT and len(np.unique(history.seen(j))) < len(history.seen(j)):
        return float(np.isin(text_values(head.filled_text(name)), history.seen(j)).mean())
    return (1 - _SAME_PLACE) * (kind is own_kind)
