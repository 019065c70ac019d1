from collections.abc import Iterator

from sdcli.checks.kit import Batch, Claim, Column, Level, Rule
from sdcli.history.metrics.conventions import Conventions


class ChangedConventions(Rule):
    """A text file's separator, decimal mark or encoding has changed.

    Example: The file's separator is ';', and was ','.

    In a feed: It warns until one such batch is learned.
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
