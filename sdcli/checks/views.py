"""A measured batch beside its history, as rules see it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats
from sdcli.checks.claim import Claim, Reading
from sdcli.columns.spec import Kind
from sdcli.history.batch import Batch
from sdcli.history.clock import TableClock
from sdcli.history.hashes import hashes_of
from sdcli.history.limits import RECENT, FigureScale, Limits, Past, find_limits, share_error
from sdcli.history.metric import Figure
from sdcli.history.metrics.categories import UNSEEN
from sdcli.history.rows import Rows
from sdcli.history.store import History
from sdcli.model.model import Model
from sdcli.settings import CheckSettings
from sdcli.stats.quantiles import quantiles
from sdcli.text import percent, quoted, rounded

# Groups and times explain a fault if fewer than this share of its rows are far out for their own group and
# time.
_STILL_FAR = 0.25
# A forecast far ahead has so wide a range that it would excuse anything. So a range excuses nothing once it
# is this many times as wide as all the past values.
_WIDEST_TELLING_RANGE = 4
# A closed list of values fills up in its first batch or two. An open one gains values in so many.
_LEAST_GAINS = 3
# A list of more values than this is never complete.
_LONGEST_LIST = 500

# So many rows of the sample show whether a column counts them.
_COUNTED_ROWS = 200


@dataclass(frozen=True)
class Watch:
    """A figure that is kept of each batch, and the least change in it that matters, on the figure's scale.

    widest : a change that matters however much the figure has varied
    assumed : stands in for the past, where the figure has none
    sides : the learned limits that its rule goes by, and that a chart shows
    """

    figure: Figure
    margin: float
    widest: float = math.inf
    assumed: float | None = None
    sides: Literal["high", "both", "none"] = "high"

    def limits(self, past: Past, sampling_error: float = 0.0) -> Limits | None:
        if self.assumed is not None and np.isnan(past.values).all():
            past = Past(np.array([self.assumed]), np.ones(1, dtype=bool))
        return find_limits(
            past, self.figure.scale, self.margin, sampling_error=sampling_error, widest=self.widest
        )


@dataclass(frozen=True, eq=False)
class BatchView:
    measured: Batch
    settings: CheckSettings
    threads: int | None

    @property
    def history(self) -> History:
        return self.measured.scan.history

    @property
    def model(self) -> Model:
        return self.measured.scan.model

    @property
    def n_rows(self) -> int:
        return self.measured.n_rows

    @property
    def sample(self) -> Rows:
        return self.measured.sample

    @cached_property
    def columns(self) -> list["ColumnView"]:
        return [ColumnView(self, j) for j in range(len(self.measured.layout.columns))]

    def column(self, name: str) -> "ColumnView | None":
        return None if (j := self.measured.layout.place(name)) is None else self.columns[j]

    def reading(self, watch: Watch, sampling_error: float = 0.0) -> Reading | None:
        """Return a figure of the whole batch with its limits, if both are known."""
        value = float(self.measured.figures.get(watch.figure, np.nan))
        limits = watch.limits(self.history.past(watch.figure.name), sampling_error)
        return None if limits is None or math.isnan(value) else Reading(watch.figure, value, limits)

    def excess(
        self,
        columns: list["ColumnView"],
        marks: Callable[..., Bools],
        about: str,
        margin: float,
        *,
        is_sure: bool = False,
    ) -> Reading | None:
        """Return the share of marked rows, if it is far more than in the rows that are kept of past batches.

        marks : takes the values of each of the columns. Rows with a gap in them do not count.
        is_sure : sampling error is no excuse for a kind of row that past batches never had
        """
        places = [column.place for column in columns]
        now, before = self.sample.values[:, places], self.history.sample.values[:, places]
        now, filled = now[~np.isnan(now).any(axis=1)], np.asarray(~np.isnan(before).any(axis=1))
        if not (len(now) and filled.any() and (share := float(marks(*now.T).mean()))):
            return None
        past = self.history.past_shares(marks(*before.T), filled)
        error = math.hypot(share_error(len(now)), share_error(filled.sum()))
        limits = find_limits(past, FigureScale.SHARE, margin)
        if limits and (limits.most or not is_sure):
            limits = find_limits(past, FigureScale.SHARE, margin, sampling_error=error)
        return (
            Reading(Figure("", about, FigureScale.SHARE), share, limits)
            if limits and share > limits.high
            else None
        )


@dataclass(frozen=True, eq=False)
class ColumnView:
    """place : among the columns of `Rows`"""

    batch: BatchView
    place: int

    @property
    def name(self) -> str:
        return self.batch.measured.layout.columns[self.place].name

    @property
    def kind(self) -> Kind:
        return self.batch.measured.layout.columns[self.place].kind

    @property
    def clock(self) -> TableClock:
        return self.batch.measured.scan.clock

    @property
    def is_lost(self) -> bool:
        return self.batch.measured.layout.found[self.place] is None

    @property
    def is_new(self) -> bool:
        return self.place >= self.batch.measured.layout.n_known

    @cached_property
    def feature(self) -> int | None:
        """Its place among the model's features, if it is one."""
        layout, features = self.batch.measured.layout, self.batch.model.features
        return next((i for i, each in enumerate(features) if layout.place(each.name) == self.place), None)

    @property
    def cells(self) -> Floats:
        """Its values in the batch's sample, row by row."""
        return self.batch.sample.values[:, self.place]

    @cached_property
    def values(self) -> Floats:
        """The finite ones among them, sorted."""
        return np.sort(self.cells[np.isfinite(self.cells)])

    @property
    def seen(self) -> Floats:
        """Its finite values in the rows that are kept of past batches, sorted."""
        return self.batch.history.seen(self.place)

    def now(self, figure: Figure) -> float:
        values = self.batch.measured.figures.get(figure)
        return float(values[self.place]) if isinstance(values, np.ndarray) else math.nan

    def past(self, figure: Figure) -> Past:
        return self.batch.history.past(figure.name, self.place)

    def reading(self, watch: Watch, sampling_error: float = 0.0) -> Reading | None:
        """Return one of its figures with its limits, if both are known."""
        if math.isnan(value := self.now(watch.figure)):
            return None
        limits = watch.limits(self.past(watch.figure), sampling_error)
        return None if limits is None else Reading(watch.figure, value, limits)

    def claim(
        self, message: str | Callable[[str], str], reading: Reading | None, marks: Callable[[Floats], Bools]
    ) -> Claim:
        """marks : takes the column's values, and marks the rows behind the claim"""
        return Claim((self.name,), message, reading, lambda rows: marks(rows.values[:, self.place]))

    def written_as(self, marks: Callable[[pa.Array], Bools]) -> Callable[[Rows], Bools]:
        """Return a claim's `where`, from what marks the column's cells by their text."""
        name = self.batch.measured.layout.found[self.place]
        return lambda rows: (
            marks(rows.chunk.filled_text(name)) if rows.chunk and name else np.zeros(len(rows), dtype=bool)
        )

    @cached_property
    def counts_rows(self) -> bool:
        """Whether each row holds its own number, which may stand for another thing in each export."""
        numbers, cells = self.batch.sample.numbers[:_COUNTED_ROWS], self.cells[:_COUNTED_ROWS]
        counts: list[Floats] = [numbers - 1.0, numbers * 1.0]
        if self.kind is Kind.TEXT:
            counts = [hashes_of([f"{number:.0f}" for number in count]) for count in counts]
        return any(np.array_equal(cells, count) for count in counts)

    def shown(self, value: float) -> str:
        """Return a value as it stands in a message."""
        if self.kind is Kind.NUMBER:
            span = float(np.ptp(quantiles(self.seen / 2, [0.1, 0.9]))) * 2 if self.seen.size else 0.0
            return rounded(float(value), min(abs(float(value)), span or math.inf))
        if self.kind is Kind.DATE:
            return self.clock.in_words(self.place, value)
        return "one value" if (text := self.text(value)) is None else quoted(text)

    def text(self, value: float) -> str | None:
        """Return the text behind a hash, if it was kept."""
        return self.batch.measured.scan.texts.get(value) or self.batch.history.sample.texts.get(value)

    @property
    def keeps_gaining_values(self) -> bool:
        """Whether new values are a matter of course, as among products or countries."""
        n_gains = np.count_nonzero(self.past(UNSEEN).values[-RECENT:] > 0)
        return bool(n_gains >= _LEAST_GAINS or np.count_nonzero(np.diff(self.seen)) > _LONGEST_LIST)

    def exact(self, value: float) -> str:
        return f"{value:.12g}" if self.kind is Kind.NUMBER else self.shown(value)

    @property
    def usual_range(self) -> str:
        """The middle 95% of its past values, such as "7.1 to 100.9"."""
        low, high = (self.shown(self.seen[i]) for i in (len(self.seen) // 40, -1 - len(self.seen) // 40))
        return low if low == high else f"{low} to {high}"

    @cached_property
    def expected(self) -> Floats | None:
        """Each sampled row's usual low, middle and high value, where its group and time set them."""
        if self.batch.model.context is None or self.feature is None:
            return None
        return self.batch.model.usual_values(self.feature, self.batch.sample.group_and_time)

    @property
    def lacks_context(self) -> bool:
        """Whether its usual values depend on a group or a time that most rows of the batch do not have."""
        if (context := self.batch.model.context) is None or self.expected is None:
            return False
        keys = map(self.batch.column, context.settings.names)
        return any(key is None or 2 * len(key.values) < len(key.cells) for key in keys)

    def is_usual_in_context(self, share: float) -> bool:
        """Whether the rows' groups and times explain why this share of them looks wrong."""
        if self.expected is None or not self.seen.size:
            return False
        low, middle, high = self.expected.T
        is_far = (self.cells < low - (middle - low)) | (self.cells > high + (high - middle))
        widest = _WIDEST_TELLING_RANGE * max(np.ptp(self.seen), np.median(np.abs(middle)))
        return bool(np.median(high - low) <= widest and is_far.mean() < _STILL_FAR * share)


def filled(values: Floats) -> Bools:
    """Marks every row that has a value, for a claim about all of a column."""
    return ~np.isnan(values)


def usually(reading: Reading) -> str:
    """Return the usual share of rows, such as "usually in 0.4%"."""
    if reading.limits.usual:
        return f"usually in {percent(reading.limits.usual)}"
    # A figure without a name is known only from a sample of the past rows, which may have missed a few.
    return "usually in none" if reading.figure.name else "usually in few or none"
