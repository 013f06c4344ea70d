"""Estimates the longest time constant of a system."""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import Caller, Floats, Pattern

_ITERATIONS = 12


def slowest(system: System, x: Floats, inputs: Floats) -> float:
    """The longest time constant of a transient system near a steady state, in seconds.

    It is the dominant eigenvalue of the inverse Jacobian times the mass matrix, found by the power method (Golub and
    Van Loan, Matrix Computations, 2013).
    """
    if slowest not in system.cache:
        direction = system.kind.sym("direction", system.x.numel())
        storage_terms = ca.jtimes(system.residual, system.rates, ca.jtimes(system.states, system.x, direction))
        storing = ca.Function("storing", [system.x, system.p, direction], [ca.densify(storage_terms)])
        system.cache[slowest] = system.function("jacobian", system.jacobian), storing
    jacobian, storing = system.cache[slowest]
    p, scale = np.pad(inputs, (0, system.p.numel() - len(inputs))), np.maximum(np.abs(x), system.nominal)
    solve = Pattern(system.jacobian.sparsity()).factorise(Caller(jacobian)(x, p)[0], scale)
    if solve is None:
        return np.inf
    mode, growths = scale * np.random.default_rng(0).uniform(0.5, 1, len(x)), []
    for _ in range(_ITERATIONS):
        mode = solve(Caller(storing)(x, p, mode)[0])
        growths.append(np.abs(mode / scale).max())
        if not growths[-1]:
            return 0.0
        mode /= growths[-1]
    # The mean is over two iterations, since an oscillating mode alternates between position and speed.
    return float(np.sqrt(growths[-1] * growths[-2]))
