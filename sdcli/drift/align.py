"""Two tables as one sample of rows, with their columns matched by name."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.drift.dependence import Blocks, alike_columns, find_blocks
from sdcli.drift.rounding import without_rounding
from sdcli.drift.sides import Sampling, Side, evenly, read_side
from sdcli.errors import InputError, Notice
from sdcli.features.feature import learn_features
from sdcli.features.profile import Profile
from sdcli.features.roles import shared_exclusions
from sdcli.features.transforms import Scaled, learn_scaled
from sdcli.frozen import frozen
from sdcli.settings import ColumnSettings, ContextSettings, Scale
from sdcli.stats.asinh import learn_asinh
from sdcli.stats.moments import Moments
from sdcli.tables.names import find_names, match_names
from sdcli.tables.table import Table
from sdcli.tables.times.order import OpenOrderError
from sdcli.tables.times.reader import TimeColumn
from sdcli.text import listed

# If neighbouring rows are alike, that shows in one of this many columns.
_MOST_LOOKED_AT = 200
# Beyond this many spreads a value counts by its logarithm, or one extreme value would flatten the rest.
_BEND = 4


@frozen(eq=False)
class Pool:
    """The rows of two tables, in the same columns.

    a, b : (n, n_features) and (m, n_features), the raw rows that are tested
    rows : how many rows the two tables have in all
    categories : for each feature, its categories in the order of their codes; empty for numbers
    missing : (2, n_features), the share of missing cells in all of each table
    blocks : for rows in time order
    """

    names: list[str]
    a: Floats
    b: Floats
    rows: tuple[int, int]
    categories: list[list[str]]
    missing: Floats
    notices: list[Notice]
    blocks: Blocks | None = None

    def points(self, scale: Scale, *, transformed: bool = False) -> tuple[Floats, Scaled]:
        """Return both tables' rows, scaled together. Gaps and infinities get columns of their own."""
        raw = np.vstack([self.a, self.b])
        if transformed:
            numeric = [not categories for categories in self.categories]
            raw[:, numeric] = _transformed(raw[:, numeric])
        marks = np.hstack([np.isnan(raw), np.isposinf(raw), np.isneginf(raw)])
        raw = np.hstack([raw, marks[:, marks.any(axis=0)]])
        names = [str(i) for i in range(raw.shape[1])]
        counts = {}
        for i, categories in enumerate(self.categories):
            known = ~np.isnan(raw[:, i])
            if categories and known.any():
                _, raw[known, i], seen = np.unique(raw[known, i], return_inverse=True, return_counts=True)
                counts[names[i]] = {str(code): int(count) for code, count in enumerate(seen)}
        both = Profile("both tables", names, raw, len(raw), Moments.of(raw), np.zeros(len(names)), counts)
        transform = learn_scaled(learn_features(both, names), both, scale)
        return transform.points(raw), transform


def _transformed(values: Floats) -> Floats:
    finite = np.isfinite(values)
    transform = learn_asinh(
        [np.sort(column[known]) for column, known in zip(values.T, finite.T, strict=True)]
    )
    return np.where(finite, _BEND * np.arcsinh(transform(values) / _BEND), values)


def pool(
    a: Table, b: Table, settings: ColumnSettings, sampling: Sampling, context: ContextSettings | None = None
) -> Pool:
    """A decides which columns are features. B must have each of them, unless it is empty in A."""
    if (a.all_features or b.all_features) and len(a.names) != len(b.names):
        raise InputError(f"{a.name} has {len(a.names)} columns, but {b.name} has {len(b.names)}.")
    time_a, time_b = _time_columns(a, b, context)
    settings = settings.resolved(a.names)
    for_a = shared_exclusions(settings, a, b.names)
    side = read_side(
        a, replace(for_a, exclude=(*for_a.exclude, time_a.name)) if time_a else for_a, sampling, time_a
    )
    first = side.profile
    in_b = _names_in_b(a, b, first)
    required = {in_b[name] for name in _filled(first)}
    second = read_side(b, _settings_for_b(settings, b, first, in_b), sampling, time_b, required).profile

    names = _compared(first, second, in_b)
    first, second = first.select(names), second.select([in_b[name] for name in names])
    n, m = _sizes(len(first.sample), len(second.sample), sampling.max_rows)
    rows_a, rows_b = (
        (evenly(first.sample, n), evenly(second.sample, m))
        if time_a
        else (first.sample[:n], second.sample[:m])
    )
    rows_b, categories = _in_common_codes(first, second, rows_b)
    rows_a, rows_b = without_rounding(rows_a, rows_b)
    notices = first.notices("test") + _column_notices(a, b, settings) + _sample_notices(first, second, n, m)
    blocks = None
    if time_a and min(n, m) >= 2:
        blocks = find_blocks(rows_a, rows_b)
        # Only whole blocks are tested: A's latest, and B's earliest.
        rows_a, rows_b = rows_a[n % blocks.length :], rows_b[: m - m % blocks.length]
    elif not time_a:
        notices += _dependence_notices(side, names, n)
    missing = np.array([profile.missing / max(profile.n_rows, 1) for profile in (first, second)])
    return Pool(names, rows_a, rows_b, (first.n_rows, second.n_rows), categories, missing, notices, blocks)


def _time_columns(
    a: Table, b: Table, context: ContextSettings | None
) -> tuple[TimeColumn | None, TimeColumn | None]:
    """Either table may show whether the day or the month comes first."""
    if context is None or context.time is None:
        return None, None
    in_a, in_b = (
        match_names([context.time], table.names, table.name, "named by --time")[0] for table in (a, b)
    )
    time = TimeColumn(in_a, context.time_format)
    try:
        time_a = time.settled(a, in_a)
        time_b = time_a.settled(b, in_b)
    except OpenOrderError:
        time_b = time.settled(b, in_b)
        time_a = time_b.settled(a, in_a)
    return time_a, replace(time_b, name=in_b)


def _dependence_notices(side: Side, names: list[str], n_tested: int) -> list[Notice]:
    rows = np.array([side.head[name] for name in names[:_MOST_LOOKED_AT]]).T
    if not (alike := alike_columns(rows, max(1, side.profile.n_rows // max(n_tested, 1)))):
        return []
    text = (
        f"Neighbouring rows of {side.profile.source} are alike in {listed(names[j] for j in alike)}, so this "
        "test may find changes that are not there. If the rows are in time order, pass --time COLUMN."
    )
    return [Notice(text, warning=True)]


def _filled(profile: Profile) -> list[str]:
    return [name for name, gaps in zip(profile.names, profile.missing, strict=True) if gaps < profile.n_rows]


def _names_in_b(a: Table, b: Table, first: Profile) -> dict[str, str]:
    """Return B's column for each feature of A that it has."""
    if a.all_features or b.all_features:
        by_position = dict(zip(a.names, b.names, strict=True))
        return {name: by_position[name] for name in first.names}
    match_names(_filled(first), b.names, b.name, f"a feature of {a.name}")
    return find_names(first.names, b.names)


def _settings_for_b(
    settings: ColumnSettings, b: Table, first: Profile, in_b: dict[str, str]
) -> ColumnSettings:
    wanted = set(in_b.values())
    unwanted = tuple(name for name in b.names if name not in wanted)
    categorical = tuple(in_b[name] for name in first.categories if name in in_b)
    return replace(
        settings, columns=(), exclude=unwanted, categorical=categorical, find_categories=False, lenient=False
    )


def _compared(first: Profile, second: Profile, in_b: dict[str, str]) -> list[str]:
    """Return A's features that hold a value in either table."""
    filled_a, filled_b = set(_filled(first)), set(_filled(second))
    names = [name for name in first.names if name in filled_a or in_b.get(name) in filled_b]
    if not names:
        raise InputError(
            f"{first.source} and {second.source} have no numeric column to compare. "
            "See --columns and --categorical."
        )
    return names


def _in_common_codes(first: Profile, second: Profile, rows_b: Floats) -> tuple[Floats, list[list[str]]]:
    """Return B's rows with its categories numbered as A's are, and each feature's categories."""
    rows_b, categories = rows_b.copy(), []
    for i, (name_a, name_b) in enumerate(zip(first.names, second.names, strict=True)):
        of_b = list(second.categories.get(name_b, ()))
        of_both = list(dict.fromkeys([*first.categories.get(name_a, ()), *of_b]))
        if of_b:
            codes = {category: code for code, category in enumerate(of_both)}
            known = ~np.isnan(rows_b[:, i])
            rows_b[known, i] = np.array([codes[category] for category in of_b])[rows_b[known, i].astype(int)]
        categories.append(of_both)
    return rows_b, categories


def _column_notices(a: Table, b: Table, settings: ColumnSettings) -> list[Notice]:
    if settings.columns or a.all_features or b.all_features:
        return []
    shared = find_names(a.names, b.names)
    known_in_b = {*shared.values(), *find_names(settings.exclude, b.names).values()}
    known_in_a = {*shared, *find_names(settings.exclude, a.names).values()}
    notices = []
    if lost := [name for name in a.names if name not in known_in_a]:
        text = f"{b.name} has lost {listed(lost)}, which {a.name} has. The test does not count that."
        notices.append(Notice(text, warning=True))
    if extra := [name for name in b.names if name not in known_in_b]:
        notices.append(Notice(f"Only in {b.name}, and not compared: {listed(extra)}."))
    return notices


def _sample_notices(first: Profile, second: Profile, n: int, m: int) -> list[Notice]:
    if (n, m) == (first.n_rows, second.n_rows):
        return []
    text = (
        f"Tested a sample: {n:,} of {first.n_rows:,} rows and {m:,} of {second.n_rows:,}. "
        "--max-rows changes that."
    )
    return [Notice(text)]


def _sizes(n: int, m: int, max_rows: int) -> tuple[int, int]:
    """Share out `max_rows`. The smaller table keeps its rows first, since it limits the power."""
    smaller = min(n, m, max_rows // 2)
    larger = min(max(n, m), max_rows - smaller)
    if n == m:
        return smaller, smaller
    return (smaller, larger) if n < m else (larger, smaller)
