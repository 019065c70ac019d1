from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Consequence, Kind, Level, Rule
from sdcli.checks.shared.header import has_no_name, heading_of, in_words
from sdcli.text import quoted


class FaultyHeader(Rule):
    """Two columns have the same name, or a column has values but no name.

    Example: Columns 2 and 3 have the same name, 'price'.

    In a file: The first column may lack a name.
    """

    name = "schema.header"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.NUMBER, Kind.DATE, Kind.TEXT})
    explains = ()
    suspects_in_feeds = False

    def looks_at(self, column: Column) -> bool:
        return False

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        by_label: dict[str, list[Column]] = {}
        for column in columns:
            by_label.setdefault(heading_of(column), []).append(column)
        by_label.pop("", None)
        for label, twins in by_label.items():
            if len(twins) > 1:
                message = f"Columns {in_words(twins)} have the same name, {quoted(label)}"
                yield Claim(tuple(each.name for each in twins), message, n_touched=0)

        nameless = [
            each for each in columns if each.place and has_no_name(each) and each.n_blank < batch.n_rows
        ]
        if nameless:
            has = "has" if len(nameless) == 1 else "have"
            which = "Column" if len(nameless) == 1 else "Columns"
            message = f"{which} {in_words(nameless)} {has} values, but no name in the header"
            yield Claim(tuple(each.name for each in nameless), message, n_touched=0)
