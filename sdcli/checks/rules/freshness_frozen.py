from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, CheckSettings, Claim, Column, History, Level, Reading, Rule, Watch
from sdcli.history.metrics.categories import Categories
from sdcli.history.metrics.overlap import OVERLAP, SAMENESS, Overlap, Sameness

# Fewer different rows may stand still by chance, and fewer batches do not show that rows usually change.
_LEAST_ROWS, _LEAST_BATCHES = 10, 4
# In a feed that usually shares more of its rows than this with an earlier batch, a day may pass without news.
_SNAPSHOT = 0.1


class FrozenUnderNewIds(Rule):
    """The batch is a copy of an earlier one under new ids.

    Example: Apart from ids and dates, the rows are those of past/009.csv; usually some differ.

    In a feed: It needs ten different rows. Where some rows always stay the same, the first copy only warns.
    """

    name = "freshness.frozen"
    metrics = (Overlap, Sameness, Categories)
    follows_last = True
    watch = Watch(SAMENESS, margin=0.1, sides="none")

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return None  # most feeds have no ids

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        sameness, figures = batch.metric(Sameness), batch.measured.figures
        # A copy under the same ids is for `freshness.repeated` to judge.
        if figures.get(SAMENESS) != 1 or figures.get(OVERLAP) == 1 or sameness.n_compared < _LEAST_ROWS:
            return
        reading = batch.reading(self.watch)
        if reading is None or reading.limits.most == 1 or reading.limits.n_batches < _LEAST_BATCHES:
            return
        is_again = batch.history.figures[SAMENESS.name][-1] == 1
        again = " So were those of the last batch." if is_again else ""
        yield Claim(
            (),
            f"Apart from ids and dates, the rows are those of {sameness.source}; usually some differ.{again}",
            Reading(SAMENESS, 1.0, replace(reading.limits, high=reading.limits.most)),
            lambda rows: np.ones(len(rows), dtype=bool),
            level=None if is_again or reading.limits.usual < _SNAPSHOT else Level.WARN,
        )
