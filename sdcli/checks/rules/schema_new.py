from collections.abc import Iterator

from sdcli.checks.kit import ANY_KIND, Batch, Claim, Column, Level, Rule
from sdcli.tables.names import is_unnamed
from sdcli.text import counted, listed


class NewColumns(Rule):
    """The batch has a column that past batches did not have.

    Example: The batch has 1 new column: 'coupon'.

    In a feed: Once two batches with it are learned, a batch without it fails `schema.lost`.
    """

    name = "schema.new"
    judges_new_rows = False
    change_kind = None
    level = Level.WARN
    kinds = ANY_KIND
    needs_rows = False

    def looks_at(self, column: Column) -> bool:
        # A separator at the end of every line makes a column without a name or a value.
        return column.is_new and bool(column.values.size or not is_unnamed(column.name))

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        new = [column.name for column in columns]
        if not new:
            return
        message = f"The batch has {counted(len(new), 'new column')}: {listed(new)}."
        yield Claim(tuple(new), message, observed=len(new), expected=0, n_touched=0)
