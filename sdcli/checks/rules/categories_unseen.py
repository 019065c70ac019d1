import numpy as np

from sdcli.checks.claim import Claim, Reading
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch, usually
from sdcli.history.columns import Kind
from sdcli.history.limits import share_error
from sdcli.history.metrics.categories import UNSEEN, Categories
from sdcli.stats.quantiles import distinct_counts
from sdcli.stats.unseen import unseen_rate

# A value that so many rows would usually hold is not absent by chance.
_MISSED_ROWS = 5
_MOST_NAMED = 3


class UnseenCategories(ColumnRule):
    """Many rows hold a value that no earlier batch held.

    The column's own past says how often that happens.
    """

    name, kinds, metrics = "categories.unseen", frozenset({Kind.TEXT}), (Categories,)
    watch = Watch(UNSEEN, margin=0.1, assumed=0.0)
    shows_in_bars = True

    def looks_at(self, column: ColumnView) -> bool:
        context = column.batch.model.context
        return super().looks_at(column) and not (context and column.name in context.settings.by)

    def judge_column(self, column: ColumnView) -> Claim | None:
        known, n_rows = column.batch.measured.metric(Categories).known.get(column.place), column.batch.n_rows
        if known is None or not column.now(UNSEEN) > 0:
            return None
        by_chance = Watch(UNSEEN, self.watch.margin, assumed=unseen_rate(known.counts))
        readings = [column.reading(self.watch, share_error(n_rows))]
        if limits := by_chance.limits(column.batch.history.past(""), share_error(n_rows)):
            readings.append(Reading(UNSEEN, column.now(UNSEEN), limits))
        if not (reading := readings[0]) or not all(each and each.is_high for each in readings):
            return None
        new, counts = distinct_counts(column.values[~known.holds(column.values)])
        named = _named(column, new[np.argsort(-counts, kind="stable")].tolist())
        usual, usual_counts = distinct_counts(column.seen)
        is_gone = (usual_counts / max(len(column.seen), 1) * len(column.values) >= _MISSED_ROWS) & ~np.isin(
            usual, column.values
        )
        gone = usual[is_gone][np.argsort(-usual_counts[is_gone], kind="stable")].tolist()
        instead = f" No row holds {_named(column, gone)}." if gone else ""
        return column.claim(
            lambda rows: (
                f"{column.name} holds {named} in {rows}; a new value is {usually(reading)}.{instead}"
            ),
            reading,
            lambda values: ~np.isnan(values) & ~known.holds(values),
        )


def _named(column: ColumnView, values: list[float]) -> str:
    more = f" and {len(values) - _MOST_NAMED:,} more" if len(values) > _MOST_NAMED else ""
    return ", ".join(map(column.shown, values[:_MOST_NAMED])) + more
