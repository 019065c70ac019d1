"""The rows of a file alone that its own model finds odd."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    Claim,
    Column,
    Floats,
    Kind,
    Marks,
    Rows,
    Tally,
)
from sdcli.errors import InputError
from sdcli.history.metrics.own_model import OwnModel
from sdcli.scoring.reasons import explain_rows
from sdcli.scoring.scorers import OwnRows
from sdcli.settings import Check
from sdcli.stats.quantiles import FEW_VALUES

# A row is listed at this many times the outlyingness that `score` flags, since the nearer ones are seldom
# errors.
WELL_PAST = 2.0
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
# Fewer values may all lie between 1 and 60 in a column that now and then has 90.
_LEAST_FOR_TAILS = 500


def odd_in_file(batch: Batch, columns: list[Column]) -> Iterator[Claim]:
    """Yield a claim for each column that may be most to blame for an odd row."""
    settings = batch.scan.settings
    try:
        scorer = OwnRows(batch.metric(OwnModel).fitted(), settings.threads)
    except InputError as error:
        if settings.context.names:
            raise
        batch.limits[Check.ROWS] = str(error)
        return

    finder = _OwnOddRows(batch, scorer)
    for column in columns:
        # A rare category, or a rare one of a few small counts, is no error.
        is_varied = column.kind is Kind.NUMBER and len(np.unique(column.values)) > FEW_VALUES
        if is_varied and column.name in finder.names:
            describe = partial(_describe, column)
            find = partial(finder.marks, column)
            yield Claim((column.name,), describe, find=find, takes_cells=False, prepare=finder.screen)


class _Screened(NamedTuple):
    raw: Floats
    group_and_time: Floats
    may_be_odd: Bools


class _OwnOddRows:
    """Finds the rows that a table's own model puts well past its fence. It scores each chunk once."""

    def __init__(self, batch: Batch, scorer: OwnRows) -> None:
        self._scorer = scorer
        table = batch.scan.table
        model = scorer.model
        self.names = model.features.locate(table)
        self._places = batch.places(self.names)
        self._columns = [batch.columns[j] for j in self._places]
        self._context_names = model.context.locate(table) if model.context else []
        tenfolds = max(math.log10(batch.n_rows / _USUAL_ROWS), 0)
        self._limit = model.fence * (WELL_PAST + _PER_TENFOLD * tenfolds)
        self._odd = lru_cache(maxsize=1)(self._find)
        self._screened = WeakKeyDictionary[Rows, _Screened]()

    def screen(self, rows: Rows) -> _Screened:
        """Find the few rows that may be odd. Only those need their depths."""
        if rows not in self._screened:
            assert rows.chunk is not None
            model = self._scorer.model
            raw = model.features.raw(rows.chunk, self.names)
            where: Floats = np.empty((len(raw), 0))
            if model.context:
                where = model.context.group_and_time(rows.chunk, self._context_names, set())
            self._screened[rows] = _Screened(raw, where, self._scorer.may_exceed(self._limit, raw, where))
        return self._screened[rows]

    def marks(self, column: Column, rows: Rows) -> list[Marks]:
        """Mark the odd rows for which this column is most to blame."""
        reasons = self._odd(rows).get(self.names.index(column.name), {})
        places = np.array(list(reasons), dtype=int)
        marks = Marks(column.place, places, remarks=list(reasons.values()))
        cells = rows.values[places, column.place]
        return [marks.only(~np.isnan(cells) & ~_are_small_counts(column, cells))] if reasons else []

    def _find(self, rows: Rows) -> dict[int, dict[int, str]]:
        """Return each odd row's reason, by the feature that it names first."""
        chunk = rows.chunk
        assert chunk is not None
        raw, where, may_be_odd = self.screen(rows)
        is_suspect = rows.suspect[:, self._places]
        places = np.flatnonzero(may_be_odd & ~is_suspect.any(axis=1))
        if not places.size:
            return {}
        raw = np.where(is_suspect, np.nan, raw)
        scores = self._scorer.score(raw[places], where[places])
        is_odd = scores.outlyingness > self._limit
        reasons = explain_rows(
            self._scorer, scores, is_odd, lambda k, i: chunk.text(self.names[i])[int(places[k])].as_py()
        )

        spread_of = cache(lambda i: _spread_of_wave(raw[:, i]))
        found: dict[int, dict[int, str]] = {}
        for row, named, text in zip(places.tolist(), reasons.named, reasons.texts, strict=True):
            if not named or (len(named) == 1 and self._is_just_outside(raw[row, named[0]], named[0])):
                continue
            if not _is_like_neighbours(raw, row, named, spread_of(named[0])):
                found.setdefault(named[0], {})[row] = text or ""
        return found

    def _is_just_outside(self, value: float, i: int) -> bool:
        """Whether a value lies near the usual range of a feature whose few values show little of its tails.

        Near is within that range's width, and within a factor of two.
        """
        if len(self._columns[i].values) >= _LEAST_FOR_TAILS:
            return False
        feature = self._scorer.model.features[i]
        width = feature.high - feature.low
        is_above = feature.high < value < feature.high + min(width, abs(feature.high))
        is_below = feature.low > value > feature.low - min(width, abs(feature.low) / 2)
        return is_above or is_below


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


def _describe(column: Column, tally: Tally) -> str:
    reason = next(iter(tally.remarks))
    if tally.count == 1:
        return f"1 row is odd [{reason}]"
    return f"{tally.rows} are odd in {column.name} [the first: {reason}]"
