"""Slopes at a point that may lie on a kink or a jump, where a rise and a fall of a given value differ in effect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import SolveError, listing
from eqmodel.numeric.assembly.switches import WHOLE, has_switches
from eqmodel.numeric.backend.calls import Caller, Floats

# Values are moved by these shares. Across a kink a difference stays as it is; on a smooth curve it shrinks with them.
_SHARES = (1e-7, 1e-5, 1e-3)
# A difference counts from this share of the slope, and from this share of the result's terms.
_OF_SLOPE, _OF_TERMS = 1e-4, 1e-9


def right_derivatives(point: SolvedPoint, expression: sp.Expr, inputs: Sequence[str]) -> tuple[Floats, list[str]]:
    """One row an input, each for a rise of it unless it is at its upper bound; and any warning."""
    derivatives = point.derivatives(expression, inputs)
    if not has_switches(point.model, [expression], also=(*WHOLE, sp.Piecewise)):
        return derivatives, []
    around = _Around(point, expression, inputs)
    weights = np.random.default_rng(0).uniform(0.5, 1, len(inputs))
    with np.errstate(all="ignore"):
        # On a switch itself, the formula that holds may have the slope of neither side.
        together = dict(zip(inputs, weights, strict=True))
        if not any(around.is_broken(together, slice(None), (side, 0)) for side in (1, -1)):
            return derivatives, []
        broken = []
        for row, name in enumerate(inputs):
            own, side = slice(row, row + 1), 1 if around.may_move(name, 1) else -1
            if around.is_broken({name: 1}, own, (side, 0)):
                derivatives[row] = around.slope_beside(name, row, side).reshape(derivatives[row].shape)
            if around.may_move(name, -side) and around.is_broken({name: 1}, own, (1, -1)):
                broken.append(name)
    warning = f"This point lies on a kink or a jump in {listing(broken)}. The slopes are those just above it."
    return derivatives, [warning] if broken else []


class _Around:
    def __init__(self, point: SolvedPoint, expression: sp.Expr, inputs: Sequence[str]) -> None:
        self._point, self._expression, problem = point, expression, point.problem
        self.scales = {n: abs(problem.values[n]) or point.model.symbols[n].unit.factor for n in inputs}
        size = problem.system.function("size", problem.system.outputs([expression]).size)
        self._terms = Caller(size)(point.x, np.array(problem.inputs()))[0]

    def may_move(self, name: str, share: float) -> bool:
        moved = self._point.problem.values[name] + np.sign(share) * _SHARES[-1] * self.scales[name]
        return bool(self._point.model.symbols[name].allows(moved))

    def at(self, shares: Mapping[str, float]) -> Floats:
        """The result, and then its change for a whole scale of each input; by cells. NaN where there is no solution."""
        start = self._point.problem
        moves = {name: share for name, share in shares.items() if self.may_move(name, share)}
        problem = start.changed({name: start.values[name] + share * self.scales[name] for name, share in moves.items()})
        try:
            point = SolvedPoint(problem, problem.solve(self._point.x))
        except SolveError:
            return np.full((1 + len(self.scales), len(self._terms)), np.nan)
        derivatives = point.derivatives(self._expression, list(self.scales)).reshape(len(self.scales), -1)
        return np.vstack(
            [np.ravel(point.evaluate([self._expression])), derivatives * np.c_[list(self.scales.values())]]
        )

    def is_broken(self, weights: Mapping[str, float], rows: slice, sides: tuple[int, int]) -> bool:
        """Whether the result, or its slope by the inputs in these rows, jumps between the two sides."""

        def across(share: float) -> tuple[Floats, Floats]:
            found = (self.at({name: side * share * weight for name, weight in weights.items()}) for side in sides)
            one, other = (np.vstack([each[:1], each[1:][rows]]) for each in found)
            return np.abs(one - other), np.maximum(np.abs(one), np.abs(other))

        for near, far in pairwise(_SHARES):
            gaps, sizes = across(near)
            is_clear = gaps > _OF_SLOPE * np.vstack([sizes[1:].max(axis=0), sizes[1:]]) + _OF_TERMS * self._terms
            if not is_clear.any():
                break
            growth = across(far)[0] / gaps
            if (is_clear & (growth > 1 / 2) & (growth < 2)).any():
                return True
        return False

    def slope_beside(self, name: str, row: int, side: int) -> Floats:
        """From as near as rounding allows, which beside a 0/0 is not very."""
        derivatives = [self.at({name: side * share})[1 + row] / self.scales[name] for share in _SHARES]
        for (near, far), share in zip(pairwise(derivatives), _SHARES[1:], strict=True):
            if np.abs(near - far).max() <= 10 * share * np.abs(far).max():
                return near
        return derivatives[0]
