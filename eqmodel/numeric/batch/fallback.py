"""Fallback methods for the points of a batch at which plain Newton steps did not converge. Each point is searched."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from eqmodel.numeric.backend.calls import DENSE_LIMIT, Floats, InputRows
from eqmodel.numeric.backend.numpy_interpreter import by_point, window
from eqmodel.numeric.batch.globalization import BatchSearch
from eqmodel.numeric.batch.neighbours import nearest, positions
from eqmodel.numeric.batch.unrolled_newton import Convergence
from eqmodel.numeric.nonlinear.solver import Failure, Solver
from eqmodel.progress import progress

# Fewer points than this are quicker one by one.
_MANY = 30
# After so many failures in a row, searching all the others at once is likely to pay.
_FAILURES = 5
# Entries of the Jacobians that are held at one time.
_HELD = 50_000

# This many points that may be on another branch are solved again alone. Two roots differ if they are further apart than
# this fraction of their scale.
PROBES, _SAME_ROOT = 16, 1e-6

AtOnce = Callable[[InputRows, np.ndarray, Floats], tuple[Floats, Convergence]]
Known = tuple[Floats, Floats] | None


class UnconvergedPoints:
    """Solves the remaining points, and updates `x` and `done` in place.

    `at_once` runs Newton's method from given starts.
    """

    def __init__(
        self, solver: Solver, at_once: AtOnce, p: InputRows, x: Floats, done: np.ndarray, known: Known
    ) -> None:
        self._solver, self._at_once, self._p, self._x, self._done, self._known = solver, at_once, p, x, done, known
        self._tried_from, self._is_searched = np.full(len(done), -1), np.zeros(len(done), dtype=bool)

    def retry(self, hard: np.ndarray, start: Floats | None) -> None:
        """Try only the damped Newton method at each of these points."""
        for point in hard:
            self._from(point, None if start is None else start[:, point])

    def search(self, hard: np.ndarray) -> None:
        """Search each point as a single solve would, and start its unconverged neighbours from each new solution."""
        solver, done = self._solver, self._done
        if not len(hard):
            return
        largest = max((len(block.columns) for block in solver.blocks), default=1)
        may_batch = not len(solver.latched) and largest <= DENSE_LIMIT
        is_open, solved, failures = np.isin(np.arange(len(done)), hard), 0, 0
        with progress(len(hard), "hard points") as advance:

            def close(points: np.ndarray) -> None:
                advance(int(np.count_nonzero(is_open[points])))
                is_open[points] = False

            # In a seeded order, so that the first few solutions lie all over the range.
            for point in np.random.default_rng(0).permutation(hard):
                if failures == _FAILURES and may_batch and len(rest := np.flatnonzero(is_open)) >= _MANY:
                    may_batch = False
                    for part in np.array_split(rest, -(-len(rest) * largest**2 // _HELD)):
                        close(self._all_at_once(part))
                    self._from_neighbours(hard, close)
                if not is_open[point]:
                    continue
                self._alone(point)
                close(np.array([point]))
                solved, failures = solved + int(done[point]), 0 if done[point] else failures + 1
                # This is tried at doubling intervals, since it may solve no further point.
                if done[point] and solved.bit_count() == 1:
                    self._from_neighbours(hard, close)

    def check_branches(self, points: np.ndarray) -> None:
        """Solve a sample of these converged points alone. If any reaches another root, solve all of them alone."""
        if not len(points := points[~self._is_searched[points]]):
            return
        x, nominal = self._x, np.empty(len(self._x))
        for block in self._solver.blocks:
            nominal[block.columns] = block.nominal
        probes = self._probes(points, nominal)
        before = x[:, probes]
        for point in probes:
            self._alone(point)
        if (np.abs(x[:, probes] - before) > _SAME_ROOT * np.maximum(np.abs(before), nominal[:, None])).any():
            with progress(len(rest := np.setdiff1d(points, probes)), "points with several roots") as advance:
                for point in rest:
                    self._alone(point)
                    advance(1)

    def _probes(self, points: np.ndarray, nominal: Floats) -> np.ndarray:
        """Choose the sample: the extremes of the solutions and of the inputs, and then seeded random points."""
        scaled_sums = (1 / nominal) @ (self._x if len(points) == len(self._done) else self._x[:, points])
        indicators = [scaled_sums, *(row for row in window(self._p, points) if np.ndim(row))][: PROBES // 4]
        extremes = [pick(row) for row in indicators for pick in (np.argmin, np.argmax)]
        seeded = np.random.default_rng(0).choice(len(points), min(PROBES, len(points)), replace=False)
        return points[list(dict.fromkeys([*extremes, *seeded]))[:PROBES]]

    def _alone(self, point: int) -> None:
        """Solve one point as `solve` does. If that fails, the point keeps any solution that it has."""
        self._is_searched[point] = True
        with suppress(Failure):
            self._x[:, point], self._done[point] = self._solver.search(self._inputs(point), lambda: self._known), True

    def _inputs(self, point: int) -> Floats:
        return np.array(window(self._p, point), dtype=np.float64)

    def _from(self, point: int, start: Floats | None) -> None:
        with suppress(Failure):
            self._x[:, point], self._done[point] = self._solver.solve(self._inputs(point), start, thorough=False), True

    def _all_at_once(self, points: np.ndarray) -> np.ndarray:
        """Search these points together. Returns those that are solved, or whose search converged without a root."""
        inputs = by_point(window(self._p, points), len(points))
        x, is_solved, is_hopeless = BatchSearch(self._solver)(inputs, self._known)
        for point, start in zip(points[is_solved], x[is_solved], strict=True):
            self._from(point, start)
        return np.asarray(points[is_hopeless | self._done[points]])

    def _from_neighbours(self, hard: np.ndarray, close: Callable[[np.ndarray], None]) -> None:
        """Start each unsolved point from the nearest solved one, for as long as that brings new starts."""
        x, done = self._x, self._done
        if len(self._solver.latched) or not done.any():
            return
        while len(points := hard[~done[hard]]) >= _MANY:
            sources = nearest(positions(self._p, len(done)), points, np.flatnonzero(done))
            is_new = sources != self._tried_from[points]
            points, sources = points[is_new], sources[is_new]
            if len(points) < _MANY:
                return
            self._tried_from[points] = sources
            everyone = np.ones(len(points), dtype=bool)
            x[:, points], (done[points], _) = self._at_once(window(self._p, points), everyone, x[:, sources])
            close(points[done[points]])
