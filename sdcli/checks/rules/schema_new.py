from collections.abc import Iterator

from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView
from sdcli.columns.spec import ANY_KIND
from sdcli.tables.names import is_unnamed
from sdcli.text import counted, listed


class NewColumns(Rule):
    """The batch has a column that past batches did not.

    Once `--update` has learned two batches with it, a batch without it fails `schema.lost`.
    """

    name, level, kinds, needs_rows = "schema.new", Level.WARN, ANY_KIND, False

    def looks_at(self, column: ColumnView) -> bool:
        # A separator at the end of every line makes a column without a name or a value.
        return column.is_new and bool(column.values.size or not is_unnamed(column.name))

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterator[Claim]:
        new = [column.name for column in columns]
        if not new:
            return
        message = f"The batch has {counted(len(new), 'new column')}: {listed(new)}."
        yield Claim(tuple(new), message, observed=len(new), expected=0, n_touched=0)
