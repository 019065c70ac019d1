"""Checking the sheets of a workbook alone. Each gives one result, however many tables it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import pyarrow as pa

from sdcli.checks.choices import Choices
from sdcli.checks.findings import by_consequence
from sdcli.checks.result import Cells, CheckResult
from sdcli.checks.rules import RULES
from sdcli.checks.runner import check_alone
from sdcli.errors import Notice
from sdcli.observer import Observer
from sdcli.settings import Check, CheckSettings, ContextSettings, FitSettings
from sdcli.tables.names import find_names, folded, match_names
from sdcli.tables.table import Table


def check_sheets(
    first: Table, fit: FitSettings, settings: CheckSettings, observer: Observer
) -> Iterator[CheckResult]:
    """first : a file's first table, and mostly its only one"""
    tables = [table for sheet in first.sheets for table in sheet]
    if len(tables) <= 1:
        yield check_alone(first, fit, settings, observer)
        return

    # An option may name a column that only some of the tables have.
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    Choices(settings, RULES, names, "the workbook")
    asked = [*fit.columns.columns, *fit.columns.exclude, *fit.columns.categorical, *fit.context.names]
    match_names(asked, names, "The workbook", "named by an option")
    for sheet in first.sheets:
        results = []
        for table in sheet:
            observer.tell(table.notices)
            if not fit.columns.columns or find_names(fit.columns.columns, table.names):
                own_fit, own_settings = _fit_for(table, fit), _settings_for(table, settings)
                results.append(check_alone(table, own_fit, own_settings, observer))
        if results:
            yield _together(results)
        else:
            observer.tell([Notice(f"Left out {sheet[0].name}, which has none of the chosen columns.")])


def _fit_for(table: Table, fit: FitSettings) -> FitSettings:
    def own(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(find_names(names, table.names).values())

    asked = fit.columns
    columns = replace(
        asked, columns=own(asked.columns), exclude=own(asked.exclude), categorical=own(asked.categorical)
    )
    has_context = len(own(fit.context.names)) == len(fit.context.names)
    return replace(fit, columns=columns, context=fit.context if has_context else ContextSettings())


def _settings_for(table: Table, settings: CheckSettings) -> CheckSettings:
    names = set(map(folded, table.names))
    choices = [each for each in settings.choices if each.column is None or folded(each.column) in names]
    return replace(settings, choices=tuple(choices))


def _together(results: Sequence[CheckResult]) -> CheckResult:
    examined = {}
    for check in Check:
        if looked_at := [each.examined[check] for each in results if check in each.examined]:
            examined[check] = tuple(dict.fromkeys(chain(*looked_at)))
    return replace(
        results[0],
        rows=sum(each.rows for each in results),
        findings=by_consequence(finding for each in results for finding in each.findings),
        skipped=tuple(dict.fromkeys(skipped for each in results for skipped in each.skipped)),
        examined=examined,
        overviews=tuple(overview for each in results for overview in each.overviews),
        listing=Cells(_Chained([each.listing for each in results])),
    )


class _Chained:
    """Unlike `itertools.chain`, it can be read more than once."""

    def __init__(self, listings: Sequence[Cells]) -> None:
        self._listings = listings

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        return chain(*self._listings)
