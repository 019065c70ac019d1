"""What `check` does once its options are settled: every batch in turn, and the reports."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from rich.console import RenderableType

from sdcli.checks.feed import Feed
from sdcli.checks.fitting import fit_on_files
from sdcli.checks.result import CheckResult, Level
from sdcli.checks.several import check_stated
from sdcli.checks.sheets import check_sheets
from sdcli.cli.accept_command import accept_advice
from sdcli.cli.cells_file import CellsFile
from sdcli.cli.messages import say
from sdcli.cli.options import AgainstOptions, CheckOptions
from sdcli.cli.pictures import command_line
from sdcli.cli.terminal import hanging, plain, render
from sdcli.errors import InputError, Notice, OutputError, SdcliError
from sdcli.modelfile.codec import ModelUpdate
from sdcli.report.check_text import Unread, limits_of, period_in_words, tally_in_words
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings, FailOn
from sdcli.tables.databases.opening import database_kind
from sdcli.tables.write.guard import CELLS, JUNIT, MARKDOWN, PAGE, Output, check_outputs
from sdcli.tables.write.sink import Sink, open_sink, write_whole
from sdcli.text import counted, printable, public_path, without_secrets

_FAILING: dict[FailOn, set[Level]] = {
    FailOn.FAIL: {Level.FAIL},
    FailOn.WARN: {Level.FAIL, Level.WARN},
    FailOn.NEVER: set(),
}
# So many findings of a table alone fill about a screen.
_SCREEN = 12
_STYLES = {Level.PASS: "bold green", Level.WARN: "bold yellow", Level.FAIL: "bold red"}
#: Takes an input's path. A workbook gives a result for each sheet, and a database for each table.
_Check = Callable[[str], Iterable[CheckResult]]


@dataclass(eq=False)
class _Run:
    """failed : the paths of the batches that failed, as they were given
    errors : why outputs could not be written
    growing : the paths of a table that grows
    remark : what is said where there is no result
    """

    results: list[CheckResult] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    growing: list[str] = field(default_factory=list)
    remark: str = ""

    def give_up(self, name: str, error: SdcliError) -> None:
        self.unread.append(Unread(public_path(name), without_secrets(str(error))))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """An output that cannot be written costs neither the verdict nor another output."""
        try:
            yield
        except OutputError as error:
            self.errors.append(str(error))


def check_batches(
    paths: list[str],
    basis: Basis,
    settings: CheckSettings,
    options: CheckOptions,
    against: AgainstOptions,
    update: ModelUpdate | None,
    reading_arguments: list[str],
) -> bool:
    """Return whether a batch reached the level of --fail-on. A batch that cannot be read stops no other."""
    reports = {"junit": options.junit, "markdown": options.markdown, "report": options.report}
    files = {kind: path for kind, path in reports.items() if path is not None}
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
    with ExitStack() as stack:
        # Each output is opened before the work, and has a stack of its own that puts it in place.
        stacks = {kind: stack.enter_context(ExitStack()) for kind in (*files, "cells")}
        sinks = {kind: stacks[kind].enter_context(open_sink(path)) for kind, path in files.items()}
        cells = CellsFile(stacks["cells"], options.cells)
        run = _Run()
        feed = None
        check: _Check = partial(_check_alone, basis, settings, run)
        if basis.has_reference:
            model = basis.model
            if model is None:
                model = fit_on_files(basis, [str(against.reference)])
                basis = replace(basis, reading=model.read_settings(basis.reading))
            feed = Feed(model, settings, basis.settings.threads, reading_arguments)
            check = partial(_check_in_feed, basis, feed, options.update)
        if feed and feed.growing:
            run.growing = paths
            check = partial(_check_growing, basis, feed, settings, options.update, run)
        _check_each(check, paths[:1] if run.growing else paths, basis, cells, run)
        next_step = _next_step(run, against.model, options, reading_arguments)
        with run.writing(), stacks["cells"]:
            cells.write()
        for kind, sink in sinks.items():
            with run.writing(), stacks[kind]:
                sink.write(_report(kind, run, options, against, next_step))
    if update and feed and feed.has_changed:
        with run.writing():
            update.save(feed.model)
            basis.observer.tell(feed.notices)

    alarm = any(result.status in _FAILING[options.fail_on] for result in run.results)
    if alarm or run.unread or run.errors or not options.quiet:
        _print_verdicts(run, options, next_step)
    if errors := [each.message for each in run.unread] + run.errors:
        for message in errors[:-1]:
            say("error", message)
        raise SdcliError(errors[-1])
    return alarm


def _check_alone(basis: Basis, settings: CheckSettings, run: _Run, path: str) -> Iterator[CheckResult]:
    if database_kind(path):
        from sdcli.checks.database import check_database

        yield from check_database(path, basis, settings, run.give_up)
        return
    table = basis.open([path], twice=True)
    yield from check_sheets(table, basis.settings, settings, basis.observer)
    basis.observer.tell(table.notices)


def _check_in_feed(basis: Basis, feed: Feed, update: bool, path: str) -> Iterator[CheckResult]:
    table = basis.open([path], twice=True)
    result = feed.check(table, update=update).placed(table.placement)
    basis.observer.tell(table.notices)
    yield result


def _check_growing(
    basis: Basis, feed: Feed, settings: CheckSettings, update: bool, run: _Run, path: str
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
    basis.observer.tell(Notice(f"The {each.check} check is limited. {each.reason}") for each in skipped)


def _report(kind: str, run: _Run, options: CheckOptions, against: AgainstOptions, next_step: str) -> bytes:
    if kind == "junit":
        from sdcli.report.junit import junit_xml

        return junit_xml(run.results, run.unread, _FAILING[options.fail_on] | {Level.FAIL})
    if kind == "markdown":
        from sdcli.report.check_text import markdown_summary

        return markdown_summary(run.results, run.unread)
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


def _print_verdicts(run: _Run, options: CheckOptions, next_step: str) -> None:
    verdicts = b"".join(map(_as_json if options.as_json else _for_people, run.results))
    try:
        _print(verdicts, options)
        if next_step:
            _tell(next_step, options)
    except BrokenPipeError:
        pass  # the verdict stands even if nobody reads it
    except OutputError as error:
        run.errors.append(str(error))
        for line in verdicts.decode().splitlines():
            say("note", line)


def _tell(text: str, options: CheckOptions) -> None:
    if options.as_json:
        say("note", text)
    else:
        _print(f"{printable(text)}\n".encode(), options)


def _print(verdicts: bytes, options: CheckOptions) -> None:
    if options.cells == "-":  # standard output is a table then
        Sink(sys.stderr.buffer, "Standard error").write(verdicts)
    else:
        write_whole(None, verdicts)


def _as_json(result: CheckResult) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode() + b"\n"


def _for_people(result: CheckResult) -> bytes:
    verdict = plain(result.status.upper(), _STYLES[result.status])
    lines: list[RenderableType] = [verdict + plain(f" {result.batch}: {tally_in_words(result)}.")]
    is_long = result.is_alone and len(result.findings) > _SCREEN + 1
    shown = result.findings[:_SCREEN] if is_long else result.findings
    width = max((len(each.rule) for each in shown), default=0)
    for each in shown:
        label = plain(f"  {each.level}", _STYLES[each.level]) + plain(f"  {each.rule:<{width}}  ")
        lines.append(hanging(label, each.message))
    if is_long:
        more = counted(len(result.findings) - len(shown), "more finding")
        lines.append(f"  and {more}. --json and --report have them all.")
    return render(*lines)
