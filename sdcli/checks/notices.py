"""What the user should know of a batch's groups and times, beside the findings."""

import numpy as np

from sdcli.checks.views import BatchView
from sdcli.errors import Notice
from sdcli.history.metrics.blanks import BLANK


def context_notices(batch: BatchView) -> list[Notice]:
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
    elif columns[-1] and np.nan_to_num(columns[-1].now(BLANK)):
        timeless = 0
    return context.notices(new, 0, timeless, far) + context.zone_notices(reader.new_zones)
