"""Nonlinear differential equations: separation of variables, and first integrals."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.structure.boundary_conditions import Edge, boundaries
from eqmodel.symbolic.algebra.expression_tools import holding, separate
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import at_place
from eqmodel.symbolic.algebra.simplify import Simplifier, tidy
from eqmodel.symbolic.algebra.straight_line_program import vanishes
from eqmodel.symbolic.checker.certificate import AtPlace, FirstIntegral, InitialValueProblem
from eqmodel.symbolic.solvers.antiderivatives import antiderivative, from_the_start, integral
from eqmodel.symbolic.solvers.inversion import roots
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.roots import first_accepted
from eqmodel.symbolic.solvers.workspace import Workspace


def solve_separable(workspace: Workspace, field: sp.Expr, rate: sp.Expr, axis: sp.Symbol) -> bool:
    """y' = f(x) g(y), from its value at 0."""
    start = _given(workspace, field, axis, 0)
    with suppress(Obstacle, TooLarge, ZeroDivisionError):
        if start and (parts := _separated(workspace, rate, field, axis)):
            left = from_the_start(antiderivative(1 / parts[1], field), field, start[0])
            workspace.step = f"Separate the variables, and integrate for {field.name} along {axis}"
            relation = sp.logcombine(left, force=True) if len(left.atoms(sp.log)) > 1 else left
            return offer_solution(
                workspace, field, roots(workspace, relation - integral(workspace, parts[0], axis), field), axis
            )
    return False


def offer_solution(workspace: Workspace, field: sp.Expr, formulas: Iterable[sp.Expr], axis: sp.Symbol) -> bool:
    """Bind the first formula that solves the field's initial-value problem."""
    name = boundaries(workspace.model).conditions.get(Edge(field.name, axis.name, 0), "")
    steps = (InitialValueProblem(axis, ((field, formula),), initial=(name,)) for formula in formulas)
    if isinstance(step := first_accepted(workspace, steps, field), InitialValueProblem):
        workspace.log(step)
        workspace.bind(*step.formulas[0])
        del workspace.equations[name]
    return step is not None


def _separated(workspace: Workspace, rate: sp.Expr, field: sp.Expr, axis: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """f and g."""
    written = workspace.along(workspace.exposed(rate, [field.name]), axis)
    factors = [factor**power for factor, power in Simplifier(effort=0).factors(written)]
    own = sp.Mul(*(factor for factor in factors if factor.has(field)))
    if own.xreplace({field: sp.Dummy()}).has(axis):
        return None
    return sp.Mul(*(factor for factor in factors if not factor.has(field))), own


def _given(workspace: Workspace, field: sp.Expr, axis: sp.Symbol, end: int) -> tuple[sp.Expr, str] | None:
    """The field's value at an end, if a condition gives it, and that condition."""
    there = at_place(field, {axis: workspace.extent(axis) if end else sp.S.Zero})
    for name in (name for name in boundaries(workspace.model).conditions.values() if name in workspace.equations):
        terms = workspace.terms(workspace.equations[name], [field.name])
        if set(terms) - {sp.S.One} == {there} and not any(each.atoms(AppliedUndef) for each in terms.values()):
            return -terms.get(sp.S.One, sp.S.Zero) / terms[there], name
    return None


def add_first_integrals(workspace: Workspace, axis: sp.Symbol) -> list[str]:
    """Integrate each equation in one field as often as it is exact or separable, and take the results at both ends.

    Return the names of the equations at the ends.
    """
    waiting, found = [name for name, each in workspace.equations.items() if axes_in(each) == {axis}], []
    while waiting:
        with suppress(Obstacle, TooLarge, ZeroDivisionError):
            equation = waiting.pop()
            function, multiplier = _first_integral(
                workspace, workspace.along(workspace.equations[equation], axis), axis
            )
            name, constant = f"the integral of {equation}", workspace.new_unknown("C")
            workspace.log(FirstIntegral(name, axis, function, constant, equation, multiplier))
            workspace.equations[name] = function - constant
            waiting.append(name)
            found += [_at_an_end(workspace, name, axis, end) for end in (0, 1)]
    return found


def _first_integral(workspace: Workspace, residual: sp.Expr, axis: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """A function whose derivative is the residual times a multiplier, and that multiplier."""
    lower = {rate: name for (name, along), rate in workspace.derivatives.items() if along == axis.name}
    rates = [rate for rate in reversed(lower) if residual.has(rate)]
    multiplier, function = sp.S.One, sp.S.Zero
    if len(rates) == 1 and (terms := separate(residual, holding([rates[0].name]))).keys() == {rates[0], sp.S.One}:
        parts = _separated(workspace, -terms[sp.S.One] / terms[rates[0]], workspace.unknowns[lower[rates[0]]], axis)
        multiplier = 1 / (terms[rates[0]] * parts[1]) if parts else multiplier
    rest = tidy(residual * multiplier)
    for rate in rates:
        factor = tidy(separate(rest, holding([rate.name])).get(rate, sp.S.Zero))
        part = antiderivative(factor, workspace.unknowns[lower[rate]])
        function, rest = function + part, Simplifier(effort=0).shortest(rest - workspace.derivative_along(part, axis))
    if not rates or vanishes(workspace, function):
        raise Obstacle("it holds no derivative")
    return function + integral(workspace, rest, axis), multiplier


def _at_an_end(workspace: Workspace, equation: str, axis: sp.Symbol, end: int) -> str:
    residual, place = workspace.along(workspace.equations[equation], axis), workspace.extent(axis) if end else sp.S.Zero
    fields = sorted((field for field in residual.atoms(AppliedUndef) if field.args == (axis,)), key=str)
    values = tuple((field, *given) for field in fields if (given := _given(workspace, field, axis, end)))
    name = f"{equation} at {axis} = {place}"
    workspace.log(AtPlace(name, equation, axis, place, values))
    known = {at_place(field, {axis: place}): value for field, value, _ in values}
    workspace.equations[name] = at_place(residual, {axis: place}).xreplace(known)
    return name
