"""Piecewise polynomials in one or two arguments, in SI.

They are piecewise linear, cubic splines, or monotone cubic Hermite interpolants (PCHIP; Fritsch and Carlson, 1980).
Two arguments use the tensor product.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np

Shape = Literal["linear", "monotone", "cubic"]
# The splines in use, by digest, because generated code and compiled functions can refer to one only by name.
KNOWN: WeakValueDictionary[str, Spline] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Spline:
    """A piecewise polynomial. For each argument, `coefficients` has an axis of cells and an axis of rising powers.

    The first and the last cell lie outside the breaks. A cell's polynomial is in the distance from its origin.
    """

    breaks: tuple[np.ndarray, ...]
    coefficients: np.ndarray

    @classmethod
    def through(cls, breaks: Sequence[np.ndarray], values: np.ndarray, shape: Shape, *, extended: bool) -> Spline:
        """Interpolate the values. Beyond the breaks, extrapolate linearly if `extended`, or else stay constant."""
        if len(breaks) == 1:
            return cls(tuple(breaks), _cells(breaks[0], values, _derivatives(breaks[0], values, shape), extended))
        first, second = breaks
        across = None if shape == "linear" else _derivatives(second, values.T, shape).T  # type: ignore[union-attr]
        along = [_cells(first, v, _derivatives(first, v, shape), extended) for v in (values, across) if v is not None]
        own, derivatives = (np.moveaxis(along[k], -1, 0) for k in (0, -1))
        both = _cells(second, own, None if shape == "linear" else derivatives, extended)
        return cls(tuple(breaks), np.ascontiguousarray(both.transpose(2, 3, 0, 1)))

    @cached_property
    def digest(self) -> str:
        content = b"".join(array.tobytes() for array in (*self.breaks, self.coefficients))
        return hashlib.sha256(content).hexdigest()[:24]

    def registered(self) -> Spline:
        return KNOWN.setdefault(self.digest, self)

    @cached_property
    def origins(self) -> list[np.ndarray]:
        return [np.append(breaks[0], breaks) for breaks in self.breaks]

    @cached_property
    def typical(self) -> float:
        """The scale for its rounding error near a zero crossing, or 0 if it never changes sign."""
        values = self.rows[:, len(self.breaks)]
        return 0.0 if values.min() >= 0 or values.max() <= 0 else float(np.abs(values).max()) / 100

    @cached_property
    def largest(self) -> float:
        """The largest magnitude of its values at the breaks."""
        return float(np.abs(self.rows[:, len(self.breaks)]).max())

    def cell(self, axis: int, x: Any) -> Any:
        breaks = self.breaks[axis]
        return np.searchsorted(breaks[:-1], x, "right") + (x > breaks[-1])

    def is_piecewise_constant(self, axis: int) -> bool:
        return bool(self.coefficients.shape[2 * axis + 1] == 1)

    def is_stepped(self, axis: int) -> bool:
        """Whether it is a step function along the axis, as the derivative of a piecewise linear lookup is."""
        inner = np.moveaxis(self.coefficients, 2 * axis, 0)[1:-1]
        return self.is_piecewise_constant(axis) and not np.allclose(inner, inner[0], rtol=1e-9, atol=0)

    def has_corners(self, axis: int) -> bool:
        """Whether it or its derivative jumps at its breaks."""
        return self.is_stepped(axis) or self.derivative(axis).is_stepped(axis)

    def derivative(self, axis: int) -> Spline:
        powers = np.moveaxis(self.coefficients, 2 * axis + 1, -1)
        lowered = powers[..., 1:] * np.arange(1, powers.shape[-1]) if powers.shape[-1] > 1 else 0 * powers
        return Spline(self.breaks, np.ascontiguousarray(np.moveaxis(lowered, -1, 2 * axis + 1)))

    @cached_property
    def rows(self) -> np.ndarray:
        """For each cell, the last argument running fastest: its origins, then its coefficients."""
        count = len(self.breaks)
        by_cell = self.coefficients.transpose(*range(0, 2 * count, 2), *range(1, 2 * count, 2))
        origins = [grid.ravel() for grid in np.meshgrid(*self.origins, indexing="ij")]
        return np.column_stack([*origins, by_cell.reshape(len(origins[0]), -1)])

    def row(self, cells: Sequence[Any]) -> Any:
        return cells[0] if len(cells) == 1 else cells[0] * len(self.origins[1]) + cells[1]

    def polynomial(self, row: Sequence[Any], arguments: Sequence[Any]) -> Any:
        """Evaluate a cell's row by Horner's rule, for any type of number."""
        values = list(row[len(arguments) :])
        for axis in reversed(range(len(arguments))):
            count, distance = self.coefficients.shape[2 * axis + 1], arguments[axis] - row[axis]
            values = [_horner(values[start : start + count], distance) for start in range(0, len(values), count)]
        return values[0]

    def __call__(self, *arguments: Any) -> Any:
        arrays = np.broadcast_arrays(*(np.asarray(argument, dtype=float) for argument in arguments))
        rows = self.rows[self.row([self.cell(axis, x) for axis, x in enumerate(arrays)])]
        return self.polynomial(list(np.moveaxis(rows, -1, 0)), arrays)

    def precisely(self, *arguments: Any) -> Any:
        """Evaluate in the precision of the arguments."""
        if not all(math.isfinite(x) for x in arguments):
            raise ValueError("undefined")
        cells = [self.cell(axis, float(x)) for axis, x in enumerate(arguments)]
        return self.polynomial(self.rows[self.row(cells)].tolist(), arguments)


def _horner(coefficients: Sequence[Any], x: Any) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = coefficient + x * total
    return total


def _derivatives(breaks: np.ndarray, values: np.ndarray, shape: Shape) -> np.ndarray | None:
    if shape == "linear":
        return None
    from scipy.interpolate import CubicSpline, PchipInterpolator

    return np.asarray((CubicSpline if shape == "cubic" else PchipInterpolator)(breaks, values)(breaks, 1))


def _cells(breaks: np.ndarray, values: np.ndarray, derivatives: np.ndarray | None, extended: bool) -> np.ndarray:
    """The coefficients of linear or cubic Hermite pieces along the first axis of the values."""
    widths = np.diff(breaks).reshape(-1, *[1] * (values.ndim - 1))
    secants = np.diff(values, axis=0) / widths
    if derivatives is None:
        inner, ends = [values[:-1], secants], secants[[0, -1]]
    else:
        excess = (derivatives[:-1] + derivatives[1:] - 2 * secants) / widths
        inner = [values[:-1], derivatives[:-1], (secants - derivatives[:-1]) / widths - excess, excess / widths]
        ends = derivatives[[0, -1]]
    found = np.zeros((len(breaks) + 1, len(inner), *values.shape[1:]))
    found[1:-1] = np.stack(inner, axis=1)
    found[[0, -1], 0], found[[0, -1], 1] = values[[0, -1]], ends * extended
    return found
