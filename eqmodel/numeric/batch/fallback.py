"""The points of a batch that plain Newton steps left unsolved. None is given up because others failed."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from eqmodel.numeric.backend.calls import DENSE_LIMIT, Floats, InputRows
from eqmodel.numeric.backend.numpy_interpreter import by_point, window
from eqmodel.numeric.batch.globalization import WideSearch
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

# So many points that took a short cut are solved again alone. Beyond this share of its scale, a root is another one.
PROBES, _SAME_ROOT = 16, 1e-6

AtOnce = Callable[[InputRows, np.ndarray, Floats], tuple[Floats, Convergence]]
Known = tuple[Floats, Floats] | None


class Stragglers:
    """Fills in `x`, the unknowns by points, and `done`. `at_once` takes Newton steps from given starts."""

    def __init__(
        self, solver: Solver, at_once: AtOnce, p: InputRows, x: Floats, done: np.ndarray, known: Known
    ) -> None:
        self._solver, self._at_once, self._p, self._x, self._done, self._known = solver, at_once, p, x, done, known
        self._tried_from, self._is_searched = np.full(len(done), -1), np.zeros(len(done), dtype=bool)

    def nudge(self, hard: np.ndarray, start: Floats | None) -> None:
        """The damped Newton method, and no more."""
        for point in hard:
            self._from(point, None if start is None else start[:, point])

    def search(self, hard: np.ndarray) -> None:
        solver, done = self._solver, self._done
        if not len(hard):
            return
        largest = max((len(block.columns) for block in solver.blocks), default=1)
        may_share = not len(solver.latched) and largest <= DENSE_LIMIT
        is_open, solved, failures = np.isin(np.arange(len(done)), hard), 0, 0
        with progress(len(hard), "hard points") as advance:

            def close(points: np.ndarray) -> None:
                advance(int(np.count_nonzero(is_open[points])))
                is_open[points] = False

            # In a seeded order, so that the first few solutions lie all over the range.
            for point in np.random.default_rng(0).permutation(hard):
                if failures == _FAILURES and may_share and len(rest := np.flatnonzero(is_open)) >= _MANY:
                    may_share = False
                    for part in np.array_split(rest, -(-len(rest) * largest**2 // _HELD)):
                        close(self._all_at_once(part))
                    self._from_neighbours(hard, close)
                if not is_open[point]:
                    continue
                self._alone(point)
                close(np.array([point]))
                solved, failures = solved + int(done[point]), 0 if done[point] else failures + 1
                # Ever more rarely, since it may help no one.
                if done[point] and solved.bit_count() == 1:
                    self._from_neighbours(hard, close)

    def hold_to_single_solves(self, points: np.ndarray) -> None:
        """These are solutions; but if any that is probed has another root when solved alone, all are solved alone."""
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
        """The extremes of the solutions and of the inputs, and then seeded others."""
        levels = (1 / nominal) @ (self._x if len(points) == len(self._done) else self._x[:, points])
        telling = [levels, *(row for row in window(self._p, points) if np.ndim(row))][: PROBES // 4]
        extremes = [pick(row) for row in telling for pick in (np.argmin, np.argmax)]
        seeded = np.random.default_rng(0).choice(len(points), min(PROBES, len(points)), replace=False)
        return points[list(dict.fromkeys([*extremes, *seeded]))[:PROBES]]

    def _alone(self, point: int) -> None:
        """As `solve` does. If that fails, a solution that the point has already stays."""
        self._is_searched[point] = True
        with suppress(Failure):
            self._x[:, point], self._done[point] = self._solver.search(self._inputs(point), lambda: self._known), True

    def _inputs(self, point: int) -> Floats:
        return np.array(window(self._p, point), dtype=np.float64)

    def _from(self, point: int, start: Floats | None) -> None:
        with suppress(Failure):
            self._x[:, point], self._done[point] = self._solver.solve(self._inputs(point), start, thorough=False), True

    def _all_at_once(self, points: np.ndarray) -> np.ndarray:
        """Gives the points that are solved, or at which the whole search came to rest without a solution."""
        inputs = by_point(window(self._p, points), len(points))
        x, is_solved, is_hopeless = WideSearch(self._solver)(inputs, self._known)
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
