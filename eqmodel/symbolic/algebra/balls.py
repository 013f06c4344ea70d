"""Evaluates expressions in ball arithmetic, so that a numerical sign is certain or is known not to be.

Arb gives each value with a rigorous bound on its error (Johansson, IEEE Transactions on Computers 66, 2017).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

import flint
import sympy as sp

from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.rationalize import exact, exact_in, is_exact
from eqmodel.model.expressions.symbols import Axis, is_named
from eqmodel.symbolic.algebra.premises import Premises

Ball: TypeAlias = Any
# The least and the largest value of an expression on a numerical solution.
Ranges: TypeAlias = Callable[[sp.Expr], tuple[float, float]]
_BITS = 256
# The relative uncertainty of a float that stands for no short decimal or fraction.
ROUNDING = 1e-14
# The same for an unknown that a numerical solution gives.
_SOLUTION_ERROR = 1e-8
_METHODS = {"ceiling": "ceil", "LambertW": "lambertw", "sign": "sgn", "Abs": "__abs__"}
_BESSEL = {"besseli": "bessel_i", "besselj": "bessel_j", "besselk": "bessel_k", "bessely": "bessel_y"}
_SIGNS = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}


class NoValue(Exception):
    """The expression holds something that has no value here."""


@contextmanager
def _precision() -> Iterator[None]:
    before, flint.ctx.prec = flint.ctx.prec, _BITS
    try:
        yield
    finally:
        flint.ctx.prec = before


class Balls:
    """`values` are by name. A name that has a formula in the premises takes that.

    A single unknown takes its value in the numerical `solution` all the same, and a field without a formula its range.
    """

    def __init__(
        self,
        premises: Premises | None = None,
        values: Mapping[str, float] | None = None,
        solution: Ranges | None = None,
    ) -> None:
        self._premises, self._values, self._solution = premises, values or {}, solution
        self._done: dict[sp.Basic, Ball] = {}

    def __call__(self, expression: sp.Basic) -> Ball:
        """A value that is not real is NaN."""
        with _precision():
            return self._value(expression)

    def sign(self, expression: sp.Basic) -> int | None:
        """0 if the ball holds zero, and None if the value is not real and finite."""
        ball = self(expression)
        return None if not ball.is_finite() else 1 if ball > 0 else -1 if ball < 0 else 0

    def _value(self, node: sp.Basic) -> Ball:
        if node not in self._done:
            self._done[node] = self._evaluate(node)
        return self._done[node]

    def _evaluate(self, node: sp.Basic) -> Ball:
        if is_named(node):
            return self._of_name(node)
        if isinstance(node, Constant):
            radius = 0 if is_exact(node.value, node.unit) else ROUNDING
            return self._value(exact_in(node.value, node.unit)) * flint.arb(1, radius)
        if node.is_Rational:
            return flint.arb(flint.fmpq(node.p, node.q))
        if not node.args:
            return {sp.pi: flint.arb.pi, sp.E: flint.arb.const_e}.get(node, flint.arb.nan)()
        if isinstance(node, sp.Piecewise):
            return next((self._value(value) for value, test in node.args if self._holds(test)), flint.arb.nan())
        if isinstance(node, Data):
            value = float(node.curve.spline(*(float(self._value(part).mid()) for part in node.args[1:])))
            return flint.arb(value, 1e3 * ROUNDING * (abs(value) + node.curve.spline.largest))
        if not (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sp.Function | sp.Max | sp.Min)):
            raise NoValue(str(node))
        return self._applied(node, [self._value(part) for part in node.args])

    def _of_name(self, node: sp.Expr) -> Ball:
        premises = self._premises
        binding = premises.bindings.get(node.name) if premises else None
        if premises and self._solution and all(isinstance(place, Axis) for place in node.args):
            entry = premises.model.symbols.get(node.name)
            is_unknown = entry is not None and entry.kind in ("variable", "definition") and not entry.derived
            is_single = binding is not None and bool(binding.step) and not node.args
            if (is_unknown or node.name in premises.distant) and (binding is None or is_single):
                ends = self._solution(entry.symbol if entry else premises.distant[node.name])
                low, high = (flint.arb(end) * flint.arb(1, _SOLUTION_ERROR) for end in ends)
                return low.union(high)
        if premises and binding:
            return self._value(premises.value_at(node))
        if not math.isfinite(self._values.get(node.name, math.nan)):
            raise NoValue(node.name)
        return self._value(exact(self._values[node.name]))

    def _applied(self, node: sp.Basic, parts: list[Ball]) -> Ball:
        name = type(node).__name__
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, parts)
        if node.is_Pow:
            return parts[0] ** parts[1]
        if isinstance(node, sp.Max | sp.Min):
            return reduce(getattr(flint.arb, name.lower()), parts)
        if name in _BESSEL:
            return getattr(parts[1], _BESSEL[name])(parts[0])
        if len(parts) > 1 or not hasattr(flint.arb, _METHODS.get(name, name)):
            raise NoValue(name)
        return getattr(parts[0], _METHODS.get(name, name))()

    def _holds(self, test: sp.Basic) -> bool:
        if isinstance(test, sp.And | sp.Or):
            return (all if isinstance(test, sp.And) else any)(map(self._holds, test.args))
        if isinstance(test, sp.Not):
            return not self._holds(test.args[0])
        if not isinstance(test, sp.Rel):
            if test not in (sp.true, sp.false):
                raise NoValue(str(test))
            return bool(test)
        difference = self._value(test.lhs - test.rhs)
        if not (difference > 0 or difference < 0 or difference.is_zero()):
            raise NoValue(f"rounding decides {test}")
        return self.sign(test.lhs - test.rhs) in _SIGNS[test.rel_op]
