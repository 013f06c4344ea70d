"""Splits a side condition into simpler ones that imply it."""

from __future__ import annotations

from itertools import permutations

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import Axis, is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.sign_analysis import Signs
from eqmodel.symbolic.algebra.simplify import Simplifier

# A sum of terms of one sign that is longer than this is stated by the symbols of one term.
_LONGEST_SUM = 4
# The sign of a longer factor is not looked for.
_LONGEST_SIGNED = 60
_EFFORT = 40
_NEVER_ZERO = (sp.exp, sp.cosh, sp.besselk)
# These are zero only where their argument is, and have its sign.
_ODD = (sp.tanh, sp.sinh, sp.asinh, sp.atan, sp.atanh, sp.asin, sp.erf, sp.sign)


class Splitter:
    """A condition compares a function with zero, by !=, > or >=."""

    def __init__(self, premises: Premises, signs: Signs) -> None:
        self._premises, self._signs = premises, signs

    def parts(self, relation: type[sp.Rel], function: sp.Expr) -> list[sp.Rel]:
        try:
            factors = Simplifier(effort=_EFFORT).factors(function)
        except (TooLarge, ZeroDivisionError):
            factors = [(function, 1)]
        if relation is sp.Ne:
            return [part for factor, power in factors if power > 0 for part in self._nonzero(factor)]
        direction, unsigned, found = 1, [], []
        for factor, power in factors:
            sign = self._signs(factor) if power % 2 and size(factor, _LONGEST_SIGNED) < _LONGEST_SIGNED else None
            if power % 2 and not sign:
                unsigned.append(factor.args[0] if isinstance(factor, _ODD) else factor)
                continue
            direction *= sign.direction if sign else 1
            found += self._nonzero(factor) if power > 0 and relation is sp.Gt else []
        if direction > 0 and not unsigned:
            return found
        rest = -sp.Mul(*unsigned) if len(unsigned) < 2 and direction < 0 else sp.Mul(direction, *unsigned)
        if not unsigned and direction:
            return [relation(function, 0, evaluate=False)]
        return [*found, *self._at_the_ends(relation, rest)]

    def _at_the_ends(self, relation: type[sp.Rel], function: sp.Expr) -> list[sp.Rel]:
        """A function that is monotonic along a coordinate takes its extremes at the ends."""
        premises = self._premises
        for axis in sorted(axes_in(function), key=str):
            is_explicit = not any(is_named(node) and node.args for node in nodes(function))
            if not is_explicit or premises.is_time(axis) or premises.is_series(axis):
                continue
            is_polynomial = function.is_polynomial(axis)
            if is_polynomial and (not function.diff(axis).has(axis) or self._signs(function.diff(axis))):
                first, last = (function.subs(axis, end) for end in (0, premises.extent(axis)))
                if relation is sp.Ne:
                    return (
                        self.parts(sp.Gt, first * last) if first * last != 0 else [sp.Ne(function, 0, evaluate=False)]
                    )
                return [*self.parts(relation, first), *self.parts(relation, last)]
        return [] if function == 0 and relation is sp.Ge else [relation(function, 0, evaluate=False)]

    def _nonzero(self, factor: sp.Expr) -> list[sp.Rel]:
        if isinstance(factor, _NEVER_ZERO) or (isinstance(factor, sp.besseli) and factor.args[0] == 0):
            return []
        if (inner := _with_the_same_zeros(factor)) is not None:
            return self.parts(sp.Ne, inner)
        sign = self._signs(factor) if size(factor, _LONGEST_SIGNED) < _LONGEST_SIGNED else None
        if sign and sign.strict:
            return []
        binding = self._premises.bindings.get(factor.name) if is_named(factor) and not factor.args else None
        if binding and not binding.step and size(binding.value, 12) < 12:
            own = self.parts(sp.Ne, binding.value)
            if all(is_named(each.lhs) for each in own):
                return own
        return self._at_the_ends(sp.Ne, factor)

    def without_implied(self, conditions: list[sp.Rel]) -> list[sp.Rel]:
        """A sum of terms that are not negative is not zero if one of them is not. For a long sum, that is stated."""
        nonzero = [each.lhs for each in conditions if is_named(each.lhs) and isinstance(each, sp.Ne | sp.Gt)]
        found = []
        for condition in conditions:
            needed = self._making_positive(condition.lhs, nonzero) if condition.lhs.is_Add else None
            if needed is None or (needed and size(condition.lhs, _LONGEST_SUM + 1) <= _LONGEST_SUM):
                found.append(condition)
            else:
                found += [sp.Ne(symbol, 0, evaluate=False) for symbol in dict.fromkeys(needed)]
                nonzero += needed
        return found

    def _making_positive(self, node: sp.Expr, nonzero: list[sp.Expr]) -> list[sp.Expr] | None:
        """Further symbols that must not be zero for the expression to be positive, if that would do."""
        if isinstance(node, _NEVER_ZERO) or (isinstance(node, sp.besseli) and node.args[0] == 0):
            return []
        if node.is_number:
            return [] if self._signs.is_positive(node) else None
        if is_named(node):
            return (
                None
                if node.args or isinstance(node, Axis) or not self._signs.is_nonnegative(node)
                else [node] * (node not in nonzero)
            )
        if node.is_Pow or isinstance(node, (*_ODD, sp.besseli)):
            return self._making_positive(node.base if node.is_Pow else node.args[-1], nonzero)
        options = [self._making_positive(part, nonzero) for part in node.args if node.is_Add or node.is_Mul]
        known = [option for option in options if option is not None]
        if node.is_Mul:
            return [symbol for option in known for symbol in option] if len(known) == len(options) else None
        others = [part for part, option in zip(node.args, options, strict=False) if option is None]
        is_signed = all(
            size(part, _LONGEST_SIGNED) < _LONGEST_SIGNED and self._signs.is_nonnegative(part) for part in others
        )
        return min(known, key=len) if known and is_signed else None


def _with_the_same_zeros(factor: sp.Expr) -> sp.Expr | None:
    if factor.is_Pow or isinstance(factor, (*_ODD, sp.Abs, sp.LambertW)):
        return factor.args[0]
    if isinstance(factor, sp.besseli):
        return factor.args[1]
    if isinstance(factor, sp.log):
        return factor.args[0] - 1
    for one, other in permutations(factor.args) if factor.is_Add and len(factor.args) == 2 else ():
        for left, right in ((one, -other), (-one, other)):
            if isinstance(left, sp.exp) and (right == 1 or isinstance(right, sp.exp)):
                return left.exp - (0 if right == 1 else right.exp)
            if isinstance(left, sp.log) and isinstance(right, sp.log):
                return left.args[0] - right.args[0]
    return None
