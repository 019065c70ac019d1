"""A lively column that now holds one value, wholly or largely."""

from sdcli.checks.case import Case
from sdcli.checks.margins import edge, typical
from sdcli.checks.result import Finding, Level
from sdcli.model.history.history import Kind
from sdcli.settings import Check
from sdcli.stats.quantiles import distinct_counts
from sdcli.text import percent, quoted, rows_of

_LARGELY = 0.4


def check_stuck(case: Case, columns: list[int]) -> list[Finding]:
    return [finding for j in columns if case.now.top[j] >= _LARGELY and (finding := _stuck(case, j))]


def _stuck(case: Case, j: int) -> Finding | None:
    values, counts = distinct_counts(case.filled(j))
    share, past = float(case.now.top[j]), case.history.past.top[:, j]
    most, usual = edge(past), typical(past)
    if not values.size or most > 0.9 or share < most + (1 - most) * _margin(case, j, most):
        return None
    if (
        case.kind(j) in (Kind.DATE, Kind.KEY)
        and not case.history.are_deliveries
        and most * typical(case.history.sizes) > 1.5
    ):
        return None  # one day's batch has one date, although a stretch of the history has several
    # Any value may be the commonest, so the first row is free.
    if not case.is_beyond_chance(counts.max() - 1, counts.sum() - 1, usual):
        return None
    if case.kind(j) is Kind.NUMBER and values[counts.argmax()] == 0 and case.is_usual_in_context(j, share):
        return None  # as sales are at night
    shown = case.shown(j, float(values[counts.argmax()]))
    value = (
        "holds one value" if not shown else f"is {shown if case.kind(j) is Kind.NUMBER else quoted(shown)}"
    )
    n_filled = case.n_rows - int(case.tally.blanks[j])
    usually = f"usually no value is in more than {percent(most)}"
    message = f"{case.name(j)} {value} in {rows_of(share, n_filled)}; {usually}."
    return Finding(Check.STUCK, Level.FAIL, (case.name(j),), share, usual, message, share)


def _margin(case: Case, j: int, most: float) -> float:
    """Return how much of the way from the history's edge to all rows is too far.

    The mix of a few categories or levels may swing widely, so those must be stuck wholly.
    """
    if case.kind(j) is Kind.CATEGORY or (
        case.kind(j) is Kind.NUMBER and len(distinct_counts(case.history.seen(j))[0]) <= 10
    ):
        return 0.98
    return 0.35 if most < 0.2 else 0.9
