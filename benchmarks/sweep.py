"""Calise operating points by `eq.sweep`, against other ways to solve the same balances.

The target is 4 times the speed of hand-written balances in CasADi's fast_newton, at 200,000 points and with both on two
threads. The sweep also converts units, tests each point and computes every other result; the peers give the five
temperatures alone. GEKKO is compared if it is installed: pip install ".[benchmark]".
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp
from scipy.optimize import fsolve

import eqmodel as eq
from eqmodel.analysis.problem.problem import posed
from eqmodel.model.expressions.functions import Constant
from eqmodel.model.records.binding import inline

warnings.simplefilter("ignore", eq.ValidityWarning)
RANGES = {
    "T_in": (290, 370),
    "T_a": (270, 315),
    "w_a": (0.5, 10),
    "I_b": (100, 950),
    "theta": (0, 1),
    "m_f": (0.1, 0.3),
}
model = eq.load("calise")
problem = posed(model, {})
system = problem.system
NAMES = [span.name for span in system.columns]


def points(count: int) -> dict[str, Any]:
    random = np.random.default_rng(0)
    return {name: random.uniform(*limits, count) for name, limits in RANGES.items()}


def ours(values: dict[str, Any]) -> Callable[[], Any]:
    over = {name: model.symbols[name].unit.quantity(column) for name, column in values.items()}

    def run() -> Any:
        result = eq.sweep(model, over, grid=False)
        assert result["converged"].all()
        return result["T_out"].values + 273.15

    return run


def starts_and_inputs(values: dict[str, Any]) -> tuple[Any, Any]:
    inputs = np.column_stack(np.broadcast_arrays(*problem.inputs(values)))
    return np.column_stack([values["T_in"]] * 4 + [values["T_a"]]), inputs


def balances(x: ca.SX, varying: ca.SX) -> ca.SX:
    """The paper's five, written by hand with the shipped values and property fits."""
    T_PVT, T_sub, T_out, T_top, T_conc = ca.vertsplit(x)
    T_in, T_a, wind, I_b, theta, m_f = ca.vertsplit(varying)
    sigma, T_sky, C = 5.670374419e-8, 298.15, m_f * 4187.7

    def fit(T: ca.SX, *coefficients: float) -> ca.SX:
        return ca.polyval(ca.SX(ca.DM(coefficients[::-1])), T / 100 - 2.7315)

    def to_wind(T: ca.SX) -> ca.SX:
        film = (T + T_a) / 2
        mu = fit(film, 1.721619e-05, 5.005591e-06, -3.504524e-07, 2.735004e-08)
        k = fit(film, 0.02435808, 0.007649204, -0.0004173659, 3.244422e-05)
        Re = 101 / 101.325 / fit(film, 0.773365, 0.2837365) * wind * 10 / mu
        return 0.664 * ca.sqrt(Re) * fit(film, 0.7108749, -0.01414583, 0.003754679) ** (1 / 3) * k / 10 * (T - T_a)

    T_f = (T_in + T_out) / 2
    Re = 4 * m_f / (np.pi * 0.03) * fit(T_f, 558.0395, 1947.913, 1305.602, -176.5502, -116.1128, 31.98661)
    Pr = 1 / fit(T_f, 0.07350184, 0.2955339, 0.2550876, -0.01483069, -0.04849236, 0.009377241)
    h = 0.023 * Re**0.8 * Pr**0.4 * fit(T_f, 0.5568508, 0.2288027, -0.13753, 0.03367985, -0.004600365) / 0.03
    effectiveness = 1 - ca.exp(-np.pi * 0.3 / (1 / h + 1e-4) / C)
    light, slant = 12 * 0.9 * I_b, 1 / ca.cos(theta) - 1
    eta = 0.298 + 0.0142 * np.log(10) + (-0.000715 + 0.0000697 * np.log(10)) * (T_PVT - 298)
    kept = 0.97 * light * (1 - 0.14 * slant) - light * eta * (1 - 0.28 * slant)
    Q_f, to_top, to_mirror = C * (T_out - T_in), 3000 * (T_sub - T_top), 0.24 * sigma * (T_PVT**4 - T_conc**4)
    top_loss = 0.12 * sigma * (T_top**4 - T_sky**4) + 0.6 * to_wind(T_top)
    return ca.vertcat(
        kept + 540 - Q_f - top_loss - to_mirror - 1.2 * to_wind(T_PVT),
        Q_f - effectiveness * C * (T_sub - T_in),
        6000 * (T_PVT - T_sub) - Q_f - to_top,
        to_top + 540 - top_loss,
        to_mirror + 360 - 3.6 * sigma * (T_conc**4 - T_sky**4) - 24 * to_wind(T_conc),
    )


def casadi(method: str, threads: int, values: dict[str, Any]) -> Callable[[], Any]:
    """Only the six inputs that vary are passed, and through buffers, so that the peer pays for no copies."""
    x, varying = ca.SX.sym("x", len(NAMES)), ca.SX.sym("p", len(values))
    residual = ca.Function("r", [x, varying], [balances(x, varying)], {"cse": True})
    start, inputs = starts_and_inputs(values)[0], np.column_stack(list(values.values()))
    root = ca.rootfinder("root", method, residual, {"abstol": 1e-7})
    buffer, call = root.map(len(start) // threads).map(threads, "thread").buffer()
    found = np.empty_like(start)

    def run() -> Any:
        buffer.set_arg(0, memoryview(start.ravel()))
        buffer.set_arg(1, memoryview(inputs.ravel()))
        buffer.set_res(0, memoryview(found.ravel()))
        call()
        return found[:, NAMES.index("T_out")]

    return run


def python_residuals(modules: Any) -> Callable[..., Any]:
    """The balances as plain arithmetic, each Piecewise in the branch that these points use."""
    defined = [entry.name for entry in model.symbols.values() if entry.kind == "definition"]
    balances = sp.Tuple(*(inline(model.symbols, equation.residual, defined) for equation in model.equations.values()))
    fixed = {model[name]: value for name, value in problem.values.items() if name not in RANGES}
    balances = balances.xreplace(dict.fromkeys(balances.atoms(sp.Derivative), 0)).xreplace(fixed)
    balances = balances.xreplace({constant: constant.value for constant in balances.atoms(Constant)})
    typical = {model[name]: np.mean(RANGES.get(name, 340)) for name in (*NAMES, *RANGES)}

    def live(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Piecewise):
            return next(value for value, condition in node.args if condition.xreplace(typical))
        if isinstance(node, sp.Abs):
            return node.args[0] * sp.sign(node.args[0].xreplace(typical))
        return (max if isinstance(node, sp.Max) else min)(node.args, key=lambda part: part.xreplace(typical))

    balances = balances.replace(lambda node: isinstance(node, sp.Piecewise | sp.Max | sp.Min | sp.Abs), live)
    return sp.lambdify(list(typical), list(balances), modules, cse=True)


def scipy_loop(values: dict[str, Any]) -> Callable[[], Any]:
    residuals, inputs = python_residuals("math"), np.column_stack(list(values.values())).tolist()
    starts = starts_and_inputs(values)[0]
    return lambda: np.array(
        [fsolve(lambda x, p=p: residuals(*x.tolist(), *p), x)[2] for x, p in zip(starts, inputs, strict=True)]
    )


def gekko(values: dict[str, Any]) -> Callable[[], Any]:
    from gekko import GEKKO

    m = GEKKO(remote=False)
    x, p = [m.Var(340) for _ in NAMES], [m.Param(column[0]) for column in values.values()]
    residuals = python_residuals([{name: getattr(m, name) for name in ("exp", "log", "sqrt", "cos")}, "math"])
    m.Equations([residual == 0 for residual in residuals(*x, *p)])

    def run() -> Any:
        found = []
        for row in zip(*values.values(), strict=True):
            for parameter, value in zip(p, row, strict=True):
                parameter.value = value
            m.solve(disp=False)
            found.append(x[2].value[0])
        return np.array(found)

    return run


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    """The best of three, in microseconds a point."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        found = run()
        seconds.append(time.perf_counter() - start)
    return 1e6 * min(seconds) / len(found), found


everything = points(200_000)
start = time.perf_counter()
ours(points(100))()
print(f"first sweep, with imports and compiling: {time.perf_counter() - start:.2f} s")
own, answers = timed(ours(everything))
print(f"{'eq.sweep':<24}{own:10.2f} µs a point")
peers = [
    ("fast_newton, 2 threads", lambda values: casadi("fast_newton", 2, values), 200_000),
    ("fast_newton, 1 thread", lambda values: casadi("fast_newton", 1, values), 50_000),
    ("scipy fsolve", scipy_loop, 2000),
    *[("GEKKO", gekko, 10)] * bool(find_spec("gekko")),
]
for name, make, count in peers:
    each, found = timed(make({key: column[:count] for key, column in everything.items()}))
    gap = np.abs(found - answers[:count]).max()
    print(f"{name:<24}{each:10.2f} µs, {each / own:.1f} times ours; differs by {gap:.0e} K")
for count in (10_000, 100_000, 1_000_000):
    run = ours(points(count))
    each = timed(run)[0]
    tracemalloc.start()
    run()
    print(
        f"{count:>9,} points: {each * count / 1e6:.3f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at the peak"
    )
    tracemalloc.stop()
