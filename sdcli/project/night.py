"""A night's work on a project: each table by itself, here or on a cluster, saved as soon as it is done."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from sdcli.checks.result import CheckResult
from sdcli.errors import Notice, SdcliError
from sdcli.frozen import frozen
from sdcli.observer import Observer
from sdcli.project.config import Project, TableConfig
from sdcli.project.state import Saved, State
from sdcli.project.watch import TableWatch
from sdcli.project.watch_files import FilesWatch
from sdcli.project.watch_growing import GrowingWatch
from sdcli.project.watch_whole import WholeWatch
from sdcli.text import without_secrets

#: Takes a result while its cells can still be read, and returns what is to be kept of it.
Keep = Callable[[CheckResult], CheckResult]


@frozen
class RunSettings:
    """now : the present, if not the clock's
    dask : where the tables are checked, if not here
    wants_cells : a cluster is to send back the cells behind the findings
    start : when the run began
    """

    now: datetime | None = None
    refit: bool = False
    dask: str | None = None
    wants_cells: bool = False
    start: datetime = field(default_factory=datetime.now)

    @property
    def present(self) -> datetime:
        return self.now or self.start


@dataclass(eq=False)
class TableRun:
    """What a run has made of one table.

    saved : None if its state could not be read
    is_fitted : this run has fitted its model
    bug : a fault of sdcli's own, which stops no other table either
    """

    name: str
    saved: Saved | None
    results: list[CheckResult] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    is_fitted: bool = False
    bug: Exception | None = None


def watch_of(config: TableConfig, saved: Saved, settings: RunSettings, observer: Observer) -> TableWatch:
    kind: Callable[..., TableWatch] = GrowingWatch
    if config.fit.every is None:
        kind = FilesWatch if config.source.holds_batches else WholeWatch
    return kind(config, saved, settings.now, settings.present.date().isoformat(), observer)


def run_tables(
    project: Project, tables: Sequence[TableConfig], state: State, settings: RunSettings, keep: Keep
) -> Iterator[TableRun]:
    """Yield each table's run in order, once it is saved. The caller holds the lock."""
    if settings.dask:
        yield from _on_cluster(project, tables, state, settings, keep)
        return
    for config in tables:
        before = _loaded(config, state)
        if before.saved is None:
            yield before
        else:
            run = _run_table(settings, keep, (config, before.saved))
            yield _saved(run, before.saved, project, state, settings)


def _on_cluster(
    project: Project, tables: Sequence[TableConfig], state: State, settings: RunSettings, keep: Keep
) -> Iterator[TableRun]:
    """Only this process touches the state, so the workers need reach nothing but the sources."""
    from sdcli.partitions.cluster import each_on_cluster

    runs = {config.name: _loaded(config, state) for config in tables}
    waiting = {name: run.saved for name, run in runs.items() if run.saved is not None}
    jobs = [(project.tables[name], saved) for name, saved in waiting.items()]
    sent_back = CheckResult.with_cells_read if settings.wants_cells else CheckResult.without_cells
    work = partial(_run_table, settings, sent_back)
    try:
        for run in each_on_cluster(work, jobs, str(settings.dask)):
            runs[run.name] = _saved(run, waiting.pop(run.name), project, state, settings)
    except SdcliError as error:
        for name, saved in waiting.items():
            runs[name] = _saved(TableRun(name, saved, errors=[str(error)]), saved, project, state, settings)
    for run in runs.values():
        yield replace(run, results=list(map(keep, run.results)))


def _loaded(config: TableConfig, state: State) -> TableRun:
    try:
        return TableRun(config.name, state.load(config.name))
    except SdcliError as error:
        return TableRun(config.name, None, errors=[str(error)])


def _run_table(settings: RunSettings, keep: Keep, job: tuple[TableConfig, Saved]) -> TableRun:
    config, saved = job
    run, observer = TableRun(config.name, saved), Observer()
    try:
        watch = watch_of(config, saved, settings, observer)
        run.errors = watch.errors
        try:
            watch.run(lambda result: run.results.append(keep(result)), refit=settings.refit)
        except SdcliError as error:
            run.errors.append(str(error))  # what was learned before it still counts
        run.saved = watch.saved()
        run.is_fitted = watch.is_fitted
    except SdcliError as error:
        run.errors.append(str(error))
    except OSError as error:
        run.errors.append(f"{error.filename or 'A file'} cannot be used: {error.strerror}.")
    except Exception as error:
        run.errors.append(f"sdcli failed through a fault of its own ({type(error).__name__}).")
        run.bug = error
    run.notices = observer.notices
    return run


def _saved(run: TableRun, before: Saved, project: Project, state: State, settings: RunSettings) -> TableRun:
    assert run.saved is not None
    run.errors = list(map(without_secrets, run.errors))
    ledger = run.saved.ledger.with_errors(run.name, run.errors)
    ledger = replace(ledger, ran=settings.present.timestamp(), news=ledger.news if project.notify else ())
    run.saved = replace(run.saved, ledger=ledger)
    try:
        state.save(run.name, before, run.saved, is_refit=settings.refit)
    except SdcliError as error:
        run.errors.append(str(error))
    return run
