from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column
from sdcli.checks.rules.duplicates_rows import LARGER, RepeatedRows
from sdcli.checks.shared.decay import DecayRule, crept, has_grown
from sdcli.history.metrics.repeats import Repeats
from sdcli.stats.repeats import RepeatMarker


class CreepingRepeats(DecayRule):
    """The share of repeated rows has grown little by little.

    Example: 6% of 1,000 rows repeat an earlier row; that has grown from none since 16 March 2025.

    In a feed: Three batches in a row must be above the limit that `duplicates.rows` had at the last `fit` or
    `accept`.
    """

    name = "duplicates.decay"
    metrics = (Repeats,)
    explains = ("duplicates",)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        reading = crept(batch, RepeatedRows.watch)
        if reading and batch.anchor and batch.n_rows <= LARGER * batch.anchor.files.rows.max():
            marker, growth = RepeatMarker(), has_grown(batch, reading)
            yield Claim(
                (),
                lambda tally: f"{tally.rows.capitalize()} repeat an earlier row; that {growth}.",
                reading,
                lambda rows: marker.repeats(rows.values),
            )
