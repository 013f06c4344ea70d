"""Proves in exact arithmetic that an expression is zero, identically or as a consequence of the unsolved equations.

The second uses successive pseudo-division, as in Wu's method (Cox, Little and O'Shea, Ideals, Varieties, and
Algorithms). The leading coefficients of the divisors become side conditions.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge
from eqmodel.symbolic.algebra.rational_functions import FunctionField
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program, used
from eqmodel.symbolic.algebra.workspace import Workspace

Values = dict[sp.Symbol, sp.Expr]
# Products of terms that one operation may form: in a first attempt, and after the expression has been made smaller.
_QUICK, _PATIENT = 300_000, 30_000_000


class Prover:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.program = workspace, Program(workspace)
        self._positive: set[sp.Symbol] = set()
        self._divisors: list[sp.Expr] = []

    def side_conditions(self) -> list[sp.Rel]:
        entries = [entry for entry in map(self.program.entry, self._positive) if entry and entry.bounds[0] < 0]
        positive = [
            sp.Gt(self.workspace.steady(entry.symbol), 0, evaluate=False)
            for entry in sorted(entries, key=lambda e: e.name)
        ]
        return [*positive, *(sp.Ne(divisor, 0, evaluate=False) for divisor in self._divisors)]

    def is_identity(self, expression: sp.Expr) -> bool:
        flat = self.program.add(expression)
        values = self.program.values
        if not Probe(self.program).may_be_zero(flat):
            return False
        with suppress(TooLarge):
            return self._is_zero(flat, values, _QUICK)
        with suppress(TooLarge):
            return self._is_zero(flat, self._abstracted(flat, self._merged(flat)), _PATIENT)
        return False

    def _is_zero(self, flat: sp.Expr, values: Values, limit: int) -> bool:
        field = self.program.field(values, limit, flat, generic=True)
        with suppress(ZeroDivisionError):
            if field.is_zero(field(flat)):
                self._positive |= field.taken_positive
                return True
        return False

    def _abstracted(self, flat: sp.Expr, values: Values) -> Values:
        """Drop the assignments that the identity does not depend on, so that their symbols become free variables."""
        for symbol in used(values, flat):
            if symbol in values and not values[symbol].is_Atom:
                fewer = {other: value for other, value in values.items() if other != symbol}
                if Probe(self.program, fewer).is_zero(flat):
                    values = fewer
        return values

    def _merged(self, flat: sp.Expr) -> Values:
        """With each symbol that is proved equal to an earlier one replaced by it, so that both can be made free."""
        values, probe = dict(self.program.values), Probe(self.program)
        first: dict[str, sp.Symbol] = {}
        for symbol in reversed(used(values, flat)):
            twin = first.setdefault(str(probe(symbol))[:40] + f"{abs(complex(probe(symbol))):.3e}", symbol)
            if twin != symbol and symbol in values and values[symbol] != twin:
                with suppress(TooLarge):
                    if self._is_zero(symbol - twin, self._abstracted(symbol - twin, values), _PATIENT):
                        values[symbol] = twin
        return values

    def follows(self, expression: sp.Expr) -> list[str] | None:
        """The equations without a closed form from which the expression follows by elimination, if it does."""
        flat = self.program.add(expression)
        relations = {name: self.program.add(residual) for name, residual in self.workspace.equations.items()}
        for values in self._deepening():
            with suppress(TooLarge, ZeroDivisionError):
                field = self.program.field(values, _QUICK, flat, *relations.values(), generic=True)
                rows = {name: field.reduced_numerator(field(relation)) for name, relation in relations.items()}
                # One equation alone makes the shortest proof, with the fewest conditions.
                for chosen in [*({name: row} for name, row in rows.items()), rows]:
                    if (needed := self._reduce(field, field.reduced_numerator(field(flat)), chosen)) is not None:
                        self._positive |= field.taken_positive
                        return needed
        return None

    def _deepening(self) -> Iterator[Values]:
        """The assignments to expand: none, then layer after layer from the top."""
        values, heights = self.program.values, dict.fromkeys(self.program.meanings, 0)
        depths = dict(heights)
        for symbol, value in values.items():
            heights[symbol] = 1 + max((heights[sp.Symbol(name)] for name in names_in(value)), default=0)
        for symbol in reversed(list(values)):
            for other in map(sp.Symbol, names_in(values[symbol])):
                depths[other] = max(depths[other], depths[symbol] + 1)
        for level in range(max(heights.values(), default=0) + 1):
            yield {symbol: value for symbol, value in values.items() if depths[symbol] < level}

    def _reduce(self, field: FunctionField, target: Polynomial, rows: dict[str, Polynomial]) -> list[str] | None:
        """Pseudo-divide the target and the other relations by each relation in turn, lowest degree first."""
        sources = {name: [name] for name in rows}
        needed: list[str] = []
        divisors = []
        while rows and not target.is_zero():
            choices = [
                (degree, len(_leading(row, index, degree)), not target.degrees()[index], len(row), name, index)
                for name, row in rows.items()
                for index, degree in enumerate(map(int, row.degrees()))
                if degree > 0
            ]
            if not choices:
                break
            degree, *_, name, index = min(choices)
            row = rows.pop(name)
            for other in [other for other in rows if rows[other].degrees()[index] >= degree]:
                rows[other] = _remainder(rows[other], row, index, degree)
                sources[other] += sources[name]
            if target.degrees()[index] >= degree:
                target = _remainder(target, row, index, degree)
                needed += sources[name]
            divisors.append((name, _leading(row, index, degree)))
        if not target.is_zero():
            return None
        self._divisors = [self._described(field, divisor) for name, divisor in divisors if name in needed]
        return list(dict.fromkeys(needed))

    def _described(self, field: FunctionField, polynomial: Polynomial) -> sp.Expr:
        return field.written(polynomial).xreplace(self.program.meanings)


def _leading(polynomial: Polynomial, index: int, degree: int) -> Polynomial:
    return polynomial // polynomial.context().gen(index) ** degree


def _remainder(polynomial: Polynomial, divisor: Polynomial, index: int, degree: int) -> Polynomial:
    generator, lead = divisor.context().gen(index), _leading(divisor, index, degree)
    while (own := int(polynomial.degrees()[index])) >= degree:
        if len(polynomial) * len(divisor) > _QUICK:
            raise TooLarge
        polynomial = polynomial * lead - _leading(polynomial, index, own) * generator ** (own - degree) * divisor
    return polynomial
