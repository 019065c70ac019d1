"""What every rule offers."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Set
from typing import ClassVar

from sdcli.checks.claim import Claim
from sdcli.checks.result import Consequence, Level
from sdcli.checks.views import Batch, Column
from sdcli.columns.labels import Label
from sdcli.columns.spec import Kind
from sdcli.frozen import frozen
from sdcli.history.limits import Figure, FigureScale, Watch
from sdcli.history.metric import Metric
from sdcli.history.store import ChangeKind, History
from sdcli.settings import Check, CheckSettings

#: In `explains`, stands for every later rule.
ALL = "*"


@frozen
class Rule:
    """Finds one kind of fault, in either or both of two ways.

    `suspect` says which cells are wrong in themselves. In a file, any such cell is a finding. In a feed, the
    engine decides whether they are news. `judge` says what only a past can show, such as a change of unit.

    A rule has no state, so any two of one class are equal. Its docstring is its page in the manual, and
    the text of `sdcli rules NAME`.
    """

    #: Like "volume.low". The part before the dot is its check.
    name: ClassVar[str]
    #: The worst that it says of a batch. Of a file alone it only warns.
    level: ClassVar[Level] = Level.FAIL
    #: The kinds of column that it looks at. A rule of whole rows or of the whole batch has none.
    kinds: ClassVar[Set[Kind]] = frozenset()
    #: What it needs measured of each table.
    metrics: ClassVar[tuple[type[Metric], ...]] = ()
    #: What its finding silences. With `ALL`, later rules say nothing of its columns, or of anything if it
    #: names none. A check or a rule that is named here says nothing of any column.
    explains: ClassVar[tuple[str, ...]] = (ALL,)
    #: Whether it has anything to say of a table without rows.
    needs_rows: ClassVar[bool] = True
    #: Whether the fault shows in bars of the column's values, beside those of its past.
    shows_in_bars: ClassVar[bool] = False

    #: What a history sets aside with its finding. None for one that cannot come again, such as a new column.
    change_kind: ClassVar[ChangeKind | None] = ChangeKind.LEVEL
    #: Whether it also judges the new rows of a file that grows by appending, on their own.
    judges_new_rows: ClassVar[bool] = True
    #: Whether its judgements of several columns are one finding where they mark the same rows.
    joins_columns: ClassVar[bool] = False

    #: For `suspect`: the user has stated it, so one mark fails a file or a batch, whatever the past was.
    is_stated: ClassVar[bool] = False
    #: For `suspect`: what the fault spoils.
    consequence: ClassVar[Consequence] = Consequence.NUMBERS
    #: For `suspect`: the least rise in the share of marked rows that fails a batch, on the scale of shares.
    #: This is from none to 4%. A rule that also has `judge` leaves failures to that.
    margin: ClassVar[float] = 0.2
    #: For `suspect`: a small batch is no excuse for marks that the past never had.
    is_sure: ClassVar[bool] = False
    #: For `suspect`: whether it runs in a feed too. If not, `judge` does its job there.
    suspects_in_feeds: ClassVar[bool] = True

    #: For `judge`: the figure that it goes by, if that is kept of each batch.
    watch: ClassVar[Watch | None] = None
    #: For `judge`: whether it takes the batch to be the next after the last one, which a past batch is not.
    follows_last: ClassVar[bool] = False

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterable[Claim]:
        """Learn from the table's sample what to look for in all its rows.

        columns : those of `cell_kinds`, without the cells that earlier rules have taken
        """
        return ()

    def judge(self, batch: Batch, columns: list[Column]) -> Iterable[Claim]:
        """Judge a batch against its history.

        columns : those that it looks at, and that no earlier finding explains
        """
        return ()

    @property
    def check(self) -> Check:
        return Check(self.name.partition(".")[0])

    @property
    def doc(self) -> str:
        return inspect.getdoc(self) or ""

    @property
    def judges(self) -> bool:
        return type(self).judge is not Rule.judge

    @property
    def cell_kinds(self) -> Set[Kind]:
        """The kinds of column that `suspect` looks at."""
        return self.kinds

    @property
    def marked_share(self) -> Figure:
        """What a history keeps of `suspect`: for each column, the share of rows that it marked."""
        return Figure(f"{self.name} cells", f"share of rows that {self.name} marks", FigureScale.SHARE)

    def applies(self, settings: CheckSettings) -> bool:
        """Whether it runs at all under these options."""
        return True

    def looks_at(self, column: Column) -> bool:
        """Whether `judge` is to see this column."""
        if column.is_new or not self.kinds:
            return not column.is_new
        # A month beside its date is sure to take new values. It can only be lost or blank.
        if column.spec.label is Label.DATE_PART and self.check not in (Check.SCHEMA, Check.BLANKS):
            return False
        return column.kind in self.kinds

    def has_past(self, history: History) -> bool:
        if self.watch is None or self.watch.assumed is not None:
            return True
        return self.watch.figure.name in history.figures

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        """Say what it cannot judge with this history, and the cure."""
        if self.has_past(history):
            return None
        return (
            "Not run, since the model holds no past batches with this figure. Fit it again, or use --update."
        )


class CellRule(Rule, ABC):
    """A rule that suspects the cells of each column by itself."""

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterable[Claim]:
        return filter(None, map(self.marks, columns))

    @abstractmethod
    def marks(self, column: Column) -> Claim | None:
        """Say which of the column's cells are wrong, with `column.where` or one of its siblings."""


class ColumnRule(Rule, ABC):
    """A rule that judges each column against its own past."""

    def judge(self, batch: Batch, columns: list[Column]) -> Iterable[Claim]:
        found = [column for column in columns if not column.is_lost]
        return filter(None, map(self.judge_column, found))

    @abstractmethod
    def judge_column(self, column: Column) -> Claim | None: ...
