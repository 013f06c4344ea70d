"""Nonlinear least squares on exact Jacobians, and the statistics of its result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.kkt_check import Status, polished
from eqmodel.numeric.optimization.least_squares_nlp import Squares
from eqmodel.numeric.optimization.pattern_search import polled

# Singular values of the scaled Jacobian below this are zero.
_SINGULAR = 1e-11
# The error of a prediction as a share of its value: steady, and integrated in time.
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
    """`evaluate` gives residuals and their Jacobian. If they are `precise` to rounding, so is the search."""
    last: dict[bytes, tuple[Floats, Floats]] = {}

    def both(values: Floats) -> tuple[Floats, Floats]:
        if values.tobytes() not in last:
            last.clear()
            residuals, jacobian = evaluate(values)
            # The search steps back from a point whose residuals are not finite.
            usable = np.isfinite(jacobian).all() and np.abs(residuals).max() < _LARGEST
            last[values.tobytes()] = residuals if usable else residuals * np.nan, jacobian
        return last[values.tobytes()]

    land = Squares(both, data, bounds, start, _NOISE if precise else _NOISE_IN_TIME)
    values = start
    for _ in range(_ROUNDS):
        outcome = polished(land, _searched(both, values, bounds, precise))
        values = outcome.z
        if outcome.status != "stalled":
            break
        # At a kink no slope vanishes, so there the values alone must show that nothing nearby is better.
        if (lower := polled(land, values)) is None:
            return Estimate(values, "optimal", (values == bounds).any(axis=0))
        values = lower
    return Estimate(values, outcome.status, (values == bounds).any(axis=0))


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
