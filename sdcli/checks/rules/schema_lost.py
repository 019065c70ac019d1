from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import ANY_KIND, Batch, Claim, Column, Rule, Watch
from sdcli.history.metrics.blanks import ABSENT, Blanks
from sdcli.tables.names import is_unnamed
from sdcli.text import listed

_ABSENT = Watch(ABSENT, margin=0.1, assumed=0.0)


class LostColumns(Rule):
    """A column that past batches had is missing.

    Example: 'amount' is missing from the batch.

    In a feed: A column that has come and gone before may do so again. The case of a name does not matter.
    """

    name = "schema.lost"
    judges_new_rows = False
    kinds = ANY_KIND
    metrics = (Blanks,)
    needs_rows = False

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        lost = [column.name for column in columns if column.is_lost and _is_required(column)]
        # An empty JSON file names no columns.
        if lost and (batch.n_rows or any(batch.layout.found)):
            message = f"{listed(lost)} {'is' if len(lost) == 1 else 'are'} missing from the batch."
            yield Claim(tuple(lost), message, observed=0, expected=len(lost))


def _is_required(column: Column) -> bool:
    # A separator at the end of every line makes a column without a name or a value.
    if is_unnamed(column.name) and not column.seen.size:
        return False
    past = column.past(ABSENT)
    limits, known = _ABSENT.limits(past), past.values[~np.isnan(past.values)]
    # One batch that had a new column does not make it a must, and the last batch decides that one is gone.
    is_settled = len(known) != 1 or len(column.batch.history.files) == 1
    return limits is not None and not limits.most and is_settled and not known[-1:].any()
