"""The search of the solver for one point, run at many points at once, so that a region without solutions ends soon.

Unknowns and inputs have a point to a row. What it finds is a start, which the solver for one point still has to accept.
"""

from __future__ import annotations

import numpy as np

from eqmodel.numeric.backend.calls import Floats, RowCaller
from eqmodel.numeric.nonlinear import newton
from eqmodel.numeric.nonlinear.block_triangular import Block
from eqmodel.numeric.nonlinear.newton import ACCEPTED, POLISHED, BlockProblem, errors, other_starts, within
from eqmodel.numeric.nonlinear.solver import FIRST_STEP, MOST_STEPS, SHORTEST_STEP, Solver

# Levenberg and Marquardt's damping: at first, and where no step helps any more.
_FIRST_DAMPING, _STALLED = 1e-3, 1e12
_DESCENT_STEPS = 400
# A descent has come to rest if a step gains less than this share of the squares.
_AT_REST = 1e-9


class WideSearch:
    def __init__(self, solver: Solver) -> None:
        self._guess = RowCaller(solver.guess)
        self._blocks = [_Block(block) for block in solver.blocks]

    def __call__(self, p: Floats, known: tuple[Floats, Floats] | None) -> tuple[Floats, np.ndarray, np.ndarray]:
        """The unknowns; where they are a solution; and where every descent came to rest without one."""
        x = self._guess(p)[0]
        is_solved = self._plain(x, p)
        if known is not None and len(left := np.flatnonzero(~is_solved)):
            x[left], is_solved[left] = self._follow(*known, p[left])
        left, is_hopeless = np.flatnonzero(~is_solved), np.zeros(len(p), dtype=bool)
        x[left] = self._guess(p[left])[0]
        for block in self._blocks:
            own = x[left]
            found, at_rest = block.search(own, p[left])
            x[left], is_hopeless[left] = own, at_rest & ~found
            left = left[found]
        is_solved[left] = True
        return x, is_solved, is_hopeless

    def _plain(self, x: Floats, p: Floats) -> np.ndarray:
        left = np.arange(len(p))
        for block in self._blocks:
            own = x[left]
            found = block.newton(own, p[left], block.start(own))
            x[left], left = own, left[found]
        return np.isin(np.arange(len(p)), left)

    def _follow(self, origin: Floats, solution: Floats, p: Floats) -> tuple[Floats, np.ndarray]:
        x, done, step = np.tile(solution, (len(p), 1)), np.zeros(len(p)), np.full(len(p), FIRST_STEP)
        for _ in range(MOST_STEPS):
            if not len(going := np.flatnonzero((done < 1) & (step >= SHORTEST_STEP))):
                break
            share, trial = np.minimum(1, done[going] + step[going]), x[going]
            inputs = np.where(share[:, None] == 1, p[going], origin + share[:, None] * (p[going] - origin))
            found = self._plain(trial, inputs)
            x[going[found]], done[going[found]] = trial[found], share[found]
            step[going] *= np.where(found, 2, 1 / 4)
        return x, done == 1


class _Block:
    """Its methods leave the values that they reach in x."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._residual, self._jacobian = RowCaller(block.residual), RowCaller(block.jacobian)

    def start(self, x: Floats) -> Floats:
        block, values = self._block, x[:, self._block.columns]
        return np.clip(np.where(np.isfinite(values), values, block.nominal), block.lower, block.upper)

    def search(self, x: Floats, p: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Which points are solved, and at which every descent came to rest."""
        start, found, at_rest = self.start(x), np.zeros(len(x), dtype=bool), np.ones(len(x), dtype=bool)
        for number, other in enumerate([start, *other_starts(self._block, start)]):
            for descends in (False, True)[: 1 + (number < newton.TRUST_REGION_STARTS)]:
                left = np.flatnonzero(~found)
                own, values = x[left], other[left]
                if descends:
                    at_rest[left] &= self._descend(own, p[left], values)
                found[left] = self.newton(own, p[left], values)
                x[left] = own
        return found, at_rest

    def _call(self, function: RowCaller, x: Floats, p: Floats, points: np.ndarray, values: Floats) -> list[Floats]:
        own, (of_x, of_p) = x[points], self._block.reads
        own[:, self._block.columns] = values
        return function(own[:, of_x], p[points][:, of_p])

    def _slopes(self, x: Floats, p: Floats, points: np.ndarray, values: Floats, scale: Floats) -> Floats:
        """Dense, by the unknowns in shares of their scale."""
        return self._block.pattern.dense(self._call(self._jacobian, x, p, points, values)[0]) * scale[:, None, :]

    def newton(self, x: Floats, p: Floats, values: Floats) -> np.ndarray:
        """With the damping of `newton.newton`. Gives which points are solved."""
        block, damping, everyone = self._block, np.ones(len(x)), np.arange(len(x))
        residual, size = self._call(self._residual, x, p, everyone, values)
        error = errors(residual, size).max(axis=1, initial=0)
        is_going = np.ones(len(x), dtype=bool)
        for _ in range(newton.MAX_ITERATIONS):
            if not len(going := np.flatnonzero(is_going & (error > POLISHED) & (error < np.inf))):
                break
            scale = np.maximum(np.abs(values[going]), block.nominal)
            inverse = _inverses(self._slopes(x, p, going, values[going], scale))
            step = -np.einsum("kij,kj->ki", inverse, residual[going])
            length = np.linalg.norm(step, axis=1)
            damping[going], is_going[going] = np.minimum(1, newton.DAMPING_RECOVERY * damping[going]), False
            own = np.flatnonzero(np.isfinite(length))
            while len(at := going[own]):
                aimed = values[at] + damping[at, None] * step[own] * scale[own]
                trial = within(values[at], aimed, block.lower, block.upper, scale[own])
                trial_residual, trial_size = self._call(self._residual, x, p, at, trial)
                trial_error = errors(trial_residual, trial_size).max(axis=1)
                contraction = (
                    np.linalg.norm(np.einsum("kij,kj->ki", inverse[own], trial_residual), axis=1) / length[own]
                )
                is_finished = (error[at] <= ACCEPTED) & (trial_error >= error[at])
                is_better = (trial_error < np.inf) & ((contraction <= 1 - damping[at] / 10) | (trial_error <= ACCEPTED))
                is_better &= ~is_finished
                moved = at[is_better]
                values[moved], residual[moved] = trial[is_better], trial_residual[is_better]
                error[moved], is_going[moved] = trial_error[is_better], True
                damping[at[~is_better]] /= 2
                own = own[~is_better & ~is_finished & (damping[at] >= newton.SHORTEST_STEP)]
        x[:, block.columns] = values
        # A limit at zero, at infinity or at a singularity is no root.
        for point in np.flatnonzero(error <= ACCEPTED):
            error[point] = BlockProblem(block, x[point], p[point]).error(values[point])
        return np.asarray(error <= ACCEPTED)

    def _descend(self, x: Floats, p: Floats, values: Floats) -> np.ndarray:
        """Least squares within the bounds, in place of the trust region. Updates `values`; gives which came to rest."""
        block, damping = self._block, np.full(len(x), _FIRST_DAMPING)
        residual, size = self._call(self._residual, x, p, np.arange(len(x)), values)
        weights, scales = 1 / np.where(size > 0, size, 1), np.maximum(np.abs(values), block.nominal)
        residual *= weights
        is_going = np.asarray(np.isfinite(residual).all(axis=1))
        for _ in range(_DESCENT_STEPS):
            if not len(at := np.flatnonzero(is_going)):
                break
            slopes = np.nan_to_num(self._slopes(x, p, at, values[at], scales[at]) * weights[at, :, None])
            downhill = -np.einsum("kij,ki->kj", slopes, residual[at])
            is_free = np.where(downhill > 0, values[at] < block.upper, values[at] > block.lower)
            slopes *= is_free[:, None, :]
            normal = slopes.swapaxes(1, 2) @ slopes
            normal += (damping[at] * normal.max(axis=(1, 2)))[:, None, None] * np.eye(len(block.columns))
            step = np.einsum("kij,kj->ki", _inverses(normal), downhill * is_free)
            trial = np.clip(values[at] + step * scales[at], block.lower, block.upper)
            trial_residual = self._call(self._residual, x, p, at, trial)[0] * weights[at]
            before, after = (np.square(each).sum(axis=1) for each in (residual[at], trial_residual))
            is_better = after < before
            values[at[is_better]], residual[at[is_better]] = trial[is_better], trial_residual[is_better]
            damping[at] *= np.where(is_better, 1 / 5, 8)
            is_going[at] = np.where(is_better, after < (1 - _AT_REST) * before, damping[at] < _STALLED)
        return ~is_going


def _inverses(matrices: Floats) -> Floats:
    """NaN for a singular one."""
    norms = np.abs(matrices).sum(axis=2)
    balanced = matrices / norms[:, :, None]
    is_regular = np.isfinite(balanced).all(axis=(1, 2))
    is_regular[is_regular] = np.linalg.slogdet(balanced[is_regular])[0] != 0
    found = np.full_like(matrices, np.nan)
    found[is_regular] = np.linalg.inv(balanced[is_regular])
    return np.asarray(found / norms[:, None, :])
