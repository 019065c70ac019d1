"""What earlier changes say of a finding: that it is lasting, or has been accepted before as a one-off."""

import math

from sdcli.checks.counting import Found
from sdcli.checks.result import Level
from sdcli.checks.views import Batch
from sdcli.history.changes import LASTING, are_alike
from sdcli.history.store import Change, ChangeKind

# After so many accepts of one fault, its owner has shown that it is no reason to stop.
_ACCEPTS = 2
# A fault is like those that were accepted if its figure lies at most this many times as far from the usual.
_FARTHER = 1.5


def change_of(found: Found) -> Change | None:
    """Return what a history would keep of a claim, without the numbers of any batches."""
    if found.is_first or (kind := found.rule.change_kind) is None:
        return None
    if not found.claim.is_new_level and found.level is Level.WARN:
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
        kind=kind,
    )


def note_recurrence(found: Found, batch: Batch) -> None:
    """Add to a claim what earlier changes say of it, and lower its level where they call for that."""
    history = batch.history
    if (change := change_of(found)) is None:
        return
    earlier = [each for each in history.changes if are_alike(each, change)]
    one_offs = [each for each in earlier if each.is_one_off]
    is_known = len(one_offs) >= _ACCEPTS and any(_is_no_worse(change, each) for each in one_offs)
    if found.level is Level.FAIL and is_known and not found.is_chosen:
        found.level = Level.WARN
        found.is_known = True
        found.remarks.append(
            f"It only warns, since the like was accepted {len(one_offs)} times as a one-off."
        )

    warned = [each for each in earlier if not (each.is_accepted or each.is_over)]
    if not warned or change.kind in (ChangeKind.STEP, ChangeKind.DECAY):
        return
    # Rows that were odd yesterday and only warned are no fault today for being left out of the limits.
    if change.kind is ChangeKind.ROWS and not found.is_chosen:
        found.level = Level.WARN
    is_past = batch.measured.mark in history.marks
    if found.level is Level.WARN and not is_past:
        n_batches = len(warned[0].batches) + 1
        found.remarks.append(f"That makes {n_batches} batches in a row; after {LASTING} it counts as usual.")


def _is_no_worse(change: Change, accepted: Change) -> bool:
    if change.departure is None or not accepted.departure:
        return True
    return 0 <= change.departure / accepted.departure <= _FARTHER
