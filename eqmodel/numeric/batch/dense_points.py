"""One block at many points, with a dense Jacobian for each, as the Newton kernel takes it."""

from __future__ import annotations

from copy import copy

import numpy as np

from eqmodel.numeric.backend.calls import Floats, RowCaller
from eqmodel.numeric.nonlinear import kernel
from eqmodel.numeric.nonlinear.block_triangular import Block

# Entries of the Jacobians that are held at one time.
_MOST_ENTRIES = 2_000_000


class DensePoints:
    """The kernel's `Equations` for one block. Unknowns and inputs have one row for each point."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.nominal, self.lower, self.upper = block.nominal, block.lower, block.upper
        self._residual, self._jacobian = RowCaller(block.residual), RowCaller(block.jacobian)
        self._x = self._p = np.empty((0, 0))

    def at(self, x: Floats, p: Floats) -> DensePoints:
        """Return a copy for these inputs, with every earlier block solved in x."""
        placed = copy(self)
        placed._x, placed._p = x, p[:, self.block.reads[1]]
        return placed

    def _call(self, function: RowCaller, values: Floats, points: np.ndarray) -> list[Floats]:
        x = self._x[points]
        x[:, self.block.columns] = values
        return function(x[:, self.block.reads[0]], self._p[points])

    def evaluate(self, values: Floats, points: np.ndarray) -> tuple[Floats, Floats]:
        residual, magnitude = self._call(self._residual, values, points)
        return residual, magnitude

    def jacobians(self, values: Floats, points: np.ndarray) -> Floats:
        return self.block.pattern.dense(self._call(self._jacobian, values, points)[0])

    def factorise(self, values: Floats, points: np.ndarray, scale: Floats) -> kernel.LinearSolver:
        return kernel.dense_solver(self.jacobians(values, points), scale)

    def solve(self, start: Floats, points: np.ndarray) -> np.ndarray:
        """Run the damped Newton method, write the values into x, and return which points are solved."""
        is_solved, count = np.zeros(len(points), dtype=bool), max(1, _MOST_ENTRIES // len(self.nominal) ** 2)
        for first in range(0, len(points), count):
            part = slice(first, first + count)
            values = kernel.damped_newton(self, start[part], points[part])
            is_solved[part] = kernel.is_root(self, values, points[part])
            self._x[np.ix_(points[part], self.block.columns)] = values
        return is_solved
