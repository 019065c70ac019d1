"""A measured table and its columns, beside their history if they have one: all that a rule looks at."""

import math
import weakref
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats, Ints
from sdcli.checks.claim import Claim, Marks, Tally
from sdcli.columns.names import Meaning
from sdcli.columns.quantities import Notation
from sdcli.columns.spec import ColumnSpec, Kind
from sdcli.frozen import frozen
from sdcli.history.anchor import Anchor, anchor_of
from sdcli.history.changes import for_period
from sdcli.history.layout import Layout
from sdcli.history.likeness import likeness_of
from sdcli.history.limits import RECENT, Figure, FigureScale, Past, Reading, Watch, find_limits, share_error
from sdcli.history.metric import Metric, Scan
from sdcli.history.metrics.blanks import Blanks
from sdcli.history.metrics.calendar import ROWS, Calendar
from sdcli.history.metrics.categories import UNSEEN
from sdcli.history.metrics.repeats import RowCopies
from sdcli.history.periods import Period, Timeline, timeline_of
from sdcli.history.reader import TableClock
from sdcli.history.rows import Rows
from sdcli.history.scan import Measured
from sdcli.history.store import NO_HISTORY, History
from sdcli.model.model import Model
from sdcli.settings import Check, CheckSettings
from sdcli.stats.decimals import has_more_decimals
from sdcli.stats.quantiles import quantiles
from sdcli.stats.relations import MOST_COLUMNS
from sdcli.tables.arrow import (
    distinct_cells,
    from_numpy,
    from_strings,
    matching,
    remembering,
    scalar,
    to_mask,
)
from sdcli.tables.forms import LETTERS
from sdcli.text import quoted, rounded

if TYPE_CHECKING:
    from sdcli.context.context import Context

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
# An id no longer names a row if it repeats in more than this share of them.
_MOST_REPEATED = 0.1
# Prices and readings are written with no more decimals than this.
_FEW_DECIMALS = 3

M = TypeVar("M", bound=Metric)
T = TypeVar("T")
#: What follows the column's name in a message, such as "is negative"; or what makes the whole message.
Wording = str | Callable[[Tally], str]
#: Takes a marked cell as it was written, and returns what it should hold.
Suggest = Callable[[str], str | None]


@frozen(eq=False)
class Batch:
    """A batch of a feed, or a table alone.

    left_out : the columns whose cells no rule is to suspect
    limits : filled in by rules, with what a check could not look at and the cure
    """

    measured: Measured
    settings: CheckSettings
    left_out: Collection[str] = ()
    limits: dict[Check, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.measured.scan.name

    @property
    def has(self) -> str:
        """How a sentence about its size begins."""
        return "The file has gained" if self.scan.table.n_before else "The batch has"

    @property
    def scan(self) -> Scan:
        return self.measured.scan

    @property
    def layout(self) -> Layout:
        return self.measured.layout

    @cached_property
    def history(self) -> History:
        """It knows which of its batches are of periods like this one's."""
        history = self.scan.history
        if Calendar not in self.measured.metrics:
            return history
        return for_period(history, likeness_of(self.past_times, self.time, history.holidays))

    @cached_property
    def past_times(self) -> Floats:
        """Like `time`, for each batch of its history."""
        files = self.metric(Calendar).past
        times = dict(zip(files.numbers.tolist(), files.times.tolist(), strict=True))
        batches = self.scan.history.batches
        return np.array([np.nan if each.is_fold else times.get(each.number, np.nan) for each in batches])

    @property
    def time(self) -> float:
        """When its rows are from, by their dates or its name; or NaN."""
        return self.metric(Calendar).time if ROWS in self.measured.figures else math.nan

    @property
    def is_alone(self) -> bool:
        return self.scan.history is NO_HISTORY

    @property
    def model(self) -> Model | None:
        return self.scan.model

    @property
    def context(self) -> "Context | None":
        """What is usual for each group and time, where a model has learned that."""
        return self.model.context if self.model else None

    @property
    def n_rows(self) -> int:
        return self.measured.n_rows

    @cached_property
    def anchor(self) -> Anchor | None:
        return anchor_of(self.history)

    @cached_property
    def timeline(self) -> Timeline | None:
        return None if self.settings.is_snapshot else timeline_of(self.history)

    @cached_property
    def period(self) -> Period | None:
        """The period that it covers, once its feed has shown a rhythm."""
        timeline = self.timeline
        return timeline.period_of(self.measured) if timeline and timeline.is_settled else None

    @cached_property
    def sample(self) -> Rows:
        return self.measured.sample.afresh()

    @property
    def is_whole(self) -> bool:
        """Whether the sample is the whole table."""
        return len(self.sample) == self.n_rows

    @cached_property
    def columns(self) -> list["Column"]:
        """They hold it weakly. In a cycle, the rows of many batches would wait for the garbage collector."""
        return [Column(weakref.proxy(self), j) for j in range(len(self.layout.columns))]

    def column(self, name: str) -> "Column | None":
        j = self.layout.place(name)
        return None if j is None else self.columns[j]

    def row_numbers(self, rows: Rows, places: Ints) -> Ints:
        """Return the numbers that some rows have in their file."""
        return self.scan.table.numbers_in_file(rows.numbers[places])

    def addresses(self, rows: Rows, places: Ints, column: int | None) -> list[str | None]:
        """Return where some rows' cells are in their file, or without a column the rows themselves."""
        if placement := self.scan.table.placement:
            name = None if column is None else self.layout.found[column]
            return [placement.address(row, name) for row in self.row_numbers(rows, places).tolist()]
        if not self.scan.table.has_row_numbers and self.id_column is not None:
            ids = rows.written(self.id_column, places).to_pylist()
            return [cell and f"{self.layout.found[self.id_column]}={cell}" for cell in ids]
        if rows.chunk is None or rows.chunk.line_numbers is None:
            return [None] * len(places)
        return list(map(str, rows.chunk.line_numbers()[places].tolist()))

    def places(self, names: Iterable[str]) -> list[int]:
        return [j for j in map(self.layout.place, names) if j is not None]

    def metric(self, kind: type[M]) -> M:
        return self.measured.metric(kind)

    @cached_property
    def id_column(self) -> int | None:
        """The place of the column that names a row in a message."""
        followed = self.metric(RowCopies).of_ids
        ids = [j for j, copies in followed.items() if copies.count <= _MOST_REPEATED * self.n_rows]
        texts = [j for j in ids if self.columns[j].kind is Kind.TEXT]
        first = [column.place for column in self.columns[:1] if column.spec.is_unique and not column.is_lost]
        return next(iter(texts + first + ids), None)

    def related(self, columns: list["Column"]) -> list["Column"]:
        """Return those among which relations are sought, and note it where they are not all."""
        varying = [each for each in columns if each.values.size and each.values[0] < each.values[-1]]
        if len(varying) > MOST_COLUMNS:
            self.limits[Check.RELATIONS] = (
                f"Relations were sought only among the first {MOST_COLUMNS} columns that vary. "
                "Choose others with --columns."
            )
        return varying[:MOST_COLUMNS]

    def reading(self, watch: Watch, sampling_error: float = 0.0) -> Reading | None:
        """Return a figure of the whole batch with its limits, if both are known."""
        value = float(self.measured.figures.get(watch.figure, np.nan))
        limits = watch.limits(self.history.past(watch.figure.name), sampling_error)
        return None if limits is None or math.isnan(value) else Reading(watch.figure, value, limits)

    def excess(
        self,
        columns: list["Column"],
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
        now = self.sample.values[:, places]
        now = now[~np.isnan(now).any(axis=1)]
        before = self.history.sample.values[:, places]
        is_filled = np.asarray(~np.isnan(before).any(axis=1))
        if not (len(now) and is_filled.any()):
            return None
        share = float(marks(*now.T).mean())
        if not share:
            return None

        past = self.history.past_shares(marks(*before.T), is_filled)
        limits = find_limits(past, FigureScale.SHARE, margin)
        if limits and (limits.most or not is_sure):
            error = math.hypot(share_error(len(now)), share_error(is_filled.sum()))
            limits = find_limits(past, FigureScale.SHARE, margin, sampling_error=error)
        if limits is None or share <= limits.high:
            return None
        return Reading(Figure("", about, FigureScale.SHARE), share, limits)


@frozen(eq=False)
class Column:
    """One column, as the batch's sample shows it. Cells that an earlier rule has taken are left out.

    place : among the columns of `Rows`
    """

    batch: Batch
    place: int
    _cache: dict[tuple[str, int], Any] = field(default_factory=dict)

    # What it is.

    @property
    def spec(self) -> ColumnSpec:
        return self.batch.layout.columns[self.place]

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def kind(self) -> Kind:
        return self.spec.kind

    @property
    def meaning(self) -> Meaning | None:
        return self.spec.meaning

    @property
    def clock(self) -> TableClock:
        return self.batch.scan.clock

    @property
    def is_lost(self) -> bool:
        return self.batch.layout.found[self.place] is None

    @property
    def is_new(self) -> bool:
        return self.place >= self.batch.layout.n_known

    @cached_property
    def feature(self) -> int | None:
        """Its place among the model's features, if it is one."""
        places = [self.batch.layout.place(name) for name in self.batch.scan.features.names]
        return places.index(self.place) if self.place in places else None

    # What it holds.

    @property
    def cells(self) -> Floats:
        """Its values, row by row."""
        return self.batch.sample.sound[:, self.place]

    @property
    def values(self) -> Floats:
        """The finite ones, sorted."""
        return self._cached("values", lambda: np.sort(self.cells[np.isfinite(self.cells)]))

    def counted(self) -> tuple[pa.Array, Ints]:
        """Return its distinct filled cells as text, and their counts. The commonest come first."""
        return self._cached("counted", self._count)

    def share(self, pattern: str) -> float:
        """Return the share of its filled cells that match a regular expression."""
        cells, counts = self.counted()
        matches = matching(cells, pattern)
        return float(counts[matches].sum() / max(counts.sum(), 1))

    @property
    def has_decimals(self) -> bool:
        return bool((self.values % 1).any())

    @property
    def is_rounded(self) -> bool:
        """Whether most values have few decimals, as amounts do and logarithms and ratios do not."""
        others = self.values[self.values != 0]
        return bool(2 * has_more_decimals(others, _FEW_DECIMALS).sum() < len(others))

    @property
    def blank_share(self) -> float:
        return float(self.batch.sample.blanks(self.place).mean())

    @property
    def n_blank(self) -> int:
        """In all the rows, and not in the sample alone."""
        blanks = self.batch.metric(Blanks)
        return int(blanks.gaps[self.place] - blanks.unreadable[self.place])

    @property
    def is_optional(self) -> bool:
        """Whether most rows leave it open."""
        return self.blank_share > 1 / 2

    @property
    def holds_notes(self) -> bool:
        """Whether it is optional free text. No program matches such cells."""
        if not self.is_optional:
            return False
        _, counts = self.counted()
        is_varied = 2 * len(counts) > counts.sum()
        return bool(is_varied and self.share(rf"[{LETTERS}]\s+[{LETTERS}]") > 1 / 2)

    @property
    def is_list(self) -> bool:
        """Whether most rows share their text with another, as with towns and not with titles or notes."""
        _, counts = self.counted()
        is_labelled = self.spec.notation is not Notation.PLAIN or self.spec.is_id
        return bool(2 * counts[counts > 1].sum() > counts.sum() and not is_labelled and not self.holds_notes)

    def _count(self) -> tuple[pa.Array, Ints]:
        sample = self.batch.sample
        cells, which = sample.distinct(self.place)
        counts = np.bincount(which[~sample.suspect[:, self.place]], minlength=len(cells))
        counts[to_mask(pc.equal(cells, scalar("")))] = 0
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return cells.take(from_numpy(order)), counts[order]

    def _cached(self, name: str, compute: Callable[[], T]) -> T:
        """A result holds until a rule takes more of the column's cells."""
        key = name, int(np.count_nonzero(self.batch.sample.suspect[:, self.place]))
        if key not in self._cache:
            self._cache[key] = compute()
        return cast(T, self._cache[key])

    # Claims about its cells, for `CellRule.marks`.

    def where(self, test: Callable[[Floats], Bools], what: Wording = "is wrong") -> Claim:
        """test : takes the column's numbers or dates, with NaN for a blank, and marks the wrong ones"""
        claim = self.where_rows(lambda rows: test(rows.values[:, self.place]), what)
        return replace(claim, test=test)

    def where_text(
        self, test: Callable[[pa.Array], Bools], what: Wording, suggest: Suggest | None = None
    ) -> Claim:
        """test : takes the column's distinct cells without outer spaces, and marks each wrong one"""

        def test_of_hashes(hashes: Floats) -> Bools:
            texts = self.batch.history.sample.texts
            known = [each for each in np.unique(hashes).tolist() if each in texts]
            if not known:
                return np.zeros(len(hashes), dtype=bool)
            is_wrong = test(from_strings([texts[each] for each in known]))
            return np.isin(hashes, np.array(known)[is_wrong])

        claim = self.where_rows(self.written_as(test), what, suggest)
        return replace(claim, test=test_of_hashes)

    def where_rows(
        self, test: Callable[[Rows], Bools], what: Wording, suggest: Suggest | None = None
    ) -> Claim:
        """test : takes some rows, and marks those whose cell in this column is wrong"""

        def describe(tally: Tally) -> str:
            return f"{self.name} {what} in {tally.rows} ({tally.such_as})"

        def find(rows: Rows) -> list[Marks]:
            places = np.flatnonzero(test(rows))
            if suggest is None or not places.size:
                return [Marks(self.place, places)]
            cells, which = distinct_cells(rows.written(self.place, places))
            meant = np.array([suggest(cell or "") for cell in cells.to_pylist()], dtype=object)
            return [Marks(self.place, places, meant[which].tolist())]

        return Claim((self.name,), describe if isinstance(what, str) else what, find=find)

    def counter_of(self, texts: Sequence[str]) -> Callable[[Rows], dict[str, int]]:
        """Return a claim's `counts`, for the cells that hold these texts."""
        wanted = from_strings(texts)
        return lambda rows: rows.count_texts(self.place, wanted)

    def unless_common(self, claim: Claim, is_common: bool) -> Claim:
        """In a file, a common fault is the column's. In a feed, only the past can tell that it is one."""
        if not is_common:
            return claim
        return replace(claim, is_listed=False) if self.batch.is_alone else replace(claim, is_plain=False)

    # Its past.

    @property
    def usual(self) -> Floats:
        """Its past values, or where it has none its own."""
        return self.seen if self.seen.size else self.values

    @property
    def seen(self) -> Floats:
        """Its finite values in the rows that are kept of past batches, sorted."""
        return self.batch.history.seen(self.place)

    @property
    def before_drift(self) -> Floats:
        """Like `seen`, without the batches in which its drift is still warned of."""
        return self.batch.history.before_drift(self.place)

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
        self, message: str | Callable[[Tally], str], reading: Reading | None, marks: Callable[[Floats], Bools]
    ) -> Claim:
        """marks : takes the column's values, and marks the rows behind the claim"""
        return Claim((self.name,), message, reading, lambda rows: marks(rows.values[:, self.place]))

    def written_as(self, marks: Callable[[pa.Array], Bools]) -> Callable[[Rows], Bools]:
        """Return a claim's `where`, from what marks the column's cells by their text."""
        test = remembering(marks)
        return lambda rows: rows.by_text(self.place, test)

    def shown(self, value: float) -> str:
        """Return a value as it stands in a message, with no more digits than its past calls for."""
        if self.kind is Kind.NUMBER:
            span = float(np.ptp(quantiles(self.seen / 2, [0.1, 0.9]))) * 2 if self.seen.size else 0.0
            return rounded(float(value), min(abs(float(value)), span or math.inf))
        if self.kind is Kind.DATE:
            return self.clock.in_words(self.place, value)
        return "one value" if (text := self.text(value)) is None else quoted(text)

    def text(self, value: float) -> str | None:
        """Return the text behind a hash, if it was kept."""
        return self.batch.scan.texts.get(value) or self.batch.history.sample.texts.get(value)

    @property
    def keeps_gaining_values(self) -> bool:
        """Whether new values are a matter of course, as among products or countries."""
        n_gains = np.count_nonzero(self.past(UNSEEN).values[-RECENT:] > 0)
        return bool(n_gains >= _LEAST_GAINS or np.count_nonzero(np.diff(self.seen)) > _LONGEST_LIST)

    def exact(self, value: float) -> str:
        is_number = self.kind is Kind.NUMBER or not math.isfinite(value)
        return f"{value:.15g}" if is_number else self.shown(value)

    @property
    def usual_range(self) -> str:
        """The middle 95% of its past values, such as "7.1 to 100.9"."""
        low, high = (self.shown(self.seen[i]) for i in (len(self.seen) // 40, -1 - len(self.seen) // 40))
        return low if low == high else f"{low} to {high}"

    @cached_property
    def expected(self) -> Floats | None:
        """Each sampled row's usual low, middle and high value, where its group and time set them."""
        if self.batch.model is None or self.feature is None:
            return None
        return self.batch.model.usual_values(self.feature, self.batch.sample.group_and_time)

    @property
    def lacks_context(self) -> bool:
        """Whether its usual values depend on a group or a time that most rows of the batch do not have."""
        context = self.batch.context
        if context is None or self.expected is None:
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
