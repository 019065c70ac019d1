from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Level, Rule
from sdcli.history.metrics.conventions import Conventions


class ChangedConventions(Rule):
    """A text file has another separator, decimal mark or encoding than past ones.

    sdcli reads it all the same, but a loader with fixed settings may not. Once such a batch is history, both
    ways are known. A change to another kind of file, such as Parquet, is no finding.
    """

    name = "format.file"
    judges_new_rows = False
    level = Level.WARN
    metrics = (Conventions,)
    explains = ()

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        changes = [
            f"{now.what} is {now.shown}, and was {before.shown}"
            for now, before in batch.metric(Conventions).changes()
        ]
        if changes:
            message = f"The file's {'; its '.join(changes)}. Check that your loader reads it."
            yield Claim((), message, n_touched=0)
