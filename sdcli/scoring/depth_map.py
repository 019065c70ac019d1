"""Depth at the points that a user names, or over a line or a plane that is to be drawn."""

import csv
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.model.model import Model
from sdcli.scoring.scorers import NewRows, Scorer
from sdcli.scoring.scores import INFINITELY_FAR, Scores
from sdcli.tables.arrow import from_strings
from sdcli.tables.formats.memory import MemoryTable
from sdcli.tables.table import Table
from sdcli.text import counted, listed, quoted

_GRID = 90


@frozen(eq=False)
class Curve:
    """Depth over the one feature."""

    name: str
    values: Floats
    depth: Floats


@frozen(eq=False)
class Contours:
    """Depth on a grid over the two features.

    rows, reference : (n, 2). There is no reference where the rows are their own.
    """

    names: list[str]
    x: Floats
    y: Floats
    depth: Floats
    rows: Floats
    reference: Floats | None


@frozen(eq=False)
class Projection:
    """Rows on the reference's first two principal components, the deepest first.

    components : for each, its share of the variance and the features that weigh most in it
    """

    points: Floats
    depth: Floats
    components: list[tuple[float, list[str]]]
    n_features: int


DepthMap = Curve | Contours | Projection


def depth_map(scorer: Scorer, sample: Scores | None) -> DepthMap | None:
    features = scorer.model.features
    if sample is None or not features.d:
        return None
    rows = sample.take(sample.outlyingness < INFINITELY_FAR)
    if scorer.model.context:  # the depth is that of the adjusted rows
        rows = replace(rows, raw=scorer.adjusted(rows.raw, rows.group_and_time))
        scorer = NewRows(replace(scorer.model, context=None), threads=scorer.threads)
    if len(features.numeric) == features.d == 2:
        return _contours(scorer, rows)
    if len(features.numeric) == features.d == 1:
        return Curve(features.names[features.numeric[0]], rows.raw[:, features.numeric[0]], rows.depth)
    return _projection(scorer.model, rows)


def _contours(scorer: Scorer, rows: Scores) -> Contours:
    features = scorer.model.features
    shown = features.filled(rows.raw)[:, features.numeric]
    reference = features.filled(scorer.model.baseline.reference_rows())[:, features.numeric]
    both = np.clip(np.vstack([shown, reference]), -1e300, 1e300)
    low, high = both.min(axis=0), both.max(axis=0)
    x, y = np.meshgrid(*np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), _GRID).T)
    grid = features.filled(np.full((x.size, len(features)), np.nan))
    grid[:, features.numeric] = np.column_stack([x.ravel(), y.ravel()])
    depth = NewRows(scorer.model, threads=scorer.threads).score(grid).depth.reshape(x.shape)
    names = [features.names[i] for i in features.numeric]
    return Contours(names, x, y, depth, shown, reference if isinstance(scorer, NewRows) else None)


def _projection(model: Model, rows: Scores) -> Projection | None:
    baseline, reference = model.baseline, model.baseline.reference
    _, sizes, axes = np.linalg.svd(reference.rows[:2000] - reference.mean, full_matrices=False)
    if len(axes) < 2:
        return None
    order = np.argsort(-rows.depth)
    points = (baseline.points(rows.raw[order]) - reference.mean) @ axes[:2].T
    components = []
    for size, axis in zip(sizes[:2], axes[:2], strict=True):
        leading = baseline.owners[np.argsort(-np.abs(axis))[:2]]
        share = float(size**2 / max((sizes**2).sum(), 1e-300))
        components.append((share, list(dict.fromkeys(model.features.names[i] for i in leading))))
    return Projection(points, rows.depth[order], components, model.features.d)


def points_table(points: Sequence[str], names: list[str]) -> Table:
    """points : each like `1.5,north`, with one value per name"""
    rows = [next(csv.reader([point.replace("\n", " ").replace("\r", " ")]), []) for point in points]
    for point, row in zip(points, rows, strict=True):
        if len(row) != len(names):
            raise InputError(
                f"--point {quoted(point)} has {counted(len(row), 'value')}, "
                f"but the features are {len(names)}: {listed(names)}."
            )
    cells = pa.Table.from_arrays([from_strings(column) for column in zip(*rows, strict=True)], names=names)
    table = MemoryTable(cells, "--point")
    table.typed = False
    return table
