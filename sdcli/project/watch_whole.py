"""A table that is looked at whole. Its batch is all of it, as it is that day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from sdcli.checks.fitting import fit_on_table
from sdcli.checks.result import CheckResult, Level
from sdcli.errors import InputError
from sdcli.history.metrics.growth import Growth
from sdcli.history.store import PastBatch
from sdcli.model.model import AnyModel
from sdcli.project.ledger import Entry
from sdcli.project.watch import TableWatch, refuse_if_empty
from sdcli.scoring.basis import Basis
from sdcli.settings import Check, CheckSettings
from sdcli.tables.table import Table
from sdcli.text import counted


class WholeWatch(TableWatch):
    #: What a fit in this run has read. A second query might give other rows.
    _fitted_table: Table | None = None

    @cached_property
    def settings(self) -> CheckSettings:
        settings = super().settings
        return replace(settings, is_snapshot=True, inapplicable=(*settings.inapplicable, Check.FRESHNESS))

    def _fit(self, basis: Basis) -> AnyModel:
        self._fitted_table = self._table(has_model=False)
        refuse_if_empty(self._fitted_table)
        return fit_on_table(self._fitted_table, basis.settings, basis.observer)

    def _fitted_entry(self, batch: PastBatch) -> None:
        """It is checked at once, for what the user has stated."""

    def _fitted_on(self) -> str:
        return counted(self.feed.history.files[-1].n_rows, "row")

    def _check(self) -> Iterator[tuple[CheckResult, Entry]]:
        # After a run under a later --now, its verdicts would seem to be the present ones.
        self.ledger = self.ledger.without(
            [each for each in self.ledger.entries if each.period[:10] > self._today]
        )
        before = self._checksum()
        result = self.feed.check(self._fitted_table or self._table(), update=True)
        if self._checksum() != before:
            self._note_arrival()
        yield result, self._entry(result)

    def _accept(self, batches: Sequence[str], periods: Sequence[str]) -> Iterator[tuple[CheckResult, Entry]]:
        if batches or periods:
            raise InputError(f"{self.config.name} is looked at whole, so only its name is needed.")
        if self._now is None and self.ledger.entries:
            self._today = self.ledger.entries[-1].period[:10]  # it answers that day's verdict
        result = self.feed.accept(self._table())
        yield result, self._entry(result)

    def _table(self, *, has_model: bool = True) -> Table:
        name = f"{self.config.name} {self._today}"
        return self._open(self.config.source.paths(), name, has_model=has_model)

    def _entry(self, result: CheckResult) -> Entry:
        """An earlier day's failure cannot be judged again, so none is held back."""
        entry = replace(Entry.of(result, self._start_of_today), is_held_back=False)
        if any(each.check is Check.EXPECT and each.level is Level.FAIL for each in result.findings):
            return replace(entry, accept=None)  # the same rows would break the user's rule in the next run
        return entry

    def _note_newest(self, time: float | None) -> None:
        """Only a column that the user has named dates it."""
        super()._note_newest(time if self.config.fit.context.time else None)

    def _checksum(self) -> object:
        return [each.header for each in self.feed.history.memory.get(Growth.name, {}).values()]
