import math
from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Marks, Suspicion
from sdcli.checks.claim import Claim, Reading
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView, Watch
from sdcli.features.left_out import names_an_id
from sdcli.history.columns import Kind
from sdcli.history.limits import Scale, share_error
from sdcli.history.metrics.repeats import FEATURE_REPEATS, REPEATS, Repeats
from sdcli.stats.formulas import find_formulas
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.stats.repeats import RepeatCounter, RepeatMarker, comparable, row_hashes
from sdcli.text import percent

# A batch this many times larger than any before repeats more of its rows by chance.
_LARGER = 1.5
# Where many rows repeat anyway, a second load still goes this share of the way from the usual share to all
# rows.
_SECOND_LOAD = 0.25
# A column is like an id if it has this share as many values as the table has distinct rows.
_UNIQUE = 0.9
# In a file alone, repeats count if chance gives them no more often than this, and under half as many.
_MOST_CHANCE, _LEAST_EXCESS = 0.01, 2
# So many rows are searched for formulas.
_SEARCHED_ROWS = 400
# So many pairs of different rows show that one column fixes another.
_LEAST_PAIRS = 10
# Counts that are typically below this go together. So their rows repeat even where independent columns would
# give only this many rows like them.
_SMALL_COUNT, _MOST_EXPECTED = 30, 0.001


class RepeatedRows(Rule):
    """Far more rows repeat another row than usual, as when a file is loaded twice.

    Rows also count that differ only in columns which are not scored, such as new ids and dates.

    In a file alone: rows are equal in every column. It says nothing of a table in which rows are often alike
    by chance.
    """

    name, metrics, explains = "duplicates.rows", (Repeats,), ("volume.high", "drift", "rows")
    watch = Watch(REPEATS, margin=0.2)

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterator[Claim]:
        repeats = batch.measured.metric(Repeats)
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

    def _is_chance(
        self, reading: Reading, batch: BatchView, sound: list[ColumnView], places: list[int]
    ) -> bool:
        """More rows repeat in a larger batch, and in one with a column that is blank or stuck."""
        varied = [column.place for column in sound if column.place in places and not column.is_lost]
        n_known = sum(place < len(batch.history.columns) for place in places)
        if len(varied) == n_known and batch.n_rows <= _LARGER * max(
            each.n_rows for each in batch.history.batches
        ):
            return False
        rows, counter = batch.history.sample.values[-batch.n_rows :, varied], RepeatCounter()
        counter.add(rows)
        by_chance = (counter.share + 1 / max(len(rows), 1)) * batch.n_rows / max(len(rows), 1)
        return bool(Scale.SHARE.of(reading.value) < Scale.SHARE.of(by_chance) + self.watch.margin)

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        if survey.copies.count and not _repeats_by_chance(survey):
            yield Suspicion(
                (),
                lambda rows: [Marks(None, np.flatnonzero(survey.copies.among(rows.numbers - 1)))],
                lambda tally: f"{tally.rows} {'repeats' if tally.count == 1 else 'repeat'} an earlier row",
                takes_cells=False,
            )


def _claim(reading: Reading, copies: int, places: list[int]) -> Claim:
    apart = ", apart from columns such as ids and dates" if reading.figure is FEATURE_REPEATS else ""
    usual = percent(reading.limits.usual) if reading.limits.usual else "none"
    every = f" Every row is there {'twice' if copies == 2 else f'{copies} times'}." if copies > 1 else ""
    marker = RepeatMarker()
    return Claim(
        (),
        lambda rows: f"{rows.capitalize()} repeat an earlier row{apart}; usually {usual} do.{every}",
        reading,
        lambda rows: marker.repeats(rows.values[:, places]),
    )


def _repeats_by_chance(survey: Survey) -> bool:
    rows = comparable(survey.sample.read.values)
    _, first, counts = np.unique(row_hashes(rows), return_index=True, return_counts=True)
    sizes = [len(np.unique(column)) for column in rows.T]
    is_unique = [size >= _UNIQUE * len(first) for size in sizes]
    if any(is_unique[each.place] and names_an_id(each.name) for each in survey.columns):
        return False
    is_small = [sizes[each.place] <= FEW_VALUES or _are_small_counts(each) for each in survey.columns]
    if all(is_small) and _are_common(rows, first[counts > 1]):
        return True

    computed = _computed_columns(survey)
    free = [j for j in range(rows.shape[1]) if j not in computed]
    varied = int(np.argmax([sizes[j] for j in free]))
    return _chance_of_repeats(rows[:, free], varied) > _MOST_CHANCE


def _computed_columns(survey: Survey) -> set[int]:
    """Rows that agree on a price and a quantity agree on their total, copies or not."""
    numbers = [each.place for each in survey.columns if each.kind is Kind.NUMBER]
    values = np.random.default_rng(0).permutation(survey.sample.read.values[:, numbers])
    computed: set[int] = set()
    for formula in find_formulas(values[:_SEARCHED_ROWS]):
        if computed.isdisjoint(numbers[k] for k in formula.inputs):
            computed.add(numbers[formula.target])
    return computed


def _are_small_counts(column: Column) -> bool:
    values = column.values
    is_whole = column.kind is Kind.NUMBER and not (values % 1).any()
    return bool(is_whole and values.size and np.median(np.abs(values)) < _SMALL_COUNT)


def _are_common(rows: Floats, repeated: Ints) -> bool:
    """Whether the repeated rows are made of values that many rows hold."""
    n_expected = np.full(len(repeated), float(len(rows)))
    for column in rows.T:
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        n_expected *= counts[which[repeated]] / len(rows)
    return bool(repeated.size and np.median(n_expected) > _MOST_EXPECTED)


def _chance_of_repeats(rows: Floats, varied: int) -> float:
    """Return how likely it is that so many of the rows that share their most varied cell share the rest."""
    from scipy.special import bdtrc

    n_equal = _n_equal_pairs(rows)
    if not n_equal:
        return 0.0  # the sample of a large table may hold no pair
    n_tried = _n_equal_pairs(rows[:, [varied]])
    others = [j for j in range(rows.shape[1]) if j != varied]
    if n_tried - n_equal >= _LEAST_PAIRS:
        # Rows of one town agree on its state, copies or not.
        others = [j for j in others if _n_equal_pairs(rows[:, [varied, j]]) < n_tried]

    n_pairs = math.comb(len(rows), 2)
    if_independent = math.prod(_n_equal_pairs(rows[:, [j]]) / n_pairs for j in others)
    among_the_rest = (_n_equal_pairs(rows[:, others]) - n_equal) / max(n_pairs - n_tried, 1)
    share_alike = min(max(if_independent, among_the_rest), 1.0)
    if n_equal < _LEAST_EXCESS * n_tried * share_alike:
        return 1.0
    return float(bdtrc(n_equal - 1, n_tried, share_alike))


def _n_equal_pairs(rows: Floats) -> int:
    counts = np.unique(row_hashes(rows), return_counts=True)[1]
    return int(np.sum(counts * (counts - 1) // 2))
