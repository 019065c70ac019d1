from collections.abc import Iterator

from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView
from sdcli.history.metrics.conventions import Conventions


class ChangedConventions(Rule):
    """A text file has another separator, decimal mark or encoding than past ones.

    sdcli reads it all the same, but a loader with fixed settings may not. Once such a batch is history, both
    ways are known. A change to another kind of file, such as Parquet, is no finding.
    """

    name, level, metrics, explains = "format.file", Level.WARN, (Conventions,), ()

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterator[Claim]:
        changes = [
            f"{now.what} is {now.shown}, and was {before.shown}"
            for now, before in batch.measured.metric(Conventions).changes()
        ]
        if changes:
            message = f"The file's {'; its '.join(changes)}. Check that your loader reads it."
            yield Claim((), message, n_touched=0)
