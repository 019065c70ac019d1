from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Rule
from sdcli.checks.shared.missing_segments import is_tiny, missing_segments
from sdcli.checks.shared.segments import most_telling
from sdcli.checks.shared.volume import volume_reading
from sdcli.history.metrics.calendar import Calendar
from sdcli.history.metrics.segments import Segments

# Among fewer rows than would make a batch this many times as large, a loss may hide in a busy day.
_MANY = 1.25


class MissingSegment(Rule):
    """A regular segment, such as one carrier, has no rows or far too few.

    Example: No row has store 'Ely'; usually about 50 rows do.

    In a feed: It warns if the segment's share of the rows is under half the lowest so far. It fails if the
    segment is gone, and had 2% of the rows and at least 20. In a list that never changes, 2% is enough.
    """

    name = "volume.segment"
    metrics = (Segments, Calendar)
    explains = ("*", "volume", "drift")

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if is_tiny(batch):
            return
        by = batch.scan.group_columns
        names = {column.name for column in columns if [column.place] != by}
        claim = most_telling(each for each in missing_segments(batch) if each.columns[0] in names)
        if claim and not _have_moved(batch, claim.n_touched or 0):
            yield claim


def _have_moved(batch: Batch, n_missing: int) -> bool:
    """Whether the batch is too large to have lost so many rows. They hold other values, and that is drift."""
    reading, _ = volume_reading(batch)
    return reading is not None and batch.n_rows + n_missing > max(reading.limits.high, _MANY * batch.n_rows)
