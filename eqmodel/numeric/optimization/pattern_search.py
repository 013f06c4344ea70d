"""Looks for a better point without derivatives, at a kink that has no switching function.

It uses the simplex method of Nelder and Mead (The Computer Journal 7, 1965).
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import tolerance
from eqmodel.numeric.optimization.nlp import NLP

# The sizes of the initial simplexes, in local scales.
_SIZES = (1e-2, 1e-4)
_EVALUATIONS = 200


def simplex_search(nlp: NLP, z: Floats) -> Floats | None:
    """A better point near z, or None if every simplex converges without one. Only bounds are respected."""
    scales, (y, magnitudes) = nlp.scales(z), nlp.values(z)

    def rise(offset: Floats) -> float:
        inside = ((z + offset * scales >= nlp.lower) & (z + offset * scales <= nlp.upper)).all()
        return float(np.nan_to_num(nlp.values(z + offset * scales)[0][0] - y[0], nan=np.inf)) if inside else np.inf

    for size in _SIZES:
        corners = np.linalg.qr(np.random.default_rng(0).normal(size=(len(z), len(z))))[0]
        options = {
            "initial_simplex": np.vstack([0 * z, size * corners]),
            "xatol": tolerance(nlp) / 100,
            "fatol": np.inf,
            "maxfev": _EVALUATIONS * len(z),
        }
        with np.errstate(all="ignore"):
            found = minimize(rise, 0 * z, method="Nelder-Mead", options=options)
        is_elsewhere = np.abs(found.x).max() > tolerance(nlp) and found.fun < -nlp.noise * magnitudes[0]
        if is_elsewhere or not found.success:
            return np.asarray(z + found.x * scales)
    return None
