"""What is kept of past batches. Everything in it is found by name."""

from collections.abc import Iterable, Sequence
from dataclasses import field
from enum import StrEnum
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.columns.spec import ColumnSpec, Kind
from sdcli.fields import indices
from sdcli.frozen import frozen
from sdcli.history.growing import Growing
from sdcli.history.likeness import Likeness
from sdcli.history.limits import RECENT, Past
from sdcli.history.log import LogEntry
from sdcli.history.sample import Sample
from sdcli.section import Section

#: Fewer files than this show neither a usual size nor how batches vary, so each is also cut into folds.
LEAST_FILES = 5
#: Twice the batches that limits come from, since not every batch has every figure.
MOST_BATCHES = 2 * RECENT


@frozen
class PastBatch:
    """is_fold : it is a part of a larger file, so its size and its dates tell nothing
    is_trusted : it is never taken for an incident
    mark : as in `LogEntry`
    number : counts from 1, in the order in which batches were learned. A file's folds share its number.
    renamed : the columns that it gave a new name, by that name
    period : the start of its period, if it was cut from a growing table
    """

    name: str
    n_rows: int
    is_fold: bool = False
    is_trusted: bool = False
    mark: int = 0
    number: int = 0
    renamed: tuple[str, ...] = ()
    period: float | None = None


class ChangeKind(StrEnum):
    """What is set aside with a change, beside the figure that it was found by."""

    #: The kept rows of its columns. After an accept, their other figures and their new values too.
    LEVEL = "level"
    #: Those rows, but only for the rules of drift. To others, a drift that is not accepted is the world
    #: moving.
    DRIFT = "drift"
    #: Whole rows, as `score` sees them.
    ROWS = "rows"
    #: Nothing more. It lay between one batch and the next, as when keys are lost.
    STEP = "step"
    #: Nothing. It is judged against the anchor, and has lasted only for as long as it has not grown.
    DECAY = "decay"


@frozen
class Change:
    """A finding that one batch has shown, or several in a row, and that they were learned with.

    figure : the name of the one that it went by, if it has a name
    segment : where it lay, such as ("carrier", "B6")
    batches : their numbers
    departure : the farthest that the figure has lain from the usual, on its scale
    is_over : the old normal has come back
    """

    rule: str
    columns: tuple[str, ...] = ()
    figure: str = ""
    segment: tuple[str, str] | None = None
    batches: tuple[int, ...] = ()
    departure: float | None = None
    kind: ChangeKind = ChangeKind.LEVEL
    is_accepted: bool = False
    is_over: bool = False

    @property
    def is_one_off(self) -> bool:
        return self.is_accepted and self.is_over

    @property
    def is_mere_drift(self) -> bool:
        return self.kind in (ChangeKind.DRIFT, ChangeKind.ROWS) and not self.is_accepted

    @property
    def hides_rows(self) -> bool:
        return self.kind not in (ChangeKind.STEP, ChangeKind.DECAY) and not self.is_mere_drift

    @property
    def is_set_aside(self) -> bool:
        return self.is_over or not self.is_accepted


@frozen(eq=False)
class History:
    """ignored : the columns that the user has excluded
    expected : while a model is being fitted, what its columns hold in the newest files
    scored : the columns that `score` was first fitted on. It uses each whenever recent batches hold it.
    key : the columns that identify a row from batch to batch, if there are any
    batches : the recent batches that were learned, in the order of their periods or else of their arrival
    log : the recent batches that were met, in the order of their arrival
    n_learned : the highest number that a batch has had
    marks : of all the batches that were learned, as far back as the calendar goes
    n_unfitted : how many have been learned since `score` was last fitted
    figures : by name, shape (n_batches, n_columns), or (n_batches,) for a figure of the whole batch
    memory : what else each metric keeps, by its name and then by column, or "" for the whole batch
    spare : a second batch, beside the last, of which the metrics that follow the last batch have a memory
    changes : those that batches have shown and that have not become normal, the oldest first
    appended : where files grow by appending, the history of the rows that each one added
    growing : under --every, how the table is cut and how far it is learned

    Not saved:

    time, holidays : the model's --time and --holidays
    aside, likeness : while a batch is judged, the changes that its limits leave out, and which past batches
        are of periods like its own
    """

    columns: tuple[ColumnSpec, ...] = ()
    ignored: tuple[str, ...] = ()
    expected: dict[str, ColumnSpec] = field(default_factory=dict)
    batches: tuple[PastBatch, ...] = ()
    figures: dict[str, Floats] = field(default_factory=dict)
    memory: dict[str, dict[str, Section]] = field(default_factory=dict)
    sample: Sample = field(default_factory=lambda: Sample(np.empty((0, 0)), np.empty(0, dtype=int)))
    key: tuple[str, ...] = ()
    is_key_given: bool = False
    log: tuple[LogEntry, ...] = ()
    marks: tuple[int, ...] = ()
    n_unfitted: int = 0
    scored: dict[str, Kind] = field(default_factory=dict)
    n_learned: int = 0
    spare: int = 0
    changes: tuple[Change, ...] = ()
    appended: "History | None" = None
    growing: Growing | None = None
    time: str | None = None
    holidays: str | None = None
    aside: tuple[Change, ...] = ()
    likeness: Likeness | None = None

    @property
    def is_being_fitted(self) -> bool:
        return bool(self.expected)

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def files(self) -> list[PastBatch]:
        return [batch for batch in self.batches if not batch.is_fold]

    @cached_property
    def trusted(self) -> Bools:
        return np.array([batch.is_trusted for batch in self.batches], dtype=bool)

    @cached_property
    def numbers(self) -> Ints:
        return np.array([batch.number for batch in self.batches], dtype=int)

    def numbers_in(self, section: Section, n_batches: int, among: Sequence[PastBatch]) -> Ints:
        """Return the numbers of the batches that a metric's memory has an entry for.

        among : those that it has entries for. An older model kept no numbers, and has the last of these.
        """
        if "numbers" in section.arrays:
            return indices(section.arrays["numbers"], n_batches, below=2**53)
        numbers = [0] * n_batches + [batch.number for batch in among]
        return np.array(numbers[len(among) :], dtype=int)

    def past(self, figure: str, column: int | None = None) -> Past:
        """A figure that an older model lacks, or that a new column has not had, is unknown throughout."""
        values = self.figures.get(figure)
        if values is None or (column or 0) >= len(self.columns):
            return self.past_of(np.full(len(self.batches), np.nan))
        return self.past_of(values if column is None else values[:, column], figure, column)

    def past_of(self, values: Floats, figure: str = "", column: int | None = None) -> Past:
        """values : one for each batch"""
        is_aside = self.set_aside(self.numbers, self.likeness, figure, column)
        kinds = self.likeness.kinds if self.likeness else ()
        if not is_aside.any():
            return Past(values, self.trusted, kinds)
        return Past(np.where(is_aside, np.nan, values), self.trusted, kinds, values)

    def set_aside(self, numbers: Ints, likeness: Likeness | None, figure: str, column: int | None) -> Bools:
        """Mark those of these batches whose figure is to give no limits."""
        is_lasting = np.zeros(len(numbers), dtype=bool)
        was_passing = np.zeros(len(numbers), dtype=bool)
        for change in self.aside:
            if self._hides(change, figure, column):
                marks = was_passing if change.is_over else is_lasting
                marks |= np.isin(numbers, change.batches)
        if likeness is None:
            return is_lasting | was_passing
        return is_lasting | likeness.without_recurring(was_passing) | likeness.unlike

    def _hides(self, change: Change, figure: str, column: int | None) -> bool:
        """A fault may have shown in more figures than the one that it was found by."""
        if change.kind is ChangeKind.DECAY:
            return False
        is_wide = change.is_accepted and change.hides_rows
        if column is None:
            return figure == change.figure or (is_wide and not change.columns)
        return (is_wide or figure == change.figure) and column in map(self.place, change.columns)

    def place(self, name: str) -> int | None:
        """Return where the column is that has this name, or once had it."""
        if name in self.names:
            return self.names.index(name)
        return next((j for j, column in enumerate(self.columns) if name in column.former_names), None)

    def present_name(self, name: str) -> str:
        """Return what a column is called now."""
        j = self.place(name)
        return name if j is None else self.names[j]

    def past_shares(self, marked: Bools, among: Bools) -> Past:
        """Return the share of some rows of the sample that are marked, batch by batch."""
        n_batches = max(len(self.batches), 1)
        # Rows that are older than any batch on record count with the oldest.
        places = n_batches - 1 - np.minimum(self.sample.ages[among], n_batches - 1)
        counts = np.bincount(places, minlength=n_batches)
        shares = np.bincount(places, marked[among], n_batches) / np.where(counts > 0, counts, np.nan)
        return self.past_of(shares, "kept rows") if self.batches else Past(shares, np.zeros(1, dtype=bool))

    def of_kept_rows(self, values: Floats) -> Floats:
        """Return for each row of the sample its batch's value, or NaN if that is no longer on record."""
        return np.append(values[::-1], np.nan)[np.minimum(self.sample.ages, len(values))]

    def seen(self, column: int) -> Floats:
        """Return a column's finite values in the sample, sorted."""
        if column not in self._seen:
            values = self.sample.values[:, column] if column < len(self.columns) else np.empty(0)
            self._seen[column] = np.sort(values[np.isfinite(values)])
        return self._seen[column]

    def before_drift(self, column: int) -> Floats:
        """Like `seen`, without the batches in which the column's drift is still warned of."""
        drifts = [
            each for each in self.aside if each.is_mere_drift and column in map(self.place, each.columns)
        ]
        if not drifts:
            return self.seen(column)
        values = self.sample.values[~self.rows_of(drifts), column]
        return np.sort(values[np.isfinite(values)])

    def hidden_rows(self, column: int) -> Bools:
        """Mark the kept rows in which a column is set aside."""
        changes = [each for each in self.aside if each.hides_rows and column in map(self.place, each.columns)]
        lasting = [number for each in changes if not each.is_over for number in each.batches]
        passing = np.isin(
            self.numbers, [number for each in changes if each.is_over for number in each.batches]
        )
        if self.likeness is not None:
            passing = self.likeness.without_recurring(passing)
        is_aside = np.isin(self.numbers, lasting) | passing
        return np.isin(self.sample.ages, np.flatnonzero(is_aside[::-1]))

    def rows_of(self, changes: Iterable[Change]) -> Bools:
        """Mark the kept rows of the batches of these changes."""
        numbers = [number for each in changes for number in each.batches]
        return np.isin(self.sample.ages, np.flatnonzero(np.isin(self.numbers[::-1], numbers)))

    @cached_property
    def _seen(self) -> dict[int, Floats]:
        return {}


#: That of a table which is checked alone.
NO_HISTORY = History()


def spare_name(metric: str) -> str:
    """Return the name of a metric's memory of the spare batch."""
    return f"{metric}, spare"
