"""Finds the cases of a split model that hold nowhere, or only on the border between two others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, permutations

import sympy as sp

from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.side_conditions import stated
from eqmodel.symbolic.algebra.sign_analysis import Signs
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.straight_line_program import signs_of
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.algebra.zero_test import Prover
from eqmodel.symbolic.solvers.driver import entered, reduced, solve
from eqmodel.symbolic.transforms.case_split import Case


@dataclass(frozen=True)
class _Side:
    """A function that a case holds to be positive, or only not negative."""

    function: sp.Expr
    is_strict: bool


def emptiness(case: Case, assume: Mapping[str, float]) -> list[str] | None:
    """The side conditions under which the case has no solution, or None if that cannot be shown."""
    workspace = reduced(case.model, (), assume)
    sides = _sides(workspace, case)
    unequal = [_solved(workspace, each.lhs) for each in case.conditions if isinstance(each, sp.Ne)]
    side_conditions = (
        [] if any(map(Prover(workspace).is_identity, unequal)) else _contradiction(sides, signs_of(workspace))
    )
    return None if side_conditions is None else stated(workspace, [*workspace.side_conditions, *side_conditions])


def zero_on_the_border(workspace: Workspace, residual: sp.Expr, case: Case) -> list[sp.Rel] | None:
    """Prove the residual zero in a case that holds only where a function is zero, as a multiple of that function.

    Return the side conditions, or None if there is no such proof.
    """
    sides, signs = _sides(workspace, case), signs_of(workspace)
    written = workspace.opened(residual, lambda use: True)
    for side, ratio in _opposed(sides, signs):
        if signs(side.function) is not None:
            continue
        with suppress(TooLarge, ZeroDivisionError):
            factors = Simplifier(effort=0).factors(written / side.function)
            divisors = [factor for factor, power in factors if power < 0]
            # A divisor that changes its sign would be the border itself.
            if all(signs(divisor) for divisor in divisors):
                return [_nonzero(each) for each in (ratio, *divisors)]
    return None


def _nonzero(expression: sp.Expr) -> sp.Rel:
    return sp.Ne(expression, 0, evaluate=False)


def _solved(workspace: Workspace, expression: sp.Expr) -> sp.Expr:
    function = entered(workspace, expression)
    solve(workspace, function)
    return function


def _sides(workspace: Workspace, case: Case) -> list[_Side]:
    directions = {sp.Gt: [1], sp.Ge: [1], sp.Lt: [-1], sp.Le: [-1], sp.Eq: [1, -1], sp.Ne: []}
    tests = [condition for condition in case.conditions if condition.rhs == 0]
    functions = [_solved(workspace, test.lhs) for test in tests]
    return [
        _Side(direction * workspace.opened(function, lambda use: True), isinstance(test, sp.Gt | sp.Lt))
        for test, function in zip(tests, functions, strict=True)
        for direction in directions[test.func]
    ]


def _opposed(sides: list[_Side], signs: Signs) -> Iterator[tuple[_Side, sp.Expr]]:
    """Each side of which another is a multiple that is never positive, with that multiple."""
    for side, other in permutations(sides, 2):
        ratio = other.function / side.function
        if (sign := signs(ratio)) and sign.direction < 0:
            yield side, ratio


def _contradiction(sides: list[_Side], signs: Signs) -> list[sp.Rel] | None:
    sums = [_Side(a.function + b.function, a.is_strict or b.is_strict) for a, b in combinations(sides, 2)]
    for side in (*sides, *sums):
        sign = signs(side.function)
        if sign and sign.direction <= 0 and (side.is_strict or sign.strict):
            return []
    strict = [side for side in sides if side.is_strict]
    if any(_opposed(strict, signs)):
        return []
    # The other side may be zero, and is so where the multiple is.
    return next(([_nonzero(ratio)] for side, ratio in _opposed(sides, signs) if side.is_strict), None)
