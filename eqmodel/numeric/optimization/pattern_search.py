"""Looks for a better point by values alone, where slopes say nothing: at a kink that cannot be held."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.active_set import tolerance
from eqmodel.numeric.optimization.nlp import Landscape

# The sizes of the simplexes that are tried, in local scales. Each shrinks until it finds the way along a kink.
_SIZES = (1e-2, 1e-4)
_EVALUATIONS = 200


def polled(land: Landscape, z: Floats) -> Floats | None:
    """A better point; or None if simplexes around z all close in on a point that is no better. For bounds only."""
    scales, (y, sizes) = land.scales(z), land.values(z)

    def rise(offset: Floats) -> float:
        inside = ((z + offset * scales >= land.lower) & (z + offset * scales <= land.upper)).all()
        return float(np.nan_to_num(land.values(z + offset * scales)[0][0] - y[0], nan=np.inf)) if inside else np.inf

    for size in _SIZES:
        corners = np.linalg.qr(np.random.default_rng(0).normal(size=(len(z), len(z))))[0]
        options = {
            "initial_simplex": np.vstack([0 * z, size * corners]),
            "xatol": tolerance(land) / 100,
            "fatol": np.inf,
            "maxfev": _EVALUATIONS * len(z),
        }
        with np.errstate(all="ignore"):
            found = minimize(rise, 0 * z, method="Nelder-Mead", options=options)
        is_elsewhere = np.abs(found.x).max() > tolerance(land) and found.fun < -land.noise * sizes[0]
        if is_elsewhere or not found.success:
            return np.asarray(z + found.x * scales)
    return None
