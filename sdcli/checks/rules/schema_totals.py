from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Bools
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_rows
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.history.columns import Kind
from sdcli.tables.arrow import scalar, to_mask
from sdcli.tables.formats.delimited.footer import TOTAL

# Rounding leaves a total this near to the sum. With fewer rows, one is the sum of the others by chance.
_TOLERANCE, _LEAST_ROWS = 1e-4, 5


class TotalsRow(Rule):
    """A row holds the sums of all the others, or is a last row that is labelled like one.

    Its numbers must be the sums in two columns, or in one if it is the first or the last row.
    """

    name, level = "schema.totals", Level.WARN

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        # A column with few numbers but 0 has its own sum in some row.
        summed = [
            each.place
            for each in columns
            if each.kind is Kind.NUMBER and np.count_nonzero(each.values > 0) >= _LEAST_ROWS
        ]
        halves = survey.sums[summed] / 2

        def marks(rows: TableRows) -> Bools:
            n_sums = (np.abs(rows.values[:, summed] - halves) < _TOLERANCE * halves).sum(axis=1)
            is_last = rows.numbers == survey.n_rows
            if is_last.any() and any(_is_label(each, rows) for each in columns[:3]):
                return np.asarray(is_last | (n_sums > 1))
            return np.asarray(n_sums + (is_last | (rows.numbers == 1)) > 1)

        yield of_rows(
            marks,
            lambda tally: f"{tally.rows} of totals {'is' if tally.count == 1 else 'are'} among the data",
        )


def _is_label(column: Column, rows: TableRows) -> bool:
    """Whether the last row's cell reads "Total" or the like, and no other in the sample does."""
    label = rows.written(column.place, np.array([len(rows) - 1]))[0].as_py() or ""
    cells, which = column.sample.distinct(column.place)
    n_alike = to_mask(pc.equal(cells, scalar(label.strip())))[which].sum()
    return bool(TOTAL.fullmatch(label) and n_alike <= 1)
