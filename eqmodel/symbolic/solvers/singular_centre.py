"""The radial equation of a solid cylinder or sphere, y'' + (p/r) y' = c y + f, which is singular at r = 0."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from eqmodel.model.structure.boundary_conditions import Edge, boundaries
from eqmodel.symbolic.algebra.expression_tools import holding, separate
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import at_place
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.checker.certificate import MaximumPrinciple
from eqmodel.symbolic.solvers.antiderivatives import integral
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.linear_systems import square_root
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.workspace import Workspace


def solve_from_the_centre(workspace: Workspace, axis: sp.Symbol, equations: list[str], fields: list[str]) -> bool:
    """Whether the balance along this axis is of that kind, and has been solved."""
    orders = {name: order for (name, along), order in boundaries(workspace.model).orders.items() if along == axis.name}
    if list(orders.values()) != [2]:
        return False
    field = workspace.unknowns[next(iter(orders))]
    first = workspace.derivatives[field.name, axis.name]
    parts = [field, first, workspace.derivatives[first.name, axis.name]]
    balances = [name for name in equations if parts[2].name in workspace.reach(workspace.equations[name])]
    names, trial = [part.name for part in parts], workspace.copy()
    with suppress(Obstacle, TooLarge, ZeroDivisionError):
        eliminate(trial, [name for name in equations if name not in balances], [n for n in fields if n not in names])
        terms = separate(trial.along(trial.exposed(trial.equations[balances[0]], names), axis), holding(names))
        if len(balances) > 1 or set(terms) - {*parts, sp.S.One}:
            return False
        c, f = (Simplifier(effort=0).shortest(-terms.get(part, 0) / terms[parts[2]]) for part in (field, sp.S.One))
        power = Simplifier(effort=0).shortest(axis * terms.get(first, 0) / terms[parts[2]])
        if power.is_Rational and power > 0:
            trial.step = f"Integrate for {field.name} from the centre"
            shapes = _regular(trial, power, c, f, axis)
            offer_formula(trial, balances[0], field, _fitted(trial, field, first, *shapes, axis))
            workspace.adopt(trial)
            return True
    return False


def _regular(workspace: Workspace, power: sp.Expr, c: sp.Expr, f: sp.Expr, axis: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """A particular solution and a homogeneous one, both finite at the centre."""
    if c == 0:
        inner = workspace.along(integral(workspace, axis**power * f, axis), axis)
        return integral(workspace, sp.expand(inner / axis**power), axis), sp.S.One
    if axis in sp.Tuple(c, f).free_symbols or power not in (1, 2):
        raise Obstacle("has coefficients that vary")
    rate = workspace.named(square_root(workspace, c), "m", always=True)
    return -f / c, sp.besseli(0, rate * axis) if power == 1 else sp.sinh(rate * axis) / axis


def _fitted(
    workspace: Workspace, field: sp.Expr, first: sp.Expr, particular: sp.Expr, shape: sp.Expr, axis: sp.Symbol
) -> sp.Expr:
    """The sum that meets the condition at the surface."""
    name, surface = (
        boundaries(workspace.model).conditions[Edge(field.name, axis.name, 1)],
        {axis: workspace.extent(axis)},
    )
    terms = workspace.terms(workspace.equations[name], [field.name, first.name])
    weights = [terms.get(at_place(part, surface), 0) for part in (field, first)]

    def applied(formula: sp.Expr) -> sp.Expr:
        formula = workspace.along(formula, axis)
        return at_place(weights[0] * formula + weights[1] * workspace.derivative_along(formula, axis), surface)

    amplitude = -(applied(particular) + terms.get(sp.S.One, 0)) / applied(shape)
    return particular + workspace.named(amplitude, "C", always=True) * shape


def offer_formula(workspace: Workspace, equation: str, field: sp.Expr, formula: sp.Expr) -> None:
    """Bind a field of a linear second-order problem, and its derivatives, if the checker accepts the formula."""
    step = MaximumPrinciple(equation, field, formula)
    state = workspace.checked(step)
    if field.name not in state.bindings:
        raise Obstacle(state.rejections[-1])
    workspace.log(step)
    for name in [name for name in workspace.unknowns if name in state.bindings]:
        workspace.bind(state.bindings[name].symbol, state.bindings[name].value)
    for name in (
        equation,
        *(n for edge, n in boundaries(workspace.model).conditions.items() if edge.field == field.name),
    ):
        workspace.equations.pop(name, None)
    workspace.settle_all()
