"""Solves a system at one point, block by block, with continuation as a fallback."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import DENSE_LIMIT, Caller, Floats
from eqmodel.numeric.nonlinear import kernel
from eqmodel.numeric.nonlinear.block_triangular import Block, blocks
from eqmodel.numeric.nonlinear.newton import BlockProblem, attempts
from eqmodel.numeric.nonlinear.scalar_newton import ScalarNewton

# A row with less weight than this in a null vector takes no part in the dependence.
_INVOLVED = 1e-6


@dataclass
class Failure(Exception):
    """A block was not solved. `values` is the best point that was reached, and `errors` are its relative residuals."""

    number: int
    block: Block
    values: Floats
    errors: Floats


@dataclass
class Cycling(Failure):
    """The switch that is this block's unknown cycles: each of its states calls for the other."""


class Solver:
    """The robust solver for one point. It holds CasADi functions only, so it can be sent to another process."""

    def __init__(self, system: System) -> None:
        self.blocks = blocks(system)
        self.guess = system.guess
        self.latched, self.latches = system.latched, system.function("latches", system.latches)
        self._is_swapped = bool(system.setup.free)
        self._counts = system.x.numel(), system.p.numel()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_workspace", "unbounded")}

    @cached_property
    def _workspace(self) -> tuple[Floats, Floats, list[ScalarNewton | None]]:
        x, p = (np.empty(count) for count in self._counts)
        return x, p, [ScalarNewton(block, x, p) if len(block.columns) == 1 else None for block in self.blocks]

    @classmethod
    def of(cls, system: System) -> Solver:
        if cls not in system.cache:
            system.cache[cls] = cls(system)
        solver: Solver = system.cache[cls]
        return solver

    @cached_property
    def unbounded(self) -> Solver:
        twin = copy(self)
        twin.blocks = [replace(b, lower=b.lower - np.inf, upper=b.upper + np.inf) for b in self.blocks]
        return twin

    def solve(self, p: Floats, start: Floats | None = None, *, thorough: bool = True) -> Floats:
        """Return the unknowns, checked to be finite and to satisfy every equation, or raise Failure."""
        if not len(self.latched):
            return self._solve(p, start, thorough)
        x = np.array([Caller(self.guess)(p)[0] if start is None else start])
        failure: Failure | None = None

        def solve(points: np.ndarray) -> np.ndarray:
            nonlocal failure
            try:
                x[0], failure = self._solve(p, x[0], thorough), None
            except Failure as error:
                failure = error
            return np.array([failure is None])

        def wanted(points: np.ndarray | None = None) -> Floats:
            return Caller(self.latches)(x[0], p)[0][None]

        if kernel.solve_with_switches(solve, wanted, x, self.latched)[0]:
            return np.asarray(x[0])
        if failure:
            raise failure
        switch = self.latched[(wanted()[0] != x[0, self.latched]).argmax()]
        number, block = next((n, b) for n, b in enumerate(self.blocks, 1) if switch in b.columns)
        raise Cycling(number, block, x[0, block.columns], np.ones(1))

    def _solve(self, p: Floats, start: Floats | None, thorough: bool) -> Floats:
        x, inputs, singles = self._workspace
        x[:], inputs[:] = Caller(self.guess)(p)[0] if start is None else start, p
        with np.errstate(all="ignore"):
            for number, (block, single) in enumerate(zip(self.blocks, singles, strict=True), 1):
                if single and single.solve():
                    continue
                problem = BlockProblem(block, x, p)
                tried = []
                for values in attempts(problem, x[block.columns], thorough=thorough):
                    tried.append((problem.error(values), values))
                    if tried[-1][0] <= kernel.ACCEPTED:
                        break
                else:
                    # The end of a search from the guess says more about the failure than that from a distant start.
                    best = min(tried[:2], key=lambda attempt: attempt[0])[1]
                    raise Failure(number, block, best, problem.errors(best))
                x[block.columns] = values
        return x.copy()

    def search(
        self, p: Floats, known: Callable[[], tuple[Floats, Floats] | None], start: Floats | None = None
    ) -> Floats:
        """Solve, and if that fails, use continuation from the inputs and solution that `known()` returns."""
        # The guesses suit the declared unknowns, so a problem with freed parameters tries continuation sooner.
        is_early = self._is_swapped and start is None
        try:
            return self.solve(p, start, thorough=not is_early)
        except Failure:
            if (pair := known()) is not None and (x := self._continued(*pair, p)) is not None:
                return x
            if not is_early:
                raise
        return self.solve(p)

    def _continued(self, origin: Floats, solution: Floats, p: Floats) -> Floats | None:
        def solve(x: Floats, inputs: Floats) -> np.ndarray:
            try:
                x[0] = self.solve(inputs[0], x[0], thorough=False)
            except Failure:
                return np.array([False])
            return np.array([True])

        x, is_reached = kernel.continuation(solve, origin, solution, p[None])
        return x[0] if is_reached[0] else None

    def dependent(self, x: Floats, p: Floats, limit: int = DENSE_LIMIT) -> list[tuple[Block, np.ndarray]]:
        """Blocks of up to `limit` unknowns with a singular Jacobian, and the rows that depend on each other."""
        found = []
        for block in self.blocks:
            values = x[block.columns]
            if len(values) > limit:
                continue
            problem = BlockProblem(block, x.copy(), p)
            nonzeros = problem.jacobian(values)
            if np.isfinite(nonzeros).all():
                matrix = block.pattern.dense(block.pattern.equilibrated(nonzeros, problem.scale(values))[0])
                left, singular_values, _ = np.linalg.svd(matrix)
                null = left[:, singular_values < kernel.SINGULAR]
                if null.size:
                    found.append((block, np.flatnonzero(np.abs(null).max(axis=1) > _INVOLVED)))
        return found
