"""How often a new row brings a category that has not been seen."""

import numpy as np
from numpy.typing import ArrayLike

#: Added to the categories seen once, so that a new one is unlikely but possible where there are none.
PRIOR_SINGLETONS = 0.1


def unseen_rate(counts: ArrayLike) -> float:
    """counts : how many rows hold each category"""
    return good_turing(int(np.count_nonzero(np.equal(counts, 1))), float(np.sum(counts)))


def good_turing(n_singletons: int, n_rows: float) -> float:
    """New categories come about as often as the rows hold one that was seen only once."""
    return (n_singletons + PRIOR_SINGLETONS) / (n_rows + 1)
