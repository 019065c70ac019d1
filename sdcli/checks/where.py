"""The segment in which most of a finding's rows lie."""

from typing import NamedTuple

from sdcli.checks.counting import Found
from sdcli.checks.result import Segment
from sdcli.checks.shared.segments import least_surprise
from sdcli.checks.views import Batch
from sdcli.history.metrics.segments import Segments
from sdcli.stats.tails import binomial_surprise
from sdcli.text import quoted

# A segment is regular if it was in each of so many last batches.
_LATEST = 7
# A segment holds this many times its share of the finding's rows, or nearly all of them.
_GATHERED, _NEARLY_ALL = 2, 0.9


class _Candidate(NamedTuple):
    """The best comes last.

    fit : the share of the finding's rows that it holds, times the share of its rows that those are
    length : of its name. Of two columns that divide a table alike, a name says more than a code.
    """

    fit: float
    length: int
    n_inside: int
    size: int
    column: str
    value: str


def note_segment(found: Found, batch: Batch) -> None:
    """Give a counted claim its segment, and a sentence that names it."""
    if found.claim.segment is not None:
        found.segment = found.claim.segment
        return
    candidates = [_candidate(found, batch, j) for j in found.tally.by_segment]
    if (best := max(filter(None, candidates), default=None)) is None:
        return
    found.segment = Segment(best.column, best.value)
    found.remarks.append(_in_words(best, found.tally.count))


def _candidate(found: Found, batch: Batch, j: int) -> _Candidate | None:
    segments, column = batch.metric(Segments), batch.columns[j]
    now, count = segments.now[j], found.tally.count
    k = int(found.tally.by_segment[j].argmax())
    n_inside, size = int(found.tally.by_segment[j][k]), int(now.counts[0, k])
    value = column.text(now.hashes[k])
    if value is None or column.name in found.claim.columns or 2 * n_inside <= count:
        return None
    # Most rows of any finding lie in a segment that is most of the table. That says something only if they
    # are it.
    is_all_of_it = n_inside == count == size
    if 2 * size > batch.n_rows and not is_all_of_it:
        return None
    if n_inside < min(_GATHERED * size / batch.n_rows, _NEARLY_ALL) * count:
        return None

    is_sure = binomial_surprise(n_inside, count, size / batch.n_rows) > least_surprise(batch)
    # However few rows a regular segment has, it is where they lie if they are all of its rows.
    is_regular = j in segments.past and segments.past[j].figures.of(now.hashes[[k]]).counts[-_LATEST:].all()
    if not (is_sure or (is_regular and is_all_of_it and size < batch.n_rows)):
        return None
    return _Candidate(n_inside**2 / (count * size), len(value), n_inside, size, column.name, value)


def _in_words(best: _Candidate, count: int) -> str:
    where = f"where {best.column} is {quoted(best.value)}"
    if count == 1:
        return f"That is the row {where}."
    if best.n_inside == count == best.size:
        return f"Those are all the rows {where}."
    if best.n_inside == best.size:
        return f"Most of them are the {best.size:,} rows {where}."
    which = "All" if best.n_inside == count else f"{best.n_inside:,}"
    return f"{which} of them are among the {best.size:,} rows {where}."
