"""Conclusions that rest on signs: inequalities, cases without a solution, and the borders between cases."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, permutations, product

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.model_signs import exact_bounds, signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.side_conditions import bound_as_text
from eqmodel.symbolic.algebra.sign_analysis import Signs
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.special_cases import excluded, generic
from eqmodel.symbolic.checker.certificate import Rejected
from eqmodel.symbolic.checker.domain import domain_of
from eqmodel.symbolic.checker.state import Conditions, State, nonzero

_LONGEST = 3000
_DIRECTIONS = {sp.Gt: [1], sp.Ge: [1], sp.Lt: [-1], sp.Le: [-1], sp.Eq: [1, -1], sp.Ne: []}


@dataclass(frozen=True)
class _Side:
    """A function that a case holds to be positive, or only not negative."""

    function: sp.Expr
    is_strict: bool


class Tests:
    """The comparisons that make a case, written out. `conditions` are those of the formulas that were put in."""

    def __init__(self, state: State, tests: Sequence[sp.Rel]) -> None:
        self._state, self._signs = state, signs_of(state)
        self._sides: list[_Side] = []
        self._unequal: list[sp.Expr] = []
        self.conditions: Conditions = ()
        for test in (test for test in tests if test.rhs == 0):
            function, own = state.read(test.lhs)
            written = state.opened(function)
            self.conditions += (*own, *nonzero(*excluded(written)))
            self._unequal += [function] if isinstance(test, sp.Ne) else []
            is_strict = isinstance(test, sp.Gt | sp.Lt)
            self._sides += [_Side(direction * generic(written), is_strict) for direction in _DIRECTIONS[test.func]]

    def nonnegative(self, expression: sp.Expr, *, strict: bool) -> Conditions:
        """What the case holds to be positive may be a term of the expression, or a factor."""
        written = self._state.opened(expression)
        if size(written, _LONGEST) < _LONGEST:
            plain, known = generic(written), [] if strict else [side.function for side in self._sides]
            conditions = (*self._state.conditions_of(expression), *nonzero(*excluded(written)), *domain_of(plain))
            if (found := self._nonnegative(plain, strict)) is not None:
                return (*conditions, *found)
            for rest in (way for part in known for way in (plain - part, plain / part)):
                if (found := self._nonnegative(rest, strict)) is not None:
                    return (*conditions, *self.conditions, *found, *domain_of(rest))
        raise Rejected("its sign does not follow from the bounds of the parameters")

    def _nonnegative(self, expression: sp.Expr, strict: bool) -> Conditions | None:
        """The bounds of an unknown may decide the sign of a divisor, since they only choose among solutions."""
        sign, chosen = self._signs(expression), Conditions()
        if sign is None:
            with suppress(TooLarge, ZeroDivisionError):
                factors = Simplifier(effort=0).factors(expression)
                divisor = sp.Mul(*(factor**-power for factor, power in factors if power < 0))
                entries = [self._state.model.symbols.get(name) for name in names_in(divisor)]
                bounded = [e for e in entries if e and e.kind == "variable" and math.isfinite(e.bounds[0])]
                lower = {entry.name: (exact_bounds(entry)[0], math.inf) for entry in bounded}
                upper, lower_sign = self._signs(expression * divisor), signs_of(self._state, lower)(divisor)
                sign = upper * lower_sign if upper and lower_sign else None
                chosen = tuple(bound_as_text(entry, 1) for entry in bounded)
        if sign is None or sign.direction < strict:
            return None
        return (*chosen, *(nonzero(expression) if strict and not sign.strict else ()))

    def contradiction(self) -> Conditions:
        """The conditions under which the comparisons cannot all hold."""
        for function in self._unequal:
            with suppress(Rejected):
                return (*self.conditions, *self._state.require_zero(function, ""))
        sides = self._sides
        sums = [_Side(a.function + b.function, a.is_strict or b.is_strict) for a, b in combinations(sides, 2)]
        for side in (*sides, *sums):
            sign = self._signs(side.function)
            if sign and sign.direction <= 0 and (side.is_strict or sign.strict):
                return self.conditions
        if any(_opposed([side for side in sides if side.is_strict], self._signs)):
            return self.conditions
        # The other side may be zero, and is so where the multiple is.
        for side, ratio in _opposed(sides, self._signs):
            if side.is_strict:
                return (*self.conditions, *nonzero(ratio))
        return self._without_a_root()

    def _without_a_root(self) -> Conditions:
        """An unknown has one sign in this case, and an equation only moves away from zero as that unknown does."""
        state = self._state
        for side, name in product(self._sides, state.own_equations):
            number, unknown = side.function.as_coeff_Mul()
            if unknown.is_Symbol and unknown.name in state.unknowns:
                signs = signs_of(state, {unknown.name: (0, math.inf) if number > 0 else (-math.inf, 0)})
                with suppress(Rejected):
                    residual, conditions = state.equation(name)
                    written = state.opened(residual)
                    start = written.xreplace({unknown: 0})
                    first, change = signs(start), signs(written - start)
                    if first and change and first.direction == change.direction and not written.has(sp.Piecewise):
                        return (*self.conditions, *conditions, *domain_of(start), *nonzero(start))
        raise Rejected("the case may have a solution")

    def zero_on_the_border(self, expression: sp.Expr) -> Conditions:
        """Two opposed comparisons leave only a function's zeros, and the expression is a multiple of that function."""
        written = self._state.opened(expression)
        for side, ratio in _opposed(self._sides, self._signs):
            if self._signs(side.function) is not None:
                continue
            with suppress(TooLarge, ZeroDivisionError):
                factors = Simplifier(effort=0).factors(generic(written) / side.function)
                divisors = [factor for factor, power in factors if power < 0]
                # A divisor that changes its sign would be the border itself.
                if all(self._signs(divisor) for divisor in divisors):
                    own = self._state.conditions_of(expression)
                    return (*self.conditions, *own, *nonzero(ratio, *divisors, *excluded(written)))
        raise Rejected("the claim does not reduce to zero")


def _opposed(sides: list[_Side], signs: Signs) -> Iterator[tuple[_Side, sp.Expr]]:
    """Each side of which another is a multiple that is never positive, with that multiple."""
    for side, other in permutations(sides, 2):
        ratio = other.function / side.function
        if (sign := signs(ratio)) and sign.direction < 0:
            yield side, ratio
