"""The rows of a table that its own model finds odd, by the column that is most to blame."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Marks, Suspicion, Tally
from sdcli.columns.spec import Kind
from sdcli.errors import InputError
from sdcli.model.fit import fit_own_table
from sdcli.observer import Observer
from sdcli.scoring.reasons import explain_rows
from sdcli.scoring.scorers import OwnRows
from sdcli.settings import Check
from sdcli.stats.quantiles import FEW_VALUES

# A row is listed at this many times the outlyingness that `score` flags, since the nearer ones are seldom
# errors.
_WELL_PAST = 2.0
# Among more rows than this, chance puts some further out. So the limit rises by this much with each tenfold.
_USUAL_ROWS, _PER_TENFOLD = 10_000, 0.75
# A column is a wave if its typical step is under this share of the distance between its quartiles. In noise
# that share is 0.7.
_MOST_STEP = 0.3
# A row is compared with so many on each side. They are of a wave if their quartiles are under this share as
# far apart as the column's, and it is like them within so many times that distance.
_NEIGHBOURS, _MOST_LOCAL_SPREAD, _REACH = 15, 0.5, 3
# Small counts are usual in a column where this share of the rows hold one.
_MANY_SMALL = 0.1


def odd_rows(survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
    table, by_name = survey.table, {column.name: column for column in survey.columns}
    try:
        scorer = OwnRows(fit_own_table(table, survey.fit, Observer()), survey.fit.threads)
    except InputError as error:
        if survey.fit.context.names:
            raise
        survey.limits[Check.ROWS] = str(error)
        return
    model = scorer.model
    names, context = model.features.locate(table), model.context
    context_names = context.locate(table) if context else []
    places = [by_name[name].place for name in names]
    # A rare category, or a rare one of a few small counts, is no error.
    varied = [
        each for each in columns if each.kind is Kind.NUMBER and len(np.unique(each.values)) > FEW_VALUES
    ]
    blamed = {i: by_name[name] for i, name in enumerate(names) if by_name[name] in varied}

    limit = model.fence * (_WELL_PAST + _PER_TENFOLD * max(math.log10(survey.n_rows / _USUAL_ROWS), 0))

    def find(rows: TableRows) -> Iterator[Marks]:
        raw = np.where(rows.suspect[:, places], np.nan, model.features.raw(rows.chunk, names))
        scores = scorer.score(
            raw, context.group_and_time(rows.chunk, context_names, set()) if context else None
        )
        is_odd = (scores.outlyingness > limit) & ~rows.suspect[:, places].any(axis=1)
        reasons = explain_rows(scorer, scores, is_odd, lambda row, i: rows.chunk.text(names[i])[row].as_py())
        spread_of = cache(lambda i: _spread_of_wave(raw[:, i]))
        for row in np.flatnonzero(is_odd).tolist():
            if named := reasons.named[row]:
                is_odd[row] = not _is_like_neighbours(raw, row, named, spread_of(named[0]))
        odd = np.flatnonzero(is_odd)
        causes = np.array([next(iter(reasons.named[row]), -1) for row in odd.tolist()], dtype=int)
        for i in set(causes.tolist()) & set(blamed):
            is_judged = ~np.isnan(raw[odd, i]) & ~_are_small_counts(blamed[i], raw[odd, i])
            chosen = odd[(causes == i) & is_judged]
            yield Marks(blamed[i], chosen, remarks=[reasons.texts[row] for row in chosen.tolist()])

    yield Suspicion((), find, _describe, is_by_column=True, takes_cells=False)


def _are_small_counts(column: Column, cells: Floats) -> Bools:
    """Where many rows hold a small count, 0 is only a step from 1, however far that is on a log scale."""
    has_small_counts = not column.has_decimals and np.mean(np.abs(column.values) <= FEW_VALUES) >= _MANY_SMALL
    return np.asarray(has_small_counts & (np.abs(cells) <= FEW_VALUES))


def _spread_of_wave(cells: Floats) -> float:
    """Return the distance between a column's quartiles if it moves slowly from row to row, and else 0."""
    values = cells[np.isfinite(cells)]
    if len(values) <= _NEIGHBOURS:
        return 0.0
    spread = float(np.ptp(np.quantile(values, [0.25, 0.75])))
    return spread if np.median(np.abs(np.diff(values))) < _MOST_STEP * spread else 0.0


def _is_like_neighbours(raw: Floats, row: int, named: list[int], spread: float) -> bool:
    """Whether a row lies on a slow wave or a trend, such as a quiet month of a daily series.

    named : the features in its reason, the one most to blame first
    spread : that of the first one's wave
    """
    near = raw[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1, named]
    if not spread or np.isnan(near).all(axis=0).any():
        return False
    low, high = np.nanquantile(near, [0.25, 0.75], axis=0)
    reach = _REACH * (high - low)
    is_apart = (raw[row, named] < low - reach) | (raw[row, named] > high + reach)
    return bool(high[0] - low[0] < _MOST_LOCAL_SPREAD * spread and not is_apart.any())


def _describe(tally: Tally) -> str:
    assert tally.column is not None
    reason = next(iter(tally.remarks))
    if tally.count == 1:
        return f"1 row is odd [{reason}]"
    return f"{tally.rows} are odd in {tally.column.name} [the first: {reason}]"
