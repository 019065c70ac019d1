from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import (
    ANY_KIND,
    Batch,
    Bools,
    CheckSettings,
    Claim,
    Column,
    FigureScale,
    Kind,
    Level,
    Past,
    Reading,
    Rows,
    Rule,
    Tally,
    find_limits,
    share_error,
    usually,
)
from sdcli.history.metrics.orphans import Orphans, orphan_share, orphans_in
from sdcli.history.rows import hashes_of
from sdcli.settings import ForeignKey
from sdcli.text import listed

#: From a few to 1%, or from 15% to 23%.
_MARGIN = 0.1
_MOST_NAMED = 3


class OrphanedRows(Rule):
    """Some rows name a key that the other table lacks, such as an unknown customer.

    Example: customer_id is not in customers.customer_id in 1 of 1,000 rows ('C9000'); usually in none.

    In a feed: It runs for `references` in sdcli.toml. Where past batches had no such row, one fails.
    Otherwise their share must rise, such as from 15% to about 23%. Blanks pass.
    """

    name = "references.orphans"
    kinds = ANY_KIND
    metrics = (Orphans,)

    def applies(self, settings: CheckSettings) -> bool:
        return bool(settings.foreign_keys)

    def looks_at(self, column: Column) -> bool:
        return column.place in column.batch.metric(Orphans).places.values()

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        orphans = batch.metric(Orphans)
        by_place = {column.place: column for column in columns}
        for key, j in orphans.places.items():
            if j not in by_place:
                continue
            if key not in orphans.counts:
                message = f"{key.column} was not tested against {key.target}, which cannot be read."
                yield Claim((by_place[j].name,), message, level=Level.WARN, n_touched=0, is_new_level=False)
            elif orphans.counts[key] and (claim := _judged(by_place[j], key, orphans.counts[key])):
                yield claim


def _judged(column: Column, key: ForeignKey, count: int) -> Claim | None:
    batch, figure = column.batch, orphan_share(key)
    past, n_unsure = batch.history.past(figure.name), 0
    if not past.known.size:
        past, n_unsure = _in_kept_rows(column, key)
    error = share_error(min(batch.n_rows, n_unsure or batch.n_rows))
    limits = find_limits(past, FigureScale.SHARE, _MARGIN, sampling_error=error)
    if limits is None:
        return _claim(column, key, None, "no past batch shows whether that is usual", Level.WARN)

    reading = Reading(figure, count / batch.n_rows, limits)
    is_first = not limits.most
    if not (reading.is_high or is_first):
        return None
    if is_first and n_unsure:
        level = None if reading.is_high else Level.WARN
        return _claim(column, key, reading, "usually in few or none", level)
    return _claim(column, key, reading, usually(reading), None)


def _in_kept_rows(column: Column, key: ForeignKey) -> tuple[Past, int]:
    """A reference that was added after the fit has no figures yet, so the rows that are kept are tried.

    Return their shares, and how many rows they are if they are only a sample.
    """
    history = column.batch.history
    if column.is_new or column.kind not in (Kind.TEXT, Kind.NUMBER):
        return history.past_of(np.full(len(history.batches), np.nan)), 0
    values = history.sample.values[:, column.place]
    is_filled = ~np.isnan(values)
    if column.kind is Kind.NUMBER:
        values = hashes_of([f"{value:.15g}" for value in values.tolist()])
    is_held = key.holds(values)
    assert is_held is not None
    is_sample = len(values) < sum(each.n_rows for each in history.files)
    return history.past_shares(is_filled & ~is_held, np.ones(len(values), bool)), len(values) * is_sample


def _claim(
    column: Column, key: ForeignKey, reading: Reading | None, remark: str, level: Level | None
) -> Claim:
    def where(rows: Rows) -> Bools:
        is_orphan = orphans_in(rows, column.place, key)
        assert is_orphan is not None
        return is_orphan

    def describe(tally: Tally) -> str:
        values = list(dict.fromkeys(str(each.value) for each in tally.examples))[:_MOST_NAMED]
        is_all = len(values) == tally.count
        cited = listed(values) if is_all else f"such as {listed(values)}"
        rows = (
            f"{tally.count:,} of {tally.out_of:,} rows" if tally.count < column.batch.n_rows else tally.rows
        )
        return f"{column.name} is not in {key.target} in {rows} ({cited}); {remark}."

    return Claim((column.name,), describe, reading, where, level=level, is_new_level=level is None)
