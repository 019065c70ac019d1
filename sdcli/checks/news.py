"""Whether the cells that a rule suspects in a batch are news. Their share is a figure like any other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.counting import Found
from sdcli.checks.rule import Rule
from sdcli.checks.views import Batch
from sdcli.history.limits import Figure, FigureScale, Reading, find_limits, share_error
from sdcli.history.metrics.blanks import ABSENT
from sdcli.settings import Check

#: One or two rows are slips in some records. They do not show that the feed is broken.
LEAST_TO_FAIL = 3


def record_shares(batch: Batch, rules: Sequence[Rule], suspected: Sequence[Found]) -> None:
    """Add the shares of marked rows to the batch's figures, which a history keeps.

    Each rule has one for whole rows, which also shows that it ran. Those by column take more room, so a rule
    has them only in a batch where it marked cells.
    """
    figures = batch.measured.figures
    for rule in rules:
        figures[_of_whole_rows(rule)] = 0.0
    for found in suspected:
        share = _share(found, batch)
        if not share:
            continue
        if not found.claim.columns:
            figure = _of_whole_rows(found.rule)
            figures[figure] = max(float(figures[figure]), share)
            continue
        shares = np.zeros(len(batch.columns))
        shares[batch.places(found.claim.columns)] = share
        figure = found.rule.marked_share
        figures[figure] = np.maximum(figures.get(figure, 0.0), shares)


class News(NamedTuple):
    """is_far_more : the marks are far more than usual. Otherwise they are the first of their kind."""

    reading: Reading
    is_far_more: bool


def as_news(found: Found, batch: Batch) -> News | None:
    """Return None for marks that are about as many as usual, or that have a sound reason."""
    if not found.tally.count:
        return None
    share = _share(found, batch)
    recorded = _recorded_shares(found, batch)
    kept, n_kept = _shares_in_kept_rows(found, batch)
    past = batch.history.past_of(np.fmax(recorded, kept), "marks")
    n_recorded = int(np.count_nonzero(~np.isnan(recorded)))

    rule = found.rule
    limits = find_limits(past, FigureScale.SHARE, rule.margin)
    if limits is not None and (limits.most or not rule.is_sure):
        error = share_error(_n_judged(found, batch))
        if not n_recorded:
            error = math.hypot(error, share_error(n_kept))
        limits = find_limits(past, FigureScale.SHARE, rule.margin, sampling_error=error)
    if limits is None:
        return None

    is_far_more = share > limits.high and found.tally.count >= LEAST_TO_FAIL and not rule.judges
    is_first = n_recorded > 0 and not (past.values > 0).any()
    if not (is_far_more or is_first) or _is_excused(found, batch, share):
        return None
    about = rule.marked_share.about + "".join(f" in {name}" for name in found.claim.columns[:1])
    reading = Reading(Figure("", about, FigureScale.SHARE), share, limits, n_counted=n_recorded)
    return News(reading, is_far_more)


def _is_excused(found: Found, batch: Batch, share: float) -> bool:
    """Besides the rule's own reasons, a row's group and time may make its number usual."""
    columns = [batch.columns[j] for j in batch.places(found.claim.columns)]
    is_of_numbers = found.rule.check is Check.VALUES and len(columns) == 1
    return (is_of_numbers and columns[0].is_usual_in_context(share)) or found.claim.is_excused()


def _of_whole_rows(rule: Rule) -> Figure:
    return Figure(f"{rule.name} rows", f"share of whole rows that {rule.name} marks", FigureScale.SHARE)


def _n_judged(found: Found, batch: Batch) -> int:
    """A test of values says nothing of a row with a gap."""
    tally = found.tally
    return tally.count + tally.n_taken + tally.n_others if found.claim.test else batch.n_rows


def _share(found: Found, batch: Batch) -> float:
    return (found.tally.count + found.tally.n_taken) / max(_n_judged(found, batch), 1)


def _recorded_shares(found: Found, batch: Batch) -> Floats:
    """Return the share in each past batch, or NaN where the rule did not run on these columns."""
    history = batch.history
    of_rows = history.past(_of_whole_rows(found.rule).name).values
    if not found.claim.columns:
        return of_rows
    shares = np.full(len(of_rows), np.nan)
    for j in batch.places(found.claim.columns):
        ran = ~np.isnan(of_rows) & (history.past(ABSENT.name, j).values == 0)
        shares = np.fmax(shares, np.where(ran, 0.0, np.nan))
        shares = np.fmax(shares, history.past(found.rule.marked_share.name, j).values)
        shares = history.past_of(shares, column=j).values
    return shares


def _shares_in_kept_rows(found: Found, batch: Batch) -> tuple[Floats, int]:
    """Return the share that today's test marks in the kept rows of each past batch, and how many it tried.

    A rule learns from each batch anew, so it may have passed over the same values before.
    """
    history = batch.history
    places = batch.places(found.claim.columns)
    if found.claim.test is None or not history.batches or max(places) >= len(history.columns):
        return np.full(len(history.batches), np.nan), 0
    values = history.sample.values[:, places]
    is_filled = np.asarray(~np.isnan(values).any(axis=1))
    past = history.past_shares(found.claim.test(*values.T), is_filled)
    return past.values, int(is_filled.sum())
