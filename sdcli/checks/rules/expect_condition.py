from collections.abc import Iterator
from typing import TYPE_CHECKING

from sdcli.checks.kit import Batch, Bools, CheckSettings, Claim, Column, Rows, Tally
from sdcli.checks.shared.stated import StatedRule, lost_columns, own_names, watched
from sdcli.extras import require

if TYPE_CHECKING:
    from sdcli.checks.shared.conditions import Condition


class BrokenCondition(StatedRule):
    """A row breaks a condition that you stated with `--expect`.

    Example: `amount >= 0` does not hold in 1 row ('-5.0').

    In a feed or a file: One row fails. As in SQL's CHECK, a row passes if a blank makes the condition NULL.
    """

    name = "expect.condition"

    def applies(self, settings: CheckSettings) -> bool:
        return bool(settings.expect)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        for condition in conditions_of(batch.settings):
            lost = lost_columns(batch, condition.names, f"`{condition.short}`")
            yield lost or _claim(batch, condition)


def conditions_of(settings: CheckSettings) -> "list[Condition]":
    """Raise at one that is no condition. DuckDB is imported only if there are any."""
    if not settings.expect:
        return []
    require("duckdb", "--expect")
    from sdcli.checks.shared.conditions import Condition

    return list(map(Condition, settings.expect))


def _claim(batch: Batch, condition: "Condition") -> Claim:
    names = own_names(batch, condition.names, "--expect")
    known = dict(zip(batch.layout.found, batch.layout.columns, strict=True))
    specs = {name: known.get(name) for name in names}
    zone = batch.history.growing.time.zone if batch.history.growing else None

    def is_broken(rows: Rows) -> Bools:
        assert rows.chunk is not None
        return condition.broken_in(rows.chunk, specs, batch.scan.table, zone)

    def describe(tally: Tally) -> str:
        has_values = any(text for text, _ in tally.written)
        cells = f" ({tally.such_as})" if len(names) == 1 and has_values else ""
        return f"`{condition.short}` does not hold in {tally.rows}{cells}"

    return Claim(watched(batch, names), describe, where=is_broken, takes_cells=False)
