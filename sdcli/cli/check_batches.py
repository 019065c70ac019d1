"""What `check` does once its options are settled: every batch in turn, and the reports."""

import json
import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from sdcli.checks.alone.runner import check_alone
from sdcli.checks.feed import Feed
from sdcli.checks.result import CheckResult, Level
from sdcli.checks.rules import METRICS
from sdcli.cli.cells_file import CellsFile
from sdcli.cli.messages import say
from sdcli.cli.options import AgainstOptions, CheckOptions
from sdcli.cli.pictures import command_line
from sdcli.cli.terminal import hanging, plain, render
from sdcli.errors import InputError, Notice
from sdcli.history.fitting import fit_on_files
from sdcli.modelfile.updating import ModelUpdate
from sdcli.report.check_text import Unread, tally_in_words
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings, FailOn
from sdcli.tables.table import Table
from sdcli.tables.write.guard import CELLS, JUNIT, MARKDOWN, PAGE, Output, check_outputs
from sdcli.tables.write.sink import Sink, open_sink, write_whole
from sdcli.text import counted, printable, without_secrets

_FAILING: dict[FailOn, set[Level]] = {
    FailOn.FAIL: {Level.FAIL},
    FailOn.WARN: {Level.FAIL, Level.WARN},
    FailOn.NEVER: set(),
}
# So many findings of a table alone fill about a screen.
_SCREEN = 12
_STYLES = {Level.PASS: "bold green", Level.WARN: "bold yellow", Level.FAIL: "bold red"}


def check_batches(
    paths: list[str],
    basis: Basis,
    settings: CheckSettings,
    options: CheckOptions,
    against: AgainstOptions,
    update: ModelUpdate | None,
) -> bool:
    """Return whether a batch reached the level of --fail-on. A batch that cannot be read stops no other."""
    files = {"junit": options.junit, "markdown": options.markdown, "report": options.report}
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
        sinks = {
            kind: stack.enter_context(open_sink(path)) for kind, path in files.items() if path is not None
        }
        cells = CellsFile(stack, options.cells)
        feed, check = (
            None,
            partial(check_alone, fit=basis.settings, settings=settings, observer=basis.observer),
        )
        if basis.has_reference:
            model = basis.model or fit_on_files(basis, [str(against.reference)], METRICS)
            feed = Feed(model, settings, basis.settings.threads)
            check = partial(feed.check, update=options.update)
        results, unread = _check_each(check, paths, basis, cells)
        cells.write()
        for kind, sink in sinks.items():
            sink.write(_report(kind, results, unread, options, against))
        if update and feed and feed.has_changed:
            update.save(feed.model)
            basis.observer.tell(feed.notices)

    alarm = any(result.status in _FAILING[options.fail_on] for result in results)
    if alarm or unread or not options.quiet:
        with suppress(BrokenPipeError):  # the verdict stands even if nobody reads it
            _print(b"".join(map(_as_json if options.as_json else _for_people, results)), options)
            if next_step := _next_step(results, against.model, options):
                _tell(next_step, options)
    for each in unread[:-1]:
        say("error", each.message)
    if unread:
        raise InputError(unread[-1].message)
    return alarm


def _check_each(
    check: Callable[[Table], CheckResult], paths: list[str], basis: Basis, cells: CellsFile
) -> tuple[list[CheckResult], list[Unread]]:
    results: list[CheckResult] = []
    unread = []
    with basis.observer.stage("Checking", lambda: len(results) / len(paths) if len(paths) > 1 else None):
        for path in paths:
            try:
                table = basis.open([path], twice=True)
                results.append(cells.take(check(table)))
                basis.observer.tell([*table.notices, *results[-1].notices])
            except InputError as error:
                unread.append(Unread(without_secrets(path), without_secrets(str(error))))
    skipped = results[0].skipped if results else ()
    basis.observer.tell(Notice(f"The {each.check} check is limited. {each.reason}") for each in skipped)
    return results, unread


def _report(
    kind: str,
    results: list[CheckResult],
    unread: list[Unread],
    options: CheckOptions,
    against: AgainstOptions,
) -> bytes:
    if kind == "junit":
        from sdcli.report.junit import junit_xml

        return junit_xml(results, unread, _FAILING[options.fail_on] | {Level.FAIL})
    if kind == "markdown":
        from sdcli.report.markdown import markdown_summary

        return markdown_summary(results, unread)
    from sdcli.report.check_page import check_page

    basis, next_step = against.model or against.reference, _next_step(results, against.model, options)
    return check_page(results, unread, basis, next_step, command_line())


def _next_step(results: list[CheckResult], model: str | None, options: CheckOptions) -> str:
    if not (model and (failed := [result.batch for result in results if result.status is Level.FAIL])):
        return ""
    learned = "Nothing is learned from a batch that fails. " if options.update else ""
    accept = shlex.join(["sdcli", "accept", *failed, "--model", model])
    return without_secrets(f"{learned}If the data is right, run: {accept}")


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
    first = plain(result.status.upper(), _STYLES[result.status]) + plain(
        f" {result.batch}: {tally_in_words(result)}."
    )
    shown = (
        result.findings[:_SCREEN]
        if result.is_alone and len(result.findings) > _SCREEN + 1
        else result.findings
    )
    n_more = len(result.findings) - len(shown)
    return render(
        first,
        *(
            hanging(
                plain(f"  {each.level}", _STYLES[each.level]) + plain(f"  {each.check:<10}  "), each.message
            )
            for each in shown
        ),
        *(
            [f"  and {counted(n_more, 'more finding')}. --json, --cells and --report have them all."]
            if n_more
            else []
        ),
    )
