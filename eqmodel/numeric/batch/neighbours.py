"""Which operating points lie near each other, by the inputs that differ between them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from eqmodel.numeric.backend.calls import Floats, InputRows


def positions(p: InputRows, count: int) -> Floats:
    """A point to a row, with each input that varies spread over 0 to 1."""
    columns = [np.zeros(count)]
    for row in (np.asarray(row) for row in p if np.ndim(row)):
        low, high = np.fmin.reduce(row), np.fmax.reduce(row)
        if low < high:
            columns.append(np.nan_to_num((row - low) / (high - low)))
    return np.column_stack(columns[1:] or columns)


def groups(places: Floats, points: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """The points in compact groups, by halving along the widest input. Groups that follow each other are near."""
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
