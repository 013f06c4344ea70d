"""Five coupled layers on a grid, against the same finite volumes written by hand in CasADi.

The target is at most 3 times the hand-written time once both are compiled, in under 2 GB.
"""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse.linalg import splu

import eqmodel as eq

LENGTH, WIDTH, INLET, AMBIENT, SUN, FLOW, EMISSION, CONTACT = 2.0, 0.06, 320.0, 298.0, 15e3, 2000.0, 5e-8, 2000.0
# Of the fluid, then four solids: J/(m² K) and W/K.
CAPACITY, CONDUCTION = (4e4, 7e3, 1e3, 5e2, 6e3), (0, 0.8, 0.02, 0.04, 0.003)
HOURS = np.arange(25) * 3600.0
DAY = SUN * np.maximum(np.sin(np.pi * (HOURS / 3600 - 6) / 12), 0)


def declared() -> eq.Model:
    model, constant = eq.Model("layers"), eq.constant
    G = model.parameter("G", f"{SUN} W/m^2")
    L, W, t = model.parameter("L", f"{LENGTH} m"), model.parameter("W", f"{WIDTH} m"), model.time()
    x, y = model.coordinate("x", L, cells=model.size("n_x", 20)), model.coordinate("y", W, cells=model.size("n_y", 10))
    T = [model.variable(f"T_{k}", "K", over=(x, y), guess=f"{INLET} K") for k in range(5)]
    for k in range(5):
        gain = sum(constant(f"{CONTACT} W/(m^2*K)") * (T[j] - T[k]) for j in (k - 1, k + 1) if 0 <= j < 5)
        gain += G * int(k == 3) - constant(f"{EMISSION} W/(m^2*K^4)") * (
            T[k] ** 4 - constant(f"{AMBIENT} K") ** 4
        ) * int(k == 4)
        if k:
            gain += constant(f"{CONDUCTION[k]} W/K") * (T[k].diff(x, 2) + T[k].diff(y, 2))
            for axis, end in ((x, 0), (x, L), (y, 0), (y, W)):
                model.boundary(f"edge {k} {axis} {end}", sp.Eq(T[k].diff(axis).subs(axis, end), 0))
        else:
            gain -= constant(f"{FLOW} W/(m*K)") * T[k].diff(x)
            model.boundary("inlet", sp.Eq(T[k].subs(x, 0), constant(f"{INLET} K")))
        model.equation(f"layer {k}", sp.Eq(constant(f"{CAPACITY[k]} J/(m^2*K)") * sp.Derivative(T[k], t), gain))
    model.define("T_cell", "K", eq.mean(T[3]))
    return model


def by_hand(n_x: int, n_y: int) -> tuple[Any, Any, Any]:
    """Unknowns, sunlight, and each cell's rate of warming."""

    def laplace(n: int, length: float) -> Any:
        step = sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n))
        return -step.T @ step * (n / length) ** 2

    cells = n_x * n_y
    spread = sparse.kron(laplace(n_x, LENGTH), sparse.eye(n_y)) + sparse.kron(sparse.eye(n_x), laplace(n_y, WIDTH))
    faces = sparse.diags([1.5, -0.5], [-1, -2], (n_x + 1, n_x)).tolil()
    faces[1, 0] = 2
    upwind = sparse.kron((faces[1:] - faces[:-1]) * n_x / LENGTH, sparse.eye(n_y))
    u, G = ca.MX.sym("T", 5 * cells), ca.MX.sym("G")
    T = ca.vertsplit(u, cells)
    rates = []
    for k in range(5):
        gain = sum(CONTACT * (T[j] - T[k]) for j in (k - 1, k + 1) if 0 <= j < 5)
        gain += G if k == 3 else -EMISSION * (T[k] ** 4 - AMBIENT**4) if k == 4 else 0
        operator = sparse.csc_matrix(CONDUCTION[k] * spread if k else -FLOW * upwind)
        operator.eliminate_zeros()
        rates.append((gain + ca.DM(operator) @ (T[k] - INLET)) / CAPACITY[k])
    return u, G, ca.vertcat(*rates)


def steady_by_hand(n_x: int, n_y: int) -> Callable[[float], Any]:
    u, G, rates = by_hand(n_x, n_y)
    residual, jacobian = (ca.Function("f", [u, G], [value]) for value in (rates, ca.jacobian(rates, u)))

    def solve(sun: float) -> Any:
        T = np.full(u.numel(), INLET)
        # One factorisation serves all steps here.
        factors = splu(jacobian(T, sun).sparse())
        while np.abs(error := residual(T, sun).full().ravel()).max() > 1e-8:
            T -= factors.solve(error)
        return T

    return solve


def day_by_hand() -> Callable[[], float]:
    u, G, rates = by_hand(20, 10)
    t, line, start = ca.MX.sym("t"), ca.MX.sym("line", 3), steady_by_hand(20, 10)
    dae = {"t": t, "x": u, "u": line, "ode": ca.substitute(rates, G, line[1] + line[2] * (t - line[0]))}
    run = ca.integrator("day", "idas", dae, 0, HOURS[1:], {"linear_solver": "mumps", "reltol": 1e-8, "abstol": 3e-6})
    lines = np.array([HOURS[:-1], DAY[:-1], np.diff(DAY) / 3600])
    return lambda: float(run(x0=start(0), u=lines)["xf"].full()[600:800, 11].mean())


def compare(name: str, ours: Callable[[], float], make_theirs: Callable[[], Callable[[], float]]) -> None:
    def timed(work: Callable[[], Any]) -> tuple[float, Any]:
        start = time.perf_counter()
        result = work()
        return time.perf_counter() - start, result

    (building, theirs), (first, value) = timed(make_theirs), timed(ours)
    (hand, expected), again = min(timed(theirs) for _ in range(2)), min(timed(ours)[0] for _ in range(2))
    print(
        f"{name:<22} first call {first:5.2f} s (by hand {building + hand:5.2f}); compiled {again:5.2f} s "
        f"(by hand {hand:5.2f}), ratio {again / hand:.2f}; answers differ by {abs(value - expected):.0e} K"
    )


def steady(model: eq.Model, n_x: int, n_y: int) -> None:
    def theirs() -> Callable[[], float]:
        solve = steady_by_hand(n_x, n_y)
        return lambda: float(solve(SUN).reshape(5, -1)[3].mean())

    sizes = {"n_x": n_x, "n_y": n_y}
    compare(f"steady, {5 * n_x * n_y:,} cells", lambda: eq.solve(model, sizes)["T_cell"].magnitude, theirs)


layers, weather = declared(), {"t [s]": HOURS, "G [W/m^2]": DAY}
eq.simulate(layers, "1 s", given={"n_x": 2, "n_y": 2})
compare("a day, 1,000 states", lambda: float(eq.simulate(layers, table=weather)["T_cell"][12]), day_by_hand)
steady(layers, 100, 20)
steady(layers, 400, 50)
kilobyte = 1 if sys.platform == "darwin" else 1024
print(f"peak memory of both: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * kilobyte / 1e9:.2f} GB")
