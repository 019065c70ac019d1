from collections.abc import Iterator

import numpy as np

from sdcli.checks.alone.chance_repeats import repeats_by_chance
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Marks, Suspicion
from sdcli.checks.claim import Claim, Reading
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView, Watch
from sdcli.history.limits import FigureScale, share_error
from sdcli.history.metrics.repeats import FEATURE_REPEATS, REPEATS, Repeats
from sdcli.stats.repeats import RepeatCounter, RepeatMarker
from sdcli.text import percent

# A batch this many times larger than any before repeats more of its rows by chance.
_LARGER = 1.5
# Where many rows repeat anyway, a second load still goes this share of the way from the usual share to all
# rows.
_SECOND_LOAD = 0.25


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
        return bool(FigureScale.SHARE.of(reading.value) < FigureScale.SHARE.of(by_chance) + self.watch.margin)

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        if survey.copies.count and not repeats_by_chance(survey):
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
