"""Checking the sheets of a workbook alone. Each gives one result, however many tables it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import pyarrow as pa

from sdcli.checks.findings import by_consequence
from sdcli.checks.result import Cells, CheckResult
from sdcli.checks.runner import check_alone
from sdcli.checks.several import check_among_others, check_names, is_wanted
from sdcli.errors import Notice
from sdcli.observer import Observer
from sdcli.settings import Check, CheckSettings, FitSettings
from sdcli.tables.table import Table


def check_sheets(
    first: Table, fit: FitSettings, settings: CheckSettings, observer: Observer
) -> Iterator[CheckResult]:
    """first : a file's first table, and mostly its only one"""
    tables = [table for sheet in first.sheets for table in sheet]
    if len(tables) <= 1:
        yield check_alone(first, fit, settings, observer)
        return

    check_names(tables, fit, settings, "the workbook")
    for sheet in first.sheets:
        results = []
        for table in sheet:
            observer.tell(table.notices)
            if is_wanted(table, fit):
                results.append(check_among_others(table, fit, settings, observer))
        if results:
            yield _together(results)
        else:
            observer.tell([Notice(f"Left out {sheet[0].name}, which has none of the chosen columns.")])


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
