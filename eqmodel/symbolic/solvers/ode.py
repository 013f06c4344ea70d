"""Solves linear ordinary differential equations along one coordinate, with their boundary conditions.

One equation is solved with an integrating factor, two with constant coefficients by their eigenvalues, and the radial
equation with Bessel functions (Kreyszig, Advanced Engineering Mathematics).
"""

from __future__ import annotations

import sympy as sp

from eqmodel.errors import listing
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.structure.boundary_conditions import boundaries
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.straight_line_program import value_of, vanishes
from eqmodel.symbolic.algebra.workspace import Obstacle, Workspace
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.field_calculus import integral, settle_all
from eqmodel.symbolic.transforms.matching import in_blocks


def name_derivatives(workspace: Workspace) -> None:
    """Give each derivative in the balances a field of its own."""
    for (name, axis), order in boundaries(workspace.model).orders.items():
        field = workspace.steady(workspace.model[name])
        for derivative in [f"d{name}/d{axis}", f"d²{name}/d{axis}²"][:order]:
            workspace.derivatives[field.name, axis] = field = sp.Function(derivative)(*field.args)
            workspace.unknowns[derivative] = field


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
    eliminate(workspace, equations, [name for name in fields if name not in states])
    trial = workspace.copy()
    try:
        if stuck := [workspace.obstacles[name] for name in fields if name in workspace.obstacles]:
            raise Obstacle(stuck[0])
        constants = _integrate(trial, states, axis)
        settle_all(trial)
        conditions = [name for edge, name in boundaries(model).conditions.items() if edge.axis == axis.name]
        eliminate(trial, conditions, constants)
        vars(workspace).update(vars(trial))
    except Obstacle as obstacle:
        workspace.obstacles.update(dict.fromkeys(states, str(obstacle)))


def _integrate(workspace: Workspace, states: dict[str, sp.Expr], axis: sp.Symbol) -> list[str]:
    """Binds each state to its general solution, and returns the names of the constants of integration."""
    before = set(workspace.unknowns)
    dependencies = {name: workspace.reach(derivative) for name, derivative in states.items()}
    for block in in_blocks(dependencies):
        fields = [workspace.unknowns[name] for name in block]
        workspace.step = f"The derivatives of {listing(block)} along {axis}"
        matrix, forcing = [], []
        for name in block:
            terms = workspace.terms(states[name], block)
            if set(terms) - {*fields, sp.S.One}:
                raise Obstacle(f"the differential equation for {listing(block)} along {axis} is nonlinear")
            values = [workspace.along(terms.get(field, sp.S.Zero), axis) for field in (*fields, sp.S.One)]
            *row, rest = (v if axis in v.free_symbols else workspace.named(v, "a", always=True) for v in values)
            matrix.append(row)
            forcing.append(rest)
            if states[name].name in workspace.bindings:
                workspace.bind(states[name], rest + sum(a * field for a, field in zip(row, fields, strict=True)))
        workspace.step = f"Integrate for {listing(block)} along {axis}"
        others = axes_in(sp.Tuple(*fields)) - {axis}
        constants = [workspace.new_unknown("C", others) for _ in block]
        if len(block) == 1:
            solutions = [_first_order(workspace, matrix[0][0], forcing[0], constants[0], axis)]
        elif len(block) == 2 and axis not in sp.Matrix(matrix).free_symbols:
            solutions = _pair(workspace, sp.Matrix(matrix), sp.Matrix(forcing), constants, axis)
        elif len(block) == 2 and (radial := _radial(workspace, sp.Matrix(matrix), sp.Matrix(forcing), constants, axis)):
            solutions = radial
        else:
            cause = "has coefficients that vary" if len(block) == 2 else "is of an order above two"
            raise Obstacle(f"the differential system for {listing(block)} along {axis} {cause}")
        for field, solution in zip(fields, solutions, strict=True):
            workspace.bind(field, solution)
    return [name for name in workspace.unknowns if name not in before]


def _first_order(workspace: Workspace, rate: sp.Expr, forcing: sp.Expr, start: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """y' = rate y + forcing, with y(0) = start."""
    if vanishes(workspace, rate):
        return start + integral(workspace, forcing, axis)
    growth = sp.exp(integral(workspace, rate, axis))
    if axis in (rate + sp.Dummy() * forcing).free_symbols:
        workspace.specials += (rate,) if axis not in rate.free_symbols else ()
        return growth * (start + integral(workspace, forcing / growth, axis))
    return start * growth + forcing * sp.Piecewise((axis, sp.Eq(rate, 0)), ((growth - 1) / rate, True))


def _pair(
    workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, constants: list[sp.Expr], axis: sp.Symbol
) -> list[sp.Expr]:
    """y' = matrix y + forcing, for two coupled fields."""
    a, b, c, d = matrix
    singular, uniform = vanishes(workspace, a * d - b * c), axis not in forcing.free_symbols
    if uniform and not singular:
        workspace.require_nonzero(a * d - b * c)
        particular = [workspace.named(value, "S") for value in -matrix.adjugate() * forcing / (a * d - b * c)]
    if uniform and not singular and a == d == 0:
        oscillates = value_of(workspace, b * c).real < 0
        rate = workspace.named(sp.sqrt(-b * c if oscillates else b * c), "m", always=True)
        even, odd = (f(rate * axis) for f in ((sp.cos, sp.sin) if oscillates else (sp.cosh, sp.sinh)))
        first = constants[0] * even + constants[1] * odd
        return [particular[0] + first, particular[1] + first.diff(axis) / b]
    discriminant = (a - d) ** 2 + 4 * b * c
    if vanishes(workspace, discriminant):
        return _repeated(workspace, matrix, forcing, constants, axis)
    workspace.require_nonzero(c, discriminant)
    workspace.specials += (a + d,) if singular else ()
    roots = [sp.S.Zero, a + d] if singular else [(a + d + sign * sp.sqrt(discriminant)) / 2 for sign in (1, -1)]
    rates = [workspace.named(root, "lambda", always=True) for root in roots]
    eigenvectors = sp.Matrix([[(rate - d) / c for rate in rates], [1, 1]])
    if uniform and not singular:
        return list(
            sp.Matrix(particular)
            + eigenvectors * sp.Matrix([k * sp.exp(r * axis) for k, r in zip(constants, rates, strict=True)])
        )
    driven = eigenvectors.adjugate() * forcing * c / (rates[0] - rates[1])
    return list(
        eigenvectors
        * sp.Matrix([_first_order(workspace, *mode, axis) for mode in zip(rates, driven, constants, strict=True)])
    )


def _repeated(
    workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, constants: list[sp.Expr], axis: sp.Symbol
) -> list[sp.Expr]:
    """Solve for a repeated eigenvalue. The rest of the matrix is nilpotent, so its exponential has two terms."""
    rate = sp.S.Zero if vanishes(workspace, matrix.trace()) else matrix.trace() / 2
    rest = matrix - rate * sp.eye(2)
    driven = sp.exp(-rate * axis) * (sp.eye(2) - rest * axis) * forcing
    gathered = sp.Matrix([k + integral(workspace, part, axis) for k, part in zip(constants, driven, strict=True)])
    return list(sp.exp(rate * axis) * (sp.eye(2) + rest * axis) * gathered)


def _radial(
    workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, constants: list[sp.Expr], axis: sp.Symbol
) -> list[sp.Expr] | None:
    """y'' + y'/r = c y + f, with r the coordinate plus an inner radius: Bessel's equation of order zero."""
    for order in ((0, 1), (1, 0)):
        (a, b, c, d), (none, source) = matrix.extract(order, order), forcing.extract(order, [0])
        if (a, b, none) != (0, 1, 0) or d == 0:
            continue
        radius, c, source = (Simplifier().shortest(workspace.along(part, axis)) for part in (-1 / d, c, source))
        inner = Simplifier().shortest(radius - axis)
        if axis in sp.Tuple(inner, c, source).free_symbols or vanishes(workspace, c) or inner == 0:
            continue
        oscillates = value_of(workspace, c).real < 0
        rate = workspace.named(sp.sqrt(-c if oscillates else c), "m", always=True)
        workspace.require_nonzero(c, inner)
        kinds = (sp.besselj, sp.bessely) if oscillates else (sp.besseli, sp.besselk)
        shape = sp.Add(*(k * kind(0, rate * radius) for k, kind in zip(constants, kinds, strict=True)))
        solutions = [shape - source / c, shape.diff(axis)]
        return [solutions[position] for position in order]
    return None
