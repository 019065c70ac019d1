"""What is wrong in a table, from Python."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sdcli.api.errors import names_arguments
from sdcli.checks.result import CheckResult
from sdcli.checks.runner import check_alone
from sdcli.observer import Observer
from sdcli.settings import (
    ContextSettings,
    FitSettings,
    MethodSettings,
    Preset,
    ReadSettings,
    check_settings,
    column_settings,
    names_of,
)
from sdcli.tables.formats.memory import MemoryTable


@names_arguments
def check(
    table: Any,
    *,
    skip: Iterable[str] = (),
    warn: Iterable[str] = (),
    fail: Iterable[str] = (),
    rows: str | int | tuple[int, int | None] | None = None,
    expect: Iterable[str] = (),
    unique: Iterable[str | Iterable[str]] = (),
    columns: Iterable[str] = (),
    exclude: Iterable[str] = (),
    na: Iterable[str] = (),
    decimal: str | None = None,
    by: Iterable[str] | None = (),
    time: str | None = None,
    time_format: str | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> CheckResult:
    """Check a table against itself, as `sdcli check FILE` does. The table is never changed."""
    reading, observer = ReadSettings(na=names_of(na), decimal=decimal), Observer()
    fit = FitSettings(
        MethodSettings(preset=Preset.AUTO, seed=seed),
        column_settings(columns, exclude, (), "impute"),
        reading.na,
        threads=threads,
        context=ContextSettings(names_of(() if by is None else by), time, time_format),
    )
    settings = check_settings(rows, expect, unique, skip=skip, warn=warn, fail=fail)
    result = check_alone(MemoryTable(table, "table", reading), fit, settings, observer)
    # The cells are read now, since the caller may go on to mend the table.
    return replace(result.with_cells_read(), notices=tuple(observer.notices))
