from sdcli.checks.kit import CellRule, Claim, Column, Kind, Meaning


class ImpossibleLatitude(CellRule):
    """A latitude lies beyond 90 degrees, as when it has changed places with its longitude.

    A column holds latitudes if its name says so, as `lat` and `pickup_latitude` do, and most of its values
    agree.
    """

    name = "values.latitude"
    kinds = frozenset({Kind.NUMBER})

    def marks(self, column: Column) -> Claim | None:
        if column.meaning is not Meaning.LATITUDE:
            return None
        return column.where(lambda values: abs(values) > 90, "lies beyond 90 degrees")
