from sdcli.checks.kit import CellRule, Claim, Column, Kind
from sdcli.columns.labels import Label
from sdcli.columns.names import range_of


class ImpossibleDatePart(CellRule):
    """A part of a date is impossible, such as month 13 or day 45.

    Example: month is not from 1 to 12 in 1 row ('13').

    In a feed or a file: The column needs a name such as `month` or `day`.
    """

    name = "values.date_part"
    kinds = frozenset({Kind.NUMBER})

    def marks(self, column: Column) -> Claim | None:
        if column.spec.label is not Label.DATE_PART or column.meaning is None:
            return None
        least, most = range_of(column.meaning)
        return column.where(
            lambda values: (values < least) | (values > most), f"is not from {least} to {most}"
        )
