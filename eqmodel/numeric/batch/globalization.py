"""Continuation, multistart and least squares at many points at once, so that a region without solutions fails fast.

Unknowns and inputs have one row for each point. Each result is only a start, which the solver for one point must
confirm.
"""

from __future__ import annotations

import numpy as np

from eqmodel.numeric.backend.calls import Floats, RowCaller
from eqmodel.numeric.batch.dense_points import DensePoints
from eqmodel.numeric.nonlinear import kernel
from eqmodel.numeric.nonlinear.newton import TRUST_REGION_STARTS, other_starts
from eqmodel.numeric.nonlinear.solver import Solver

# The Levenberg-Marquardt parameter: at first, and where no step helps any more.
_FIRST_DAMPING, _STALLED = 1e-3, 1e12
_DESCENT_STEPS = 400
# A descent has converged if a step gains less than this fraction of the sum of squares.
_LEAST_GAIN = 1e-9


class BatchSearch:
    def __init__(self, solver: Solver) -> None:
        self._guess = RowCaller(solver.guess)
        self._blocks = [DensePoints(block) for block in solver.blocks]

    def __call__(self, p: Floats, known: tuple[Floats, Floats] | None) -> tuple[Floats, np.ndarray, np.ndarray]:
        """Return the unknowns, where they are a solution, and where every descent converged without finding one."""
        x = self._guess(p)[0]
        is_solved = self._newton(x, p)
        if known is not None and len(left := np.flatnonzero(~is_solved)):
            x[left], is_solved[left] = kernel.continuation(self._newton, *known, p[left])
        left, is_hopeless = np.flatnonzero(~is_solved), np.zeros(len(p), dtype=bool)
        x[left] = self._guess(p[left])[0]
        for block in self._blocks:
            found, has_converged = _multistart(block.at(x, p), x[np.ix_(left, block.block.columns)], left)
            is_hopeless[left] = has_converged & ~found
            left = left[found]
        is_solved[left] = True
        return x, is_solved, is_hopeless

    def _newton(self, x: Floats, p: Floats) -> np.ndarray:
        left = np.arange(len(p))
        for block in self._blocks:
            left = left[block.at(x, p).solve(x[np.ix_(left, block.block.columns)], left)]
        return np.isin(np.arange(len(p)), left)


def _multistart(equations: DensePoints, guess: Floats, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Try several starts. Returns which points are solved, and at which every descent converged."""
    start = kernel.feasible_start(equations, guess)
    found, has_converged = np.zeros(len(points), dtype=bool), np.ones(len(points), dtype=bool)
    for number, other in enumerate([start, *other_starts(equations.block, start)]):
        left = np.flatnonzero(~found)
        found[left] = equations.solve(other[left], points[left])
        if number < TRUST_REGION_STARTS:
            left = np.flatnonzero(~found)
            values = other[left]
            has_converged[left] &= _levenberg_marquardt(equations, values, points[left])
            found[left] = equations.solve(values, points[left])
    return found, has_converged


def _levenberg_marquardt(equations: DensePoints, values: Floats, points: np.ndarray) -> np.ndarray:
    """The Levenberg-Marquardt method, projected on the bounds.

    See Nocedal and Wright, Numerical Optimization, section 10.3. It updates `values`, and returns which points
    converged.
    """
    lower, upper, damping = equations.lower, equations.upper, np.full(len(values), _FIRST_DAMPING)
    residual, magnitude = equations.evaluate(values, points)
    weights, scale = 1 / np.where(magnitude > 0, magnitude, 1), kernel.scale_of(values, equations.nominal)
    residual *= weights
    is_active = np.asarray(np.isfinite(residual).all(axis=1))
    for _ in range(_DESCENT_STEPS):
        if not len(at := np.flatnonzero(is_active)):
            break
        jacobians = equations.jacobians(values[at], points[at]) * scale[at, None, :] * weights[at, :, None]
        jacobians = np.nan_to_num(jacobians)
        downhill = -np.einsum("kij,ki->kj", jacobians, residual[at])
        is_free = np.where(downhill > 0, values[at] < upper, values[at] > lower)
        jacobians *= is_free[:, None, :]
        normal = jacobians.swapaxes(1, 2) @ jacobians
        normal += (damping[at] * normal.max(axis=(1, 2)))[:, None, None] * np.eye(len(lower))
        step = kernel.dense_solver(normal, np.ones_like(downhill))(downhill * is_free, np.arange(len(at)))
        trial = np.clip(values[at] + step * scale[at], lower, upper)
        trial_residual = equations.evaluate(trial, points[at])[0] * weights[at]
        before, after = (np.square(each).sum(axis=1) for each in (residual[at], trial_residual))
        is_better = after < before
        values[at[is_better]], residual[at[is_better]] = trial[is_better], trial_residual[is_better]
        damping[at] *= np.where(is_better, 1 / 5, 8)
        is_active[at] = np.where(is_better, after < (1 - _LEAST_GAIN) * before, damping[at] < _STALLED)
    return ~is_active
