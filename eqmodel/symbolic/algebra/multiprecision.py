"""Evaluates expressions in arbitrary precision, with mpmath."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from typing import Any, TypeAlias

import mpmath
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.symbols import TIME, is_named

# One of mpmath's real or complex numbers, or a truth value.
Number: TypeAlias = Any
# What is raised where an expression has no value.
UNDEFINED = (ArithmeticError, TypeError, ValueError)

# Values that came in as floats are equal if they agree to this relative tolerance.
_SAME = 1e-14
_RENAMED = {"Abs": "fabs", "ceiling": "ceil", "LambertW": "lambertw"}
_OPERATIONS: dict[type, Callable[..., Number]] = {
    sp.Le: operator.le,
    sp.Lt: operator.lt,
    sp.Ge: operator.ge,
    sp.Gt: operator.gt,
    sp.Max: max,
    sp.Min: min,
    sp.Mod: operator.mod,
    sp.Pow: operator.pow,
    sp.Not: operator.not_,
    sp.And: lambda *truths: all(truths),
    sp.Or: lambda *truths: any(truths),
    sp.Xor: lambda *truths: sum(truths) % 2 == 1,
    sp.ITE: lambda truth, then, otherwise: then if truth else otherwise,
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.Heaviside: lambda x, at_zero: at_zero if x == 0 else int(x > 0),
    sp.UnevaluatedExpr: lambda x: x,
}


@cache
def context(digits: int) -> mpmath.MPContext:
    found = mpmath.MPContext()
    found.dps = digits
    return found


class Precise:
    """Evaluates expressions in the steady state.

    `known` gives numbers by name or by subexpression, and `formulas` gives expressions by name.
    """

    def __init__(self, known: Mapping[str | sp.Basic, Number], formulas: Mapping[str, sp.Expr], digits: int) -> None:
        self.mp, self._known, self._formulas = context(digits), known, formulas
        self._done: dict[sp.Basic, Number] = {}

    def __call__(self, node: sp.Basic) -> Number:
        if node not in self._done:
            self._done[node] = self.evaluate(node)
        return self._done[node]

    def number(self, value: Number) -> Number:
        """A float stands for the decimal that it was written as."""
        if not isinstance(value, float) or not self.mp.isfinite(value):
            return self.mp.mpmathify(value)
        meant = exact(value)
        return self.mp.mpf(meant.p) / meant.q

    def are_equal(self, left: sp.Expr, right: sp.Expr) -> bool:
        terms = [*sp.Add.make_args(left), *sp.Add.make_args(right)]
        return bool(abs(self(left) - self(right)) <= _SAME * max(abs(self(term)) for term in terms))

    def evaluate(self, node: sp.Basic) -> Number:
        if node in self._known:
            return self.number(self._known[node])
        if node == TIME or (isinstance(node, sp.Derivative) and TIME in node.variables):
            return self.mp.zero
        if is_named(node):
            return self.number(self._known[node.name]) if node.name in self._known else self(self._formulas[node.name])
        if not node.args:
            return self._atom(node)
        if isinstance(node, sp.Piecewise):
            return next((self(value) for value, condition in node.args if self(condition)), self.mp.nan)
        if isinstance(node, sp.Eq | sp.Ne):
            return self.are_equal(node.lhs, node.rhs) == isinstance(node, sp.Eq)
        if isinstance(node, Data):
            return self.mp.mpf(node.curve.spline.precisely(*map(self, node.args[1:])))
        parts = [self(part) for part in node.args]
        if node.is_Relational and parts[0] != parts[1] and self.are_equal(node.lhs, node.rhs):
            raise ArithmeticError("the rounding of a unit conversion may decide this")
        if node.is_Add:
            return self.mp.fsum(parts)
        if type(node) in _OPERATIONS:
            return _OPERATIONS[type(node)](*parts)
        name = _RENAMED.get(type(node).__name__, type(node).__name__)
        if not hasattr(self.mp, name):
            raise ValueError(name)
        return getattr(self.mp, name)(*parts)

    def _atom(self, node: sp.Basic) -> Number:
        if isinstance(node, BooleanAtom):
            return bool(node)
        if isinstance(node, Constant) or node.is_Float:
            return self.number(float(node))
        if node.is_Rational:
            return self.mp.mpf(node.p) / node.q
        if node in (sp.nan, sp.zoo):
            raise ZeroDivisionError
        return self.mp.j if node is sp.I else self.mp.mpf(str(node.evalf(self.mp.dps)).replace("oo", "inf"))


def refined(
    at: Callable[[Sequence[Number], int], Precise],
    residuals: Sequence[sp.Expr],
    start: Sequence[float],
    digits: Sequence[int],
) -> list[Precise]:
    """Refine a double-precision root to each precision in `digits`. `at` evaluates at given unknowns.

    The first precision uses Newton's method with a finite-difference Jacobian. Later ones reuse that Jacobian (the
    chord method).
    """
    x: list[Number] = list(start)
    found, inverse = [], None
    for precision in digits:
        mp = context(precision)
        x = [mp.mpf(value) for value in x]
        scales = [abs(value) or 1 for value in x]
        for _ in range(40 if x else 0):
            values = mp.matrix([*map(at(x, precision), residuals)])
            if precision == digits[0]:
                steps = [scale * mp.mpf(10) ** (-precision // 2) for scale in scales]
                nudged = [at([*x[:k], x[k] + step, *x[k + 1 :]], precision) for k, step in enumerate(steps)]
                derivatives = [
                    [
                        (there(r) - values[row]) / step * scale
                        for there, step, scale in zip(nudged, steps, scales, strict=True)
                    ]
                    for row, r in enumerate(residuals)
                ]
                inverse = mp.diag(scales) * mp.inverse(mp.matrix(derivatives))
            change = mp.matrix(inverse.tolist()) * values  # type: ignore[union-attr]
            x = [value - change[k] for k, value in enumerate(x)]
            if all(
                abs(change[k]) <= mp.mpf(10) ** (15 - precision) * max(scale, abs(x[k]))
                for k, scale in enumerate(scales)
            ):
                break
        else:
            if x:
                raise ArithmeticError("no convergence")
        found.append(at(x, precision))
    return found
