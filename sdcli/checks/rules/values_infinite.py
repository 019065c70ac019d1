import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, Kind


class Infinities(CellRule):
    """A number is infinite, as after a division by zero.

    Example: amount is infinite in 1.1% of 1,000 rows; usually in none.

    In a feed or a file: Every infinite value counts. In a feed the margin is 1%.
    """

    name = "values.infinite"
    kinds = frozenset({Kind.NUMBER})
    #: From none to 1% of the rows.
    margin = 0.1

    def marks(self, column: Column) -> Claim:
        return column.where(np.isinf, lambda tally: f"{column.name} is infinite in {tally.rows}")
