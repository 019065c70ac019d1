from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Claim, Column, ColumnRule, Floats, Kind, Level, Reading, Watch, share_error
from sdcli.history.metrics.categories import UNSEEN, Categories
from sdcli.stats.quantiles import distinct_counts
from sdcli.stats.spelling import is_slip
from sdcli.stats.unseen import unseen_rate
from sdcli.text import counted, listed, percent

# A value is missed if so many rows would usually hold it, and this share of the past batches did.
_MISSED_ROWS, _REGULAR = 5, 0.8
# So many of the commonest past values are compared with the commonest new one.
_MOST_COMPARED = 50
_MOST_NAMED = 3


class UnseenCategories(ColumnRule):
    """Many rows hold a category that no earlier batch had.

    Example: channel holds 'kiosk' in 1.2% of 1,000 rows; usually no rows hold a new value.

    In a feed: It fails from about 1% of the rows. If the column keeps gaining values it only warns, unless
    the new ones fill most rows, replace regular ones or look misspelt.
    """

    name = "categories.unseen"
    kinds = frozenset({Kind.TEXT})
    metrics = (Categories,)
    watch = Watch(UNSEEN, margin=0.1, assumed=0.0)
    shows_in_bars = True

    def looks_at(self, column: Column) -> bool:
        return super().looks_at(column) and column.name not in column.batch.scan.settings.context.by

    def judge_column(self, column: Column) -> Claim | None:
        known, n_rows = column.batch.metric(Categories).known.get(column.place), column.batch.n_rows
        if known is None or not column.now(UNSEEN) > 0:
            return None
        by_chance = Watch(UNSEEN, self.watch.margin, assumed=unseen_rate(known.counts))
        readings = [column.reading(self.watch, share_error(n_rows))]
        if limits := by_chance.limits(column.batch.history.past(""), share_error(n_rows)):
            readings.append(Reading(UNSEEN, column.now(UNSEEN), limits))
        if not (reading := readings[0]) or not all(each and each.is_high for each in readings):
            return None
        new, missed = _commonest_first(column.values[~known.holds(column.values)]), _missed(column)
        if not new:
            return None
        instead = f" No row holds {_named(column, missed)}." if missed else ""
        usual = f"{percent(reading.limits.usual)} of rows" if reading.limits.usual else "no rows"
        claim = column.claim(
            lambda tally: (
                f"{column.name} holds {_named(column, new)} in {tally.rows}; "
                f"usually {usual} hold a new value.{instead}"
            ),
            reading,
            lambda values: ~np.isnan(values) & ~known.holds(values),
        )
        is_replaced = np.isin(column.seen, missed).sum() >= reading.value / 2 * max(len(column.seen), 1)
        is_fault = reading.value > 1 / 2 or is_replaced or _is_misspelt(column, new[0])
        return claim if is_fault or not column.keeps_gaining_values else replace(claim, level=Level.WARN)


def _commonest_first(values: Floats) -> list[float]:
    distinct, counts = distinct_counts(values)
    return list(distinct[np.argsort(-counts, kind="stable")].tolist())


def _missed(column: Column) -> list[float]:
    """Return the regular values that the batch lacks."""
    usual, counts = distinct_counts(column.seen)
    is_due = counts * len(column.values) >= _MISSED_ROWS * len(column.seen)
    sample = column.batch.history.sample
    least_batches = _REGULAR * len(np.unique(sample.ages))
    return [
        value
        for value in _commonest_first(column.seen[np.isin(column.seen, usual[is_due])])
        if value not in column.values
        and len(np.unique(sample.ages[sample.values[:, column.place] == value])) >= least_batches
    ]


def _is_misspelt(column: Column, value: float) -> bool:
    usual = filter(None, map(column.text, _commonest_first(column.seen)[:_MOST_COMPARED]))
    return (text := column.text(value)) is not None and any(is_slip(text, each) for each in usual)


def _named(column: Column, values: list[float]) -> str:
    """The text of a column with very many values is not kept."""
    texts = list(filter(None, map(column.text, values)))
    if len(texts) == len(values):
        return listed(texts, _MOST_NAMED)
    such_as = f" (such as {listed(texts[:_MOST_NAMED])})" if texts else ""
    return f"{counted(len(values), 'value')}{such_as}"
