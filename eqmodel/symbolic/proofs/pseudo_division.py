"""Writes a claim as a combination of equations that have no closed form.

It uses successive pseudo-division, as in Wu's method (Cox, Little and O'Shea, Ideals, Varieties, and Algorithms).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.polynomials import Polynomial, TooLarge, cancelled, factored
from eqmodel.symbolic.algebra.rational_functions import FunctionField
from eqmodel.symbolic.algebra.straight_line_program import Program
from eqmodel.symbolic.checker.certificate import Certificate
from eqmodel.symbolic.solvers.workspace import Workspace

# Products of terms that one operation may form.
_PRODUCTS = 300_000
_LONGEST_MULTIPLIER = 400
# The key of the claim among the equations' names.
_CLAIM = ""


@dataclass(frozen=True)
class _Row:
    """The polynomial is the sum of the named expressions, each times its multiplier."""

    polynomial: Polynomial
    multipliers: dict[str, Polynomial]

    def degree(self, index: int) -> int:
        return int(self.polynomial.degrees()[index])

    def leading(self, index: int) -> Polynomial:
        return self.polynomial // self.polynomial.context().gen(index) ** self.degree(index)

    def remainder(self, divisor: _Row, index: int) -> _Row:
        row, lead = self, divisor.leading(index)
        while (excess := row.degree(index) - divisor.degree(index)) >= 0:
            if max(map(len, [row.polynomial, *row.multipliers.values()])) * len(divisor.polynomial) > _PRODUCTS:
                raise TooLarge
            factor = row.leading(index) * lead.context().gen(index) ** excess
            names = dict.fromkeys([*row.multipliers, *divisor.multipliers])
            sums = {n: lead * row.multipliers.get(n, 0) - factor * divisor.multipliers.get(n, 0) for n in names}
            row = _Row(lead * row.polynomial - factor * divisor.polynomial, sums)
        return row


def by_pseudo_division(workspace: Workspace, difference: sp.Expr) -> Iterator[Certificate]:
    program = Program(workspace)
    usable = {name: residual for name, residual in workspace.equations.items() if name not in workspace.links}
    flat = {name: program.add(residual) for name, residual in {_CLAIM: difference, **usable}.items()}
    for values in _deepening(program) if usable else ():
        with suppress(TooLarge, ZeroDivisionError):
            field = program.field(values, _PRODUCTS, *flat.values(), generic=True)
            rows = {name: _row(field, name, expression) for name, expression in flat.items()}
            claim = rows.pop(_CLAIM)
            # One equation alone makes the shortest proof, with the fewest conditions.
            for chosen in [*([row] for row in rows.values()), list(rows.values())]:
                if (sums := _reduced(claim, chosen)) and max(map(len, sums.values())) <= _LONGEST_MULTIPLIER:
                    written = {name: program.meant(_in_factors(field, each)) for name, each in sums.items()}
                    divisor = written.pop(_CLAIM)
                    yield Certificate(workspace.steps, tuple((n, -each) for n, each in written.items()), divisor)
                    return


def _row(field: FunctionField, name: str, expression: sp.Expr) -> _Row:
    ratio = field(expression)
    polynomial, scale = field.reduced(ratio.numerator)
    return _Row(polynomial, {name: scale * ratio.denominator})


def _in_factors(field: FunctionField, polynomial: Polynomial) -> sp.Expr:
    number, factors = factored(polynomial)
    return sp.Mul(sp.Rational(str(number)), *(field.written(factor) ** int(power) for factor, power in factors))


def _deepening(program: Program) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """The assignments to expand: none, then layer after layer from the top."""
    values, depths = program.values, dict.fromkeys(program.meanings, 0)
    for symbol in reversed(list(values)):
        for other in map(sp.Symbol, names_in(values[symbol])):
            depths[other] = max(depths[other], depths[symbol] + 1)
    for level in range(max((depths[symbol] for symbol in values), default=-1) + 2):
        yield {symbol: value for symbol, value in values.items() if depths[symbol] < level}


def _reduced(claim: _Row, rows: list[_Row]) -> dict[str, Polynomial] | None:
    """Divide the claim and the other rows by each row in turn, lowest degree first. Return the multipliers of zero."""
    while not claim.polynomial.is_zero():
        choices = [
            (row.degree(index), len(row.leading(index)), not claim.degree(index), len(row.polynomial), number, index)
            for number, row in enumerate(rows)
            for index, degree in enumerate(row.polynomial.degrees())
            if degree > 0
        ]
        if not choices:
            return None
        *_, number, index = min(choices)
        divisor = rows[number]
        rows = [row.remainder(divisor, index) for row in rows if row is not divisor]
        claim = claim.remainder(divisor, index)
    sums = {name: each for name, each in claim.multipliers.items() if not each.is_zero()}
    common = reduce(lambda a, b: cancelled(a, b)[0], sums.values())
    return {name: each / common for name, each in sums.items()}
