"""Proves the sign of an expression from the bounds of its symbols. A failure proves nothing.

The expression is factored. In each factor, every variable's interval is mapped onto the positive half-line, by a shift
or a Möbius transformation. A polynomial whose coefficients then have one sign has that sign throughout.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.rationalize import exact, exact_in, is_exact
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra.balls import Ball, Balls, NoValue
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.rational_functions import FunctionField
from eqmodel.symbolic.algebra.simplify import Simplifier

# Each end is a float or an exact number.
Interval = tuple[Any, Any]
_ANY, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
# How often a sum of exponentials is differentiated, and how long an expression may be.
_DERIVATIVES, _LONGEST = 8, 400
_PRODUCTS = 20_000


@dataclass(frozen=True)
class Sign:
    """`direction` is 1 or -1, or 0 for an expression that is zero. If `strict`, it is never zero."""

    direction: int
    strict: bool

    def __mul__(self, other: Sign) -> Sign:
        return Sign(self.direction * other.direction, self.strict and other.strict)


class Signs:
    """Finds signs, given each named symbol's `bounds`. A result holds wherever the expression is real."""

    def __init__(self, bounds: Callable[[sp.Expr], Interval]) -> None:
        self._bounds, self._simplifier = bounds, Simplifier(effort=0)
        self._own: dict[sp.Expr, Interval] = {}
        self._found: dict[sp.Expr, Sign | None] = {}

    def __call__(self, expression: sp.Expr) -> Sign | None:
        if expression not in self._found and size(expression, _LONGEST) < _LONGEST:
            # It may be asked for again on the way.
            self._found[expression] = None
            try:
                self._found[expression] = self._of_product(expression)
            except (TooLarge, ZeroDivisionError, NoValue, sp.PolynomialError):
                return None
            except BaseException:
                del self._found[expression]
                raise
        return self._found.get(expression)

    def is_nonnegative(self, expression: sp.Expr) -> bool:
        return (sign := self(expression)) is not None and sign.direction >= 0

    def is_positive(self, expression: sp.Expr) -> bool:
        return self(expression) == Sign(1, True)

    def _of_product(self, expression: sp.Expr) -> Sign | None:
        constants = [node for node in nodes(expression) if isinstance(node, Constant)]
        numbers = {node: exact_in(node.value, node.unit) for node in constants if is_exact(node.value, node.unit)}
        total = Sign(1, True)
        for factor, power in self._simplifier.factors(expression.xreplace(numbers)):
            sign = self.by_terms(factor) or (None if power % 2 == 0 else self._by_growth(factor))
            if sign is None and power % 2:
                return None
            direction = 1 if sign is None or (power % 2 == 0 and sign.direction) else sign.direction
            total *= Sign(direction, power < 0 or bool(sign and sign.strict))
        return total

    def by_terms(self, polynomial: sp.Expr) -> Sign | None:
        """The common sign of the coefficients, once each variable is mapped onto the positive half-line."""
        if polynomial.is_Rational:
            return Sign(int(sp.sign(polynomial)), polynomial != 0)
        if polynomial.is_number:
            return Sign(direction, True) if (direction := Balls().sign(polynomial)) else None
        atoms = list(dict.fromkeys(_atoms(polynomial)))
        marks = sp.symbols(f"v:{len(atoms)}")
        field = FunctionField({}, lambda symbol: False, len(atoms), _PRODUCTS)
        one, generators = field(sp.S.One), [field(mark) for mark in marks]
        terms = field(polynomial.xreplace(dict(zip(atoms, marks, strict=True))))
        never_zero, bounded = set(), {}
        for index, (atom, mark) in enumerate(zip(atoms, generators, strict=True)):
            low, high = self._interval(atom)
            if low == -math.inf and high == math.inf:
                if any(powers[index] % 2 for powers in terms.numerator.monoms()):
                    return None
            elif math.isfinite(high - low):
                bounded[index] = int(terms.numerator.degrees()[index])
                between = (field(_rational(low)) + field(_rational(high)) * mark) * (one + mark) ** -1
                terms = terms.substituted(index, between) * (one + mark) ** bounded[index]
            elif low != 0:
                terms = terms.substituted(
                    index, field(_rational(low)) + mark if low > -math.inf else field(_rational(high)) - mark
                )
            elif isinstance(atom, sp.exp | sp.besselk):
                never_zero.add(index)
        directions = {1 if number > 0 else -1 for number in terms.numerator.coeffs()}
        if len(directions) != 1:
            return None
        # The sign is strict if a term is non-zero at every corner. A bounded variable's mark runs from 0 to infinity.
        lasting = [
            p
            for p in terms.numerator.monoms()
            if all(not n or k in never_zero or k in bounded for k, n in enumerate(p))
        ]
        corners = {tuple(p[k] for k in bounded) for p in lasting if all(p[k] in (0, top) for k, top in bounded.items())}
        return Sign(directions.pop(), len(corners) == 2 ** len(bounded))

    def _interval(self, atom: sp.Expr) -> Interval:
        if atom in self._own:
            return self._own[atom]
        if is_named(atom):
            return self._bounds(atom)
        if atom.is_number:
            ball = Balls()(atom)
            ends = (ball.lower(), ball.upper()) if ball.is_finite() else None
            return (_as_fraction(ends[0]), _as_fraction(ends[1])) if ends else _ANY
        if isinstance(atom, sp.Max | sp.Min):
            pick = max if isinstance(atom, sp.Max) else min
            lows, highs = zip(*map(self._coarse, atom.args), strict=True)
            return pick(lows), pick(highs)
        if isinstance(atom, sp.Piecewise):
            lows, highs = zip(*(self._coarse(value) for value, _ in atom.args), strict=True)
            return min(lows), max(highs)
        if atom.is_Pow:
            return self._of_power(atom)
        if isinstance(atom, sp.Abs | sp.cosh | sp.acos):
            return (1, math.inf) if isinstance(atom, sp.cosh) else _POSITIVE
        if isinstance(atom, sp.sin | sp.cos | sp.tan):
            return self._of_angle(atom)
        argument = self(atom.args[-1] - 1 if isinstance(atom, sp.log) else atom.args[-1]) if atom.args else None
        side = argument.direction if argument else 0
        if isinstance(atom, sp.exp):
            return {1: (1, math.inf), -1: (0, 1), 0: _POSITIVE}[side]
        if isinstance(atom, sp.tanh | sp.erf | sp.sign):
            return {1: (0, 1), -1: (-1, 0), 0: (-1, 1)}[side]
        if isinstance(atom, sp.log | sp.sinh | sp.asinh | sp.atan | sp.atanh) or (
            isinstance(atom, sp.LambertW) and len(atom.args) == 1
        ):
            return {1: _POSITIVE, -1: (-math.inf, 0), 0: _ANY}[side]
        is_bessel = isinstance(atom, sp.besseli | sp.besselk) and atom.args[0].is_Integer
        return _POSITIVE if is_bessel and side > 0 else _ANY

    def _of_angle(self, atom: sp.Expr) -> Interval:
        first, last = {sp.sin: (0, sp.pi), sp.cos: (-sp.pi / 2, sp.pi / 2), sp.tan: (0, sp.pi / 2)}[atom.func]
        top = math.inf if isinstance(atom, sp.tan) else 1
        is_within = self.is_nonnegative(atom.args[0] - first) and self.is_nonnegative(last - atom.args[0])
        return (0 if is_within else -top, top)

    def _of_power(self, power: sp.Pow) -> Interval:
        if power.exp == sp.S.Half:
            return _POSITIVE
        if not power.exp.is_Rational and not self.is_nonnegative(power.base):
            return _ANY
        excess, exponent = self(power.base - 1), self(power.exp)
        side = excess.direction * exponent.direction if excess and exponent else 0
        return {1: (1, math.inf), -1: (0, 1), 0: _POSITIVE}[side]

    def _coarse(self, expression: sp.Expr) -> Interval:
        if expression.is_Rational:
            return expression, expression
        sign = self(expression)
        return _ANY if sign is None else _POSITIVE if sign.direction >= 0 else (-math.inf, 0)

    def _by_growth(self, polynomial: sp.Expr) -> Sign | None:
        """The sign of a polynomial in a root or an exponential, where magnitudes matter as well as signs."""
        atoms = list(dict.fromkeys(_atoms(polynomial)))
        growing = [atom for atom in atoms if isinstance(atom, sp.exp | sp.tanh | sp.cosh | sp.sinh)]
        if growing:
            return self._of_exponentials(polynomial, growing)
        terms = polynomial.as_coefficients_dict()
        if all(isinstance(term, sp.log) and count.is_Integer for term, count in terms.items()):
            return self(sp.Mul(*(term.args[0] ** count for term, count in terms.items())) - 1)
        for root in (atom for atom in atoms if atom.is_Pow and atom.exp == sp.S.Half):
            mark = sp.Dummy()
            parts = sp.Poly(polynomial.xreplace({root: mark}), mark).all_coeffs()
            if (
                len(parts) == 2
                and (lead := self(parts[0]))
                and self.is_nonnegative(parts[0] ** 2 * root.base - parts[1] ** 2)
            ):
                return Sign(lead.direction, False)
            if (
                len(parts) == 2
                and (rest := self(parts[1]))
                and self.is_nonnegative(parts[1] ** 2 - parts[0] ** 2 * root.base)
            ):
                return Sign(rest.direction, False)
        return None

    def _of_exponentials(self, polynomial: sp.Expr, growing: list[sp.Expr]) -> Sign | None:
        """The sign by monotonicity in the common argument z: from the value at z = 0 and the derivative's sign."""
        argument = growing[0].args[0]
        side, multiples = self(argument), [sp.cancel(atom.args[0] / argument) for atom in growing]
        if side is None or not all(multiple.is_Rational for multiple in multiples):
            return None
        z = sp.Dummy(real=True)
        self._own[z] = _POSITIVE
        in_z = polynomial.xreplace({a: a.func(k * side.direction * z) for a, k in zip(growing, multiples, strict=True)})
        for tied in self._tied(in_z, side.direction * argument, z):
            numerator, denominator = sp.fraction(sp.together(tied.rewrite([sp.sinh, sp.cosh, sp.tanh], sp.exp)))
            if (divisor := self(denominator)) and (direction := self._from_zero(sp.expand(numerator), z)):
                return Sign(direction * divisor.direction, False)
        return None

    def _tied(self, expression: sp.Expr, argument: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
        """The expression with one symbol of the argument, or a root and one under it, written in z."""
        found = []
        for root in (atom for atom in _atoms(argument) if atom.is_Pow and atom.exp == sp.S.Half):
            value = z / sp.cancel(argument / root)
            if not value.has(root):
                rootless = expression.subs(root, value)
                found += [rootless.subs(symbol, solved) for symbol, solved in _isolated(root.base, value**2)]
        return found or [expression.subs(symbol, solved) for symbol, solved in _isolated(argument, z)]

    def _from_zero(self, function: sp.Expr, z: sp.Symbol) -> int:
        direction = 0
        for _ in range(_DERIVATIVES):
            rates = [_rate(term, z) for term in sp.Add.make_args(function)]
            is_smooth = all(atom == z or isinstance(atom, sp.exp) for atom in _atoms(function) if atom.has(z))
            if not is_smooth or not all(rate.is_Rational for rate in rates):
                return 0
            function = sp.expand(function * sp.exp(-min(rates) * z))
            whole = self.by_terms(function)
            sign = whole or self(function.subs(z, 0))
            if sign is None or sign.direction * direction < 0:
                return 0
            direction = direction or sign.direction
            if whole:
                return direction
            function = function.diff(z)
        return 0


def _rational(end: float | sp.Rational) -> sp.Rational:
    return end if isinstance(end, sp.Rational) else exact(end)


def _as_fraction(point: Ball) -> sp.Rational:
    mantissa, exponent = point.man_exp()
    return sp.Integer(int(mantissa)) * sp.Integer(2) ** int(exponent)


def _rate(term: sp.Expr, z: sp.Symbol) -> sp.Expr:
    return sp.Add(
        *(factor.exp / z for factor in sp.Mul.make_args(term) if isinstance(factor, sp.exp) and factor.has(z))
    )


def _isolated(product: sp.Expr, value: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each symbol that is a plain factor of the product, and what it is where the product has the value."""
    symbols = [factor for factor in sp.Mul.make_args(product) if is_named(factor)]
    return [(s, value * s / product) for s in symbols if not (value * s / product).has(s)]


def _atoms(node: sp.Expr) -> list[sp.Expr]:
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        return [atom for part in node.args for atom in _atoms(part)]
    return [] if node.is_Rational else [node]
