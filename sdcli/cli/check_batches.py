"""What `check` does once its options are settled: every batch in turn, and the reports."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from sdcli.checks.result import CheckResult, Level
from sdcli.checks.several import check_stated
from sdcli.checks.sheets import check_sheets
from sdcli.cli.accept_command import accept_advice
from sdcli.cli.cells_file import CellsFile
from sdcli.cli.options import AgainstOptions, CheckOptions
from sdcli.cli.pictures import command_line
from sdcli.cli.verdicts import FAILING, Verdicts
from sdcli.errors import InputError, OutputError
from sdcli.report.check_text import limits_of, period_in_words
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings
from sdcli.tables.databases.opening import database_kind
from sdcli.tables.write.guard import CELLS, JUNIT, MARKDOWN, PAGE, Output, check_outputs

if TYPE_CHECKING:
    from sdcli.checks.feed import Feed
    from sdcli.modelfile.codec import ModelUpdate

#: Takes an input's path. A workbook gives a result for each sheet, and a database for each table.
_Check = Callable[[str], Iterable[CheckResult]]


@dataclass(eq=False)
class _Run(Verdicts):
    """failed : the paths of the batches that failed, as they were given
    growing : the paths of a table that grows
    remark : what is said where there is no result
    """

    failed: list[str] = field(default_factory=list)
    growing: list[str] = field(default_factory=list)
    remark: str = ""


def check_batches(
    paths: list[str],
    basis: Basis,
    settings: CheckSettings,
    options: CheckOptions,
    against: AgainstOptions,
    update: "ModelUpdate | None",
    reading_arguments: list[str],
) -> bool:
    """Return whether a batch reached the level of --fail-on. A batch that cannot be read stops no other."""
    check_outputs(
        [
            Output(options.junit, JUNIT),
            Output(options.markdown, MARKDOWN),
            Output(options.report, PAGE),
            Output(options.cells, CELLS),
        ],
        references=[against.model, against.reference],
        inputs=paths,
    )
    run = _Run(options.as_json, options.cells)
    next_step = partial(_next_step, run, against.model, options, reading_arguments)
    with run.outputs(
        (options.junit, partial(run.junit, options.fail_on)),
        (options.markdown, run.markdown),
        (options.report, lambda: _page(run, against, next_step())),
    ) as cells:
        feed = None
        check: _Check = partial(_check_alone, basis, settings, run)
        if basis.has_reference:
            basis, feed = _feed_of(basis, str(against.reference), settings, reading_arguments)
            check = partial(_check_in_feed, basis, feed, options.update)
        if feed and feed.growing:
            run.growing = paths
            check = partial(_check_growing, basis, feed, settings, options.update, run)
        _check_each(check, paths[:1] if run.growing else paths, basis, cells, run)
    if update and feed and feed.has_changed:
        with run.writing():
            update.save(feed.model)
            basis.observer.tell(feed.notices)

    alarm = any(result.status in FAILING[options.fail_on] for result in run.results)
    if alarm or run.unread or run.errors or not options.quiet:
        run.show(run.results, [next_step()])
    run.raise_errors()
    return alarm


def _feed_of(
    basis: Basis, reference: str, settings: CheckSettings, reading_arguments: list[str]
) -> tuple[Basis, "Feed"]:
    """The basis that is returned reads batches as the reference was read."""
    from sdcli.checks.feed import Feed
    from sdcli.checks.fitting import fit_on_files

    model = basis.model
    if model is None:
        model = fit_on_files(basis, [reference])
        basis = replace(basis, reading=model.read_settings(basis.reading))
    return basis, Feed(model, settings, basis.settings.threads, reading_arguments)


def _check_alone(basis: Basis, settings: CheckSettings, run: _Run, path: str) -> Iterator[CheckResult]:
    if database_kind(path):
        from sdcli.checks.database import check_database

        yield from check_database(path, basis, settings, run.give_up)
        return
    table = basis.open([path], twice=True)
    yield from check_sheets(table, basis.settings, settings, basis.observer)
    basis.observer.tell(table.notices)


def _check_in_feed(basis: Basis, feed: "Feed", update: bool, path: str) -> Iterator[CheckResult]:
    table = basis.open([path], twice=True)
    result = feed.check(table, update=update).placed(table.placement)
    basis.observer.tell(table.notices)
    yield result


def _check_growing(
    basis: Basis, feed: "Feed", settings: CheckSettings, update: bool, run: _Run, path: str
) -> Iterator[CheckResult]:
    """All the paths are one table."""
    from sdcli.checks.growing_feed import GrowingFeed

    table = basis.open(run.growing, twice=True)
    growing = GrowingFeed(feed, table, settings.now)
    yield from growing.check(update=update)
    basis.observer.tell(table.notices)
    if not run.results:
        check_stated([table], settings, table.name)  # so that a job can be tried at any time
        run.remark = growing.nothing_due()


def _check_each(check: _Check, paths: list[str], basis: Basis, cells: CellsFile, run: _Run) -> None:
    n_done = 0
    with basis.observer.stage("Checking", lambda: n_done / len(paths) if len(paths) > 1 else None):
        for path in paths:
            try:
                for result in map(cells.take, check(path)):
                    run.results.append(result)
                    if result.status is Level.FAIL:
                        run.failed.append(path)
                    basis.observer.tell(result.notices)
            except (InputError, OutputError) as error:
                run.give_up(path, error)
            n_done += 1
    skipped = limits_of(run.results)
    basis.observer.tell(each.notice for each in skipped)


def _page(run: _Run, against: AgainstOptions, next_step: str) -> bytes:
    from sdcli.report.check_page import check_page

    return check_page(run.results, run.unread, against.model or against.reference, next_step, command_line())


def _next_step(run: _Run, model: str | None, options: CheckOptions, reading_arguments: list[str]) -> str:
    if not (model and run.failed):
        return run.remark
    if run.growing:
        starts = [str(each.period) for each in run.results if each.status is Level.FAIL]
        periods = [
            word for start in starts for word in ("--period", period_in_words(start).replace(" ", "T"))
        ]
        again = "A period that fails is judged again by each check, until it is mended. "
        return again + accept_advice(run.growing, model, [*reading_arguments, *periods])
    learned = "This run learns nothing from a batch that fails. " if options.update else ""
    return learned + accept_advice(run.failed, model, reading_arguments)
