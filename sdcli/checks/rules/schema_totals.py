import math
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from sdcli.checks.kit import Batch, Bools, Claim, Column, Consequence, Floats, Kind, Rows, Rule, Tally
from sdcli.history.metrics.summary import Sums
from sdcli.tables.arrow import matching, scalar, to_mask
from sdcli.tables.formats.delimited.footer import TOTAL

# Rounding leaves a total this near to the sum. With fewer rows, one is the sum of the others by chance.
_TOLERANCE, _LEAST_ROWS = 1e-4, 5
# A first or last row must match the sums in so many digits, and any other in twice as many.
_LEAST_DIGITS = 2
_SUBTOTAL = r"(?i)^(grand |sub-? ?)?totals?\b|\b(sub-?)?totals?:?$"
# Where more rows than this have such a label, it is one category among others.
_MOST_SUBTOTALS = 0.25


class TotalsRow(Rule):
    """A row of totals stands among the data.

    Example: 1 row of totals is among the data.

    In a feed or a file: The row must hold the sums of two columns, or of one if it comes first or last. A
    last row labelled "Total" counts too, and so do labelled subtotals in a file.
    """

    name = "schema.totals"
    consequence = Consequence.ROWS
    judges_new_rows = False
    metrics = (Sums,)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        # A column with few numbers but 0 has its own sum in some row.
        summed = [
            each for each in columns if each.kind is Kind.NUMBER and np.sum(each.values > 0) >= _LEAST_ROWS
        ]
        places = [each.place for each in summed]
        halves = batch.metric(Sums).sums[places] / 2
        digits = np.array(list(map(_telling_digits, summed, halves)))

        subtotals = _subtotals(batch, columns, summed)

        def marks(rows: Rows) -> Bools:
            is_sum = np.abs(rows.sound[:, places] - halves) < _TOLERANCE * halves
            is_last = rows.numbers == batch.n_rows
            at_an_end = is_last | (rows.numbers == 1)
            n_needed = np.where(at_an_end, 1, 2)
            is_total = is_sum.sum(axis=1) >= n_needed
            is_total[is_total] = is_sum[is_total] @ digits >= _LEAST_DIGITS * n_needed[is_total]
            if is_last.any() and any(_is_label(each, rows) for each in columns[:3]):
                is_total[-1] = True
            return np.asarray(is_total | np.isin(rows.numbers, list(subtotals)))

        def describe(tally: Tally) -> str:
            message = f"{tally.rows} of totals {'is' if tally.count == 1 else 'are'} among the data"
            if n_wrong := sum(not adds_up for adds_up in subtotals.values()):
                message += f" ({n_wrong:,} of them not the sum of the rows above)"
            return message

        yield Claim((), describe, where=marks)


def _subtotals(batch: Batch, columns: list[Column], summed: list[Column]) -> dict[int, bool]:
    """Return the number of each row that is labelled as one, and whether it adds up."""
    if not (batch.is_alone and batch.is_whole and summed):
        return {}
    is_labelled = np.zeros(batch.n_rows, dtype=bool)
    for column in columns[:3]:
        if column.kind is Kind.TEXT:
            is_labelled |= batch.sample.by_text(column.place, lambda cells: matching(cells, _SUBTOTAL))
    if not 1 < is_labelled.sum() <= _MOST_SUBTOTALS * batch.n_rows:
        return {}

    adds_up = np.column_stack([_are_sums_of_rows_above(each.cells, is_labelled) for each in summed])
    is_summed = adds_up.mean(axis=0) > 1 / 2
    if not is_summed.any():
        return {}
    numbers = batch.sample.numbers[is_labelled].tolist()
    return dict(zip(numbers, map(all, adds_up[:, is_summed]), strict=True))


def _are_sums_of_rows_above(cells: Floats, is_labelled: Bools) -> Bools:
    """For each labelled row. A total of subtotals sums the rows from an earlier one on."""
    adds_up = []
    with np.errstate(all="ignore"):
        parts = np.where(is_labelled | ~np.isfinite(cells), 0, cells)
        so_far = np.append(0, np.cumsum(parts)[is_labelled])
        for k, total in enumerate(cells[is_labelled], 1):
            sums = so_far[k] - so_far[:k]
            adds_up.append(np.any(np.abs(sums - total) <= _TOLERANCE * abs(total)))
    return np.array(adds_up)


def _telling_digits(column: Column, total: float) -> float:
    """Return how many digits a row must hit by chance to hold a column's total. Small counts have few."""
    most = -math.log10(_TOLERANCE)
    return most if column.has_decimals else min(math.log10(max(total, 1)), most)


def _is_label(column: Column, rows: Rows) -> bool:
    """Whether the last row's cell reads "Total" or the like, and no other in the sample does."""
    label = rows.written(column.place, np.array([len(rows) - 1]))[0].as_py() or ""
    cells, which = column.batch.sample.distinct(column.place)
    n_alike = to_mask(pc.equal(cells, scalar(label.strip())))[which].sum()
    return bool(TOTAL.fullmatch(label) and n_alike <= 1)
