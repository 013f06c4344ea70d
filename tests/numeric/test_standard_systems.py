"""The square systems of Moré, Garbow and Hillstrom (1981), Testing Unconstrained Optimization Software."""

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq


def padded(x):
    return [0, *x, 0]


def mesh(n):
    return [(k + 1) / (n + 1) for k in range(n)]


def helical_valley(x):
    turn = sp.atan(x[1] / x[0]) / (2 * sp.pi) + sp.Piecewise((0, x[0] > 0), (0.5, True))
    return [10 * (x[2] - 10 * turn), 10 * (sp.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]]


def gradient_of(residuals):
    return lambda x: [sum(r * sp.diff(r, v) for r in residuals(x)) for v in x]


def wood(x):
    a, b, c, d = x
    return [10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c, 10**0.5 * (b + d - 2), (b - d) / 10**0.5]


def watson(x):
    def at(t):
        derivative = sum(j * v * t ** (j - 1) for j, v in enumerate(x))
        return derivative - sum(v * t**j for j, v in enumerate(x)) ** 2 - 1

    return [*(at(k / 29) for k in range(1, 30)), x[0], x[1] - x[0] ** 2 - 1]


def variably_dimensioned(x):
    weighted = sum(j * (v - 1) for j, v in enumerate(x, 1))
    return [*(v - 1 for v in x), weighted, weighted**2]


def chebyquad(x):
    def integral(k):
        return 0 if k % 2 else -1 / (k**2 - 1)

    return [sum(sp.chebyshevt(k, 2 * v - 1) for v in x) / len(x) - integral(k) for k in range(1, len(x) + 1)]


def boundary_value(x):
    u, h = padded(x), 1 / (len(x) + 1)
    return [2 * u[k] - u[k - 1] - u[k + 1] + h**2 * (u[k] + t + 1) ** 3 / 2 for k, t in enumerate(mesh(len(x)), 1)]


def integral_equation(x):
    ts, h = mesh(len(x)), 1 / (len(x) + 1)
    cubes = [(v + t + 1) ** 3 for v, t in zip(x, ts, strict=True)]
    return [
        v + h / 2 * sum(min(s, t) * (1 - max(s, t)) * cube for s, cube in zip(ts, cubes, strict=True))
        for v, t in zip(x, ts, strict=True)
    ]


def broyden_tridiagonal(x):
    u = padded(x)
    return [(3 - 2 * u[k]) * u[k] - u[k - 1] - 2 * u[k + 1] + 1 for k in range(1, len(x) + 1)]


def broyden_banded(x):
    return [
        v * (2 + 5 * v**2) + 1 - sum(w * (1 + w) for j, w in enumerate(x) if j != k and k - 5 <= j <= k + 1)
        for k, v in enumerate(x)
    ]


SYSTEMS = {
    "Rosenbrock": (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1]),
    "Freudenstein and Roth": (
        lambda x: [-13 + x[0] + ((5 - x[1]) * x[1] - 2) * x[1], -29 + x[0] + ((x[1] + 1) * x[1] - 14) * x[1]],
        [0.5, -2],
    ),
    "Powell badly scaled": (lambda x: [1e4 * x[0] * x[1] - 1, sp.exp(-x[0]) + sp.exp(-x[1]) - 1.0001], [0, 1]),
    "Powell singular": (
        lambda x: [x[0] + 10 * x[1], 5**0.5 * (x[2] - x[3]), (x[1] - 2 * x[2]) ** 2, 10**0.5 * (x[0] - x[3]) ** 2],
        [3, -1, 0, 1],
    ),
    "helical valley": (helical_valley, [-1, 0, 0]),
    "Wood": (gradient_of(wood), [-3, -1, -3, -1]),
    "Watson": (gradient_of(watson), [0] * 6),
    "Chebyquad": (chebyquad, mesh(7)),
    "Brown almost-linear": (lambda x: [*(v + sum(x) - len(x) - 1 for v in x[:-1]), sp.Mul(*x) - 1], [0.5] * 10),
    "discrete boundary value": (boundary_value, [t * (t - 1) for t in mesh(10)]),
    "discrete integral equation": (integral_equation, [t * (t - 1) for t in mesh(10)]),
    "trigonometric": (
        lambda x: [len(x) - sum(map(sp.cos, x)) + k * (1 - sp.cos(v)) - sp.sin(v) for k, v in enumerate(x, 1)],
        [0.1] * 10,
    ),
    "variably dimensioned": (gradient_of(variably_dimensioned), [1 - j / 10 for j in range(1, 11)]),
    "Broyden tridiagonal": (broyden_tridiagonal, [-1] * 10),
    "Broyden banded": (broyden_banded, [-1] * 10),
}


def largest_residual(system, start):
    model = eq.Model("system")
    x = [model.variable(f"x{k}", "", guess=value) for k, value in enumerate(start)]
    residuals = system(x)
    for k, residual in enumerate(residuals):
        model.equation(f"f{k}", sp.Eq(residual, 0, evaluate=False))
    solution = eq.solve(model)
    return np.abs(sp.lambdify(x, residuals, "math")(*(solution[v.name].m for v in x))).max()


@pytest.mark.parametrize("name", SYSTEMS)
def test_reaches_a_root_from_the_standard_start(name):
    assert largest_residual(*SYSTEMS[name]) < 1e-9


def test_chebyquad_with_eight_points_has_no_root_and_none_is_reported():
    with pytest.raises(eq.SolveError):
        largest_residual(chebyquad, mesh(8))
