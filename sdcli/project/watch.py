"""One table of a project, with its model and its ledger. A subclass knows how the table makes batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property

from sdcli.checks.feed import Feed
from sdcli.checks.fitting import CANNOT_SCORE
from sdcli.checks.result import CheckResult
from sdcli.checks.rules.expect_condition import conditions_of
from sdcli.errors import InputError, Notice, TooEarlyError
from sdcli.history.log import FITTED, FORGOTTEN
from sdcli.history.metrics.dates import Dates
from sdcli.history.metrics.orphans import orphan_share
from sdcli.history.periods import newest_time
from sdcli.history.rhythm import iso_time, period_start
from sdcli.history.store import PastBatch
from sdcli.model.model import AnyModel, HistoryOnly, Model
from sdcli.modelfile.codec import decode_model, encode_model
from sdcli.observer import Observer
from sdcli.project.config import TableConfig
from sdcli.project.ledger import Entry
from sdcli.project.references import ParentKeys
from sdcli.project.state import Saved
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings, ForeignKey, Preset
from sdcli.tables.names import find_names, match_names
from sdcli.tables.opening import open_table
from sdcli.tables.table import Table
from sdcli.text import and_list, percent, quoted


class TableWatch(ABC):
    """now : the present, if not the clock's
    today : when the run began, in ISO 8601 and without the time of day
    """

    def __init__(
        self, config: TableConfig, saved: Saved, now: datetime | None, today: str, observer: Observer
    ) -> None:
        self.config = config
        self.ledger = saved.ledger
        #: What could not be checked, and stopped nothing else.
        self.errors: list[str] = []
        self._saved, self._now, self._today, self._observer = saved, now, today, observer
        self._fitted: AnyModel | None = None
        # Columns with the same target, such as an origin and a destination, share one reading of it.
        self._parents = {link.target: ParentKeys(link.source, link.key) for link in config.links}
        self._foreign_keys = tuple(
            ForeignKey(link.column, link.target, self._parents[link.target].holds) for link in config.links
        )

    @abstractmethod
    def _fit(self, basis: Basis) -> AnyModel:
        """Learn all that has come, apart from the failures that are still open."""

    @abstractmethod
    def _fitted_entry(self, batch: PastBatch) -> Entry | None: ...

    @abstractmethod
    def _fitted_on(self) -> str:
        """Such as "31 days, up to 31 January 2025"."""

    @abstractmethod
    def _check(self) -> Iterator[tuple[CheckResult, Entry]]:
        """Judge what is new, and learn what does not fail."""

    @abstractmethod
    def _accept(self, batches: Sequence[str], periods: Sequence[str]) -> Iterator[tuple[CheckResult, Entry]]:
        """Accept the batches with these names or periods, or without any, those that have failed."""

    def run(self, take: Callable[[CheckResult], None], *, refit: bool) -> None:
        """take : gets each result while its cells can still be read"""
        conditions_of(self.config.check)  # a wrong one fails before any work
        if refit or self._saved.model is None:
            try:
                self._first_fit()
            except TooEarlyError as error:
                self._observer.tell([Notice(f"It is not fitted yet. {error}")])
                return
        for result, entry in self._check():
            self.ledger = self.ledger.with_verdict(entry, follows=self.settings.is_snapshot)
            self._note_newest(result.newest)
            self._observer.tell(result.notices)
            take(replace(result, table=self.config.name))
        self._check_links()

    def accept(self, batches: Sequence[str], periods: Sequence[str]) -> list[CheckResult]:
        results = []
        for result, entry in self._accept(batches, periods):
            self.ledger = self.ledger.with_accepted(entry)
            results.append(result)
        return results

    def forget(self, batches: Sequence[str], periods: Sequence[str]) -> list[Notice]:
        """Without names or periods, it forgets the batch that was learned last."""
        names: list[str | None] = [*batches, *map(self._batch_of, periods)]
        notices = []
        for name in names or [None]:
            before = self.feed.history.files
            notices.append(self.feed.forget(name, None))
            for batch in set(before) - set(self.feed.history.files):
                self._forgotten(batch)
        return notices

    @property
    def is_fitted(self) -> bool:
        """Whether this run has fitted its model."""
        return self._fitted is not None

    def saved(self) -> Saved:
        """Return the model and the ledger as they are now."""
        is_changed = "feed" in vars(self) and (self.feed.has_changed or self.is_fitted)
        if not is_changed:
            return Saved(self._saved.model, self.ledger)
        return Saved(encode_model(self.feed.model), self.ledger)

    @cached_property
    def settings(self) -> CheckSettings:
        settings = replace(self.config.check, now=self._now, foreign_keys=self._foreign_keys)
        if self.config.fit.method.preset is Preset.SERIES:
            from sdcli.checks.series_feed import OF_VALUES

            return replace(settings, inapplicable=OF_VALUES)
        return settings

    @cached_property
    def feed(self) -> Feed:
        kind = Feed
        if isinstance(self._model, Model) and self._model.strategy.follows_time:
            from sdcli.checks.series_feed import SeriesFeed

            kind = SeriesFeed
        retries = not self.settings.is_snapshot
        return kind(self._model, self.settings, self.config.fit.threads, retries_failures=retries)

    @cached_property
    def _model(self) -> AnyModel:
        if self._fitted is not None:
            return self._fitted
        if self._saved.model is None:
            raise InputError(f"{self.config.name} has no model yet. `sdcli run` fits one.")
        asked, fitted = self.config.fit_options, self.ledger.fit_options
        if fitted is not None and asked != fitted:
            changed = [key for key in asked | fitted if asked.get(key) != fitted.get(key)]
            raise self._needs_refit(f"Its model was fitted before {and_list(changed)} changed")
        model = decode_model(self._saved.model, "Its model").model
        self.ledger = replace(self.ledger, fit_options=asked)  # a model may have been copied in
        return model.in_context(self.config.fit.context)

    def _needs_refit(self, cause: str) -> InputError:
        return InputError(f"{cause}. To fit it again, run `sdcli run --refit` with its name.")

    def _open(self, paths: Sequence[str], name: str, *, has_model: bool = True) -> Table:
        reading = self.config.source.reading
        table = open_table(paths, self._model.read_settings(reading) if has_model else reading, twice=True)
        table.name = name
        self._observer.tell(table.notices)
        return table

    def _first_fit(self) -> None:
        settings = replace(self.config.fit, now=self._now, foreign_keys=self._foreign_keys)
        of_fit = Observer()
        model = self._fit(Basis(settings, self.config.source.reading, of_fit))
        if isinstance(model, HistoryOnly) and settings.method.preset is Preset.SERIES:
            raise InputError(f"It is no series: {model.reason}")
        self._fitted = model
        # A project has no use for what a fit says of `score`.
        warnings = [each for each in of_fit.notices if each.warning]
        self._observer.tell(each for each in warnings if not each.text.startswith(CANNOT_SCORE))

        history = self.feed.history
        entries = list(filter(None, map(self._fitted_entry, history.files)))
        known = {each.batch for each in self.ledger.entries}
        self.ledger = self.ledger.with_entries(each for each in entries if each.batch not in known)
        self.ledger = replace(self.ledger, fit_options=self.config.fit_options)
        self._note_arrival()
        self._note_newest(newest_time(history, history.memory.get(Dates.name, {})))
        self._observer.tell([Notice(f"Fitted on {self._fitted_on()}."), *self._learned_orphans()])

    def _learned_orphans(self) -> Iterator[Notice]:
        """A fit tests the past against the other table as it is now, which may be what has broken."""
        is_refit = self._saved.model is not None
        for key in self._foreign_keys:
            if most := self.feed.history.past(orphan_share(key).name).known.max(initial=0):
                text = (
                    f"{key.column} is not in {key.target} in up to {percent(most)} of a fitted batch's rows. "
                    "That now counts as usual. If it is a fault, mend it and fit again with --refit."
                )
                yield Notice(text, warning=is_refit)

    def _note_arrival(self) -> None:
        self.ledger = replace(self.ledger, arrived=self.settings.clock())

    def _note_newest(self, time: float | None) -> None:
        if time is not None:
            self.ledger = replace(self.ledger, newest=max(time, self.ledger.newest or time))

    def _check_links(self) -> None:
        """A reference that cannot be tested is an error in every run, whether or not rows have come."""
        history = self.feed.history
        names = [name for column in history.columns for name in (column.name, *column.former_names)]
        for link in self.config.links:
            column, parent = link.column, self._parents[link.target]
            if find_names([column], history.ignored):
                raise self._needs_refit(f"{quoted(column)} has a reference, and the model leaves it out")
            match_names([column], names, "It", "named under references")
            parent.probe()
            if parent.error:
                self.errors.append(f"{column} cannot be tested against {link.target}: {parent.error}")

    @property
    def _start_of_today(self) -> str:
        """The period of a batch that has none of its own."""
        return f"{self._today}T00:00:00"

    def _batch_of(self, period: str) -> str:
        start = iso_time(period_start(period))
        if found := [each.batch for each in self.ledger.entries if each.period == start]:
            return found[-1]
        raise InputError(f"None of the last batches of {self.config.name} has the period {period}.")

    def _forgotten(self, batch: PastBatch) -> None:
        name = self.config.source.name_of(batch.name)
        for entry in [each for each in self.ledger.entries if each.batch == name][-1:]:
            # Without an entry in its place, an earlier day's failure would seem to be still open.
            forgotten = replace(entry, verdict=FORGOTTEN, findings=())
            self.ledger = self.ledger.without([entry]).with_entries([forgotten])

    def _entry_of_fit(self, batch: PastBatch, period: float | None) -> Entry:
        start = self._start_of_today if period is None else iso_time(period)
        return Entry(self.config.source.name_of(batch.name), start, batch.n_rows, FITTED)


def refuse_if_empty(table: Table) -> None:
    if next(table.chunks(again=True), None) is None:
        raise TooEarlyError("It has no rows.")
