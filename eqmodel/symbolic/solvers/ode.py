"""Solves the ordinary differential equations along one coordinate, block by block, with their boundary conditions."""

from __future__ import annotations

import sympy as sp

from eqmodel.errors import listing
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.structure.boundary_conditions import boundaries
from eqmodel.symbolic.checker.certificate import InitialValueProblem
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.linear_systems import general_solution
from eqmodel.symbolic.solvers.matching import in_blocks
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.separable import solve_separable
from eqmodel.symbolic.solvers.singular_centre import solve_from_the_centre
from eqmodel.symbolic.solvers.workspace import Workspace


def solve_along(workspace: Workspace, axis: sp.Symbol) -> None:
    model = workspace.model
    fields = [name for name, symbol in workspace.unknowns.items() if axis in symbol.args]
    coordinates = {entry.symbol for entry in model.of_kind("coordinate")}
    if any(len(coordinates.intersection(workspace.unknowns[name].args)) > 1 for name in fields):
        reason = f"the balances of {listing(n for n in fields if n in model)} are partial differential equations"
        workspace.obstacles.update(dict.fromkeys(fields, reason))
        return
    states = {name: derivative for (name, along), derivative in workspace.derivatives.items() if along == axis.name}
    equations = [name for name, residual in workspace.equations.items() if axis in residual.free_symbols]
    if any(axis in model[name].args for name in workspace.keep):
        eliminate(workspace, equations, fields)
        return
    if solve_from_the_centre(workspace, axis, equations, fields):
        return
    eliminate(workspace, equations, [name for name in fields if name not in states])
    trial = workspace.copy()
    try:
        if stuck := [workspace.obstacles[name] for name in fields if name in workspace.obstacles]:
            raise Obstacle(stuck[0])
        for block in in_blocks({name: workspace.reach(derivative) for name, derivative in states.items()}):
            _integrate(trial, {trial.unknowns[name]: states[name] for name in block}, axis)
        constants = [name for name in trial.unknowns if name not in workspace.unknowns]
        trial.settle_all()
        conditions = [name for edge, name in boundaries(model).conditions.items() if edge.axis == axis.name]
        eliminate(trial, [name for name in conditions if name in trial.equations], constants)
        workspace.adopt(trial)
    except Obstacle as obstacle:
        workspace.obstacles.update(dict.fromkeys(states, str(obstacle)))


def _integrate(workspace: Workspace, rates: dict[sp.Expr, sp.Expr], axis: sp.Symbol) -> None:
    """Bind the fields of one block to their general solution, whose constants become unknowns."""
    fields, names = list(rates), [field.name for field in rates]
    workspace.step = f"The differential equation{'s' * (len(names) > 1)} for {listing(names)}"
    matrix, forcing = [], []
    for rate in rates.values():
        terms = workspace.terms(rate, names)
        if set(terms) - {*fields, sp.S.One}:
            if len(fields) == 1 and solve_separable(workspace, fields[0], rate, axis):
                return
            raise Obstacle(f"the differential equation for {listing(names)} along {axis} is nonlinear")
        values = [workspace.along(terms.get(field, sp.S.Zero), axis) for field in (*fields, sp.S.One)]
        *row, rest = (v if axis in v.free_symbols else workspace.named(v, "a", always=True) for v in values)
        matrix.append(row)
        forcing.append(rest)
        if rate.name in workspace.bindings:
            workspace.restate(rate, rest + sum(a * field for a, field in zip(row, fields, strict=True)))
    workspace.step = f"Integrate for {listing(names)} along {axis}"
    constants = [workspace.new_unknown("C", axes_in(sp.Tuple(*fields)) - {axis}) for _ in fields]
    try:
        solutions = general_solution(workspace, sp.Matrix(matrix), sp.Matrix(forcing), constants, axis)
    except Obstacle as obstacle:
        subject = f"the differential system for {listing(names)} along {axis} " if len(fields) > 1 else ""
        raise Obstacle(f"{subject}{obstacle}") from None
    formulas = tuple(zip(fields, solutions, strict=True))
    workspace.log(InitialValueProblem(axis, formulas, tuple(constants)))
    for field, solution in formulas:
        workspace.bind(field, solution)
