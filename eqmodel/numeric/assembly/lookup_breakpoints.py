"""The rows at which a lookup has a kink or a jump, so that it can be held on one side of them as `Max` can."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from eqmodel.model.expressions.splines import Spline
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.splines import spline_value
from eqmodel.numeric.backend.term_magnitudes import Symbolic

# At a corner the slope changes by this share of itself: for an optimum, and for a step in time to need locating.
ANY, SHARP = 1e-6, 0.5
# A slope is judged against this share of the steepest at least, since one near zero is mostly rounding.
_FLAT = 1e-6


@dataclass(frozen=True)
class Corners:
    """For any argument: the `place` of the nearest corner, and the `cell` just above that, with alternating signs."""

    place: Spline
    cell: Spline

    def switching(self, argument: Symbolic) -> Symbolic:
        """A zigzag, which passes through zero at each corner."""
        return ca.sign(spline_value(self.cell, [argument])) * (argument - spline_value(self.place, [argument]))

    def held(self, argument: Symbolic, own: Symbolic, mode: Symbolic) -> Symbolic:
        """The cell whose polynomial counts: its `own`, unless that lies on the other side of the corner."""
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
    """At each break, the share by which the slope changes; or the value, if that is what jumps."""
    changing = spline if spline.is_piecewise_constant(axis) else spline.derivative(axis)
    grid, sides = list(np.meshgrid(*spline.breaks, indexing="ij")), []
    for direction in (-np.inf, np.inf):
        beside = [np.nextafter(each, direction) if k == axis else each for k, each in enumerate(grid)]
        sides.append(np.moveaxis(changing(*beside), axis, 0).reshape(len(spline.breaks[axis]), -1))
    sizes = np.abs(sides).max(axis=0)
    return np.asarray((np.abs(sides[0] - sides[1]) / (sizes + _FLAT * sizes.max() + 1e-300)).max(axis=1))


def _nearest(places: Floats, values: Floats) -> Spline:
    beyond = np.abs(places).max() or 1.0
    breaks = np.concatenate([[places[0] - beyond], (places[:-1] + places[1:]) / 2, [places[-1] + beyond]])
    return Spline((breaks,), np.pad(values, 1, mode="edge")[:, None]).registered()
