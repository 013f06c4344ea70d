"""Finds the breakpoints at which a lookup has a kink or a jump, so that they can be treated as switches."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from eqmodel.model.expressions.splines import Spline
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.splines import spline_value
from eqmodel.numeric.backend.term_magnitudes import Symbolic

# A breakpoint is a corner if the derivative changes by this fraction: ANY in optimisation, and SHARP in integration.
ANY, SHARP = 1e-6, 0.5
# A derivative counts as at least this fraction of the largest, since one near zero is mostly rounding error.
_FLAT = 1e-6


@dataclass(frozen=True)
class Corners:
    """Step functions of a lookup's argument.

    `place` gives the nearest corner. `cell` gives the index of the cell just above it, with a sign that alternates from
    corner to corner.
    """

    place: Spline
    cell: Spline

    def switching(self, argument: Symbolic) -> Symbolic:
        """The switching function: a triangle wave that passes through zero at each corner."""
        return ca.sign(spline_value(self.cell, [argument])) * (argument - spline_value(self.place, [argument]))

    def held(self, argument: Symbolic, own: Symbolic, mode: Symbolic) -> Symbolic:
        """The cell whose polynomial is used: the argument's `own`, unless `mode` locks the other side of the corner."""
        signed = spline_value(self.cell, [argument])
        above, side = ca.fabs(signed), mode * signed
        return ca.if_else(side > 0, ca.fmax(own, above), ca.if_else(side < 0, ca.fmin(own, above - 1), own))


_FOUND: WeakKeyDictionary[Spline, dict[tuple[int, float], Corners | None]] = WeakKeyDictionary()


def corners_of(spline: Spline, axis: int, least: float) -> Corners | None:
    found = _FOUND.setdefault(spline, {})
    if (axis, least) not in found:
        rows = np.flatnonzero(_changes(spline, axis) > least)
        places, signs = spline.breaks[axis][rows], (-1.0) ** np.arange(len(rows))
        found[axis, least] = (
            Corners(_nearest(places, places), _nearest(places, signs * (rows + 1))) if len(rows) else None
        )
    return found[axis, least]


def _changes(spline: Spline, axis: int) -> Floats:
    """The relative jump of the derivative at each breakpoint, or of the value if the spline is piecewise constant."""
    changing = spline if spline.is_piecewise_constant(axis) else spline.derivative(axis)
    grid, sides = list(np.meshgrid(*spline.breaks, indexing="ij")), []
    for direction in (-np.inf, np.inf):
        beside = [np.nextafter(each, direction) if k == axis else each for k, each in enumerate(grid)]
        sides.append(np.moveaxis(changing(*beside), axis, 0).reshape(len(spline.breaks[axis]), -1))
    magnitudes = np.abs(sides).max(axis=0)
    return np.asarray((np.abs(sides[0] - sides[1]) / (magnitudes + _FLAT * magnitudes.max() + 1e-300)).max(axis=1))


def _nearest(places: Floats, values: Floats) -> Spline:
    beyond = np.abs(places).max() or 1.0
    breaks = np.concatenate([[places[0] - beyond], (places[:-1] + places[1:]) / 2, [places[-1] + beyond]])
    return Spline((breaks,), np.pad(values, 1, mode="edge")[:, None]).registered()
