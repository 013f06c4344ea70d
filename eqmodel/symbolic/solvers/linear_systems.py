"""General solutions of linear ordinary differential equations, y' = matrix y + forcing.

One equation is solved with an integrating factor, several with constant coefficients by their eigenvalues, and the
radial equation with Bessel functions (Kreyszig, Advanced Engineering Mathematics).
"""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from eqmodel.symbolic.algebra.model_signs import signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.straight_line_program import value_of, vanishes
from eqmodel.symbolic.solvers.antiderivatives import integral
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.workspace import Workspace

_HIGHEST_ORDER = 4
_EFFORT = 40


def general_solution(
    workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, constants: list[sp.Expr], axis: sp.Symbol
) -> list[sp.Expr]:
    if len(constants) == 1:
        return [_first_order(workspace, matrix[0], forcing[0], constants[0], axis)]
    if axis in matrix.free_symbols:
        if len(constants) == 2 and (radial := _radial(workspace, matrix, forcing, constants, axis)):
            return radial
        raise Obstacle("has coefficients that vary")
    if len(constants) == 2:
        return _pair(workspace, matrix, forcing, constants, axis)
    return _by_eigenvectors(workspace, matrix, forcing, constants, axis)


def eigenvalues(workspace: Workspace, matrix: sp.Matrix) -> list[sp.Expr]:
    """With their multiplicities, where the characteristic polynomial has factors of degree two at most."""
    root, found = sp.Symbol("the eigenvalue"), list[sp.Expr]()
    written = workspace.opened(sp.Tuple(*matrix), lambda use: workspace.is_internal(use.name))
    polynomial = (root * sp.eye(matrix.rows) - sp.Matrix(matrix.rows, matrix.rows, written)).det(method="berkowitz")
    with suppress(TooLarge, ZeroDivisionError):
        for factor, power in Simplifier(effort=0).factors(polynomial) if matrix.rows <= _HIGHEST_ORDER else ():
            match sp.Poly(factor, root).all_coeffs():
                case [b, c]:
                    found += [-c / b] * power
                case [a, b, c]:
                    radical = square_root(workspace, b**2 - 4 * a * c)
                    found += [(-b + sign * radical) / (2 * a) for sign in (1, -1)] * power
    if len(found) != matrix.rows:
        raise Obstacle("has eigenvalues without a short formula")
    return found


def square_root(workspace: Workspace, square: sp.Expr) -> sp.Expr:
    """With the squares of factors that are not negative taken out."""
    signs, outside, inside = signs_of(workspace), sp.S.One, sp.S.One
    try:
        factors = Simplifier(effort=_EFFORT).factors(square)
    except (TooLarge, ZeroDivisionError):
        factors = [(square, 1)]
    for factor, power in factors:
        if (power % 2 == 0 or factor.is_Rational) and signs.is_nonnegative(factor):
            outside *= factor ** sp.Rational(power, 2)
        else:
            inside *= factor**power
    return outside * sp.sqrt(inside)


def _rate(workspace: Workspace, square: sp.Expr) -> sp.Expr:
    return workspace.named(square_root(workspace, square), "m", always=True)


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
    a, b, c, d = matrix
    singular, uniform = vanishes(workspace, a * d - b * c), axis not in forcing.free_symbols
    particular = None
    if uniform and not singular:
        particular = sp.Matrix([workspace.named(value, "S") for value in -matrix.adjugate() * forcing / matrix.det()])
    discriminant = (a - d) ** 2 + 4 * b * c
    if vanishes(workspace, discriminant):
        return _repeated(workspace, matrix, forcing, constants, axis)
    oscillates = value_of(workspace, discriminant, {}).real < 0
    if oscillates or (particular is not None and a == d == 0):
        square = b * c if a == d else discriminant / 4
        rate = _rate(workspace, -square if oscillates else square)
        even, odd = (f(rate * axis) for f in ((sp.cos, sp.sin) if oscillates else (sp.cosh, sp.sinh)))
        shapes = [sp.exp((a + d) / 2 * axis) * shape for shape in (even, odd)]
        basis = sp.Matrix([shapes, [(shape.diff(axis) - a * shape) / b for shape in shapes]])
        particular = _harmonic(workspace, matrix, forcing, axis) if particular is None else particular
        return list(particular + basis * sp.Matrix(constants))
    workspace.specials += (a + d,) if singular else ()
    roots = [sp.S.Zero, a + d] if singular else [(a + d + sign * sp.sqrt(discriminant)) / 2 for sign in (1, -1)]
    rates = [workspace.named(root, "lambda", always=True) for root in roots]
    eigenvectors = sp.Matrix([[(rate - d) / c for rate in rates], [1, 1]])
    if particular is not None:
        modes = sp.Matrix([k * sp.exp(r * axis) for k, r in zip(constants, rates, strict=True)])
        return list(particular + eigenvectors * modes)
    driven = eigenvectors.adjugate() * forcing * c / (rates[0] - rates[1])
    modes = sp.Matrix([_first_order(workspace, *mode, axis) for mode in zip(rates, driven, constants, strict=True)])
    return list(eigenvectors * modes)


def _harmonic(workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, axis: sp.Symbol) -> sp.Matrix:
    """A particular solution for a constant and one frequency, by undetermined coefficients."""
    steady = forcing.applyfunc(lambda part: sp.expand_mul(part).as_independent(axis, as_Add=True)[0])
    wave = forcing - steady
    phases = {node.args[0].diff(axis) for node in wave.atoms(sp.sin, sp.cos) if node.has(axis)}
    if len(phases) != 1 or (frequency := phases.pop()).has(axis):
        raise Obstacle("oscillates under a forcing that is not harmonic")
    response = matrix**2 + frequency**2 * sp.eye(2)
    inverse = (response.adjugate() / response.det()).applyfunc(workspace.named)
    return -inverse * (matrix * wave + wave.diff(axis)) - matrix.adjugate() * steady / matrix.det()


def _repeated(
    workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, constants: list[sp.Expr], axis: sp.Symbol
) -> list[sp.Expr]:
    """Solve for a repeated eigenvalue. The rest of the matrix is nilpotent, so its exponential has two terms."""
    rate = sp.S.Zero if vanishes(workspace, matrix.trace()) else matrix.trace() / 2
    rest = matrix - rate * sp.eye(2)
    driven = sp.exp(-rate * axis) * (sp.eye(2) - rest * axis) * forcing
    gathered = sp.Matrix([k + integral(workspace, part, axis) for k, part in zip(constants, driven, strict=True)])
    return list(sp.exp(rate * axis) * (sp.eye(2) + rest * axis) * gathered)


def _by_eigenvectors(
    workspace: Workspace, matrix: sp.Matrix, forcing: sp.Matrix, constants: list[sp.Expr], axis: sp.Symbol
) -> list[sp.Expr]:
    """For distinct real eigenvalues. Each column of the adjugate of (matrix - rate) is an eigenvector."""
    roots = eigenvalues(workspace, matrix)
    if len(set(roots)) < len(roots) or any(value_of(workspace, root, {}).imag for root in roots):
        raise Obstacle("has repeated or complex eigenvalues")
    rates, columns = [workspace.named(root, "lambda", always=True) for root in roots], []
    for rate in rates:
        adjugate = (matrix - rate * sp.eye(matrix.rows)).adjugate(method="berkowitz")
        own = map(adjugate.col, range(matrix.rows))
        column = next(column for column in own if not all(vanishes(workspace, entry) for entry in column))
        columns.append(column.applyfunc(workspace.named))
    vectors = sp.Matrix.hstack(*columns)
    driven = vectors.adjugate(method="berkowitz") * forcing / vectors.det(method="berkowitz")
    modes = [_first_order(workspace, *mode, axis) for mode in zip(rates, driven, constants, strict=True)]
    return list(vectors * sp.Matrix(modes))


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
        rate = _rate(workspace, -c if oscillates else c)
        kinds = (sp.besselj, sp.bessely) if oscillates else (sp.besseli, sp.besselk)
        shape = sp.Add(*(k * kind(0, rate * radius) for k, kind in zip(constants, kinds, strict=True)))
        solutions = [shape - source / c, shape.diff(axis)]
        return [solutions[position] for position in order]
    return None
