"""Sphere depth on plain arrays."""

from typing import Any

import numpy as np

from sdcli.api.errors import names_arguments
from sdcli.arrays import Floats
from sdcli.depth.base import FARTHEST
from sdcli.depth.choose import choose_depth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.lone_point import LEAST_ROWS, lone_depth
from sdcli.depth.sphere.sizes import paper_ball
from sdcli.errors import InputError
from sdcli.settings import MethodSettings, Solver, check_whole, choice
from sdcli.text import listed


@names_arguments
def sphere_depth(
    points: Any,
    data: Any,
    r: float | None = None,
    s: float | None = None,
    *,
    solver: str = "auto",
    threads: int | None = None,
) -> Floats:
    """Return the sphere depth of each point in `data`, shape (n_points,). Nothing is scaled or sampled.

    points : (n_points, d), or (d,) for one point; an array, a DataFrame or an Arrow table
    data : (n, d), finite. Where both have column names, they are matched by name.
    r, s : radius and smoothing. They default to std and std·d; s = 0 counts the rows in the ball.
    """
    settings = MethodSettings(r=r, s=s, solver=choice(Solver, solver, "solver"))
    check_whole(threads, "threads", 1)
    names = _column_names(data)
    point_names = _column_names(points)
    if names and point_names and point_names != names:
        if absent := [str(name) for name in names if name not in point_names]:
            raise InputError(f"points has no column {listed(absent)}, which data has.")
        points = np.column_stack([points[name] for name in names])
    rows, z = _finite_array(data, "data"), _finite_array(points, "points")
    rows = rows.reshape(-1, 1) if rows.ndim < 2 else rows
    if not rows.size:
        raise InputError("data is empty.")
    d = rows.shape[1]
    if z.ndim < 2:
        z = z.reshape(-1, 1) if d == 1 else z.reshape(1, -1)
    if z.shape[1] != d:
        raise InputError(f"points has {z.shape[1]} columns, but data has {d}.")

    if r is None or s is None:
        varying = np.ptp(rows, axis=0) > 0
        std = float(np.sqrt(rows[:, varying].var(axis=0).mean())) if varying.any() else 1.0
        default_r, default_s = paper_ball(std, int(varying.sum()))
        r, s = default_r if r is None else r, default_s if s is None else s
    is_lone = len(z) == 1 and len(rows) >= LEAST_ROWS and settings.solver is Solver.AUTO
    if is_lone and (lone := lone_depth(z[0], rows, r, s)) is not None:
        return np.array([lone])
    depth = choose_depth(settings, Reference.of(rows), r, s)
    # Setting a point's copies aside keeps a far point's search sharp, and gives the command line's numbers.
    found = depth.solve(z, leave_out=True, threads=threads).depth
    return np.where(depth.reference.find(z) >= 0, depth.with_itself(found, len(rows)), found)


def _column_names(table: Any) -> list[Any]:
    return list(getattr(table, "column_names", None) or getattr(table, "columns", []))


def _finite_array(values: Any, name: str) -> Floats:
    try:
        if hasattr(values, "column_names"):
            values = np.column_stack([np.asarray(column) for column in values.columns])
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold only numbers: {error}. Detector takes tables with text."
        ) from None
    if array.ndim > 2:
        raise InputError(f"{name} must have the shape (rows, columns), not {array.shape}.")
    least, most = array.min(initial=0.0), array.max(initial=0.0)
    if not np.isfinite([least, most]).all():
        raise InputError(
            f"{name} holds NaN or infinity. Remove those rows, or use Detector, which handles them."
        )
    return array if max(-least, most) <= FARTHEST else np.clip(array, -FARTHEST, FARTHEST)
