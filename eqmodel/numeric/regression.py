"""Nonlinear least squares on exact Jacobians, and the statistics of its result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from eqmodel.numeric.evaluate import Floats

_SINGULAR = 1e-11


@dataclass(frozen=True)
class Estimate:
    values: Floats
    converged: bool
    at_bound: np.ndarray


def estimate(
    evaluate: Callable[[Floats], tuple[Floats, Floats]], start: Floats, bounds: Floats, *, precise: bool
) -> Estimate:
    """`evaluate` gives residuals and their Jacobian. If they are `precise` to rounding, so is the search."""
    last: dict[bytes, tuple[Floats, Floats]] = {}

    def both(values: Floats) -> tuple[Floats, Floats]:
        if values.tobytes() not in last:
            last.clear()
            residuals, jacobian = evaluate(values)
            # The search steps back from a point whose residuals are not finite.
            usable = np.isfinite(jacobian).all() and np.abs(residuals).max() < 1e150
            last[values.tobytes()] = residuals if usable else residuals * np.nan, jacobian
        return last[values.tobytes()]

    tolerance, ends = 1e-15 if precise else 1e-7, []
    # Steps scaled by the Jacobian suit most problems. Steps scaled by the start keep clear of flat regions far away.
    scales = ["jac", np.where(start == 0, 1.0, np.abs(start))]
    for scale in scales:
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
                    max_nfev=3000 if precise else 60,
                )
            )
        if ends[-1].success and not undetermined(ends[-1].jac).any():
            break
    best = min(ends, key=lambda end: end.cost)
    return Estimate(best.x, best.success, best.active_mask != 0)


def _directions(jacobian: Floats) -> tuple[Floats, Floats, Floats]:
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0] = 1
    _, strengths, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    return lengths, strengths, directions


def undetermined(jacobian: Floats) -> np.ndarray:
    """The parameters that can change, alone or together, without changing any residual."""
    _, strengths, directions = _directions(jacobian)
    return np.asarray((np.abs(directions[strengths < _SINGULAR]) > 1e-4).any(axis=0))


def covariance(jacobian: Floats) -> Floats:
    """For residuals of unit variance. An undetermined parameter has NaN."""
    lengths, strengths, directions = _directions(jacobian)
    factor = directions[strengths >= _SINGULAR].T / strengths[strengths >= _SINGULAR] / lengths[:, None]
    factor[undetermined(jacobian)] = np.nan
    return factor @ factor.T
