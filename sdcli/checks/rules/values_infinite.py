import numpy as np

from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_values
from sdcli.checks.claim import Claim
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, usually
from sdcli.columns.spec import Kind

#: From none to 1% of the rows.
_MARGIN = 0.1


class Infinities(ColumnRule):
    """Over 1% of a column's numbers are infinite, as after a division by zero.

    In a file alone: any infinite number.
    """

    name, kinds = "values.infinite", frozenset({Kind.NUMBER})

    def judge_column(self, column: ColumnView) -> Claim | None:
        reading = column.batch.excess([column], np.isinf, "share of infinite values", _MARGIN)
        if reading is None:
            return None
        return column.claim(
            lambda rows: f"{column.name} is infinite in {rows}; {usually(reading)}.", reading, np.isinf
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion:
        return of_values(column, np.isinf, lambda tally: f"{column.name} is infinite in {tally.rows}")
