"""What `run` does once its options are settled: the tables, the messages, the outputs and the exit code."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sdcli.checks.result import Level
from sdcli.cli.messages import Messenger, say
from sdcli.cli.options import RunOptions
from sdcli.cli.pictures import command_line
from sdcli.cli.project_file import accept_command
from sdcli.cli.verdicts import FAILING, Verdicts
from sdcli.errors import Notice, SdcliError
from sdcli.observer import Observer
from sdcli.project.config import Project, TableConfig
from sdcli.project.ledger import Ledger
from sdcli.project.lock import locked
from sdcli.project.night import Keep, RunSettings, TableRun, run_tables
from sdcli.project.notify import send_news
from sdcli.project.state import State
from sdcli.report.check_text import Unread, limits_of
from sdcli.settings import FailOn
from sdcli.tables.sources.location import is_remote
from sdcli.tables.write.guard import CELLS, JUNIT, MARKDOWN, METRICS, PAGE, Output, check_outputs
from sdcli.text import and_list, counted, listed

_TROUBLES = ("had an error", "failed", "warned")
_CALM = ("passed", "had only to be fitted", "had nothing new to check", "had nothing to fit on yet")


def run_project(
    project: Project, tables: Sequence[TableConfig], settings: RunSettings, options: RunOptions
) -> bool:
    """Return whether a batch reached the level of --fail-on."""
    _check_outputs(project, options)
    state, observer = State(project.state), Observer() if options.quiet else Messenger(quiet=False)
    verdicts = Verdicts(options.as_json, options.cells)
    ledgers: dict[str, Ledger] = {}
    with (
        locked(state.folder, observer),
        verdicts.outputs(
            (options.junit, partial(verdicts.junit, options.fail_on or FailOn.FAIL)),
            (options.markdown, verdicts.markdown),
            (options.report, partial(_page, project, ledgers, settings)),
            (options.prometheus, partial(_metrics, ledgers)),
        ) as cells,
    ):
        runs = _run(project, tables, state, settings, cells.take, observer)
        for run in runs:
            verdicts.results += run.results
            verdicts.unread += [Unread(run.name, f"{run.name}: {error}") for error in run.errors]
        ledgers |= _ledgers(project, state, runs)
        with verdicts.writing():
            for warning in send_news(project, state, ledgers, partial(accept_command, project)):
                say("warning", warning.text)

    levels = {each.name: FAILING[options.fail_on or each.fail_on] for each in tables}
    alarm = any(result.status in levels[run.name] for run in runs for result in run.results)
    if alarm or verdicts.unread or verdicts.errors or not options.quiet:
        # Cron's mail should not bury one failure under fifty passes.
        is_brief = options.quiet and not options.as_json
        shown = [each for each in verdicts.results if not (is_brief and each.status is Level.PASS)]
        verdicts.show(shown, [*_advice(project, runs, ledgers), _summary(runs, ledgers)])
    if bug := next((run.bug for run in runs if run.bug), None):
        for each in verdicts.unread:
            say("error", each.message)
        raise bug
    verdicts.raise_errors()
    return alarm


def _check_outputs(project: Project, options: RunOptions) -> None:
    outputs = [
        Output(options.junit, JUNIT),
        Output(options.markdown, MARKDOWN),
        Output(options.report, PAGE),
        Output(options.prometheus, METRICS),
        Output(options.cells, CELLS),
    ]
    # A look into S3 may fail, and is needed only if an output could replace something there.
    writes_to_s3 = any(is_remote(each.path or "") for each in outputs)
    inputs = []
    for table in project.tables.values() if any(each.path for each in outputs) else ():
        try:
            paths = table.source.paths()
        except SdcliError:
            continue  # its run will say so
        inputs += [path for path in paths if writes_to_s3 or not is_remote(path)]
    check_outputs(outputs, references=[project.path], inputs=inputs)


def _run(
    project: Project,
    tables: Sequence[TableConfig],
    state: State,
    settings: RunSettings,
    keep: Keep,
    observer: Observer,
) -> list[TableRun]:
    runs: list[TableRun] = []
    with observer.stage("Checking the tables", lambda: len(runs) / len(tables)):
        for run in run_tables(project, tables, state, settings, keep):
            runs.append(run)
    for run in runs:
        limits = [each.notice for each in limits_of(run.results)]
        observer.tell(Notice(f"{run.name}: {each.text}", each.warning) for each in (*run.notices, *limits))
    return runs


def _ledgers(project: Project, state: State, runs: list[TableRun]) -> dict[str, Ledger]:
    """Return those of all the project's tables, as they are saved."""
    ledgers = {}
    for name in project.tables:
        try:
            ledgers[name] = state.ledger(name)
        except SdcliError as error:
            ledgers[name] = Ledger(errors=(str(error),))
    for run in runs:
        if run.errors and not ledgers[run.name].errors:  # they could not be saved
            ledgers[run.name] = replace(ledgers[run.name], errors=tuple(run.errors))
    return ledgers


def _advice(project: Project, runs: list[TableRun], ledgers: dict[str, Ledger]) -> list[str]:
    lines = []
    for run in runs:
        failed = {each.batch for each in run.results if each.status is Level.FAIL}
        entries = [each for each in ledgers[run.name].open_entries if each.batch in failed]
        arguments = [each.accept for each in entries if each.accept is not None]
        if arguments:
            words = [word for each in arguments for word in each]
            lines.append(f"If the data is right, run: {accept_command(project, run.name, words)}")
    return lines


def _summary(runs: list[TableRun], ledgers: dict[str, Ledger]) -> str:
    outcomes = {run.name: _outcome(run, ledgers[run.name]) for run in runs}
    parts = []
    for words in (*_TROUBLES, *_CALM):
        if names := [name for name, outcome in outcomes.items() if outcome == words]:
            which = f" ({listed(names, 5)})" if words in _TROUBLES else ""
            parts.append(f"{len(names):,} {words}{which}")
    return f"Of {counted(len(runs), 'table')}, {and_list(parts)}."


def _outcome(run: TableRun, ledger: Ledger) -> str:
    levels = {each.status for each in run.results}
    if run.errors:
        return "had an error"
    if Level.FAIL in levels:
        return "failed"
    if Level.WARN in levels:
        return "warned"
    if levels:
        return "passed"
    if run.is_fitted:
        return "had only to be fitted"
    return "had nothing new to check" if ledger.entries else "had nothing to fit on yet"


def _page(project: Project, ledgers: dict[str, Ledger], settings: RunSettings) -> bytes:
    from sdcli.report.status_page import status_page

    return status_page(project, ledgers, partial(accept_command, project), settings.present, command_line())


def _metrics(ledgers: dict[str, Ledger]) -> bytes:
    from sdcli.report.prometheus import prometheus_text

    return prometheus_text(ledgers)
