"""Exact first and second derivatives of outputs with respect to inputs, by the implicit function theorem.

This is the direct (forward) sensitivity method; see Griewank and Walther, Evaluating Derivatives, 2008.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import casadi as ca
import numpy as np
import sympy as sp

from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import DENSE_LIMIT, Floats, InputRows, Pattern, RowMatrix
from eqmodel.numeric.backend.numpy_interpreter import Mapped, window
from eqmodel.numeric.backend.term_magnitudes import Symbolic

# Nonzeros of Jacobians held at one time.
_CHUNK = 4_000_000


class Sensitivity:
    """Differentiates outputs y(x(q), q) at solved points. Everything is a forward directional derivative.

    With v_i = (dx/dq_i, e_i): J dx/dq_i = -dr/dq_i, and J d2x/dq_i dq_j = -D2r[v_i, v_j].
    """

    def __init__(self, system: System, expressions: Sequence[sp.Basic], inputs: Sequence[str]) -> None:
        self._system, self.outputs = system, system.outputs(expressions)
        self._n, self._k = system.x.numel(), len(inputs)
        self._pairs = list(combinations_with_replacement(range(self._k), 2))
        self._pattern = Pattern(system.jacobian.sparsity())
        self._all = ca.vertcat(system.x, *(system.translator.inputs[name] for name in inputs))
        self._derivatives = system.kind.sym("derivatives", self._n, self._k)
        self._directions = ca.vertcat(self._derivatives, ca.DM.eye(self._k))
        direct = self._along(system.residual, ca.vertcat(ca.DM(self._n, self._k), ca.DM.eye(self._k)))
        self._linearised = self._mapped([], system.jacobian, ca.densify(direct))
        self._first = self._mapped([self._derivatives], ca.densify(self._along(self.outputs.value, self._directions)))

    @classmethod
    def of(cls, system: System, expressions: Sequence[sp.Basic], inputs: Sequence[str]) -> Sensitivity:
        key = (cls, tuple(expressions), tuple(inputs))
        if key not in system.cache:
            system.cache[key] = cls(system, expressions, inputs)
        found: Sensitivity = system.cache[key]
        return found

    def _along(self, value: Symbolic, directions: Symbolic) -> Symbolic:
        kind = self._system.kind
        return ca.jtimes(value, self._all, kind(directions)) if value.numel() else kind(0, directions.size2())

    def _mapped(self, arguments: list[Symbolic], *results: Symbolic) -> Mapped:
        system = self._system
        return Mapped(ca.Function("derivatives", [system.x, system.p, *arguments], list(results), {"cse": True}))

    def _curvature(self, value: Symbolic) -> Symbolic:
        first = self._along(value, self._directions)
        return ca.horzcat(*(self._along(first[:, i], self._directions[:, i:]) for i in range(self._k)))

    @cached_property
    def _second(self) -> tuple[Mapped, Mapped]:
        second_derivatives = self._system.kind.sym("second_derivatives", self._n, len(self._pairs))
        value = self.outputs.value
        total = self._curvature(value) + self._along(
            value, ca.vertcat(second_derivatives, ca.DM(self._k, len(self._pairs)))
        )
        of_residual = self._mapped([self._derivatives], ca.densify(self._curvature(self._system.residual)))
        return of_residual, self._mapped([self._derivatives, second_derivatives], ca.densify(total))

    def __call__(self, x: Floats, p: InputRows, *, second: bool = False) -> list[Floats]:
        """Gradients (outputs, inputs, points) and, with `second`, Hessians (outputs, inputs, inputs, points).

        x is unknowns by points. A point with a singular Jacobian gives NaN.
        """
        count = x.shape[1]
        step = max(1, _CHUNK // (len(self._pattern.rows) + 1))
        parts = [slice(start, start + step) for start in range(0, count, step)]
        chunks = [self._chunk(x[:, part], window(p, part), second) for part in parts]
        return [np.concatenate(found, axis=-1) for found in zip(*chunks, strict=True)]

    def of_unknowns(self, x: Floats, p: InputRows) -> Floats:
        """Return dx/dq at one point, with one column for each input."""
        column: RowMatrix = x[:, None]
        nonzeros, direct = self._linearised(column, p, count=1)
        return self._solver(nonzeros, column)(-direct).reshape(self._k, self._n).T

    def _chunk(self, x: RowMatrix, p: InputRows, second: bool) -> list[Floats]:
        count, k = x.shape[1], self._k
        nonzeros, direct = self._linearised(x, p, count=count)
        solve = self._solver(nonzeros, x)
        derivatives: RowMatrix = solve(-direct)
        found = [self._first(x, p, derivatives, count=count)[0].reshape(k, -1, count).swapaxes(0, 1)]
        if second:
            second_derivatives: RowMatrix = solve(-self._second[0](x, p, derivatives, count=count)[0])
            packed = self._second[1](x, p, derivatives, second_derivatives, count=count)[0].reshape(
                len(self._pairs), -1, count
            )
            found.append(np.empty((packed.shape[1], k, k, count)))
            for (i, j), entry in zip(self._pairs, packed, strict=True):
                found[1][:, i, j] = found[1][:, j, i] = entry
        return found

    def _solver(self, nonzeros: Floats, x: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves J d = b at each point. A column of b stacks one point's right-hand sides."""
        n, count = x.shape
        if n == 0:
            return lambda b: b
        if n <= DENSE_LIMIT and count > 1:
            try:
                inverse = np.linalg.inv(self._pattern.dense(nonzeros.T))
                return lambda b: (b.T.reshape(count, -1, n) @ inverse.swapaxes(1, 2)).reshape(count, -1).T
            except np.linalg.LinAlgError:
                pass
        scales = np.maximum(np.abs(x.T), self._system.nominal)
        solvers = [self._pattern.factorise(nonzeros[:, point], scales[point]) for point in range(count)]

        def solve(b: Floats) -> Floats:
            result = np.full_like(b, np.nan)
            for point, solver in enumerate(solvers):
                if solver:
                    result[:, point] = solver(b[:, point].reshape(-1, n).T).T.ravel()
            return result

        return solve
