import math
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import (
    Batch,
    ChangeKind,
    Claim,
    Column,
    Figure,
    FigureScale,
    Kind,
    Level,
    Past,
    Reading,
    Rule,
    find_limits,
)
from sdcli.stats.ranks import rank_correlations

# Only a correlation this strong is followed, and it must lose at least this much.
_STRONG, _MARGIN = 0.7, 0.3
# Fewer rows say little of a correlation, and more are not needed.
_LEAST_ROWS, _MOST_ROWS = 20, 1000
_MOST_COLUMNS = 200


class CorrelationDrift(Rule):
    """Two columns that used to move together no longer do, as after a wrong join.

    Example: weight and volume no longer go together: their rank correlation is 0.54, usually 0.95.

    In a feed: Their rank correlation must have been at least 0.7, and have lost over 0.3.
    """

    name = "drift.correlation"
    change_kind = ChangeKind.DRIFT
    level = Level.WARN
    kinds = frozenset({Kind.NUMBER})

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        columns = [each for each in columns if min(len(each.values), len(each.seen)) >= _LEAST_ROWS][
            :_MOST_COLUMNS
        ]
        if len(columns) < 2:
            return
        places, sample = [column.place for column in columns], batch.history.sample
        usual = rank_correlations(sample.values[:: max(1, len(sample) // _MOST_ROWS), places])
        now = rank_correlations(batch.measured.shuffled.values[:_MOST_ROWS, places])
        loss = np.nan_to_num(np.where(np.abs(usual) >= _STRONG, np.sign(usual) * (usual - now), 0))
        i, k = sorted(np.unravel_index(loss.argmax(), loss.shape))
        if loss[i, k] > _MARGIN and (reading := _reading(batch, columns[i], columns[k], float(now[i, k]))):
            message = (
                f"{columns[i].name} and {columns[k].name} no longer go together: their rank correlation is "
                f"{reading.value:.2f}, usually {reading.limits.usual:.2f}."
            )
            yield Claim((columns[i].name, columns[k].name), message, reading)


def _reading(batch: Batch, a: Column, b: Column, now: float) -> Reading | None:
    history = batch.history
    each = [
        history.sample.values[history.sample.ages == age][:, [a.place, b.place]]
        for age in range(len(history.batches))
    ]
    past = [rank_correlations(rows)[0, 1] if len(rows) >= _LEAST_ROWS else np.nan for rows in each[::-1]]
    error = 1 / math.sqrt(min(len(a.values), len(b.values)))
    limits = find_limits(
        Past(np.array(past), history.trusted), FigureScale.PLAIN, _MARGIN, sampling_error=error
    )
    if limits is None or abs(limits.usual) < _STRONG or limits.low <= now <= limits.high:
        return None
    return Reading(Figure("", f"rank correlation of {a.name} and {b.name}", FigureScale.PLAIN), now, limits)
