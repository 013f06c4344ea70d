"""A large system at many points. Points that lie near each other share one factorisation of each block's Jacobian.

That is the chord method, here with Anderson acceleration of depth one (Walker and Ni, SIAM J. Numer. Anal. 49, 2011).
"""

from __future__ import annotations

from collections.abc import Callable

import casadi as ca
import numpy as np

from eqmodel.numeric.backend.calls import Caller, Floats, RowCaller
from eqmodel.numeric.batch.neighbours import central, groups
from eqmodel.numeric.nonlinear import screen
from eqmodel.numeric.nonlinear.block_triangular import Block
from eqmodel.numeric.nonlinear.kernel import ACCEPTED, POLISHED
from eqmodel.numeric.nonlinear.newton import BlockProblem, newton
from eqmodel.numeric.nonlinear.solver import Solver
from eqmodel.progress import progress

# A group has so many points, unless that makes more than so many unknowns.
_GROUP_POINTS = 160
_GROUP_UNKNOWNS = 150_000
_SHARED_ITERATIONS = 20
# A point leaves its group if a step is longer than this fraction of the one before; near rounding, a smaller fraction.
_SLOWEST, _SLOWEST_NEAR_ROUNDING = 0.7, 0.1
_ROUNDING = 1e-12
# On a fine grid, small residuals say little. So the last step must be this short too.
_CONVERGED = 1e-11

Solve = Callable[[Floats], Floats]


class ChordSolver:
    """Solves the centre of each group by Newton's method, and the rest by the chord method. It can be pickled."""

    def __init__(self, solver: Solver) -> None:
        self._guess = solver.guess
        self._blocks = [_ChordBlock(block) for block in solver.blocks]

    def solve(self, p: Floats, places: Floats, wanted: np.ndarray, start: Floats | None) -> tuple[Floats, np.ndarray]:
        """Return the unknowns and which points converged. Inputs, starts and unknowns have one row for each point."""
        last = Caller(self._guess)(p[wanted.argmax()])[0]
        x = np.empty((len(p), len(last))) if start is None else start.copy()
        done, points = np.zeros(len(p), dtype=bool), np.flatnonzero(wanted)
        one = _OnePoint([shared.block for shared in self._blocks], last, p[0])
        with progress(len(points), "points") as advance:
            for group in groups(places, points, max(min(_GROUP_POINTS, _GROUP_UNKNOWNS // max(len(last), 1)), 1)):
                centre = central(places, group)
                if one.solve(last if start is None else x[centre], p[centre]):
                    last, x[centre], done[centre] = one.x.copy(), one.x, True
                    if len(others := group[group != centre]):
                        first = np.tile(last, (len(others), 1)) if start is None else x[others]
                        done[others], x[others] = self._together(first, p[others], one), first
                for point in group[~done[group] & (group != centre)]:
                    if one.solve(last if start is None else start[point], p[point]):
                        last, x[point], done[point] = one.x.copy(), one.x, True
                advance(len(group))
        return x, done

    def _together(self, x: Floats, p: Floats, centre: _OnePoint) -> np.ndarray:
        done = np.ones(len(x), dtype=bool)
        for shared, problem in zip(self._blocks, centre.problems, strict=True):
            values = centre.x[shared.block.columns]
            scale = problem.scale(values)
            if (solve := shared.block.pattern.factorise(problem.jacobian(values), scale)) is None:
                return np.zeros_like(done)
            done &= shared.solve(x, p, solve, scale, problem.residual(values)[1])
        return done


class _ChordBlock:
    """One block at the points of a group."""

    def __init__(self, block: Block) -> None:
        self.block = block
        arguments = block.residual.sx_in() if block.residual.is_a("SXFunction") else block.residual.mx_in()
        residual = block.residual.call(arguments, True, False)[0]
        self._residual = RowCaller(ca.Function("residual", arguments, [residual], {"cse": True}))
        self._with_magnitudes = RowCaller(block.residual)

    def solve(self, x: Floats, p: Floats, solve: Solve, scale: Floats, magnitudes: Floats) -> np.ndarray:
        """Update x, and return which points converged. `magnitudes` are those of the terms at the group's centre."""
        block, (of_x, of_p) = self.block, self.block.reads
        own = slice(None) if np.array_equal(block.columns, np.arange(x.shape[1])) else block.columns
        unconverged, now, inputs = np.arange(len(x)), x.copy(), p[:, of_p]
        before = step_before = length_before = np.empty(0)
        has_converged = np.zeros(len(x), dtype=bool)
        for number in range(_SHARED_ITERATIONS):
            step = -solve(self._residual(now[:, of_x], inputs)[0].T).T / scale
            target, length = now[:, own] + step * scale, np.abs(step).max(axis=1)
            goes_on, has_converged[unconverged] = length > POLISHED, length <= _CONVERGED
            if not number:
                now[:, own] = target
            else:
                # Anderson's mixing of the last two steps makes up for much of what the shared Jacobian lacks.
                change = step - step_before
                fraction = np.einsum("ij,ij->i", change, step) / np.einsum("ij,ij->i", change, change)
                now[:, own] = target - np.nan_to_num(fraction)[:, None] * (target - before)
                rate = length / length_before
                has_converged[unconverged] |= length * rate <= POLISHED
                goes_on &= (length * rate > POLISHED) & (
                    rate < np.where(length < _ROUNDING, _SLOWEST_NEAR_ROUNDING, _SLOWEST)
                )
            before, step_before, length_before = target, step, length
            if not goes_on.all():
                x[unconverged[~goes_on]] = now[~goes_on]
                unconverged, now, inputs = unconverged[goes_on], now[goes_on], inputs[goes_on]
                before, step_before, length_before = target[goes_on], step[goes_on], length[goes_on]
            if not len(unconverged):
                break
        x[unconverged] = now
        return np.asarray(has_converged & self._passes(x, p, own, magnitudes))

    def _passes(self, x: Floats, p: Floats, own: slice | np.ndarray, usual_magnitudes: Floats) -> np.ndarray:
        block = self.block
        residual, magnitude = self._with_magnitudes(x[:, block.reads[0]], p[:, block.reads[1]])
        is_moderate = screen.is_moderate(x[:, own], block.nominal, block.lower, block.upper)
        is_balanced = screen.is_balanced(residual, magnitude) & screen.is_like_elsewhere(magnitude, usual_magnitudes)
        return np.asarray((is_moderate & is_balanced).all(axis=1))


class _OnePoint:
    def __init__(self, blocks: list[Block], x: Floats, p: Floats) -> None:
        self.x, self._p = x.copy(), p.copy()
        self.problems = [BlockProblem(block, self.x, self._p) for block in blocks]

    def solve(self, start: Floats, p: Floats) -> bool:
        self.x[:], self._p[:] = start, p
        return all(each.error(newton(each, self.x[each.block.columns])) <= ACCEPTED for each in self.problems)
