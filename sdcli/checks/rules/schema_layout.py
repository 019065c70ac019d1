from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Consequence, Level, Rule


class IrregularSheet(Rule):
    """A sheet is not one plain table, so most programs will misread it.

    Example: An empty row among the data was passed over (row 12).

    In a file: It finds several tables, a header of several rows, empty rows among the data, and notes below.
    A title is allowed.
    """

    name = "schema.layout"
    consequence = Consequence.ROWS
    level = Level.WARN
    explains = ()
    suspects_in_feeds = False

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        placement = batch.scan.table.placement
        if placement and placement.remarks:
            yield Claim((), ". ".join(placement.remarks), n_touched=0)
