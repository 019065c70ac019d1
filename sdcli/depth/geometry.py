"""Distances, and the unit sphere. The functions work on the rows of arrays of shape (n, d)."""

import numpy as np

from sdcli.arrays import Floats


def dot(a: Floats, b: Floats) -> Floats:
    """Return the inner product of each pair of rows, shape (n,)."""
    products: Floats = np.einsum("ij,ij->i", a, b)
    return products


def norm(vectors: Floats) -> Floats:
    """Return each row's length, shape (n,)."""
    return np.sqrt(dot(vectors, vectors))


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Return the squared distance from each row of `a` to each row of `b`, shape (len(a), len(b)).

    The square is expanded, so centre the rows first, and expect rounding to go slightly below 0.
    """
    lifted_a = np.column_stack([-2 * a, dot(a, a), np.ones(len(a))])
    lifted_b = np.vstack([b.T, np.ones(len(b)), dot(b, b)])
    squared: Floats = lifted_a @ lifted_b
    return squared


def unit(vectors: Floats) -> Floats:
    """Return the rows at length 1. A zero row becomes the first axis."""
    lengths = norm(vectors)
    usable = (lengths > 0) & np.isfinite(lengths)
    directions: Floats = vectors / np.where(usable, lengths, 1.0)[:, None]
    directions[~usable] = np.eye(1, vectors.shape[1])
    return directions


def tangent(directions: Floats, vectors: Floats) -> Floats:
    """Return the part of each vector that is tangent to the sphere at its direction."""
    return vectors - dot(vectors, directions)[:, None] * directions


def rotate(directions: Floats, towards: Floats, angles: Floats) -> Floats:
    """Follow the great circle from each direction along its unit tangent `towards`."""
    return unit(np.cos(angles)[:, None] * directions + np.sin(angles)[:, None] * towards)


def spread_directions(count: int, d: int) -> Floats:
    """Return `count` fixed directions that cover the sphere, shape (count, d). `count` is even."""
    if d == 2:
        angles = 0.3 + 2 * np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    # Constants, not a random choice: a row's depth must not depend on the seed or on its batch.
    half = unit(np.random.default_rng(0).standard_normal((count // 2, d)))
    return np.vstack([half, -half])
