import math
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Claim,
    Column,
    Consequence,
    FigureScale,
    Floats,
    Ints,
    Kind,
    Reading,
    Rule,
    Watch,
    share_error,
)
from sdcli.history.metrics.repeats import FEATURE_REPEATS, REPEATS, Repeats, RowCopies
from sdcli.stats.formulas import find_formulas_in_draw
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.stats.repeats import RepeatCounter, RepeatMarker, comparable, row_hashes
from sdcli.text import percent

#: A batch this many times larger than any before repeats more of its rows by chance.
LARGER = 1.5
# Where many rows repeat anyway, a second load still goes this share of the way from the usual share to all
# rows.
_SECOND_LOAD = 0.25
# A column is like an id if it has this share as many values as the table has distinct rows.
_UNIQUE = 0.9
# Repeats count if chance gives them no more often than this, and under half as many.
_MOST_CHANCE, _LEAST_EXCESS = 0.01, 2
# So many pairs of different rows show that one column fixes another, if no more than this share differ.
_LEAST_PAIRS, _MOST_SLIPS = 10, 0.1
# Counts that are typically below this go together. So their rows repeat even where independent columns would
# give only this many rows like them.
_SMALL_COUNT, _MOST_EXPECTED = 30, 0.001


class RepeatedRows(Rule):
    """Some rows are copies of other rows, as when a file is loaded twice.

    Example: 4.2% of 1,000 rows repeat an earlier row; usually none do.

    In a feed: It fails on a rise from none to about 4% of the rows, even if the copies have new ids or dates.

    In a file: The rows must be equal in every column, and too many for chance.
    """

    name = "duplicates.rows"
    consequence = Consequence.ROWS
    metrics = (Repeats, RowCopies)
    explains = ("volume.high", "drift", "rows")
    watch = Watch(REPEATS, margin=0.2)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        repeats = batch.metric(Repeats)
        for figure, counter in repeats.counters.items():
            reading = batch.reading(Watch(figure, self.watch.margin), share_error(batch.n_rows))
            if reading is None or not reading.value:
                continue
            usual, places = reading.limits.usual, repeats.columns[figure]
            is_second_load = counter.copies > 1 and reading.value > max(
                usual + _SECOND_LOAD * (1 - usual), reading.limits.most
            )
            if is_second_load or (reading.is_high and not self._is_chance(reading, batch, columns, places)):
                yield _claim(reading, counter.copies, places)
                return

    def _is_chance(self, reading: Reading, batch: Batch, sound: list[Column], places: list[int]) -> bool:
        """More rows repeat in a larger batch, and in one with a column that is blank or stuck."""
        varied = [column.place for column in sound if column.place in places and not column.is_lost]
        n_known = sum(place < len(batch.history.columns) for place in places)
        most_rows = max(each.n_rows for each in batch.history.batches)
        if len(varied) == n_known and batch.n_rows <= LARGER * most_rows:
            return False
        rows, counter = batch.history.sample.values[-batch.n_rows :, varied], RepeatCounter()
        counter.add(rows)
        by_chance = (counter.share + 1 / max(len(rows), 1)) * batch.n_rows / max(len(rows), 1)
        return bool(FigureScale.SHARE.of(reading.value) < FigureScale.SHARE.of(by_chance) + self.watch.margin)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        copies = batch.metric(RowCopies).of_rows
        if copies.count:
            yield Claim(
                (),
                lambda tally: f"{tally.rows} {'repeats' if tally.count == 1 else 'repeat'} an earlier row",
                where=lambda rows: copies.among(rows.numbers - 1),
                takes_cells=False,
                originals=copies.originals,
                is_excused=lambda: _repeats_by_chance(batch),
            )


def _claim(reading: Reading, copies: int, places: list[int]) -> Claim:
    apart = ", apart from columns such as ids and dates" if reading.figure is FEATURE_REPEATS else ""
    usual = percent(reading.limits.usual) if reading.limits.usual else "none"
    every = f" Every row is there {'twice' if copies == 2 else f'{copies} times'}." if copies > 1 else ""
    marker = RepeatMarker()
    return Claim(
        (),
        lambda tally: f"{tally.rows.capitalize()} repeat an earlier row{apart}; usually {usual} do.{every}",
        reading,
        lambda rows: marker.repeats(rows.values[:, places]),
    )


def _repeats_by_chance(batch: Batch) -> bool:
    """Whether the rows that repeat are alike by chance, and no copies."""
    from scipy.special import pdtrc

    rows = comparable(batch.sample.values)
    _, first, counts = np.unique(row_hashes(rows), return_index=True, return_counts=True)
    sizes = [len(np.unique(column)) for column in rows.T]
    is_unique = [size >= _UNIQUE * len(first) for size in sizes]
    if any(is_unique[each.place] and each.spec.is_id for each in batch.columns):
        return False
    is_small = [sizes[each.place] <= FEW_VALUES or _are_small_counts(each) for each in batch.columns]
    if all(is_small) and _are_common(rows, first[counts > 1]):
        return True

    computed = _computed_columns(batch)
    free = [j for j in range(rows.shape[1]) if j not in computed]
    varied = int(np.argmax([sizes[j] for j in free]))
    n_tried, share_alike = _pairs_and_chance(rows[:, free], varied)
    n_found = _n_equal_pairs(rows)
    n_expected = max(n_tried, 1) * share_alike
    if n_found < _LEAST_PAIRS and not batch.is_whole:
        # The sample holds few repeats. Pairs grow as the square of the rows, so the table may hold many.
        n_found = batch.metric(RowCopies).of_rows.count
        n_expected *= (batch.n_rows / len(rows)) ** 2
    is_few = n_found < _LEAST_EXCESS * n_expected
    return bool(is_few or pdtrc(n_found - 1, n_expected) > _MOST_CHANCE)


def _computed_columns(batch: Batch) -> set[int]:
    """Rows that agree on a price and a quantity agree on their total, copies or not."""
    numbers = [each.place for each in batch.columns if each.kind is Kind.NUMBER]
    computed: set[int] = set()
    for formula in find_formulas_in_draw(batch.sample.values[:, numbers]):
        if computed.isdisjoint(numbers[k] for k in formula.inputs):
            computed.add(numbers[formula.target])
    return computed


def _are_small_counts(column: Column) -> bool:
    values = column.values
    is_whole = column.kind is Kind.NUMBER and not column.has_decimals
    return bool(is_whole and values.size and np.median(np.abs(values)) < _SMALL_COUNT)


def _are_common(rows: Floats, repeated: Ints) -> bool:
    """Whether the repeated rows are made of values that many rows hold."""
    n_expected = np.full(len(repeated), float(len(rows)))
    for column in rows.T:
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        n_expected *= counts[which[repeated]] / len(rows)
    return bool(repeated.size and np.median(n_expected) > _MOST_EXPECTED)


def _pairs_and_chance(rows: Floats, varied: int) -> tuple[int, float]:
    """Return how many pairs of rows share their most varied cell, and the chance that one shares the rest."""
    n_equal = _n_equal_pairs(rows)
    n_tried = _n_equal_pairs(rows[:, [varied]])
    others = [j for j in range(rows.shape[1]) if j != varied]
    if n_tried - n_equal >= _LEAST_PAIRS:
        # Rows of one town agree on its state, copies or not.
        most_equal = n_tried - _MOST_SLIPS * (n_tried - n_equal)
        others = [j for j in others if _n_equal_pairs(rows[:, [varied, j]]) < most_equal]

    n_pairs = math.comb(len(rows), 2)
    if_independent = math.prod(_n_equal_pairs(rows[:, [j]]) / n_pairs for j in others)
    among_the_rest = (_n_equal_pairs(rows[:, others]) - n_equal) / max(n_pairs - n_tried, 1)
    return n_tried, min(max(if_independent, among_the_rest), 1.0)


def _n_equal_pairs(rows: Floats) -> int:
    counts = np.unique(row_hashes(rows), return_counts=True)[1]
    return int(np.sum(counts * (counts - 1) // 2))
