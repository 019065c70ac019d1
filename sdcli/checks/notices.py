"""What the user should know of a batch's groups and times, beside the findings."""

from collections.abc import Collection

from sdcli.checks.views import BatchView
from sdcli.errors import Notice


def context_notices(batch: BatchView, at_fault: Collection[str]) -> list[Notice]:
    """at_fault : the columns that have a finding"""
    if (context := batch.model.context) is None or not batch.n_rows:
        return []
    scale, reader = batch.n_rows / len(batch.sample), batch.measured.reader
    new, _, timeless, far = (
        round(count * scale) for count in context.count_unknown(batch.sample.group_and_time)
    )
    # Blanks have a rule of their own, and so has a lost or unreadable column.
    columns = list(map(batch.column, context.settings.names))
    if any(each is None or each.is_lost or each.place in reader.errors for each in columns):
        new = timeless = 0
    elif columns[-1] and columns[-1].name in at_fault:
        timeless = 0
    return context.notices(new, 0, timeless, far) + context.zone_notices(reader.new_zones)
