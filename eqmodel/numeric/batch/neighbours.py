"""Finds operating points that lie near each other in the inputs that vary."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from eqmodel.numeric.backend.calls import Floats, InputRows


def positions(p: InputRows, count: int) -> Floats:
    """The varying inputs scaled to the range 0 to 1, with one row for each point."""
    columns = [np.zeros(count)]
    for row in (np.asarray(row) for row in p if np.ndim(row)):
        low, high = np.fmin.reduce(row), np.fmax.reduce(row)
        if low < high:
            columns.append(np.nan_to_num((row - low) / (high - low)))
    return np.column_stack(columns[1:] or columns)


def groups(places: Floats, points: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Split the points into compact groups by median bisection, as in a k-d tree. Consecutive groups are close."""
    if len(points) <= most:
        yield points
        return
    own = places[points]
    in_order = points[np.argsort(own[:, own.std(axis=0).argmax()], kind="stable")]
    for half in np.array_split(in_order, 2):
        yield from groups(places, half, most)


def central(places: Floats, points: np.ndarray) -> int:
    own = places[points]
    return int(points[np.square(own - own.mean(axis=0)).sum(axis=1).argmin()])


def nearest(places: Floats, points: np.ndarray, among: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    return np.asarray(among[KDTree(places[among]).query(places[points])[1]])
