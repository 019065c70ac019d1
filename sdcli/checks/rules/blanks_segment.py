from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import ANY_KIND, Batch, Claim, Column, Figure, FigureScale, Level, Reading, Rule, Watch
from sdcli.checks.shared.segments import LEAST_BATCHES, Division, divisions, least_surprise, most_telling
from sdcli.history.metrics.blanks import BLANK, Blanks
from sdcli.history.metrics.segments import Segments
from sdcli.stats.tails import binomial_surprise
from sdcli.text import percent, rows_of

#: From none to 23% of the segment's rows, or from 20% to 67%.
_WATCH = Watch(BLANK, margin=0.5)
# A fault leaves nearly all of a segment blank, in so many rows. Fewer blanks may be the world's doing.
_NEARLY_ALL, _ROWS_TO_FAIL = 0.9, 10
_LEAST_ROWS = 2
# Where a column is usually blank in more of the rows than this, one large order may leave a segment blank.
_OFTEN = 0.1
# With under this share of the new blanks, a segment is only where a wider trouble is worst.
_GOOD_PART = 0.25


class BlankSegment(Rule):
    """A column is much emptier than usual in one segment.

    Example: amount is blank in 90% of 20 rows where store is 'Ely'; usually in none.

    In a feed: It warns on a rise from none to about 23% of the segment. It fails if a usually filled column
    is blank in 90% of a segment of ten rows or more.
    """

    name = "blanks.segment"
    joins_columns = True
    kinds = ANY_KIND
    metrics = (Segments, Blanks)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        with_blanks = [column for column in columns if column.now(BLANK) > 0]
        every = list(divisions(batch)) if with_blanks else []
        bar = least_surprise(batch, len(with_blanks))
        for column in with_blanks:
            if claim := most_telling(filter(None, (_claim(column, division, bar) for division in every))):
                yield claim


def _claim(column: Column, division: Division, bar: float) -> Claim | None:
    """bar : the least surprise"""
    sizes, blanks = division.now.counts[0], division.now.blanks[0, :, column.place]
    is_usable = division.is_usable(column)
    past_sizes, past_blanks = division.past.counts, division.past.blanks[:, :, column.place]
    n_before = past_sizes[is_usable].sum(axis=0)
    n_rows = column.batch.n_rows
    # A cell may be blank as often as in the segment's past, in the column's past, or in the other rows now.
    own = past_blanks[is_usable].sum(axis=0) / np.maximum(n_before, 1)
    overall = (past_blanks[is_usable].sum() + 1) / (n_before.sum() + 1)
    elsewhere = (column.now(BLANK) * n_rows - blanks) / np.maximum(n_rows - sizes, 1)
    surprise = binomial_surprise(blanks, sizes, np.maximum(np.maximum(own, overall), elsewhere))

    suspects = np.flatnonzero((surprise > bar) & (blanks >= _LEAST_ROWS))
    for k in suspects[np.argsort(-surprise[suspects])].tolist():
        shares = past_blanks[:, k] / np.where(past_sizes[:, k] > 0, past_sizes[:, k], np.nan)
        limits = _WATCH.limits(division.past_of(shares, column))
        if limits and limits.n_batches >= LEAST_BATCHES and blanks[k] / sizes[k] > limits.high:
            about = f"share of rows {division.in_words(k)} in which {column.name} is blank"
            reading = Reading(Figure("", about, FigureScale.SHARE), blanks[k] / sizes[k], limits)
            return _in_words(column, division, k, reading)
    return None


def _in_words(column: Column, division: Division, k: int, reading: Reading) -> Claim:
    size = int(division.now.counts[0, k])
    usual = percent(reading.limits.usual) if reading.limits.usual else "none"
    where = f"{rows_of(reading.value, size)} {division.in_words(k)}"
    is_fault = reading.value >= _NEARLY_ALL and size >= _ROWS_TO_FAIL and _is_its_own(column, size)
    return Claim(
        (column.name,),
        f"{column.name} is blank in {where}; usually in {usual}.",
        reading,
        lambda rows: division.holds(k, rows) & rows.blanks(column.place),
        level=None if is_fault else Level.WARN,
        is_missing=True,
        leaves_most_cells=not column.is_optional,
        segment=division.segment(k),
        n_touched=round(reading.value * size),
    )


def _is_its_own(column: Column, size: int) -> bool:
    """Whether the column is usually filled, and this segment has a good part of the blanks that are new."""
    shares = column.past(BLANK).known
    if not shares.size or np.median(shares) >= _OFTEN:
        return False
    n_new = (column.now(BLANK) - np.median(shares)) * column.batch.n_rows
    return bool(size >= _GOOD_PART * n_new)
