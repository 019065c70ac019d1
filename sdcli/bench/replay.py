"""A feed's past files or periods, met one by one as a nightly `check --update` would have met them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from sdcli.bench.results import Bench, BenchChart, ResultTable, Row
from sdcli.checks.feed import Feed
from sdcli.checks.fitting import fit_on_files, fit_on_table
from sdcli.checks.growing_feed import GrowingFeed
from sdcli.checks.result import CheckResult, Level
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.history.cutting import Periods
from sdcli.history.describe import change_lines
from sdcli.history.first_periods import new_growing
from sdcli.history.growing import DATED
from sdcli.history.opening import history_of
from sdcli.history.rhythm import iso_time
from sdcli.model.model import AnyModel
from sdcli.report.check_text import period_in_words
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings, moment
from sdcli.tables.joined import delivery_of
from sdcli.tables.opening import names_database, open_files
from sdcli.tables.sources.folders import InputFile, find_files
from sdcli.text import counted, without_secrets

#: Two weeks of daily files show each weekday twice.
_FIRST = 14
_QUICK_CHECKS = 10
_UNREAD = "error"


@frozen
class _Verdict:
    """findings : the level, rule, message and segment of each"""

    batch: str
    status: str
    findings: list[tuple[str, str | None, str, str | None]]
    period: str | None = None


def run(
    bench: Bench,
    paths: Sequence[str],
    basis: Basis,
    settings: CheckSettings,
    first: int | None,
    *,
    accept: bool,
) -> list[ResultTable]:
    """first : how many batches to fit on
    accept : accept each batch that fails, as an operator would who finds it right
    """
    replay = _replay_periods if basis.settings.every else _replay_files
    verdicts, model, first = replay(bench, paths, basis, settings, first, accept=accept)
    bench.notices += basis.observer.notices
    return [
        _alarms(verdicts),
        *_set_aside(model),
        _by_rule(verdicts),
        _summary(verdicts, first, accept=accept),
    ]


def _replay_files(
    bench: Bench,
    paths: Sequence[str],
    basis: Basis,
    settings: CheckSettings,
    first: int | None,
    *,
    accept: bool,
) -> tuple[list[_Verdict], AnyModel, int]:
    if names_database(paths):
        raise InputError("A database's table is replayed period by period. Pass --time and --every.")
    listing = find_files(paths)
    if any(file.location.is_pipe for file in listing.files):
        raise InputError("A pipe cannot be replayed. Name a folder of past files.")
    # A folder's `name=value` is no column of a batch that is checked by itself.
    files = [replace(file, keys=()) for file in listing.files]
    batches = [(name, list(parts)) for name, parts in groupby(files, delivery_of)]
    first = _n_fitted(first, len(batches), "file")
    model = fit_on_files(basis, [part.location.name for _, parts in batches[:first] for part in parts])
    verdicts = []
    for name, parts in bench.steps(batches[first:][: bench.size(None, _QUICK_CHECKS)]):
        verdict, model = _night(model, name, parts, basis, settings, accept=accept)
        verdicts.append(verdict)
    bench.notices += listing.notices
    return verdicts, model, first


def _replay_periods(
    bench: Bench,
    paths: Sequence[str],
    basis: Basis,
    settings: CheckSettings,
    first: int | None,
    *,
    accept: bool,
) -> tuple[list[_Verdict], AnyModel, int]:
    table = basis.open(paths, twice=True)
    growing = new_growing(table, basis.settings)
    ended = growing.ended(None)
    starts = [start for start in Periods(table, growing, [DATED]).starts if start < ended]
    first = _n_fitted(first, len(starts), growing.every)
    checked = starts[first:][: bench.size(None, _QUICK_CHECKS)]
    begin, end = (moment(iso_time(growing.after(last)), "") for last in (starts[first - 1], checked[-1]))

    model = fit_on_table(table, replace(basis.settings, now=begin), basis.observer)
    feed = Feed(model, settings, basis.settings.threads)
    verdicts = []
    for result in GrowingFeed(feed, table, end).check(update=True, accept=accept):
        verdicts.append(_verdict(result.batch, result))
        bench.fraction = len(verdicts) / len(checked)
    return verdicts, feed.model, first


def _n_fitted(first: int | None, n_batches: int, noun: str) -> int:
    first = first or max(min(_FIRST, n_batches // 3), 1)
    if first >= n_batches:
        raise InputError(
            f"Fitting on {first:,} of {counted(n_batches, noun)} leaves none to check. "
            f"Name more files{', or lower --first' if first > 1 else ''}."
        )
    return first


def _night(
    model: AnyModel, name: str, parts: list[InputFile], basis: Basis, settings: CheckSettings, *, accept: bool
) -> tuple[_Verdict, AnyModel]:
    """Return a batch's verdict, and the model for the next night."""
    feed = Feed(model, settings, basis.settings.threads)
    try:
        table = open_files(name, parts, basis.reading, twice=True)
        result = feed.check(table, update=True)
        if accept and result.status is Level.FAIL:
            feed.accept(table)
    except InputError as error:
        return _Verdict(name, _UNREAD, [(_UNREAD, None, without_secrets(str(error)), None)]), model
    return _verdict(name, result), feed.model


def _verdict(name: str, result: CheckResult) -> _Verdict:
    verdict = _Verdict(name, str(result.status), [], result.period)
    for each in result.findings:
        segment = f"{each.segment.column} = {each.segment.value}" if each.segment else None
        verdict.findings.append((str(each.level), each.rule, each.message, segment))
    return verdict


def _alarms(verdicts: list[_Verdict]) -> ResultTable:
    rows: list[Row] = []
    for each in verdicts:
        period = each.period and period_in_words(each.period)
        for level, rule, message, segment in each.findings:
            place: Row = {"batch": each.batch, "period": period, "level": level, "rule": rule}
            rows.append(place | {"segment": segment, "message": message})
    return ResultTable("findings", "What would have been said", rows)


def _set_aside(model: AnyModel) -> list[ResultTable]:
    rows: list[Row] = [
        {
            "state": each.state,
            "rule": each.rule,
            "columns": ", ".join(each.columns),
            "batches": ", ".join(each.batches),
        }
        for each in change_lines(history_of(model))
    ]
    return [ResultTable("changes", "What has not become normal by the end", rows)] if rows else []


def _by_rule(verdicts: list[_Verdict]) -> ResultTable:
    counts = Counter(
        pair for each in verdicts for pair in {(rule, level) for level, rule, *_ in each.findings}
    )
    rules = sorted(
        {rule for rule, _ in counts if rule},
        key=lambda rule: (-counts[rule, "fail"], -counts[rule, "warn"], rule),
    )
    rows: list[Row] = [
        {"rule": rule, "failed": counts[rule, "fail"], "warned": counts[rule, "warn"]} for rule in rules
    ]
    note = (
        "`sdcli rules NAME` explains a rule. Try --skip, --warn and --fail here before you add them to a job."
    )
    return ResultTable(
        "rules",
        "Batches, by rule",
        rows,
        note,
        BenchChart("rule", ("failed", "warned"), "batches") if rows else None,
    )


def _summary(verdicts: list[_Verdict], first: int, *, accept: bool) -> ResultTable:
    counts = Counter(each.status for each in verdicts)
    names = {"pass": "passed", "warn": "warned", "fail": "failed", _UNREAD: "unreadable"}
    row: Row = {
        "fitted": first,
        "checked": len(verdicts),
        **{name: counts[key] for key, name in names.items()},
    }
    title = (
        f"Of {len(verdicts):,} checked, {counts['fail']:,} would have failed and {counts['warn']:,} warned"
    )
    note = "Each failure was accepted before the next batch." if accept else "No failure was accepted."
    return ResultTable("summary", title, [row], note if counts["fail"] else "")
