"""Two tables as one sample of rows, with their columns matched by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError, Notice, listed
from sdcli.features.space import FeatureSpace, learn_space
from sdcli.features.streaming import Moments
from sdcli.features.survey import Survey, shared_exclusions, survey
from sdcli.settings import ColumnSettings, Scale
from sdcli.tables.names import find_names, match_names
from sdcli.tables.table import Batch, Table


@dataclass(frozen=True, eq=False)
class Pool:
    """a, b : (n, n_features) and (m, n_features), the raw rows that are tested
    rows : how many rows the two tables have in all
    categories : for each feature, its categories in the order of their codes; empty for numbers
    missing : (2, n_features), the share of missing cells in all of each table
    """

    names: list[str]
    a: Floats
    b: Floats
    rows: tuple[int, int]
    categories: list[list[str]]
    missing: Floats
    notices: list[Notice]

    def points(self, scale: Scale) -> tuple[Floats, FeatureSpace]:
        """Return both tables' rows, scaled together. Gaps and infinities get columns of their own."""
        raw = np.vstack([self.a, self.b])
        marks = np.hstack([np.isnan(raw), np.isposinf(raw), np.isneginf(raw)])
        raw = np.hstack([raw, marks[:, marks.any(axis=0)]])
        names = [str(i) for i in range(raw.shape[1])]
        counts = {}
        for i, categories in enumerate(self.categories):
            known = ~np.isnan(raw[:, i])
            if categories and known.any():
                _, raw[known, i], seen = np.unique(raw[known, i], return_inverse=True, return_counts=True)
                counts[names[i]] = {str(code): int(count) for code, count in enumerate(seen)}
        both = Survey("both tables", names, raw, len(raw), Moments.of(raw), np.zeros(len(names)), counts)
        space = learn_space(both, scale, names)
        return space.points(raw), space


def pool(
    a: Table,
    b: Table,
    read: Callable[[Table], Iterable[Batch]],
    settings: ColumnSettings,
    max_rows: int,
    seed: int,
) -> Pool:
    def look(table: Table, chosen: ColumnSettings, required: Iterable[str] = ()) -> Survey:
        # Both tables draw the same positions, so that a large file is never found to differ from itself.
        rng = np.random.default_rng(seed)
        return survey(
            table,
            read(table),
            chosen,
            rows_wanted=max_rows,
            rng=rng,
            required=set(required),
            for_comparison=True,
        )

    if (a.all_features or b.all_features) and len(a.names) != len(b.names):
        raise InputError(f"{a.name} has {len(a.names)} columns, but {b.name} has {len(b.names)}.")
    first = look(a, shared_exclusions(settings, a, b.names))
    filled = [name for name, gaps in zip(first.names, first.missing, strict=True) if gaps < first.n_rows]
    if a.all_features or b.all_features:
        in_b = dict(zip(a.names, b.names, strict=True))
    else:
        match_names(filled, b.names, b.name, f"a feature of {a.name}")
        in_b = find_names(first.names, b.names)
    wanted = {in_b[name] for name in first.names if name in in_b}
    unwanted = tuple(name for name in b.names if name not in wanted)
    categorical = tuple(in_b[name] for name in first.categories if name in in_b)
    second = look(
        b,
        replace(settings, columns=(), exclude=unwanted, categorical=categorical),
        map(in_b.__getitem__, filled),
    )

    # A column that is empty in A counts only if B has numbers in it.
    place = {name: j for j, name in enumerate(second.names)}
    pairs = [
        (i, place[in_b[name]])
        for i, name in enumerate(first.names)
        if in_b.get(name) in place
        and (first.missing[i] < first.n_rows or second.missing[place[in_b[name]]] < second.n_rows)
    ]
    if not pairs:
        raise InputError(
            f"{a.name} and {b.name} have no numeric column to compare. See --columns and --categorical."
        )
    columns_a, columns_b = map(list, zip(*pairs, strict=True))
    names = [first.names[i] for i in columns_a]
    n, m = _sizes(len(first.sample), len(second.sample), max_rows)
    rows_a, rows_b = first.sample[:n, columns_a], second.sample[:m, columns_b]

    categories = []
    for i, name in enumerate(names):
        theirs = list(second.categories.get(in_b[name], ()))
        codes = {
            category: code
            for code, category in enumerate(dict.fromkeys([*first.categories.get(name, ()), *theirs]))
        }
        if theirs:
            known = ~np.isnan(rows_b[:, i])
            rows_b[known, i] = np.array([codes[category] for category in theirs])[
                rows_b[known, i].astype(int)
            ]
        categories.append(list(codes))

    notices = first.notices()
    known_names = {*find_names(a.names, b.names).values(), *find_names(settings.exclude, b.names).values()}
    if (extra := [name for name in unwanted if name not in known_names]) and not settings.columns:
        notices.append(Notice(f"Only in {b.name}, and not compared: {listed(extra)}."))
    if n < first.n_rows or m < second.n_rows:
        notices.append(
            Notice(
                f"Tested a sample: {n:,} of {first.n_rows:,} rows and {m:,} of {second.n_rows:,}. "
                "--max-rows changes that."
            )
        )
    missing = np.array(
        [first.missing[columns_a] / max(first.n_rows, 1), second.missing[columns_b] / max(second.n_rows, 1)]
    )
    return Pool(names, rows_a, rows_b, (first.n_rows, second.n_rows), categories, missing, notices)


def _sizes(n: int, m: int, max_rows: int) -> tuple[int, int]:
    """Share out `max_rows`. The smaller table keeps its rows first, since it limits the power."""
    smaller = min(n, m, max_rows // 2)
    larger = min(max(n, m), max_rows - smaller)
    return (smaller, smaller) if n == m else (smaller, larger) if n < m else (larger, smaller)
