"""One-sided derivatives at a point that may lie on a kink or a jump."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import SolveError, listing
from eqmodel.numeric.assembly.switches import WHOLE, has_switches
from eqmodel.numeric.backend.calls import Caller, Floats

# Relative perturbations of the inputs. A difference across a kink does not shrink with them, but a smooth one does.
_FRACTIONS = (1e-7, 1e-5, 1e-3)
# A difference is significant above this fraction of the derivative, plus this fraction of the result's magnitude.
_OF_DERIVATIVE, _OF_TERMS = 1e-4, 1e-9


def right_derivatives(point: SolvedPoint, expression: sp.Expr, inputs: Sequence[str]) -> tuple[Floats, list[str]]:
    """Return the right derivatives, with one row for each input, and any warning.

    An input at its upper bound gets the left derivative.
    """
    derivatives = point.derivatives(expression, inputs)
    if not has_switches(point.model, [expression], also=(*WHOLE, sp.Piecewise)):
        return derivatives, []
    around = _Neighbourhood(point, expression, inputs)
    weights = np.random.default_rng(0).uniform(0.5, 1, len(inputs))
    with np.errstate(all="ignore"):
        # Exactly on a switch, automatic differentiation may give the derivative of neither side.
        together = dict(zip(inputs, weights, strict=True))
        if not any(around.is_discontinuous(together, slice(None), (side, 0)) for side in (1, -1)):
            return derivatives, []
        discontinuous = []
        for row, name in enumerate(inputs):
            own, side = slice(row, row + 1), 1 if around.may_move(name, 1) else -1
            if around.is_discontinuous({name: 1}, own, (side, 0)):
                derivatives[row] = around.one_sided_derivative(name, row, side).reshape(derivatives[row].shape)
            if around.may_move(name, -side) and around.is_discontinuous({name: 1}, own, (1, -1)):
                discontinuous.append(name)
    warning = (
        f"This point lies on a kink or a jump in {listing(discontinuous)}. The derivatives are those just above it."
    )
    return derivatives, [warning] if discontinuous else []


class _Neighbourhood:
    def __init__(self, point: SolvedPoint, expression: sp.Expr, inputs: Sequence[str]) -> None:
        self._point, self._expression, problem = point, expression, point.problem
        self.scales = {n: abs(problem.values[n]) or point.model.symbols[n].unit.factor for n in inputs}
        size = problem.system.function("size", problem.system.outputs([expression]).size)
        self._terms = Caller(size)(point.x, np.array(problem.inputs()))[0]

    def may_move(self, name: str, fraction: float) -> bool:
        moved = self._point.problem.values[name] + np.sign(fraction) * _FRACTIONS[-1] * self.scales[name]
        return bool(self._point.model.symbols[name].allows(moved))

    def at(self, fractions: Mapping[str, float]) -> Floats:
        """Solve at perturbed inputs.

        Returns the result and its scaled derivatives as rows, or NaN without a solution.
        """
        start = self._point.problem
        moves = {name: fraction for name, fraction in fractions.items() if self.may_move(name, fraction)}
        problem = start.changed(
            {name: start.values[name] + fraction * self.scales[name] for name, fraction in moves.items()}
        )
        try:
            point = SolvedPoint(problem, problem.solve(self._point.x))
        except SolveError:
            return np.full((1 + len(self.scales), len(self._terms)), np.nan)
        derivatives = point.derivatives(self._expression, list(self.scales)).reshape(len(self.scales), -1)
        return np.vstack(
            [np.ravel(point.evaluate([self._expression])), derivatives * np.c_[list(self.scales.values())]]
        )

    def is_discontinuous(self, weights: Mapping[str, float], rows: slice, sides: tuple[int, int]) -> bool:
        """Whether the result, or its derivative by the inputs in these rows, jumps between the two sides."""

        def across(fraction: float) -> tuple[Floats, Floats]:
            found = (self.at({name: side * fraction * weight for name, weight in weights.items()}) for side in sides)
            one, other = (np.vstack([each[:1], each[1:][rows]]) for each in found)
            return np.abs(one - other), np.maximum(np.abs(one), np.abs(other))

        for near, far in pairwise(_FRACTIONS):
            gaps, magnitudes = across(near)
            is_clear = (
                gaps
                > _OF_DERIVATIVE * np.vstack([magnitudes[1:].max(axis=0), magnitudes[1:]]) + _OF_TERMS * self._terms
            )
            if not is_clear.any():
                break
            growth = across(far)[0] / gaps
            if (is_clear & (growth > 1 / 2) & (growth < 2)).any():
                return True
        return False

    def one_sided_derivative(self, name: str, row: int, side: int) -> Floats:
        """The derivative at the smallest perturbation that rounding does not spoil, as it does next to a 0/0."""
        derivatives = [self.at({name: side * fraction})[1 + row] / self.scales[name] for fraction in _FRACTIONS]
        for (near, far), fraction in zip(pairwise(derivatives), _FRACTIONS[1:], strict=True):
            if np.abs(near - far).max() <= 10 * fraction * np.abs(far).max():
                return near
        return derivatives[0]
