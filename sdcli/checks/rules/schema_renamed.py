from collections.abc import Iterator

from sdcli.checks.kit import ANY_KIND, Batch, Claim, Column, Rule
from sdcli.text import quoted

_MOST_NAMED = 8


class RenamedColumns(Rule):
    """A column is missing, and a new column seems to have taken its place.

    Example: A column looks renamed: 'amount' to 'price'.

    In a feed: The two must be alike in two of three things: name, values and position.
    """

    name = "schema.renamed"
    judges_new_rows = False
    change_kind = None
    kinds = ANY_KIND

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        renames = batch.layout.renames
        if renamed := [column for column in columns if column.place in renames]:
            pairs = [
                f"{quoted(each.name)} to {quoted(renames[each.place])}" for each in renamed[:_MOST_NAMED]
            ]
            more = f" and {len(renamed) - _MOST_NAMED:,} more" if len(renamed) > _MOST_NAMED else ""
            message = (
                f"{'A column looks' if len(renamed) == 1 else 'Columns look'} renamed: "
                f"{', '.join(pairs)}{more}."
            )
            yield Claim(tuple(each.name for each in renamed), message, observed=0, expected=len(renamed))
