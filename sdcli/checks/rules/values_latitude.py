from sdcli.checks.kit import CellRule, Claim, Column, Kind, Meaning


class ImpossibleLatitude(CellRule):
    """A latitude lies beyond 90 degrees, north or south.

    Example: lat lies beyond 90 degrees in 1 row ('90.5').

    In a feed or a file: The column needs a name such as `lat` or `pickup_latitude`, and mostly valid values.
    """

    name = "values.latitude"
    kinds = frozenset({Kind.NUMBER})

    def marks(self, column: Column) -> Claim | None:
        if column.meaning is not Meaning.LATITUDE:
            return None
        return column.where(lambda values: abs(values) > 90, "lies beyond 90 degrees")
