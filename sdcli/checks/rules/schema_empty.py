from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import ANY_KIND, Batch, Bools, Claim, Column, Consequence, Level, Rows, Rule, Tally
from sdcli.checks.shared.header import has_no_name, in_words
from sdcli.text import listed


class EmptyRowsAndColumns(Rule):
    """A whole row or a whole column is empty.

    Example: Column 'notes' is empty in every row.

    In a file: A separator at the end of every line is allowed.
    """

    name = "schema.empty"
    consequence = Consequence.ROWS
    level = Level.WARN
    kinds = ANY_KIND
    suspects_in_feeds = False

    def looks_at(self, column: Column) -> bool:
        return False

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        def describe(tally: Tally) -> str:
            return f"{tally.rows} {'is' if tally.count == 1 else 'are'} empty"

        if len(batch.columns) > 1 and all(each.n_blank for each in batch.columns):
            yield Claim((), describe, where=_are_empty)

        empty = [each for each in columns if each.n_blank == batch.n_rows]
        if named := [each.name for each in empty if not has_no_name(each)]:
            which = f"Column {listed(named)} is" if len(named) == 1 else f"Columns {listed(named)} are"
            yield Claim(tuple(named), f"{which} empty in every row", consequence=Consequence.NAMES)
        last = max((each.place for each in batch.columns if each.n_blank < batch.n_rows), default=0)
        if gaps := [each for each in empty if has_no_name(each) and each.place < last]:
            which = f"Column {in_words(gaps)} is" if len(gaps) == 1 else f"Columns {in_words(gaps)} are"
            names = tuple(each.name for each in gaps)
            yield Claim(
                names, f"{which} empty, also in the header", n_touched=0, consequence=Consequence.LOOKS
            )


def _are_empty(rows: Rows) -> Bools:
    """A row that reads NA throughout has no value either."""
    is_empty = np.asarray(np.isnan(rows.values).all(axis=1))
    for words in rows.unreadable.values():
        is_empty &= ~words
    return is_empty
