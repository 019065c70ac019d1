from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column
from sdcli.checks.rules.duplicates_rows import LARGER, RepeatedRows
from sdcli.checks.shared.decay import DecayRule, crept, has_grown
from sdcli.history.metrics.repeats import Repeats
from sdcli.stats.repeats import RepeatMarker


class CreepingRepeats(DecayRule):
    """More and more rows repeat another, little by little.

    The last three batches must all lie beyond the limit that `duplicates.rows` had when the model was fitted,
    or a batch was last accepted. It says nothing of a feed that has grown by half since.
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
