"""Far more repeated rows than usual."""

from sdcli.checks.case import Case
from sdcli.checks.margins import edge, typical
from sdcli.checks.result import Finding, Level
from sdcli.settings import Check
from sdcli.stats.repeats import RepeatCounter
from sdcli.text import percent, rows_of


def check_duplicates(case: Case, columns: list[int]) -> list[Finding]:
    for which, counter in enumerate(case.tally.repeats):
        past, share = case.history.repeats[:-1, which], counter.share
        most = max(_most_at_this_size(case, which), _from_lost_variety(case))
        is_far = share > most + max(0.04 * (1 - most), 0.5 * min(most, 1 - most))
        is_far = is_far and case.is_beyond_chance(round(share * case.n_rows), case.n_rows, most)
        # Where many rows repeat anyway, a second load still shows in that every count is even.
        if is_far or (counter.copies > 1 and share > edge(past) + (1 - edge(past)) / 4):
            apart = ", apart from columns such as ids and dates" if which else ""
            usually = percent(typical(past)) if typical(past) else "none"
            message = f"{rows_of(share, case.n_rows)} repeat another row{apart}; usually {usually} do."
            if counter.copies > 1:
                message += " Every row is there " + (
                    "twice." if counter.copies == 2 else f"{counter.copies} times."
                )
            return [Finding(Check.DUPLICATES, Level.FAIL, (), share, typical(past), message, share)]
    return []


def _most_at_this_size(case: Case, which: int) -> float:
    """A larger batch repeats more of its rows by chance, at most in proportion to its size."""
    repeats, sizes = case.history.repeats[:, which], case.history.sizes
    most = edge(repeats[:-1])
    by_batches = (most + 1 / typical(sizes)) * case.n_rows / typical(sizes)
    by_all = repeats[-1] * max(1.0, case.n_rows / sizes.sum())
    return float(min(1.0, max(most, min(by_batches, by_all))))


def _from_lost_variety(case: Case) -> float:
    """Return the share of rows that would repeat in a sound batch, without the columns that are broken."""
    if not case.explained:
        return 0.0
    sample, counter = case.history.sample[: case.n_rows], RepeatCounter()
    counter.add(sample[:, [j for j in case.feature_places().tolist() if j not in case.explained]])
    return min(1.0, counter.share * max(1.0, case.n_rows / len(sample)))
