"""One pass over a table: which columns are features, their moments, and a sample of the rows."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError, Notice
from sdcli.features.left_out import LeftOut, calendar_columns
from sdcli.features.roles import MAX_CATEGORIES, CategoryColumn, NumberColumn, found_role, label_role
from sdcli.features.stray_words import all_words, word_cells
from sdcli.settings import ColumnSettings, Missing
from sdcli.stats.moments import Moments, RunningMoments
from sdcli.stats.sampling import Reservoir
from sdcli.tables.names import find_names, match_names
from sdcli.tables.numbers.words import Words, WordsError
from sdcli.tables.table import Chunk, Table
from sdcli.text import listed, quoted

MAX_FEATURES = 10_000
# The sample is larger than a reference needs, for medians and for calibration.
_POOL_ROWS = 100_000
_POOL_CELLS = 4_000_000

_Column = NumberColumn | CategoryColumn


@dataclass(frozen=True, eq=False)
class Profile:
    """What one pass saw of a table.

    sample : (n_sampled, n_features), in random order; NaN where missing, a code for a category
    n_rows : the rows that the sample was drawn from
    categories : for each categorical feature, how often each category occurs, in the order of the codes
    missing : (n_features,), missing cells among those rows
    words : for each feature that has any, the words among its numbers. They count as missing.
    extremes : each feature's least and greatest number, also in the rows that were not used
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

    def notices(self) -> list[Notice]:
        if not self.left_out:
            return []
        # Numbers that were not used deserve a word even from a quiet job.
        return [Notice(f"Left out: {_reasons(self.left_out)}.", LeftOut.UNITS in self.left_out.values())]


def _reasons(left_out: dict[str, LeftOut]) -> str:
    groups = {why: [name for name in left_out if left_out[name] is why] for why in left_out.values()}
    return "; ".join(f"{listed(names)} ({why.value})" for why, names in groups.items())


def shared_exclusions(settings: ColumnSettings, table: Table, other_names: Sequence[str]) -> ColumnSettings:
    """Drop the names in --exclude that only the other table has, such as a label on a test set."""
    here, there = find_names(settings.exclude, table.names), find_names(settings.exclude, other_names)
    return replace(
        settings, exclude=tuple(name for name in settings.exclude if name in here or name not in there)
    )


def missing_error(chunk: Chunk, name: str, row: int) -> InputError:
    return InputError(
        f"{chunk.where(row)}: column {quoted(name)} is missing. Fill it, or pass --missing impute or skip."
    )


def usable_rows(raw: Floats, missing: Missing) -> Bools:
    """Return the rows that get a score."""
    gaps = np.isnan(raw)
    return np.asarray(~(gaps.any(axis=1) if missing is Missing.SKIP else gaps.all(axis=1)))


def profile_table(
    table: Table,
    chunks: Iterable[Chunk],
    settings: ColumnSettings,
    *,
    rows_wanted: int | None,
    rng: np.random.Generator,
    required: Collection[str] = (),
    for_comparison: bool = False,
    watch: Callable[[Chunk, dict[str, Floats]], None] | None = None,
) -> Profile:
    """Read all of `chunks`.

    rows_wanted : the least size of the sample, or None for every row
    required : columns that are features whatever they look like
    for_comparison : keep empty columns, empty rows and infinities, since they may be what changed
    watch : sees each chunk, with the values of the columns that may be features
    """
    settings = settings.resolved(table.names)
    every = _candidates(table, settings, required, allows_words=settings.lenient and not for_comparison)
    accumulator: _Accumulator | None = None
    chunks = iter(chunks)
    for chunk in chunks:
        if accumulator is None and settings.find_categories:
            every = _with_categories(every, chunk, table, settings)
        try:
            values = {
                column.name: column.read(chunk) for column in (accumulator.columns if accumulator else every)
            }
        except WordsError as error:
            raise _with_all_words(error, table, chunk, chunks, every) from None
        if accumulator is None:
            # Reading the first chunk shows which columns need not be followed any further.
            followed = [column for column in every if not column.dropped]
            _check_width(table, followed)
            accumulator = _Accumulator(followed, settings.missing, rows_wanted, rng, for_comparison)
        if watch:
            watch(chunk, values)
        accumulator.add(chunk, [values[column.name] for column in accumulator.columns])
    if accumulator is None:
        raise InputError(f"{table.name} has a header but no rows.")

    left_out = _left_out(every, accumulator, settings, keep_empty=for_comparison)
    features = [column for column in accumulator.columns if column.name not in left_out]
    if not features:
        cause = f"Left out: {_reasons(left_out)}" if left_out else "All its columns are excluded"
        raise InputError(
            f"{table.name} has no numeric column to use. {cause}. "
            f"See --columns and --categorical{'' if table.typed else ', or check --delimiter'}."
        )
    _check_width(table, features)
    return accumulator.finish(table.name, features, left_out)


def _with_categories(
    columns: list[_Column], first: Chunk, table: Table, settings: ColumnSettings
) -> list[_Column]:
    def role(column: _Column) -> _Column:
        if isinstance(column, NumberColumn):
            column = found_role(column, first, table.name, lenient=settings.lenient)
        if isinstance(column, NumberColumn) and settings.lenient:
            column = label_role(column, first, table.name)
        return column

    return list(map(role, columns))


def _left_out(
    columns: list[_Column], seen: "_Accumulator", settings: ColumnSettings, *, keep_empty: bool
) -> dict[str, LeftOut]:
    left_out = {column.name: why for column in columns if (why := column.left_out)}
    if len(left_out) == len(columns):
        # With nothing else to go by, a counter or a code is a measurement.
        left_out = {column.name: left_out[column.name] for column in columns if not column.is_label}
    elif settings.lenient:
        with_calendar = left_out | dict.fromkeys(calendar_columns(seen.unchosen_ranges()), LeftOut.CALENDAR)
        left_out = with_calendar if len(with_calendar) < len(columns) else left_out
    return {name: why for name, why in left_out.items() if not (keep_empty and why is LeftOut.EMPTY)}


def _with_all_words(
    error: WordsError, table: Table, chunk: Chunk, rest: Iterator[Chunk], columns: list[_Column]
) -> WordsError:
    numeric = [column for column in columns if isinstance(column, NumberColumn)]
    for column in numeric:
        if not column.has_numbers:
            with suppress(InputError):
                column.read(chunk)  # the error came before this column's turn
    numeric = [column for column in numeric if not column.left_out or column.name == error.columns[0].column]
    optional = {column.name for column in numeric if not column.chosen}
    return all_words(error, table, chunk, rest, [column.name for column in numeric], optional)


def _candidates(
    table: Table, settings: ColumnSettings, required: Collection[str], *, allows_words: bool
) -> list[_Column]:
    chosen, excluded, categorical = (
        set(match_names(names, table.names, table.name, f"named by --{option}"))
        for option, names in [
            ("columns", settings.columns),
            ("exclude", settings.exclude),
            ("categorical", settings.categorical),
        ]
    )
    if both := (chosen | categorical) & excluded:
        raise InputError(f"{listed(sorted(both))} is both chosen and excluded. Take it out of one option.")
    return [
        CategoryColumn(column.name, table.name, lenient=settings.lenient)
        if column.name in categorical
        else NumberColumn(
            column,
            table.roles.get(column.name),
            chosen=bool(chosen) or table.all_features or column.name in required,
            allows_words=allows_words,
        )
        for column in table.schema
        if column.name not in excluded and (not chosen or column.name in chosen or column.name in categorical)
    ]


def _check_width(table: Table, columns: list[_Column]) -> None:
    if (count := sum(not column.left_out for column in columns)) > MAX_FEATURES:
        raise InputError(
            f"{table.name} has {count:,} features, and the limit is 10,000. Choose some with --columns."
        )


class _Accumulator:
    """Accumulates the rows of the columns that may be features."""

    def __init__(
        self,
        columns: list[_Column],
        missing: Missing,
        rows_wanted: int | None,
        rng: np.random.Generator,
        keep_all: bool,
    ) -> None:
        self.columns, self._missing, self._keep_all = columns, missing, keep_all
        pool = min(_POOL_ROWS, _POOL_CELLS // max(len(columns), 1))
        self._reservoir = Reservoir(None if rows_wanted is None else max(rows_wanted, pool), rng)
        self._moments = RunningMoments(len(columns))
        self._gaps = np.zeros(len(columns))
        self._unused = Moments.of(np.empty((0, len(columns))))
        self._first_gap: dict[str, InputError] = {}
        self._counts = {
            i: np.zeros(MAX_CATEGORIES, dtype=int)
            for i, column in enumerate(columns)
            if isinstance(column, CategoryColumn)
        }
        self._n_read = self._n_rows = 0

    def add(self, chunk: Chunk, values: list[Floats]) -> None:
        raw = np.array(values).reshape(len(values), len(chunk)).T
        self._n_read += len(chunk)
        if not np.isfinite(raw).all():
            if self._missing is Missing.ERROR:
                for column, gaps in zip(self.columns, np.isnan(raw).T, strict=True):
                    if isinstance(column, NumberColumn) and column.has_numbers:
                        gaps &= ~word_cells(chunk, column.name)
                    if gaps.any() and column.name not in self._first_gap:
                        self._first_gap[column.name] = missing_error(chunk, column.name, int(gaps.argmax()))
            counted = self._counted(raw[:, [not column.left_out for column in self.columns]])
            raw, self._unused = raw[counted], self._unused.merged(Moments.of(raw[~counted]))
            self._gaps += np.isnan(raw).sum(axis=0)
        for i, counts in self._counts.items():
            counts += np.bincount(raw[~np.isnan(raw[:, i]), i].astype(int), minlength=len(counts))
        self._n_rows += len(raw)
        self._reservoir.add(raw)
        self._moments.add(raw)

    def unchosen_ranges(self) -> dict[str, tuple[float, float]]:
        moments = self._moments.result()
        return {
            column.name: (float(low), float(high))
            for column, low, high in zip(self.columns, moments.low, moments.high, strict=True)
            if isinstance(column, NumberColumn) and not column.chosen
        }

    def _counted(self, features: Floats) -> Bools:
        if self._keep_all and self._missing is not Missing.SKIP:
            return np.ones(len(features), dtype=bool)
        usable = usable_rows(features, self._missing)
        return usable if self._keep_all else usable & ~np.isinf(features).any(axis=1)

    def finish(self, source: str, features: list[_Column], left_out: dict[str, LeftOut]) -> Profile:
        names = [column.name for column in features]
        if gap := next((self._first_gap[name] for name in names if name in self._first_gap), None):
            raise gap
        place = {column.name: i for i, column in enumerate(self.columns)}
        chosen = np.array([place[name] for name in names])
        drawn = self._reservoir.sample()
        drawn = drawn if len(chosen) == drawn.shape[1] else drawn[:, chosen]
        # A column that turned out late to be a feature may disqualify rows that were already counted.
        sample = (
            drawn[self._counted(drawn)] if self._missing is Missing.SKIP and not self._keep_all else drawn
        )
        n_rows = round(self._n_rows * len(sample) / max(len(drawn), 1))
        categories = {
            column.name: {
                category: int(self._counts[place[column.name]][code])
                for category, code in column.codes.items()
            }
            for column in features
            if isinstance(column, CategoryColumn)
        }
        moments = self._moments.result().take(chosen)
        every = moments.merged(self._unused.take(chosen))
        ends = zip(names, every.low.tolist(), every.high.tolist(), strict=True)
        return Profile(
            source,
            names,
            sample,
            n_rows,
            moments,
            self._gaps[chosen],
            categories,
            left_out,
            self._n_read - n_rows,
            {each.name: each.stray for each in features if isinstance(each, NumberColumn) and each.stray},
            {name: (low, high) for name, low, high in ends if low <= high},
        )
