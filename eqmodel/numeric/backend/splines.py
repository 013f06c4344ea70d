"""Evaluates splines in CasADi.

The cell and its coefficients are looked up by calls with zero derivative, so CasADi differentiates only the polynomial.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from eqmodel.model.expressions.splines import KNOWN, Spline
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.term_magnitudes import Symbolic

# Coefficients are stored multiplied by this, which makes them integers. Taking the floor then changes nothing, but
# tells CasADi that their derivative is zero. CasADi's own option for that gives NaN in forward mode (version 3.8).
_WHOLE = 2.0**400


def spline_value(spline: Spline, arguments: Sequence[Symbolic]) -> Symbolic:
    return _entry_by_entry(_function(spline), arguments)


def value_in_cells(spline: Spline, arguments: Sequence[Symbolic], cells: Sequence[Symbolic]) -> Symbolic:
    """Evaluate the polynomials of the given cells, even if the arguments lie outside those cells."""
    return _entry_by_entry(_in_cells(spline), [*arguments, *cells])


def cell_of(spline: Spline, axis: int, argument: Symbolic) -> Symbolic:
    return _entry_by_entry(_cell(spline, axis), [argument])


def _entry_by_entry(function: ca.Function, arguments: Sequence[Symbolic]) -> Symbolic:
    if (count := max(argument.numel() for argument in arguments)) == 1:
        return function(*arguments)
    if isinstance(arguments[0], ca.SX):
        return ca.vertcat(*(function(*(argument[k] for argument in arguments)) for k in range(count)))
    return function.map(count)(*(argument.T for argument in arguments)).T


def _floor_of(name: str, grid: Floats, values: Floats, x: ca.SX) -> ca.SX:
    table = ca.interpolant(name, "linear", [grid], values.ravel(), {"lookup_mode": ["binary"]})
    return ca.floor(table(ca.fmin(ca.fmax(x, grid[0]), grid[-1])))


@lru_cache(maxsize=128)
def _cell(spline: Spline, axis: int) -> ca.Function:
    breaks, x = spline.breaks[axis], ca.SX.sym("x")
    below = _floor_of(f"cell_{spline.digest}_{axis}", breaks, np.arange(len(breaks), dtype=float), x)
    return ca.Function("cell", [x], [ca.fmin(below, len(breaks) - 2) + (x >= breaks[0]) + (x > breaks[-1])])


@lru_cache(maxsize=64)
def _function(spline: Spline) -> ca.Function:
    arguments = ca.vertsplit(ca.SX.sym("x", len(spline.breaks)))
    cells = [_cell(spline, axis)(argument) for axis, argument in enumerate(arguments)]
    return ca.Function("spline", arguments, _in_cells(spline).call([*arguments, *cells], True))


@lru_cache(maxsize=64)
def _in_cells(spline: Spline) -> ca.Function:
    arguments, cells = (ca.vertsplit(ca.SX.sym(name, len(spline.breaks))) for name in ("x", "cell"))
    numbers = np.arange(len(spline.rows), dtype=float)
    row = _floor_of(f"row_{spline.digest}_0", numbers, spline.rows * _WHOLE, spline.row(cells)) * (1 / _WHOLE)
    return ca.Function("in_cells", [*arguments, *cells], [spline.polynomial(ca.vertsplit(row), arguments)])


@dataclass(frozen=True)
class OnArrays:
    """One output of a spline lookup, evaluated on numpy arrays. It is called like a ufunc, with `x` and then `out`."""

    spline: Spline
    is_cell: bool
    number: int

    @classmethod
    def of(cls, call: ca.Function, output: int) -> OnArrays:
        kind, digest, axis = call.name().split("_")
        return cls(KNOWN[digest], kind == "cell", int(axis) if kind == "cell" else output)

    def __call__(self, x: Floats, out: Floats) -> None:
        if self.is_cell:
            out[...] = np.searchsorted(self.spline.breaks[self.number], x, "right") - 1
        else:
            out[...] = _WHOLE * self.spline.rows[:, self.number].take(np.asarray(x).astype(int), mode="clip")
