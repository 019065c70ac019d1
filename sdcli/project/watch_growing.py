"""A table that grows, with a batch for each period."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from sdcli.checks.fitting import fit_on_table
from sdcli.checks.growing_feed import GrowingFeed
from sdcli.checks.result import CheckResult
from sdcli.checks.several import check_stated
from sdcli.errors import InputError
from sdcli.history.growing import Growing
from sdcli.history.rhythm import iso_time, time_of_iso
from sdcli.history.store import PastBatch
from sdcli.model.model import AnyModel
from sdcli.project.ledger import Entry
from sdcli.project.watch import TableWatch, refuse_if_empty
from sdcli.scoring.basis import Basis
from sdcli.tables.opening import open_table
from sdcli.tables.table import Table
from sdcli.text import counted


class GrowingWatch(TableWatch):
    @property
    def _growing(self) -> Growing:
        if self.feed.growing is None:
            raise self._needs_refit("Its model was fitted without `every`")
        return self.feed.growing

    def _fit(self, basis: Basis) -> AnyModel:
        paths = self.config.source.paths()
        refuse_if_empty(open_table(paths, basis.reading))  # the table below would be read whole for this
        settings = basis.settings
        if failed := self.ledger.held_back:
            settings = replace(settings, now=datetime.fromisoformat(failed[0].period))
        return fit_on_table(self._open(paths, self.config.name, has_model=False), settings, basis.observer)

    def _fitted_entry(self, batch: PastBatch) -> Entry:
        return self._entry_of_fit(batch, batch.period)

    def _fitted_on(self) -> str:
        growing = self._growing
        last = growing.rhythm.in_words(growing.after(growing.reached, -1))
        return f"{counted(self.feed.history.n_learned, growing.every)}, up to {last}"

    def _check(self) -> Iterator[tuple[CheckResult, Entry]]:
        self._growing  # noqa: B018 (it raises for a model of another kind)
        table = self._table()
        results = []
        for result in GrowingFeed(self.feed, table, self._now).check(update=True):
            results.append(result.batch)
            yield result, self._entry(result)
        if not results:
            check_stated([table], self.settings, "It")
        self._follow_model(results)

    def _accept(self, batches: Sequence[str], periods: Sequence[str]) -> Iterator[tuple[CheckResult, Entry]]:
        if batches:
            raise InputError(f"{self.config.name} grows, so its batches are named by --period.")
        if not (periods or self._growing.pending):
            periods = [each.period for each in self.ledger.open_entries]
            if not periods:
                raise InputError(
                    f"{self.config.name} has no open finding. To accept a period, pass --period."
                )
        earlier = {each.batch: each.last for each in self.ledger.entries}
        for result in GrowingFeed(self.feed, self._table(), self._now).accept(periods):
            yield result, replace(self._entry(result), last=earlier.get(result.batch))

    def _table(self) -> Table:
        return self._open(self.config.source.paths(), self.config.name)

    def _entry(self, result: CheckResult) -> Entry:
        assert result.period is not None
        label = self._growing.label(time_of_iso(result.period))
        return replace(Entry.of(result, result.period), accept=("--period", label))

    def _follow_model(self, judged: list[str]) -> None:
        """Its model knows how far a failure of empty periods reaches, and which have been closed."""
        growing, failed = self._growing, self.ledger.held_back
        starts = [time_of_iso(each.period) for each in failed]
        for entry, start in zip(failed, starts, strict=True):
            if not growing.is_pending(start):
                self.ledger = self.ledger.with_closed(entry, "It is no longer open.")
            elif entry.batch in judged and not entry.rows:
                ends = [high for _, high in growing.pending] + starts
                last = growing.after(min(end for end in ends if end > start), -1)
                self.ledger = self.ledger.without([entry]).with_entries([replace(entry, last=iso_time(last))])
            elif entry.batch not in judged and any(each < start for each in starts):
                self.ledger = self.ledger.without([entry])  # an earlier failure of empty periods covers it
