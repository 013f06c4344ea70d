"""Proves in exact arithmetic that an expression is zero.

Numerical probes only decide which formulas need not be written out. The verdict comes from the function field.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program, used

Values = dict[sp.Symbol, sp.Expr]
# Products of terms that one operation may form: in a first attempt, and after the expression has been made smaller.
_QUICK, _PATIENT = 300_000, 30_000_000


class ZeroTest:
    """If `is_root`, the test is whether a root exists, which may depend on the sign of any factor."""

    def __init__(self, premises: Premises, *, is_root: bool = False) -> None:
        self.program, self._is_root = Program(premises), is_root
        self._probe = Probe(self.program)
        self._conditions: list[sp.Rel] = []

    def conditions_for_zero(self, expression: sp.Expr) -> list[sp.Rel] | None:
        """The side conditions under which it is zero, or None if that is not proved."""
        if expression == 0:
            return []
        flat = self.program.add(expression)
        if not self._probe.may_be_zero(flat):
            return None
        self._conditions = []
        is_zero = any(self._is_zero(flat, values, limit) for values, limit in self._attempts(flat))
        return list(dict.fromkeys(self._conditions)) if is_zero else None

    def _attempts(self, flat: sp.Expr) -> Iterator[tuple[Values, int]]:
        values = self.program.values
        needed = self._needed(flat, values)
        yield needed, _QUICK
        if len(needed) < len(values):
            yield values, _QUICK
        yield self._needed(flat, self._merged(flat)), _PATIENT

    def _is_zero(self, flat: sp.Expr, values: Values, limit: int) -> bool:
        """First from the bounds alone, and then with the signs of the declared values as side conditions."""
        for assumes_signs in (False, True):
            field = self.program.field(
                values, limit, flat, generic=True, assumes_signs=assumes_signs, of_any_factor=self._is_root
            )
            with suppress(TooLarge, ZeroDivisionError):
                if field.is_zero(field(flat)):
                    self._conditions += self.program.conditions_of(field)
                    return True
            if not field.has_logarithms:
                break
        return False

    def _needed(self, flat: sp.Expr, values: Values) -> Values:
        """The assignments that the identity depends on. The other symbols become free variables."""
        if not math.isfinite(abs(self._probe(flat))):
            return values
        needed: Values = {}
        numbers = {symbol: self._probe(symbol) for symbol in used(values, flat)}
        visible = set(names_in(flat))
        for symbol in numbers:
            if symbol.name not in visible or symbol not in values:
                continue
            moved = numbers | {symbol: numbers[symbol] * self._probe.factor_near_one(symbol) or 1}
            if not values[symbol].is_Atom and Probe(self.program, needed, given=moved).is_zero(flat):
                numbers = moved
            else:
                needed[symbol] = values[symbol]
                visible.update(names_in(values[symbol]))
        return {symbol: value for symbol, value in values.items() if symbol in needed}

    def _merged(self, flat: sp.Expr) -> Values:
        """With each symbol that is proved equal to an earlier one replaced by it, so that both can be made free."""
        values, probe = dict(self.program.values), self._probe
        first: dict[str, sp.Symbol] = {}
        for symbol in reversed(used(values, flat)):
            twin = first.setdefault(str(probe(symbol))[:40] + f"{abs(complex(probe(symbol))):.3e}", symbol)
            is_candidate = twin != symbol and symbol in values and values[symbol] != twin
            if is_candidate and self._is_zero(symbol - twin, self._needed(symbol - twin, values), _PATIENT):
                values[symbol] = twin
        return values
