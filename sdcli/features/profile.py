"""A first pass over a table: `roles` decides, `columns` reads, `totals` sums up, and a `Profile` results."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import field, replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError, NothingToScoreError, Notice
from sdcli.features.columns import MAX_CATEGORIES, Candidate, LeftOut, NumberColumn
from sdcli.features.roles import left_out_at_last, roles_by_cells, roles_by_options
from sdcli.features.stray_words import all_words
from sdcli.features.totals import Totals
from sdcli.frozen import frozen
from sdcli.settings import ColumnSettings, KnownRows
from sdcli.stats.moments import Moments
from sdcli.tables.numbers.words import Words, WordsError
from sdcli.tables.table import Chunk, Table
from sdcli.text import listed

MAX_FEATURES = 10_000


@frozen(eq=False)
class Profile:
    """What one pass saw of a table.

    sample : (n_sampled, n_features), in random order; NaN where missing, a code for a category
    n_rows : the rows that the sample was drawn from
    categories : for each categorical feature, how often each category occurs, in the order of the codes
    missing : (n_features,), missing cells among those rows
    words : for each feature that has any, the words among its numbers. They count as missing.
    extremes : each feature's least and greatest number, also in the rows that were not used
    with_words : in a sample that holds no words, the features among whose numbers they are known to be common
    """

    source: str
    names: list[str]
    sample: Floats
    n_rows: int
    moments: Moments
    missing: Floats
    categories: dict[str, dict[str, int]] = field(default_factory=dict)
    left_out: dict[str, LeftOut] = field(default_factory=dict)
    n_unused: int = 0
    words: dict[str, Words] = field(default_factory=dict)
    extremes: dict[str, tuple[float, float]] = field(default_factory=dict)
    with_words: tuple[str, ...] = ()

    def select(self, names: list[str]) -> "Profile":
        """Return the profile of only these features."""
        place = {name: i for i, name in enumerate(self.names)}
        chosen = np.array([place[name] for name in names])
        return replace(
            self,
            names=names,
            sample=self.sample[:, chosen],
            moments=self.moments.take(chosen),
            missing=self.missing[chosen],
        )

    def sorted_values(self, feature: int) -> Floats:
        """Return a feature's finite values in the sample, and the whole table's extremes."""
        values = self.sample[:, feature]
        values = values[np.isfinite(values)]
        extremes = np.array([self.moments.low[feature], self.moments.high[feature]])
        return np.sort(np.append(values, extremes[np.isfinite(extremes) & ~np.isin(extremes, values)]))

    def notices(self, work: str = "scoring") -> list[Notice]:
        if not self.left_out:
            return []
        # Numbers that were not used deserve a word even from a quiet job.
        is_warning = LeftOut.UNITS in self.left_out.values()
        return [Notice(f"Left out of the {work}: {_reasons(self.left_out)}.", is_warning)]


def _reasons(left_out: dict[str, LeftOut]) -> str:
    groups = {why: [name for name in left_out if left_out[name] is why] for why in left_out.values()}
    return "; ".join(f"{listed(names)} ({why.value})" for why, names in groups.items())


class Profiler:
    """Makes a table's profile from its chunks, in order.

    rows_wanted : the least size of the sample, or None for every row
    required : columns that are features whatever they look like
    for_comparison : keep empty columns, empty rows and infinities, since they may be what changed
    watch : sees each chunk, with the values of the columns that may be features
    """

    def __init__(
        self,
        table: Table,
        settings: ColumnSettings,
        *,
        rows_wanted: int | None,
        rng: np.random.Generator,
        required: Collection[str] = (),
        for_comparison: bool = False,
        watch: Callable[[Chunk, dict[str, Floats]], None] | None = None,
    ) -> None:
        self._table = table
        self._settings = settings.resolved(table.names)
        self._rows_wanted = rows_wanted
        self.rng = rng
        self._for_comparison = for_comparison
        self._watch = watch
        allows_words = self._settings.lenient and not for_comparison
        self._columns = roles_by_options(table, self._settings, required, allows_words=allows_words)
        self._totals: Totals | None = None

    def read(self, chunks: Iterable[Chunk]) -> Profile:
        """Add all of the table. An error for words among numbers then lists all of them."""
        rest = iter(chunks)
        for chunk in rest:
            try:
                self.add(chunk)
            except WordsError as error:
                raise _with_all_words(error, self._table, chunk, rest, self._followed) from None
        return self.profile()

    def add(self, chunk: Chunk) -> None:
        table, settings = self._table, self._settings
        if self._totals is None and settings.find_categories:
            self._columns = roles_by_cells(self._columns, chunk, table.name, lenient=settings.lenient)
        values = {column.name: column.read(chunk) for column in self._followed}
        if self._watch:
            self._watch(chunk, values)
        if self._totals is None:
            # The first chunk has shown which columns need not be followed any further.
            followed = [column for column in self._columns if not column.dropped]
            _check_width(table, followed)
            self._totals = Totals(
                followed, settings.missing, self._rows_wanted, self.rng, keep_all=self._for_comparison
            )
        self._totals.add(chunk, values)

    def profile(self) -> Profile:
        table, settings = self._table, self._settings
        if self._totals is None:
            raise InputError(f"{table.name} {'has a header but no rows' if table.names else 'is empty'}.")
        left_out = left_out_at_last(self._columns, self._totals.unchosen_ranges(), lenient=settings.lenient)
        if self._for_comparison:
            left_out = {name: why for name, why in left_out.items() if why is not LeftOut.EMPTY}
        profile = _profile(table, self._totals, left_out)
        return profile if settings.sampled_from is None else _as_a_sample(profile, settings.sampled_from)

    @property
    def _followed(self) -> list[Candidate]:
        return self._columns if self._totals is None else self._totals.columns


def _as_a_sample(profile: Profile, known: KnownRows) -> Profile:
    """A category that a sample has missed is not unseen, and the sample's extremes are not the table's."""
    categories = {}
    for name, counts in profile.categories.items():
        missed = [each for each in known.categories.get(name, ()) if each not in counts]
        missed = missed[: MAX_CATEGORIES - len(counts)]
        # Counted once, they would suggest that new categories keep coming.
        categories[name] = counts | dict.fromkeys(missed, 2)
    return replace(profile, categories=categories, extremes={}, with_words=known.with_words)


def _profile(table: Table, totals: Totals, left_out: dict[str, LeftOut]) -> Profile:
    places = np.flatnonzero([column.name not in left_out for column in totals.columns])
    features = [totals.columns[i] for i in places]
    if not features:
        cause = f"Left out: {_reasons(left_out)}" if left_out else "All its columns are excluded"
        error = NothingToScoreError if left_out else InputError
        raise error(
            f"{table.name} has no numeric column to use. {cause}. "
            f"See --columns and --categorical{'' if table.typed else ', or check --delimiter'}."
        )
    _check_width(table, features)
    names = [column.name for column in features]
    if with_gaps := [name for name in names if name in totals.gap_errors]:
        raise totals.gap_errors[with_gaps[0]]
    sample, n_rows = totals.sample(places)
    moments = totals.moments.result().take(places)
    every = moments.merged(totals.unused.take(places))
    ends = zip(names, every.low.tolist(), every.high.tolist(), strict=True)
    return Profile(
        table.name,
        names,
        sample,
        n_rows,
        moments,
        missing=totals.gaps[places],
        categories=totals.categories(places),
        left_out=left_out,
        n_unused=totals.n_read - n_rows,
        words={each.name: each.stray for each in features if isinstance(each, NumberColumn) and each.stray},
        extremes={name: (low, high) for name, low, high in ends if low <= high},
    )


def _with_all_words(
    error: WordsError, table: Table, chunk: Chunk, rest: Iterator[Chunk], columns: list[Candidate]
) -> WordsError:
    numeric = [column for column in columns if isinstance(column, NumberColumn)]
    for column in numeric:
        if not column.has_numbers:
            with suppress(InputError):
                column.read(chunk)  # the error came before this column's turn
    numeric = [column for column in numeric if not column.left_out or column.name == error.columns[0].column]
    optional = {column.name for column in numeric if not column.chosen}
    return all_words(error, table, chunk, rest, [column.name for column in numeric], optional)


def _check_width(table: Table, columns: list[Candidate]) -> None:
    if (count := sum(not column.left_out for column in columns)) > MAX_FEATURES:
        raise NothingToScoreError(
            f"{table.name} has {count:,} features, and the limit is 10,000. Choose some with --columns."
        )
