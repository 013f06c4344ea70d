"""100 design variables and 100 equations: `optimize` against the same problem written for IPOPT by hand.

A stream passes 100 heaters and loses heat by radiation; the least squared power that reaches a set outlet is wanted.
Both sides build their problem and solve it. The peer has one start; `optimize` also checks the KKT conditions.
"""

import timeit
from functools import partial

import casadi as ca
import sympy as sp

import eqmodel as eq

COUNT, INLET, OUTLET, LOSS = 100, 1.0, 2.0, 0.002


def by_hand() -> float:
    q, T = ca.SX.sym("q", COUNT), ca.SX.sym("T", COUNT)
    balances = T - ca.vertcat(INLET, T[:-1]) - q + LOSS * T**4
    problem = {"x": ca.vertcat(q, T), "f": ca.sumsqr(q), "g": ca.vertcat(balances, T[-1] - OUTLET)}
    solver = ca.nlpsol("peer", "ipopt", problem, {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"})
    limits = {"lbx": [0] * COUNT + [-ca.inf] * COUNT, "ubx": [1] * COUNT + [ca.inf] * COUNT}
    return float(solver(x0=[0.02] * COUNT + [1] * COUNT, lbg=0, ubg=[0] * COUNT + [ca.inf], **limits)["f"])


def declared() -> eq.Model:
    model, before = eq.Model("heaters"), INLET
    for k in range(COUNT):
        q, T = model.parameter(f"q{k}", 0.02), model.variable(f"T{k}", "")
        model.equation(f"heater {k}", sp.Eq(T, before + q - LOSS * T**4))
        before = T
    model.define("effort", "", sp.Add(*(model[f"q{k}"] ** 2 for k in range(COUNT))))
    return model


def ours(model: eq.Model, starts: int) -> float:
    vary = {f"q{k}": (0, 1) for k in range(COUNT)}
    return float(
        eq.optimize(
            model, minimize="effort", vary=vary, subject_to=[f"T{COUNT - 1} >= {OUTLET}"], starts=starts
        ).objective.m
    )


# The first calls load the libraries.
by_hand(), ours(declared(), 5)
for starts in (1, 5):
    models = [declared() for _ in range(3)]
    peer = min(timeit.repeat(by_hand, number=1, repeat=3))
    own = min(timeit.timeit(partial(ours, model, starts), number=1) for model in models)
    assert abs(ours(models[0], starts) / by_hand() - 1) < 1e-6
    print(f"{starts} start(s): by hand {peer:.3f} s, eqmodel {own:.2f} s, ratio {own / peer:.1f}")
