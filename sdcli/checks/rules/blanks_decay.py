from sdcli.checks.kit import ANY_KIND, Claim, Column, ColumnRule
from sdcli.checks.rules.blanks_more import MoreBlanks
from sdcli.checks.shared.decay import DecayRule, crept, has_grown
from sdcli.history.metrics.blanks import Blanks


class CreepingBlanks(DecayRule, ColumnRule):
    """A column has grown emptier little by little.

    Example: amount is blank in 6% of 1,000 rows; that has grown from none since 16 March 2025.

    In a feed: Three batches in a row must be above the limit that `blanks.more` had at the last `fit` or
    `accept`.
    """

    name = "blanks.decay"
    kinds = ANY_KIND
    metrics = (Blanks,)
    joins_columns = True

    def judge_column(self, column: Column) -> Claim | None:
        if (reading := crept(column.batch, MoreBlanks.watch, column)) is None:
            return None
        growth = has_grown(column.batch, reading)
        return Claim(
            (column.name,),
            lambda tally: f"{column.name} is blank in {tally.rows}; that {growth}.",
            reading,
            lambda rows: rows.blanks(column.place),
            is_missing=True,
        )
