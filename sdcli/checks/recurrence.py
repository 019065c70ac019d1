"""What earlier changes say of a finding: that it is lasting, or has been accepted before as a one-off."""

import math

from sdcli.checks.counting import Found
from sdcli.checks.result import Level
from sdcli.history.changes import LASTING, are_alike
from sdcli.history.store import Change, History

# After so many accepts of one fault, its owner has shown that it is no reason to stop.
_ACCEPTS = 2
# A fault is like those that were accepted if its figure lies at most this many times as far from the usual.
_FARTHER = 1.5


def change_of(found: Found) -> Change | None:
    """Return what a history would keep of a claim, without the numbers of any batches."""
    if found.is_first or not found.rule.can_last:
        return None
    figure, departure = "", math.nan
    if (reading := found.claim.reading) is not None:
        scale = reading.figure.scale
        figure = reading.figure.name
        departure = float(scale.of(reading.value) - scale.of(reading.limits.usual))
    return Change(
        found.rule.name,
        found.claim.columns,
        figure,
        (found.segment.column, found.segment.value) if found.segment else None,
        departure=departure if math.isfinite(departure) else None,
        is_of_rows=found.rule.scores_rows,
    )


def note_recurrence(found: Found, history: History, *, is_chosen: bool) -> None:
    """is_chosen : the user has chosen its level, which then stands"""
    if (change := change_of(found)) is None:
        return
    earlier = [each for each in history.changes if are_alike(each, change)]
    one_offs = [each for each in earlier if each.is_one_off]
    is_known = len(one_offs) >= _ACCEPTS and any(_is_no_worse(change, each) for each in one_offs)
    if found.level is Level.FAIL and is_known and not is_chosen:
        found.level = Level.WARN
        found.remarks.append(f"It only warns, since the like was accepted {len(one_offs)} times, and passed.")

    n_before = max(
        (len(each.batches) for each in earlier if each.is_set_aside and not each.is_over), default=0
    )
    if found.level is Level.WARN and n_before:
        found.remarks.append(
            f"That makes {n_before + 1} batches in a row; after {LASTING} it counts as usual."
        )


def _is_no_worse(change: Change, accepted: Change) -> bool:
    if change.departure is None or not accepted.departure:
        return True
    return 0 <= change.departure / accepted.departure <= _FARTHER
