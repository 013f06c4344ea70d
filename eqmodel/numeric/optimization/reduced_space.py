"""The reduced-space formulation: only the design is varied, and the model is solved at each iterate.

It works for any grid and any number of operating points. Derivatives come from the implicit function theorem.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import sympy as sp

from eqmodel.numeric.assembly.system import SWITCHES
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.numpy_interpreter import Mapped
from eqmodel.numeric.batch.driver import Batch
from eqmodel.numeric.implicit_derivatives import Sensitivity
from eqmodel.numeric.nonlinear.solver import Failure, Solver
from eqmodel.numeric.optimization.formulation import Formulation, Inputs, Statement
from eqmodel.numeric.optimization.ipopt import Computed, Ipopt

# At a kink IPOPT's line search makes no progress, so the number of model solves is limited too.
_ITERATIONS, _SOLVES = 60, 100
# With more rows than this, IPOPT gets the worst few of each constraint, and then any that its answer violates.
_ALL_ROWS, _WORST_ROWS, _MOST_ADDITIONS = 40, 8, 10


class ReducedSpace(Formulation):
    # Batch solves stop at a relative residual of 2e-13.
    noise = 1e-12

    def __init__(self, statement: Statement) -> None:
        super().__init__(statement)
        self.lower, self.upper, self.nominal = statement.lower, statement.upper, statement.nominal
        # The last state that was solved, from which the next solve starts.
        self.last: Floats | None = None
        spans = self.system.outputs(statement.expressions).spans[len(statement.objectives) :]
        heights = [span.stop - span.start for span in spans]
        at_each = np.repeat(np.arange(len(spans)), heights)
        kept = np.ones((len(at_each), self.count), dtype=bool)
        kept[np.array(statement.same_everywhere, dtype=bool)[at_each], 1:] = False
        self._kept, self._constraint_of = kept, np.repeat(at_each, kept.sum(axis=1))
        self._renew()

    def _renew(self) -> None:
        self._is_piece = bool(self.modes.any())
        self._expressions = [*self.statement.expressions, *([SWITCHES] if self._is_piece else [])]
        low, high = self._switch_limits() if self._is_piece else (np.empty(0), np.empty(0))
        self.low = np.concatenate([[-np.inf], self.statement.low[self._constraint_of], low])
        self.high = np.concatenate([[self.cut], self.statement.high[self._constraint_of], high])
        self.owners = np.concatenate([[-1], self._constraint_of, np.full(len(low), -1)])
        self._at: bytes | None = None

    def start(self, design: Floats) -> Floats:
        self.resume(None)
        return design

    def resume(self, state: Floats | None) -> None:
        self.last, self._at = state, None

    def _visit(self, z: Floats) -> None:
        if z.tobytes() != self._at:
            self._p: Inputs = list(self.inputs)
            for position, value in zip(self.positions, z.tolist(), strict=True):
                self._p[position] = value
            self._p += [row if row.any() else 0.0 for row in self.modes.reshape(-1, self.count)]
            self._at, self._x = z.tobytes(), self._solve(self._p)
            self._found: dict[str, list[Floats]] = {}

    def _solve(self, p: Inputs) -> Floats:
        if self.count > 1:
            typical = np.array([np.ravel(row)[0] for row in p])
            x, converged = Batch.of(self.system, typical).solve(p, self.count, self.last, thorough=self.last is None)
            self.last = x if converged.all() else self.last
            return x
        solver, inputs = Solver.of(self.system), np.hstack(p)
        # Past a declared bound the state is still wanted, so that the bound can act as a constraint.
        attempts = [(solver, None, False), (solver.unbounded, None, False), (solver, None, True)]
        resumed = (
            [] if self.last is None else [(solver, self.last[:, 0], False), (solver.unbounded, self.last[:, 0], False)]
        )
        for method, start, thorough in (
            [*resumed, *attempts[:2]] if resumed else [attempts[0], attempts[2], attempts[1]]
        ):
            with suppress(Failure):
                self.last = method.solve(inputs, start, thorough=thorough)[:, None]
                return self.last
        return np.full((self.system.x.numel(), 1), np.nan)

    def state(self, z: Floats) -> Floats:
        self._visit(z)
        return self._x

    def by_point(self, z: Floats, expressions: list[sp.Expr]) -> list[Floats]:
        """Values and magnitudes, with one column for each operating point."""
        self._visit(z)
        outputs = self.system.outputs(expressions)
        if (key := ("sized", outputs.function)) not in self.system.cache:
            self.system.cache[key] = Mapped(self.system.function("sized", outputs.value, outputs.size))
        found: list[Floats] = self.system.cache[key](self._x, self._p, count=self.count)
        found[0][:, np.isnan(self._x).any(axis=0)] = np.nan
        return found

    def _gathered(self, by_point: Floats, *, as_magnitudes: bool = False) -> Floats:
        """Assemble y from values whose last axis is the operating point."""
        count, rows = len(self.statement.objectives), np.moveaxis(by_point, -1, 1)
        constraints, switches = np.split(rows[count:], [len(self._kept)])
        switches = switches.reshape(len(switches) * self.count, *rows.shape[2:])
        if self._is_piece:
            switches[self.modes == 0] = 0
        raw = np.concatenate([by_point[:count] @ self.statement.weights, constraints[self._kept], switches])
        return self._mixed(raw, as_magnitudes=as_magnitudes)

    def values(self, z: Floats) -> tuple[Floats, Floats]:
        self._visit(z)
        if "values" not in self._found:
            y, magnitudes = self.by_point(z, self._expressions)
            self._found["values"] = [self._gathered(y), self._gathered(magnitudes, as_magnitudes=True)]
        y, magnitudes = self._found["values"]
        return y, magnitudes

    def _derivatives(self, z: Floats, order: int) -> Floats:
        self._visit(z)
        if not len(z):
            return np.zeros((1 + len(self.low), *[0] * order))
        if len(self._found.get("derivatives", ())) < order:
            sensitivity = Sensitivity.of(self.system, self._expressions, self.statement.varied)
            self._found["derivatives"] = [*map(self._gathered, sensitivity(self._x, self._p, second=order == 2))]
        return self._found["derivatives"][order - 1]

    def gradients(self, z: Floats) -> Floats:
        return self._derivatives(z, 1)

    def hessian(self, z: Floats, weights: Floats) -> Floats:
        return np.tensordot(weights[weights != 0], self._derivatives(z, 2)[weights != 0], 1)

    def switches(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        values, magnitudes = self.by_point(z, [SWITCHES])
        derivatives = Sensitivity.of(self.system, [SWITCHES], self.statement.varied)(self._x, self._p)[0]
        return values.ravel(), magnitudes.ravel(), derivatives.swapaxes(1, 2).reshape(-1, len(z))

    def descend(self, z: Floats, *, warm: bool) -> Floats:
        if not np.isfinite(self.values(z)[0]).all():
            return z
        rows = self._worst(z)
        for _ in range(_MOST_ADDITIONS):
            z = self._descend_with(rows, z, warm)
            y, magnitudes = self.values(z)
            violated = np.abs(self.violations(z)) > self.feasibility_tolerance * magnitudes[1:]
            if not np.isfinite(y).all() or not violated[np.setdiff1d(self._worst(z), rows)].any():
                break
            rows = np.union1d(rows, self._worst(z))
        return z

    def _worst(self, z: Floats) -> np.ndarray:
        rows = self.values(z)[0][1:]
        slack = np.minimum(rows - self.low, self.high - rows)
        # A constant row on its limit, such as a heat flow at night, would leave IPOPT no interior.
        matters = (slack < np.inf) & ((slack != 0) | self.gradients(z)[1:].any(axis=1))
        ranked = np.flatnonzero(matters)[np.argsort(slack[matters], kind="stable")]
        if len(ranked) <= _ALL_ROWS:
            return np.sort(ranked)
        owners = self.owners[ranked]
        picks = [ranked[owners == owner][: None if owner < 0 else _WORST_ROWS] for owner in np.unique(owners)]
        return np.sort(np.concatenate(picks))

    def _descend_with(self, rows: np.ndarray, z: Floats, warm: bool) -> Floats:
        chosen, k = np.concatenate([[0], 1 + rows]).astype(int), len(z)
        m = len(chosen)

        visited: set[bytes] = set()

        def values(z: Floats, _: Floats) -> Floats:
            if len(visited) == _SOLVES and z.tobytes() not in visited:
                return np.full(m, np.nan)
            visited.add(z.tobytes())
            return self.values(z)[0][chosen]

        def gradients(z: Floats, _: Floats) -> Floats:
            # IPOPT asks for both at each point that it accepts, and they share a factorisation.
            self._derivatives(z, 2)
            return self.gradients(z)[chosen]

        functions = (
            Computed([k, 0], (m, 1), values),
            Computed([k, 0], (m, k), gradients),
            Computed(
                [k, 0, m], (k, k), lambda z, _, weights: np.tensordot(weights, self._derivatives(z, 2)[chosen], 1)
            ),
        )
        scales, magnitudes = self.conditioning(z)
        limits = (self.lower, self.upper, self.low[rows], self.high[rows])
        end = Ipopt(*functions, _ITERATIONS)(z, np.empty(0), limits, (scales, magnitudes[chosen]), warm=warm)
        for function in functions:
            if function.error:
                raise function.error
        return end
