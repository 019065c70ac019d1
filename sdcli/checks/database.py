"""Checking every table of a database alone. One that cannot be read stops no other."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from sdcli.checks.result import CheckResult
from sdcli.checks.runner import check_alone
from sdcli.checks.several import check_among_others, check_names, is_wanted
from sdcli.errors import InputError, Notice
from sdcli.scoring.basis import Basis
from sdcli.settings import Check, CheckSettings, RuleChoice
from sdcli.tables.databases.opening import open_database
from sdcli.tables.databases.table import DatabaseTable
from sdcli.tables.table import Table

_EMPTY = "volume.low"


def check_database(
    path: str, basis: Basis, settings: CheckSettings, give_up: Callable[[str, InputError], None]
) -> Iterator[CheckResult]:
    """give_up : is told the name of each table that cannot be read, and why"""
    database, fit, observer = open_database(path), basis.settings, basis.observer
    selectables = database.choose(basis.reading)
    tables: deque[Table] = deque()
    for selectable in selectables:
        try:
            tables.append(
                DatabaseTable(database, database.select_list(selectable), basis.reading, twice=True)
            )
        except InputError as error:
            give_up(database.name_of(selectable), error)
    if len(selectables) == 1 or not tables:
        yield from (check_alone(table, fit, settings, observer) for table in tables)
        return

    check_names(tables, fit, settings, "the database")
    while tables:
        table = tables.popleft()  # so that its rows leave the disk before the next one's come
        if not is_wanted(table, fit):
            observer.tell([Notice(f"Left out {table.name}, which has none of the chosen columns.")])
            continue
        try:
            yield check_among_others(table, fit, _allowing_empty(settings), observer)
        except InputError as error:
            give_up(table.name, error)


def _allowing_empty(settings: CheckSettings) -> CheckSettings:
    """Most databases have a table that is not in use, so one without rows only warns."""
    if settings.rows or any(each.target in (_EMPTY, Check.VOLUME) for each in settings.choices):
        return settings
    return replace(settings, choices=(*settings.choices, RuleChoice("warn", _EMPTY, None)))
