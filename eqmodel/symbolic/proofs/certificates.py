"""Proposes certificates for a claim, first those with the fewest steps, since each step may add conditions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.expressions.symbols import TIME, Axis
from eqmodel.model.expressions.traversal import names_in, rewrite
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.checker.certificate import Certificate, Coefficient, Induction
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.proofs.linear_combination import combination
from eqmodel.symbolic.proofs.match_definitions import least_length
from eqmodel.symbolic.proofs.pseudo_division import by_pseudo_division
from eqmodel.symbolic.proofs.substitution import with_first_integrals, with_the_claim_as_solution
from eqmodel.symbolic.solvers.coefficients import bind_coefficients
from eqmodel.symbolic.solvers.driver import reduced, solve
from eqmodel.symbolic.solvers.total_derivatives import differentiated
from eqmodel.symbolic.solvers.workspace import Workspace

_LONGEST_EQUATION = 400
_LONGEST_DIVIDED = 200


def opening(statement: Statement) -> tuple[Workspace, sp.Expr]:
    """A workspace with the fields solved, and the claim's difference in it, with derivatives by parameters taken."""
    workspace = reduced(statement.model, statement.keep, statement.assume)

    def rule(node: sp.Basic) -> sp.Basic:
        if not isinstance(node, sp.Derivative) or isinstance(node.variables[0], Axis) or node.variables[0] == TIME:
            return node
        value = workspace.entered(node.expr)
        bind_coefficients(workspace, value)
        if any(workspace.unknowns[name].args for name in solve(workspace, value)):
            raise SolveError("A field has no closed form.")
        for by in node.variables:
            value = differentiated(workspace, value, by)
        return value

    difference = workspace.entered(rewrite(statement.difference, rule))
    bind_coefficients(workspace, difference)
    return workspace, difference


def certificates(statement: Statement) -> Iterator[Certificate]:
    with suppress(SolveError):
        yield from (_of_equality if statement.relation == "=" else _of_inequality)(statement, *opening(statement))


def of_emptiness(case: Statement) -> Iterator[Certificate]:
    workspace = reduced(case.model, case.keep, case.assume)
    yield Certificate((), is_empty=True)
    solve(workspace, _tests(workspace, case))
    yield Certificate(workspace.steps, is_empty=True)


def _tests(workspace: Workspace, case: Statement) -> sp.Tuple:
    return sp.Tuple(*(workspace.entered(test.lhs) for test in case.tests if test.rhs == 0))


def _of_equality(statement: Statement, workspace: Workspace, difference: sp.Expr) -> Iterator[Certificate]:
    coefficients = tuple(step for step in workspace.steps if isinstance(step, Coefficient))
    for_any_unit = takewhile(lambda step: not isinstance(step, Induction), workspace.steps)
    for steps in dict.fromkeys([coefficients, tuple(dict.fromkeys([*for_any_unit, *coefficients])), workspace.steps]):
        yield Certificate(steps)
    unsolved = Workspace(statement.model, statement.keep, statement.assume)
    plain = unsolved.entered(statement.difference)
    if _has_expression_swell(workspace):
        yield from combination(unsolved, plain, deep=False)
    before = workspace.steps
    left = solve(workspace, difference)
    solve(workspace, _tests(workspace, statement))
    if workspace.steps != before:
        yield Certificate(workspace.steps)
    yield from by_pseudo_division(_fixed(workspace, statement), difference)
    yield from combination(unsolved, plain, deep=True)
    if left:
        yield from with_the_claim_as_solution(workspace, difference)
        yield from with_the_claim_as_solution(unsolved, plain)
        yield from with_first_integrals(unsolved, plain)


def _fixed(workspace: Workspace, statement: Statement) -> Workspace:
    """With the values that the checker puts in once derivatives have been taken."""
    workspace = workspace.copy()
    for name, value in statement.at.items():
        workspace.bind(workspace.model[name], workspace.fixed_value(name, value))
    return workspace


def _has_expression_swell(workspace: Workspace) -> bool:
    """Whether an equation is so long, written out, that solving it could use up the time limit."""
    lengths: dict[str, int] = {}
    held = map(names_in, workspace.equations.values())
    return any(sum(least_length(workspace, name, lengths) for name in names) > _LONGEST_EQUATION for names in held)


def _of_inequality(statement: Statement, workspace: Workspace, difference: sp.Expr) -> Iterator[Certificate]:
    tests, solved = _tests(workspace, statement), workspace.copy()
    yield Certificate(workspace.steps)
    solve(solved, sp.Tuple(difference, tests))
    yield Certificate(solved.steps)
    for each in (solved, workspace):
        yield from _by_division(each, each.opened(difference))


def _by_division(workspace: Workspace, difference: sp.Expr) -> Iterator[Certificate]:
    """A balance is a quotient times the difference, plus a remainder. So the signs of those two may decide."""
    unknowns = [workspace.unknowns[name] for name in names_in(difference) if name in workspace.unknowns]
    for unknown in (unknown for unknown in unknowns if not unknown.args):
        for name, residual in workspace.equations.items():
            balance = workspace.opened(residual)
            if balance.has(unknown) and size(balance + difference, _LONGEST_DIVIDED) < _LONGEST_DIVIDED:
                with suppress(sp.PolynomialError):
                    numerator, denominator = sp.fraction(sp.together(balance))
                    quotient, remainder = sp.div(numerator, difference, unknown)
                    yield Certificate(workspace.steps, ((name, denominator),), quotient, -remainder)
