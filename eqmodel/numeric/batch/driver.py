"""Solves many operating points at once. Every point is checked, and unconverged ones go to the robust solver."""

from __future__ import annotations

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import DENSE_LIMIT, Caller, Floats, InputRows, RowMatrix
from eqmodel.numeric.backend.numpy_interpreter import WIDTH, Mapped, by_point, window
from eqmodel.numeric.batch.chord import ChordSolver
from eqmodel.numeric.batch.fallback import PROBES, UnconvergedPoints
from eqmodel.numeric.batch.neighbours import positions
from eqmodel.numeric.batch.unrolled_newton import Convergence, UnrolledNewton
from eqmodel.numeric.nonlinear.kernel import settle_switches
from eqmodel.numeric.nonlinear.solver import Solver

# For fewer points, laying out a tape costs more than solving them one by one.
_FEWEST_FOR_TAPE = 30
# These bound the memory of one chunk: with a tape, and without.
_PASSES_PER_CHUNK = 16
_POINTS_PER_CHUNK = 10_000
_UNKNOWNS_PER_CHUNK = 6_000_000


class Batch:
    """The solver of one system at many points. It can be pickled.

    `reference` is a typical vector of inputs, at which the pivot order is chosen.
    """

    def __init__(self, system: System, reference: Floats) -> None:
        self.solver = Solver.of(system)
        self.n = system.x.numel()
        self._guess, self._latches = Mapped(system.guess), Mapped(self.solver.latches)
        self._method: list[UnrolledNewton] | ChordSolver
        if system.kind is ca.SX and all(len(block.columns) <= DENSE_LIMIT for block in self.solver.blocks):
            start = Caller(system.guess)(reference)[0]
            self._method = [UnrolledNewton(system, block, start, reference) for block in self.solver.blocks]
        else:
            self._method = ChordSolver(self.solver)

    @classmethod
    def of(cls, system: System, reference: Floats) -> Batch:
        if cls not in system.cache:
            system.cache[cls] = cls(system, reference)
        batch: Batch = system.cache[cls]
        return batch

    @property
    def chunk(self) -> int:
        """How many points to solve in one call."""
        if not isinstance(self._method, ChordSolver):
            return _PASSES_PER_CHUNK * WIDTH
        return max(1, min(_POINTS_PER_CHUNK, _UNKNOWNS_PER_CHUNK // max(self.n, 1)))

    def solve(
        self,
        p: InputRows,
        count: int,
        start: Floats | None = None,
        known: tuple[Floats, Floats] | None = None,
        *,
        thorough: bool = True,
    ) -> tuple[Floats, np.ndarray]:
        """Return the unknowns, with one column for each point, and which points converged.

        Each row of p is one float, or an array with one value for each point.
        """
        usable = np.ones(count, dtype=bool)
        for row in p:
            if np.ndim(row):
                usable &= np.isfinite(row)
        with np.errstate(all="ignore"):
            x, outcome = self._switched(p, usable) if len(self.solver.latched) else self._at_once(p, usable, start)
            done, may_be_off_branch = outcome
            unconverged, hard = (
                UnconvergedPoints(self.solver, self._at_once, p, x, done, known),
                np.flatnonzero(usable & ~done),
            )
            if thorough:
                may_be_off_branch[hard] = True
                unconverged.search(hard)
            else:
                unconverged.retry(hard, start)
            if thorough and start is None:
                unconverged.check_branches(np.flatnonzero(done & may_be_off_branch))
        if not done.all():
            x[:, ~done] = np.nan
        return x, done

    def _at_once(self, p: InputRows, usable: np.ndarray, start: Floats | None) -> tuple[Floats, Convergence]:
        count = len(usable)
        if isinstance(self._method, ChordSolver):
            x, done = self._in_groups(self._method, p, usable, start)
            return x, Convergence(done, usable.copy())
        x = self._guess(p, count=count)[0] if start is None else start.copy()
        done = usable & (count >= _FEWEST_FOR_TAPE)
        may_be_off_branch = np.zeros_like(done)
        for block in self._method if done.any() else ():
            outcome = block.solve(x, p, done)
            done &= outcome.done
            may_be_off_branch |= outcome.may_be_off_branch
        return x, Convergence(done, may_be_off_branch)

    def _in_groups(
        self, method: ChordSolver, p: InputRows, usable: np.ndarray, start: Floats | None
    ) -> tuple[Floats, np.ndarray]:
        count = len(usable)
        # A few points would each be solved alone anyway, to compare their roots.
        if np.count_nonzero(usable) <= (PROBES if start is None else 0):
            return self._guess(p, count=count)[0], np.zeros_like(usable)
        rows, places = by_point(p, count), positions(p, count)
        if start is not None:
            x, done = method.solve(rows, places, usable, start.T)
            return x.T, done
        # Repeated points, such as the night hours of a year, are solved once.
        varying = np.column_stack([usable, *(row for row in p if np.ndim(row))])
        _, distinct, copies = np.unique(varying, axis=0, return_index=True, return_inverse=True)
        x, done = method.solve(rows[distinct], places[distinct], usable[distinct], None)
        return x[copies.ravel()].T, done[copies.ravel()]

    def _switched(self, p: InputRows, usable: np.ndarray) -> tuple[Floats, Convergence]:
        """Solve with event iteration. A point that fails with all switches off is left to the solver for one point."""
        x, (done, may_be_off_branch) = self._at_once(p, usable, self._guess(p, count=len(usable))[0])

        def solve(points: np.ndarray) -> np.ndarray:
            x[:, points], outcome = self._at_once(window(p, points), usable[points], x[:, points])
            may_be_off_branch[points] |= outcome.may_be_off_branch
            return outcome.done

        def wanted(points: np.ndarray) -> Floats:
            own: RowMatrix = x[:, points]
            return self._latches(own, window(p, points), count=len(points))[0].T

        is_settled = settle_switches(solve, wanted, x.T, self.solver.latched, np.flatnonzero(done))
        return x, Convergence(is_settled, may_be_off_branch)
