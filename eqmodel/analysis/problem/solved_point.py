"""A problem with its solved unknowns: values, derivatives and warnings, in SI."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.grid_error import OnGrid, compared, grid_cautions
from eqmodel.analysis.problem.problem import Problem, outside
from eqmodel.errors import ModelError, listing, warn
from eqmodel.numeric.assembly.system import TINY
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.implicit_derivatives import Sensitivity
from eqmodel.numeric.nonlinear.solver import Solver

# A derivative is infinite if it grows by more than this factor as a base approaches zero, as for sqrt(wind) in still
# air.
_DIVERGING = 1.01


class SolvedPoint:
    """A solution at one point.

    `values` holds every quantity in the order of declaration, with NaN if it is undefined.
    """

    def __init__(self, problem: Problem, x: Floats | None = None) -> None:
        self.problem, self.model = problem, problem.model
        self.x = problem.solve() if x is None else x
        entries = problem.reported()
        computed = self.evaluate([entry.symbol for entry in entries])
        known = problem.values | {entry.name: value for entry, value in zip(entries, computed, strict=True)}
        self.values = {name: known[name] for name in self.model.symbols if name in known}

    def evaluate(self, expressions: Sequence[sp.Basic]) -> list[Floats]:
        outputs = self.problem.system.outputs(expressions)
        values = Caller(outputs.function)(self.x, np.array(self.problem.inputs()))[0]
        values[~np.isfinite(values)] = np.nan
        return [values[span.indices].reshape(tuple(span.shape.values()))[()] for span in outputs.spans]

    def derivatives(self, expression: sp.Expr, inputs: Sequence[str]) -> Floats:
        """The derivatives of an expression, with one row for each input."""
        sensitivity = Sensitivity.of(self.problem.system, [expression], inputs)

        def with_offset(tiny: float) -> Floats:
            gradients = sensitivity(self.x[:, None], self.problem.inputs(tiny=tiny))[0]
            return gradients[..., 0].T

        derivatives, closer = with_offset(TINY), with_offset(TINY**1.5)
        derivatives = np.where(
            np.abs(closer) > _DIVERGING * np.abs(derivatives), np.copysign(np.inf, derivatives), derivatives
        )
        return derivatives.reshape(len(inputs), *sensitivity.outputs.spans[0].shape.values())

    def warnings(self) -> list[str]:
        found = [f"{problem}: {detail}." for problem, detail in self.out_of_range.items()]
        if undefined := [name for name, value in self.values.items() if np.isnan(value).any()]:
            found.append(f"Undefined at this point: {listing(undefined)}.")
        for block, rows in Solver.of(self.problem.system).dependent(self.x, np.array(self.problem.inputs())):
            names = listing(span.name for span in block.equations if any(span.start <= r < span.stop for r in rows))
            found.append(f"The Jacobian of {names} is singular here, so this solution may not be the only one.")
        return [*found, *self.grid_cautions]

    @cached_property
    def grid_cautions(self) -> list[str]:
        if not self.model.of_kind("coordinate") or self.problem.setup.points:
            return []
        return grid_cautions(_on_grid(self.problem, self.x), lambda other: _on_grid(other, other.solve()))

    @cached_property
    def out_of_range(self) -> dict[str, str]:
        """For each range of validity that is exceeded, the value that lies furthest outside it."""
        checks = self.problem.ranges()
        worst: dict[str, tuple[float, str]] = {}
        for (limits, user, _), values in zip(checks, self.evaluate([check[2] for check in checks]), strict=True):
            distance = np.nan_to_num(outside(limits, np.ravel(values)))
            if distance.max() > worst.get(limits.warning, (0,))[0]:
                value = limits.unit.show(np.ravel(values)[distance.argmax()], 4)
                worst[limits.warning] = (distance.max(), f"{limits.quantity} = {value} in {user}")
        return {problem: detail for problem, (_, detail) in worst.items()}

    def warn(self) -> None:
        # Without the value, so that Python shows each only once in a loop.
        for problem in (*self.out_of_range, *self.grid_cautions):
            warn(problem)


def _on_grid(problem: Problem, x: Floats) -> OnGrid:
    system = problem.system
    outputs = system.outputs([entry.symbol for entry in compared(problem)])
    if OnGrid not in system.cache:
        system.cache[OnGrid] = system.function("sized", outputs.value, outputs.size)
    return OnGrid.of(problem, outputs, *Caller(system.cache[OnGrid])(x, np.array(problem.inputs())))


def cautions_at(problem: Problem) -> list[str]:
    """Solve the problem, and return the warnings about its grid. There are none if it has no solution."""
    with suppress(ModelError):
        return SolvedPoint(problem).grid_cautions if problem.model.of_kind("coordinate") else []
    return []
