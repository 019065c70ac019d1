from sdcli.checks.kit import Claim, Column, ColumnRule, Kind
from sdcli.history.metrics.summary import MEDIAN, Summary

# A rate or a version that is revised changes by less than this share.
_LEAST_CHANGE = 0.5


class ChangedConstant(ColumnRule):
    """A column that always held the same number now holds a very different one.

    Example: vat is typically 30; usually it is 20.

    In a feed: The median must be at least 50% off. A column of zeros is left alone.
    """

    name = "values.constant"
    kinds = frozenset({Kind.NUMBER})
    metrics = (Summary,)

    def judge_column(self, column: Column) -> Claim | None:
        seen, median = column.seen, column.now(MEDIAN)
        if (
            not seen.size
            or seen[0] != seen[-1]
            or not abs(median - seen[0]) >= _LEAST_CHANGE * abs(seen[0]) > 0
        ):
            return None
        message = f"{column.name} is typically {median:.12g}; usually it is {seen[0]:.12g}."
        return Claim(
            (column.name,),
            message,
            where=lambda rows: abs(rows.values[:, column.place] - seen[0]) > 0,
            observed=median,
            expected=float(seen[0]),
        )
