"""Consistent initialisation: finds a state of a DAE that meets its algebraic equations and the initial conditions.

The conditions may be redundant, so they are solved as a least-squares problem by the Gauss-Newton method (Nocedal and
Wright, Numerical Optimization, 2006).
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.state_selection import pick

_ITERATIONS = 50
# Values that a user types agree to about six digits.
_AGREES, _CONVERGED = 1e-6, 1e-13


def consistent(
    dae: Dae, w: Floats, context: Floats, q: Floats, conditions: Symbolic, magnitudes: Symbolic, stationary: np.ndarray
) -> tuple[Floats, str | None]:
    """Iterate from w until the `conditions` and the rates of the `stationary` states are zero.

    Returns the new w, and a phrase that says what is wrong with the conditions, or None.
    """
    rows = np.concatenate([stationary, np.arange(dae.state_count, dae.size)])
    residual = dae.with_sensitivities(ca.vertcat(conditions, pick(dae.f, rows)))
    magnitudes = ca.repmat(ca.vertcat(magnitudes, pick(dae.magnitudes, rows)), 1 + len(dae.by))
    call = Caller(dae.function(residual, magnitudes, ca.jacobian(residual, dae.w).T))
    for _ in range(_ITERATIONS):
        values, terms, derivatives = call(w, np.zeros(1), context, q)
        scale = np.where(w != 0, np.abs(w), 1)
        matrix = derivatives.reshape(len(values), len(w)) * scale
        if not np.isfinite(matrix).all() or not np.isfinite(values).all():
            return w, "leave an equation without a value"
        norms = np.abs(matrix).max(axis=1) + 1e-300
        lengths = np.linalg.norm(matrix / norms[:, None], axis=0) + 1e-300
        step, _, rank, _ = np.linalg.lstsq(matrix / norms[:, None] / lengths, -values / norms)
        w = w + step / lengths * scale
        if np.abs(step).max() <= _CONVERGED:
            break
    if rank < len(w):
        return w, "do not fix the state"
    base = len(values) // (1 + len(dae.by))
    return w, None if (np.abs(values) <= _AGREES * terms + _CONVERGED * norms)[:base].all() else "contradict the model"
