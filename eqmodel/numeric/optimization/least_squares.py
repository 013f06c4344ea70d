"""Nonlinear least squares with exact Jacobians, and the covariance of the estimates.

SciPy's trust-region reflective method does the search (Branch, Coleman and Li, SIAM Journal on Scientific Computing 21,
1999), and the KKT check decides whether it found a minimum. The covariance is that of the linearised model (Bates and
Watts, Nonlinear Regression Analysis and Its Applications, Wiley, 1988).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.kkt_check import Status, refine_and_check
from eqmodel.numeric.optimization.least_squares_nlp import LeastSquaresNLP
from eqmodel.numeric.optimization.pattern_search import simplex_search

# Singular values of the scaled Jacobian below this are zero.
_SINGULAR = 1e-11
# The relative error of a prediction: steady, and integrated in time.
_NOISE, _NOISE_IN_TIME = 1e-13, 1e-7
_EVALUATIONS, _EVALUATIONS_IN_TIME = 3000, 60
_ROUNDS = 3
# Squares of residuals above this overflow.
_LARGEST = 1e150


@dataclass(frozen=True)
class Estimate:
    values: Floats
    status: Status
    at_bound: np.ndarray


def estimate(
    evaluate: Callable[[Floats], tuple[Floats, Floats]], data: Floats, start: Floats, bounds: Floats, *, precise: bool
) -> Estimate:
    """Minimise a sum of squares. `evaluate` gives the residuals and their Jacobian, to rounding error if `precise`."""
    last: dict[bytes, tuple[Floats, Floats]] = {}

    def both(values: Floats) -> tuple[Floats, Floats]:
        if values.tobytes() not in last:
            last.clear()
            residuals, jacobian = evaluate(values)
            # The search steps back from a point whose residuals are not finite.
            usable = np.isfinite(jacobian).all() and np.abs(residuals).max() < _LARGEST
            last[values.tobytes()] = residuals if usable else residuals * np.nan, jacobian
        return last[values.tobytes()]

    nlp = LeastSquaresNLP(both, data, bounds, start, _NOISE if precise else _NOISE_IN_TIME)
    values = start
    for _ in range(_ROUNDS):
        result = refine_and_check(nlp, _searched(both, values, bounds, precise))
        values = result.z
        if result.status != "stalled":
            break
        # At a kink the gradient does not vanish, so function values must show that no nearby point is better.
        if (lower := simplex_search(nlp, values)) is None:
            return Estimate(values, "optimal", (values == bounds).any(axis=0))
        values = lower
    return Estimate(values, result.status, (values == bounds).any(axis=0))


def _searched(both: Callable[[Floats], tuple[Floats, Floats]], start: Floats, bounds: Floats, precise: bool) -> Floats:
    tolerance, ends = np.finfo(float).eps * 5 if precise else _NOISE_IN_TIME, []
    # Steps scaled by the Jacobian suit most problems. Steps scaled by the start keep clear of flat regions far away.
    for scale in ("jac", np.where(start == 0, 1.0, np.abs(start))):
        with np.errstate(all="ignore"):
            ends.append(
                least_squares(
                    lambda values: both(values)[0],
                    start,
                    lambda values: both(values)[1],
                    bounds=tuple(bounds),
                    x_scale=scale,
                    ftol=tolerance,
                    xtol=tolerance,
                    gtol=None,
                    max_nfev=_EVALUATIONS if precise else _EVALUATIONS_IN_TIME,
                )
            )
        if ends[-1].success and not undetermined(ends[-1].jac).any():
            break
    return np.asarray(min(ends, key=lambda end: end.cost).x)


def _scaled_svd(jacobian: Floats) -> tuple[Floats, Floats, Floats]:
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0] = 1
    _, singular_values, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    return lengths, singular_values, directions


def undetermined(jacobian: Floats) -> np.ndarray:
    """The parameters that can change, alone or together, without changing any residual."""
    _, singular_values, directions = _scaled_svd(jacobian)
    return np.asarray((np.abs(directions[singular_values < _SINGULAR]) > 1e-4).any(axis=0))


def covariance(jacobian: Floats) -> Floats:
    """The inverse of J^T J, by SVD: the covariance for residuals of unit variance. It is NaN where undetermined."""
    lengths, singular_values, directions = _scaled_svd(jacobian)
    factor = (
        directions[singular_values >= _SINGULAR].T / singular_values[singular_values >= _SINGULAR] / lengths[:, None]
    )
    factor[undetermined(jacobian)] = np.nan
    return factor @ factor.T
