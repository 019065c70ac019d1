"""Stretches of consecutive marks."""

import numpy as np

from sdcli.arrays import Bools


def marked_runs(marks: Bools, start: int = 0) -> list[range]:
    """Return the stretches of marked places. start : the first one's place"""
    edges = (start + np.flatnonzero(np.diff(marks, prepend=False, append=False))).tolist()
    return list(map(range, edges[::2], edges[1::2]))
