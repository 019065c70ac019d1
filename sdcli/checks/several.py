"""Several tables under one set of options, which may name a column that only some of them have."""

from collections.abc import Sequence
from dataclasses import replace

from sdcli.checks.choices import Choices
from sdcli.checks.result import CheckResult
from sdcli.checks.rules import RULES
from sdcli.checks.rules.expect_condition import conditions_of
from sdcli.checks.runner import check_alone
from sdcli.errors import InputError
from sdcli.observer import Observer
from sdcli.settings import CheckSettings, ContextSettings, FitSettings
from sdcli.tables.names import find_names, folded, match_names
from sdcli.tables.table import Table
from sdcli.text import listed


def check_names(tables: Sequence[Table], fit: FitSettings, settings: CheckSettings, owner: str) -> None:
    """Refuse an option that names a column of none of them.

    owner : such as "the workbook"
    """
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    Choices(settings, RULES, names, owner)
    asked = [*fit.columns.columns, *fit.columns.exclude, *fit.columns.categorical, *fit.context.names]
    match_names(asked, names, owner.capitalize(), "named by an option")
    check_stated(tables, settings, owner)


def check_stated(tables: Sequence[Table], settings: CheckSettings, owner: str) -> None:
    for names in [*settings.unique, *(each.names for each in conditions_of(settings))]:
        if not any(_has_all(table, names) for table in tables):
            what = f"No table of {owner} has" if len(tables) > 1 else f"{owner} does not have"
            raise InputError(f"{what} {listed(names)}, as --expect or --unique needs.")


def is_wanted(table: Table, fit: FitSettings) -> bool:
    return not fit.columns.columns or bool(find_names(fit.columns.columns, table.names))


def check_among_others(
    table: Table, fit: FitSettings, settings: CheckSettings, observer: Observer
) -> CheckResult:
    return check_alone(table, _fit_for(table, fit), _settings_for(table, settings), observer)


def _fit_for(table: Table, fit: FitSettings) -> FitSettings:
    def own(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(find_names(names, table.names).values())

    asked = fit.columns
    columns = replace(
        asked, columns=own(asked.columns), exclude=own(asked.exclude), categorical=own(asked.categorical)
    )
    has_context = _has_all(table, fit.context.names)
    return replace(fit, columns=columns, context=fit.context if has_context else ContextSettings())


def _settings_for(table: Table, settings: CheckSettings) -> CheckSettings:
    names = set(map(folded, table.names))
    choices = [each for each in settings.choices if each.column is None or folded(each.column) in names]
    pairs = zip(settings.expect, conditions_of(settings), strict=True)
    expect = [text for text, condition in pairs if _has_all(table, condition.names)]
    unique = [key for key in settings.unique if _has_all(table, key)]
    return replace(settings, choices=tuple(choices), expect=tuple(expect), unique=tuple(unique))


def _has_all(table: Table, names: Sequence[str]) -> bool:
    """A name such as payment.fee may be a field of the column payment."""
    return all(find_names([name, name.partition(".")[0]], table.names) for name in names)
