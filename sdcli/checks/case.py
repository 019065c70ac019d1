"""One batch after its one pass, beside the model: all that a check looks at."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.checks.margins import CHANCE, binomial_tail, typical
from sdcli.checks.result import Finding, Level
from sdcli.model.history.history import Figures, History, Kind, adjusted_values, as_raw, feature_places
from sdcli.model.history.scanner import MOST_CODES, Scanner
from sdcli.model.history.tally import Tally
from sdcli.model.model import Model
from sdcli.parallel import ahead
from sdcli.settings import Check, CheckSettings
from sdcli.stats.repeats import distinct
from sdcli.tables.names import find_names, is_unnamed
from sdcli.tables.table import Chunk, Table
from sdcli.text import rounded, shortened


@dataclass(eq=False)
class Case:
    """Columns go by their place among the history's.

    found : the batch's name for each column, or None where it is lost
    new : the batch's columns that the reference did not have
    values, group_and_time, places : a sample of the batch in random order, and each row's place in it
    explained : the columns that already have a finding. One cause gives one.
    """

    model: Model
    history: History
    settings: CheckSettings
    threads: int | None
    found: list[str | None]
    new: list[str]
    scanner: Scanner
    tally: Tally
    now: Figures
    values: Floats
    group_and_time: Floats
    places: Ints
    explained: set[int] = field(default_factory=set)

    @property
    def n_rows(self) -> int:
        return self.tally.n_rows

    def name(self, j: int) -> str:
        return self.history.columns[j].name

    def kind(self, j: int) -> Kind:
        return self.history.columns[j].kind

    def filled(self, j: int) -> Floats:
        """Return a column's values in the sample, sorted."""
        return np.sort(self.values[np.isfinite(self.values[:, j]), j])

    def is_beyond_chance(self, count: float, n: float, usual_share: float) -> bool:
        """A share that history never showed is still possible, the more so the shorter that history."""
        share = usual_share + 1 / (self.history.sizes.sum() + 1)
        return binomial_tail(count, n, share) < CHANCE / len(self.found)

    def shown(self, j: int, value: float) -> str:
        """Return a value as it stands in a message, or nothing for text that is known only by its hash."""
        if self.kind(j) is Kind.NUMBER:
            return rounded(float(value), min(abs(float(value)), self._span(j) or math.inf))
        is_coded = self.kind(j) is Kind.CATEGORY and 0 <= value < MOST_CODES
        return shortened(list(self.scanner.codes[j])[int(value)], 60) if is_coded else ""

    def _span(self, j: int) -> float:
        return float(self.history.past.spread[:, j].max())

    def usual_range(self, j: int) -> str:
        seen = self.history.seen(j)
        low, high = (self.shown(j, float(seen[i])) for i in (len(seen) // 40, -1 - len(seen) // 40))
        return low if low == high else f"{low} to {high}"

    def wrong_values(
        self, j: int, observed: float, expected: float, message: str, reach: float = 1.0
    ) -> Finding:
        return Finding(Check.VALUES, Level.FAIL, (self.name(j),), observed, expected, message, reach)

    def drop_repeats(self) -> None:
        """Keep each row of the sample once, so that a second load does not also look like a change."""
        first = np.sort(distinct(np.nan_to_num(self.values[:, self.feature_places()], nan=1e307))[0])
        self.values, self.group_and_time, self.places = (
            self.values[first],
            self.group_and_time[first],
            self.places[first],
        )

    def expected(self, j: int) -> Floats | None:
        """Return each sampled row's usual range and its middle, where the context sets them."""
        places = self.feature_places().tolist()
        return self.model.usual_values(places.index(j), self.group_and_time) if j in places else None

    def is_usual_in_context(self, j: int, reach: float) -> bool:
        """Whether the rows' groups and times explain a column in which this share of rows looks wrong."""
        if (expected := self.expected(j)) is None:
            return False
        (low, middle, high), values = expected.T, self.values[:, j]
        is_far = (values < low - (middle - low)) | (values > high + (high - middle))
        # Far beyond the history, anything is within the range.
        is_telling = typical(high - low) <= 4 * max(
            float(np.ptp(self.history.seen(j))), typical(np.abs(middle))
        )
        return bool(is_telling and is_far.mean() < reach / 4)

    def in_context(self) -> "Case":
        """Return the case with what the context explains taken out of both the batch and the history."""
        if self.model.context is None or self.history.routine is None:
            return self
        values = adjusted_values(
            self.values, self.group_and_time, self.history.columns, self.model.context, own=False
        )
        return replace(
            self, values=values, history=replace(self.history, sample=self.history.routine.adjusted)
        )

    def raw(self, values: Floats) -> Floats:
        return as_raw(values, self.history.columns, self.model.features)

    def feature_places(self) -> Ints:
        return feature_places(self.history.columns, self.model.features)


def scan(model: Model, history: History, table: Table, settings: CheckSettings, threads: int | None) -> Case:
    names = _found(model, history, table)
    known = find_names(model.features.columns, table.names)
    expected = {*known.values(), *names, *table.roles}
    new = [name for name in table.names if name not in expected]
    scanner, rng = (
        Scanner(history.columns, names, model.context),
        np.random.default_rng([model.settings.seed, 0xC4]),
    )
    tally = Tally(history.columns, feature_places(history.columns, model.features), rng)
    only_separators = set(filter(is_unnamed, new))

    def read(batch: Chunk) -> tuple[Floats, Floats]:
        only_separators.difference_update([name for name in only_separators if not batch.is_blank(name)])
        return scanner.read(batch)

    for values, group_and_time in ahead(map(read, ahead(table.chunks()))):
        tally.add(values, group_and_time)
    new = [name for name in new if name not in only_separators]
    return Case(
        model, history, settings, threads, names, new, scanner, tally, tally.figures(), *tally.sample()
    )


def _found(model: Model, history: History, table: Table) -> list[str | None]:
    features = model.features
    if features.goes_by_position(table) and len(table.names) in (len(features.columns), len(features)):
        known = features.columns if len(table.names) == len(features.columns) else features.names
        found = dict(zip(known, table.names, strict=True))
    else:
        found = find_names(history.names, table.names)
    return [found.get(name) for name in history.names]
