"""Newton's method for a small block at thousands of points. The whole step is one function, which numpy runs."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import Floats, InputRows, RowMatrix
from eqmodel.numeric.backend.numpy_interpreter import Runner, Tape, by_point, in_passes, window
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.batch.dense_points import DensePoints
from eqmodel.numeric.nonlinear import screen
from eqmodel.numeric.nonlinear.block_triangular import Block
from eqmodel.numeric.nonlinear.kernel import FAR, NEGLIGIBLE, POLISHED, perturbation_direction, scale_of
from eqmodel.numeric.nonlinear.newton import BlockProblem

# After a Newton step this short, relative to the unknowns, the next would be lost in rounding.
_LAST_STEP = 3e-7
# From so many points on, the first steps are taken in single precision, and to this accuracy.
_FEWEST_FOR_ROUGH, _ROUGH = 20_000, 1e-7
# Plain Newton steps settle most points in a few iterations. The rest go to the damped method.
_QUICK_ITERATIONS = 8
# Plain steps end once at most one point in this many is unconverged.
_POINTS_PER_UNCONVERGED = 200
# An iteration may be heading for another root if a step exceeds this fraction of the last, or if the last exceeded the
# nominal values. Steps shorter than the second number are exempt.
_CONTRACTION, _WITHIN_A_BASIN = 0.5, 1e-4
# A pivot must be at least this fraction of its column's largest entry, which keeps the elimination stable.
_PIVOT_THRESHOLD = 0.1
# Far below the entries of an equilibrated row, so that it decides nothing but ties.
_PIVOT_NOISE = 1e-9


class Convergence(NamedTuple):
    """Which points converged, and which may be on another solution branch than a single solve would reach."""

    done: np.ndarray
    may_be_off_branch: np.ndarray


class UnrolledNewton:
    """One block's Newton step, with the sparse elimination written out as scalar operations."""

    def __init__(self, system: System, block: Block, start: Floats, reference: Floats) -> None:
        self.block, self._dense = block, DensePoints(block)
        self._others = np.setdiff1d(np.arange(system.x.numel()), block.columns)
        arguments = [system.x[block.columns.tolist(), 0], system.x[self._others.tolist(), 0], system.p]
        read = [
            whole[np.arange(whole.numel())[own].tolist(), 0]
            for whole, own in zip((system.x, system.p), block.reads, strict=True)
        ]
        residual, magnitude = block.residual(*read)
        problem = BlockProblem(block, start.copy(), reference)
        with np.errstate(all="ignore"):
            values = start[block.columns]
            typical = block.pattern.equilibrated(problem.jacobian(values), problem.scale(values))[0]
            magnitudes = [problem.residual(values + fraction * problem.scale(values))[1] for fraction in (0, 0.1)]
        self._usual_magnitudes = np.nan_to_num(np.fmin(*magnitudes), posinf=0)
        step = _eliminate(block, block.jacobian(*read).nonzeros(), residual.nonzeros(), typical)
        passes = ca.logic_all(ca.logic_and(ca.fabs(residual) <= screen.CONVERGED * magnitude, magnitude < np.inf))
        self._step = Tape(ca.Function("f", arguments, [ca.densify(step)], {"cse": True}))
        self._check = Tape(ca.Function("f", arguments, [ca.densify(passes), ca.densify(magnitude)], {"cse": True}))

    def solve(self, x: Floats, p: InputRows, wanted: np.ndarray) -> Convergence:
        """Solve the block at the wanted points, and update its rows of x."""
        columns = self.block.columns
        first = x[columns]
        x[columns], outcome = self._iterate(first, x[self._others], p)
        if len(left := np.flatnonzero(wanted & ~outcome.done)):
            # Restart from the guess, to reach the root that the solver for one point would find.
            rows, points = np.ascontiguousarray(x[:, left].T), np.arange(len(left))
            equations = self._dense.at(rows, by_point(window(p, left), len(left)))
            outcome.done[left], outcome.may_be_off_branch[left] = equations.solve(first[:, left].T, points), False
            x[:, left] = rows.T
        return outcome

    def _iterate(self, start: Floats, others: RowMatrix, p: InputRows) -> tuple[Floats, Convergence]:
        lower, upper, nominal = (limits[:, None] for limits in (self.block.lower, self.block.upper, self.block.nominal))
        x, count = np.empty_like(start), start.shape[1]
        done, may_be_off_branch = np.empty(count, dtype=bool), np.zeros(count, dtype=bool)

        def solve(parts: list[slice], width: int, thread: int) -> None:
            stepper, checker = (tape.runner([(), others, p], width, thread) for tape in (self._step, self._check))
            is_long = count >= _FEWEST_FOR_ROUGH
            rough = self._step.runner([(), others, p], width, thread, np.float32) if is_long else None
            for part in parts:
                for runner in filter(None, (rough, stepper, checker)):
                    runner.prepare(others[:, part], window(p, part))
                values: RowMatrix = np.clip(start[:, part], lower, upper)
                if rough:
                    self._in_single_precision(rough, values, may_be_off_branch[part])
                unconverged = self._full_steps(stepper, values, may_be_off_branch[part])
                values[np.abs(values) < NEGLIGIBLE * nominal] = 0
                is_moderate = screen.is_moderate(values, nominal, lower, upper).all(axis=0)
                x[:, part], done[part] = values, is_moderate & ~unconverged & self._passes(checker, values)

        in_passes(count, solve)
        return x, Convergence(done, may_be_off_branch)

    def _passes(self, checker: Runner, values: RowMatrix) -> np.ndarray:
        (passes,), magnitudes = checker.run(values)
        found = np.full(values.shape[1], passes != 0)
        largest = np.array([np.fmax.reduce(magnitude, axis=None) for magnitude in magnitudes])
        if not screen.is_like_elsewhere(largest, self._usual_magnitudes).all():
            magnitudes = [magnitude.copy() for magnitude in magnitudes]
            move = FAR * scale_of(values, self.block.nominal[:, None]) * perturbation_direction(len(values))[:, None]
            for magnitude, nearby in zip(magnitudes, checker.run(values + move)[1], strict=True):
                found &= screen.is_like_nearby(magnitude, nearby)
        return found

    def _in_single_precision(self, stepper: Runner, values: Floats, may_be_off_branch: np.ndarray) -> None:
        """Take the first steps in single precision, which is faster. A point that overflows keeps its start."""
        single = values.astype(np.float32)
        self._full_steps(stepper, single, may_be_off_branch, _ROUGH)
        np.copyto(values, single, where=np.isfinite(single).all(axis=0))

    def _full_steps(
        self, stepper: Runner, values: RowMatrix, may_be_off_branch: np.ndarray, accuracy: float = POLISHED
    ) -> np.ndarray:
        """Take undamped Newton steps in place, and return which points are still unconverged."""
        before = np.zeros_like(values[0])
        for number in range(_QUICK_ITERATIONS):
            length = np.zeros_like(before)
            for row, step, nominal in zip(values, stepper.run(values)[0], self.block.nominal.tolist(), strict=True):
                row -= step
                np.maximum(length, np.abs(step) * (1 / nominal), out=length)
            if number:
                may_be_off_branch |= ((length > _CONTRACTION * before) | (before > 1)) & (length > _WITHIN_A_BASIN)
            # Convergence is quadratic near a root, so the last two steps predict the length of the next.
            unconverged = (length > _LAST_STEP) & (length * length * length > accuracy * before * before)
            if np.count_nonzero(unconverged) <= len(unconverged) // _POINTS_PER_UNCONVERGED:
                break
            before = length
        return np.asarray(unconverged)


def _eliminate(block: Block, nonzeros: list[Symbolic], right: list[Symbolic], typical: Floats) -> Symbolic:
    """J d = r by Gaussian elimination, with Markowitz threshold pivoting on the values at a typical point.

    See Duff, Erisman and Reid, Direct Methods for Sparse Matrices, chapter 7.
    """
    pattern, n = block.pattern, len(right)
    rows: dict[int, dict[int, Symbolic]] = {row: {} for row in range(n)}
    for row, column, entry in zip(pattern.rows, pattern.columns, nonzeros, strict=True):
        rows[row][column] = entry
    # A little seeded noise breaks ties, and stands in where the typical point is singular.
    numbers = pattern.dense(
        np.nan_to_num(typical) + _PIVOT_NOISE * np.random.default_rng(0).uniform(1, 2, len(typical))
    )
    pivots = []
    while rows:
        remaining = numbers[list(rows)]
        largest = np.abs(remaining).max(axis=0)
        users = np.count_nonzero(remaining, axis=0)
        choices = [(r, c) for r in rows for c in rows[r] if abs(numbers[r, c]) >= _PIVOT_THRESHOLD * largest[c]]
        row, column = min(choices, key=lambda at: ((len(rows[at[0]]) - 1) * (users[at[1]] - 1), -abs(numbers[at])))
        pivot_row = rows.pop(row)
        pivot = pivot_row.pop(column)
        for other, entries in rows.items():
            if column in entries:
                factor = entries.pop(column) / pivot
                entries.update({c: entries.get(c, 0) - factor * entry for c, entry in pivot_row.items()})
                right[other] = right[other] - factor * right[row]
                numbers[other] -= numbers[other, column] / numbers[row, column] * numbers[row]
        pivots.append((row, column, pivot, pivot_row))
    step: dict[int, Symbolic] = {}
    for row, column, pivot, entries in reversed(pivots):
        step[column] = (right[row] - sum(entry * step[c] for c, entry in entries.items())) / pivot
    return ca.vertcat(*(step[column] for column in range(n)))
