from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, filled
from sdcli.history.columns import Kind
from sdcli.history.metrics.conventions import Conventions


class ChangedDateSpelling(ColumnRule):
    """A column's dates are spelled in another way, such as 03/25/2025 for 2025-03-25.

    sdcli reads them all the same, but a loader with a fixed format may not. Once such a batch is history,
    both spellings are known.
    """

    name, level, kinds = "format.date", Level.WARN, frozenset({Kind.DATE})
    metrics, explains = (Conventions,), ()

    def judge_column(self, column: ColumnView) -> Claim | None:
        if not (changes := column.batch.measured.metric(Conventions).changes(column.name)):
            return None
        now, before = changes[0]
        message = f"{column.name} is now written like {now.shown}, and was written like {before.shown}."
        return column.claim(message, None, filled)
