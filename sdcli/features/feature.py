"""The features that were learned from a reference, and a table's rows as their values."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError
from sdcli.features.profile import Profile
from sdcli.features.values import category_cells, plain_code, word_cells
from sdcli.frozen import frozen
from sdcli.parallel import map_each
from sdcli.stats.quantiles import quantiles
from sdcli.tables.names import find_names, match_names, positional_names, renamed
from sdcli.tables.table import Chunk, Table

#: The code of a category that the reference did not have.
UNSEEN = -1.0
#: Numbers that differ by less than this share are the same but for rounding, as 0.3 and 0.1 + 0.2 are.
ROUNDING = 2e-15
# In a long tail it is chance whether a category was seen once or several times.
_LONG_TAIL_COUNT = 20
# Categories form a long tail if this many occur only once, and make up this share of the rows.
_LONG_TAIL_SINGLES, _LONG_TAIL_SHARE = 5, 0.002
# Words in more than this share of a column's cells, and more than this many, are its way to say "no number".
STRAY_SHARE, _STRAY_COUNT = 0.05, 2


@frozen
class Feature:
    """One column that is scored.

    fill : stands in for a missing cell: the median, or the code of the commonest category
    low, high : the usual range, which holds the middle 95% of the reference
    counts : how often each category occurs in the reference
    least_count : rarer categories are taken to be this common. Above 1 where they form a long tail.
    words_are_gaps : words were common among the reference's numbers, so one more is no fault
    extremes : the least and the greatest number in all the reference's rows, where they are known
    """

    name: str
    fill: float
    low: float
    high: float
    constant: bool
    categories: tuple[str, ...] = ()
    counts: tuple[int, ...] = ()
    least_count: int = 1
    words_are_gaps: bool = False
    extremes: tuple[float, float] | None = None

    @property
    def lengths(self) -> Floats:
        """How far each category lies along its own axis.

        This is the chi-square metric: rare categories lie far out, and the axes' variances add up to 1.
        """
        counts = np.maximum(self.counts, 1)
        lengths: Floats = np.sqrt(
            counts.sum() / np.maximum(counts, self.least_count) / max(len(counts) - 1, 1)
        )
        return lengths

    def codes(self, chunk: Chunk, column: str) -> Floats:
        """Return each row's category, UNSEEN or NaN."""
        cells, which = category_cells(chunk, column)
        known = self._codes
        return np.array([known.get(cell, known.get(plain_code(cell or ""), UNSEEN)) for cell in cells])[which]

    @cached_property
    def _codes(self) -> dict[str | None, float]:
        known: dict[str | None, float] = {None: np.nan}
        known |= {plain_code(category): code for code, category in enumerate(self.categories)}
        return known | {category: code for code, category in enumerate(self.categories)}


@frozen(eq=False)
class FeatureSet:
    """A model's features. It turns a table's rows into `raw` ones.

    Raw rows have the shape (n, n_features), in the table's units. NaN is missing, and a category is its code
    or UNSEEN.

    columns : all the reference's columns, which give an array's columns their names
    """

    features: tuple[Feature, ...]
    columns: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, i: int) -> Feature:
        return self.features[i]

    def __iter__(self) -> Iterator[Feature]:
        return iter(self.features)

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    @cached_property
    def numeric(self) -> Ints:
        return np.flatnonzero([not (feature.constant or feature.categories) for feature in self.features])

    @cached_property
    def categorical(self) -> Ints:
        return np.flatnonzero(
            [bool(feature.categories) and not feature.constant for feature in self.features]
        )

    @property
    def d(self) -> int:
        """The number of features that vary. A categorical one counts once."""
        return len(self.numeric) + len(self.categorical)

    @cached_property
    def _fills(self) -> Floats:
        return np.array([feature.fill for feature in self.features])

    def goes_by_position(self, table: Table) -> bool:
        from_array = self.columns == tuple(positional_names(len(self.columns)))
        return table.all_features or (table.nameless and from_array and table.names[:1] == ["0"])

    def locate(
        self, table: Table, optional: Sequence[str] = (), renames: dict[str, str] | None = None
    ) -> list[str]:
        """Return the table's column for each feature. An optional one that it lacks keeps its own name."""
        if not self.goes_by_position(table):
            found = find_names(optional, table.names)
            names = [*table.names, *(name for name in optional if name not in found)]
            return match_names(renamed(self.names, renames), names, table.name, "a feature of the reference")
        for known in (self.columns, self.names):
            if len(known) == len(table.names):
                place = dict(zip(known, table.names, strict=True))
                return [place[name] for name in self.names]
        raise InputError(
            f"{table.name} has {len(table.names)} columns, but the reference "
            f"has {len(self.features)} features."
        )

    def raw(self, chunk: Chunk, columns: Sequence[str]) -> Floats:
        """A word among numbers is NaN."""
        raw = np.empty((len(self.features), len(chunk)))
        for i, (feature, column) in enumerate(zip(self.features, columns, strict=True)):
            raw[i] = feature.codes(chunk, column) if feature.categories else chunk.numbers_among_words(column)
        return raw.T

    def stray_words(self, chunk: Chunk, columns: Sequence[str]) -> Bools:
        """Return, shaped like the raw rows, the cells that hold a word where a number belongs."""
        words = np.zeros((len(self.features), len(chunk)), dtype=bool)
        for i, (feature, column) in enumerate(zip(self.features, columns, strict=True)):
            if not (feature.categories or feature.words_are_gaps):
                words[i] = word_cells(chunk, column)
        return words.T

    def filled(self, raw: Floats) -> Floats:
        finite = np.isfinite(raw)
        return raw if finite.all() else np.where(finite, raw, self._fills)

    def as_if_new(self, raw: Floats) -> Floats:
        """Return rows of the reference as they would look to a reference without them."""
        raw = raw.copy()
        for i in self.categorical.tolist():
            raw[np.isin(raw[:, i], np.flatnonzero(np.array(self.features[i].counts) == 1)), i] = UNSEEN
        return raw

    def novelties(self, raw: Floats) -> Bools:
        """Return, shaped like `raw`, the cells that hold an unseen category or leave a constant."""
        novel = np.zeros(raw.shape, dtype=bool)
        for i, feature in enumerate(self.features):
            if feature.categories:
                novel[:, i] = raw[:, i] == UNSEEN
            elif feature.constant:
                novel[:, i] = np.isfinite(raw[:, i]) & ~same_number(raw[:, i], feature.fill)
        return novel


def same_number(values: Floats, constant: float) -> Bools:
    """Allow for rounding, and for one side having been stored in single precision."""
    with np.errstate(over="ignore", invalid="ignore"):
        close = np.abs(values - constant) <= 1e-13 * abs(constant)
        if constant % 1:
            close |= (values == float(np.float32(constant))) | (
                values.astype(np.float32).astype(float) == constant
            )
    return np.asarray(close)


def learn_features(profile: Profile, columns: Sequence[str], threads: int | None = 1) -> FeatureSet:
    return FeatureSet(
        tuple(map_each(partial(_feature, profile), range(len(profile.names)), threads)), tuple(columns)
    )


def _feature(profile: Profile, i: int) -> Feature:
    name = profile.names[i]
    if counts := profile.categories.get(name):
        commonest = float(np.argmax(list(counts.values())))
        each = tuple(counts.values())
        has_long_tail = each.count(1) >= max(_LONG_TAIL_SINGLES, _LONG_TAIL_SHARE * sum(each))
        least_count = _LONG_TAIL_COUNT if has_long_tail else 1
        return Feature(name, commonest, 0.0, 0.0, len(counts) == 1, tuple(counts), each, least_count)
    values = np.sort(profile.sample[:, i])
    values = values[np.isfinite(values)]
    # A constant's standard deviation can be 1e-17, so compare the extremes.
    least, most = float(profile.moments.low[i]), float(profile.moments.high[i])
    constant = not most - least > ROUNDING * abs(most)
    values = values if values.size else profile.moments.mean[[i]]
    low, median, high = quantiles(values, [0.025, 0.5, 0.975]).tolist()
    n_words = profile.words[name].n_words if name in profile.words else 0
    words_are_gaps = n_words > max(_STRAY_COUNT, STRAY_SHARE * (n_words + profile.moments.count[i]))
    return Feature(
        name,
        median,
        low,
        high,
        constant,
        words_are_gaps=bool(words_are_gaps) or name in profile.with_words,
        extremes=profile.extremes.get(name),
    )
