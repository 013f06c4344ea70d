"""Newton's method for a block of one unknown, in plain floats. numpy's overhead would be most of its time."""

from __future__ import annotations

import math

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.nonlinear import screen
from eqmodel.numeric.nonlinear.block_triangular import Block
from eqmodel.numeric.nonlinear.kernel import FAR, LEAST_DECREASE, POLISHED, SHORT_CORRECTION

_ITERATIONS = 30


class ScalarNewton:
    """Takes full Newton steps, and gives up where the damped method would shorten a step or meet a bound."""

    def __init__(self, block: Block, x: Floats, p: Floats) -> None:
        """Keep references to x and p. Each solve reads them, and writes x in place."""
        self._x, self._p, self._reads, self._column = x, p, block.reads, int(block.columns[0])
        self._own_x, self._own_p = x[block.reads[0]], p[block.reads[1]]
        self._is_gathered = not isinstance(block.reads[0], slice)
        self._place = int(np.argmax(block.reads[0] == self._column)) if self._is_gathered else self._column
        self._lower, self._upper, self._nominal = float(block.lower[0]), float(block.upper[0]), float(block.nominal[0])
        self._found = np.empty(3)
        self._buffers, self._runs = zip(block.residual.buffer(), block.jacobian.buffer(), strict=True)
        for buffer in self._buffers:
            buffer.set_arg(0, self._own_x.data)
            buffer.set_arg(1, self._own_p.data)
        self._buffers[0].set_res(0, self._found[0:1].data)
        self._buffers[0].set_res(1, self._found[1:2].data)
        self._buffers[1].set_res(0, self._found[2:3].data)

    def solve(self) -> bool:
        """Return whether a root was found. If not, the unknown keeps its starting value."""
        value = start = float(self._x[self._column])
        before = math.inf
        if self._is_gathered:
            self._own_x[:], self._own_p[:] = self._x[self._reads[0]], self._p[self._reads[1]]
        for _ in range(_ITERATIONS):
            if not self._lower <= value <= self._upper:
                break
            self._x[self._column] = self._own_x[self._place] = value
            for run in self._runs:
                run()
            residual, magnitude, derivative = self._found.tolist()
            is_short = abs(residual) <= SHORT_CORRECTION * max(abs(value), self._nominal) * abs(derivative)
            if is_short and abs(residual) <= POLISHED * magnitude < math.inf:
                if not self._is_ordinary(value, magnitude):
                    break
                self._x[self._column] = value
                return True
            if not (abs(residual) <= (1 - LEAST_DECREASE) * before and 0 < abs(derivative) < math.inf):
                break
            value, before = value - residual / derivative, abs(residual)
        self._x[self._column] = start
        return False

    def _is_ordinary(self, value: float, magnitude: float) -> bool:
        if not screen.is_moderate(value, self._nominal, self._lower, self._upper):
            return False
        self._own_x[self._place] = value + FAR * max(abs(value), self._nominal)
        self._runs[0]()
        return bool(screen.is_like_nearby(magnitude, self._found[1]))
