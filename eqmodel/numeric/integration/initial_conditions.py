"""Finds a state of a DAE that meets its algebraic equations and further conditions, which may be more than it needs."""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.state_selection import pick

_ITERATIONS = 50
# Typed values agree to six digits or so.
_AGREES, _AT_REST = 1e-6, 1e-13


def consistent(
    dae: Dae, w: Floats, context: Floats, q: Floats, misses: Symbolic, sizes: Symbolic, resting: np.ndarray
) -> tuple[Floats, str | None]:
    """By Gauss-Newton steps from w. The `resting` stores have no rate. With the state comes what is wrong, if any."""
    rows = np.concatenate([resting, np.arange(dae.stored, dae.size)])
    residual = dae.with_sensitivities(ca.vertcat(misses, pick(dae.f, rows)))
    sizes = ca.repmat(ca.vertcat(sizes, pick(dae.sizes, rows)), 1 + len(dae.by))
    call = Caller(dae.function(residual, sizes, ca.jacobian(residual, dae.w).T))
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
        if np.abs(step).max() <= _AT_REST:
            break
    if rank < len(w):
        return w, "do not fix the state"
    base = len(values) // (1 + len(dae.by))
    return w, None if (np.abs(values) <= _AGREES * terms + _AT_REST * norms)[:base].all() else "contradict the model"
