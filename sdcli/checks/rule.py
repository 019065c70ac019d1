"""What every rule offers."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion
from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.views import BatchView, ColumnView, Watch
from sdcli.columns.spec import Kind
from sdcli.history.metric import Metric
from sdcli.history.store import History
from sdcli.settings import Check, CheckSettings

#: In `explains`, stands for every later rule.
ALL = "*"


class Rule:
    """Finds one kind of fault.

    A rule's docstring is its page in the manual, and the text of `sdcli rules NAME`.
    """

    #: Like "volume.low". The part before the dot is its check.
    name: ClassVar[str]
    level: ClassVar[Level] = Level.FAIL
    #: The kinds of column that it looks at. A rule of the whole batch has none.
    kinds: ClassVar[frozenset[Kind]] = frozenset()
    #: What it needs measured of each batch.
    metrics: ClassVar[tuple[type[Metric], ...]] = ()
    #: The figure that it goes by, if that is kept of each batch.
    watch: ClassVar[Watch | None] = None
    #: What its finding silences. With `ALL`, later rules say nothing of its columns, or of anything if it
    #: names none. A check or a rule that is named here says nothing of any column.
    explains: ClassVar[tuple[str, ...]] = (ALL,)
    #: Whether it has anything to say of a batch without rows.
    needs_rows: ClassVar[bool] = True
    #: Whether the fault shows in bars of the column's values, beside those of its past.
    shows_in_bars: ClassVar[bool] = False
    #: Whether it takes the batch to be the next after the last one, which a past batch is not.
    follows_last: ClassVar[bool] = False

    @property
    def check(self) -> Check:
        return Check(self.name.partition(".")[0])

    @property
    def kinds_alone(self) -> frozenset[Kind]:
        """The kinds of column that it looks at in a table alone."""
        return self.kinds

    @property
    def doc(self) -> str:
        return inspect.getdoc(self) or ""

    def looks_at(self, column: ColumnView) -> bool:
        return (column.kind in self.kinds or not self.kinds) and not column.is_new

    def has_past(self, history: History) -> bool:
        return (
            self.watch is None or self.watch.assumed is not None or self.watch.figure.name in history.figures
        )

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        """Say what it cannot judge with this history, and the cure."""
        if self.has_past(history):
            return None
        return (
            "Not run, since the model holds no past batches with this figure. Fit it again, or use --update."
        )

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterable[Claim]:
        """Judge a batch against its history, for a rule in `RULES`.

        columns : those that it looks at, and that no earlier finding explains
        """
        return ()

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterable[Suspicion]:
        """Judge a table against itself, for a rule in `FILE_RULES`. Most rules take a column at a time."""
        return filter(None, (self.suspect(column, survey) for column in columns))

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        return None


class ColumnRule(Rule, ABC):
    """A rule that judges each column by itself."""

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterable[Claim]:
        return filter(None, (self.judge_column(column) for column in columns if not column.is_lost))

    @abstractmethod
    def judge_column(self, column: ColumnView) -> Claim | None: ...


@dataclass(frozen=True)
class Fired:
    """level : `pass` where the user has skipped the rule. The fault is there, and still explains others."""

    rule: Rule
    claim: Claim
    level: Level

    @property
    def is_fault(self) -> bool:
        """By the rule's own judgement, whatever level the user has chosen."""
        return (self.claim.level or self.rule.level) is Level.FAIL

    def silences(self, later: Rule, *columns: str) -> bool:
        """Whether a later rule has nothing to add: of any of these columns, or without them, at all."""
        if {later.name, later.check} & set(self.rule.explains):
            return True
        is_about = not self.claim.columns or not set(columns).isdisjoint(self.claim.columns)
        return ALL in self.rule.explains and is_about
