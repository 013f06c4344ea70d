"""A design problem as the user stated it: validated, and converted for the numerical code."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from eqmodel.analysis.design.operating_points import OperatingPoints
from eqmodel.analysis.design.ranges import Vary, read_ranges
from eqmodel.analysis.problem.problem import Given, Problem, as_list, given_values, require_distinct
from eqmodel.analysis.problem.quantities import explicit, quantity_of
from eqmodel.errors import ModelError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.printing import text
from eqmodel.model.records.binding import reached
from eqmodel.model.units.unit import Unit
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.assembly.switches import has_switches
from eqmodel.numeric.assembly.sympy_to_casadi import nominal
from eqmodel.numeric.assembly.system import system_for
from eqmodel.numeric.nonlinear.solver import Solver
from eqmodel.numeric.optimization.formulation import Statement

MAX_SIZE_COMBINATIONS = 200
# Starts by default: at one operating point, and over many.
_STARTS, _STARTS_OVER_POINTS = 5, 3


@dataclass(frozen=True)
class Objective:
    label: str
    expression: sp.Expr
    unit: Unit
    # The search minimises sign * expression.
    sign: int


@dataclass(frozen=True)
class Constraint:
    """`low <= difference <= high`."""

    label: str
    difference: sp.Expr
    low: float
    high: float
    unit: Unit

    @classmethod
    def read(cls, model: Declarations, statement: str | sp.Basic, variables: set[str], label: str = "") -> Constraint:
        """Parse a relation. Its limit is the right side, unless only that side depends on `variables`."""
        where = f"The constraint {statement}"
        relation = statement if isinstance(statement, bool) else model.bound(statement, where)
        if not isinstance(relation, sp.Rel) or isinstance(relation, sp.Ne):
            raise ModelError(f'{where} must compare two quantities with <=, >= or =, like "T <= 100 degC".')
        label = label or (statement if isinstance(statement, str) else text(relation))
        left, right = (not variables.isdisjoint(reached(model.symbols, side)) for side in relation.args)
        if right and not left:
            relation = relation.reversed
        low = -np.inf if relation.rel_op in ("<", "<=") else 0.0
        high = np.inf if relation.rel_op in (">", ">=") else 0.0
        unit = Checker(model.symbols, where).unit(relation.rhs if relation.lhs.is_number else relation.lhs)
        return cls(label, explicit(model, relation.lhs - relation.rhs), low, high, unit)


class Task:
    """The problem that `optimize` or `pareto` solves. `first` holds the starting values, clipped to their ranges."""

    def __init__(
        self,
        model: Declarations,
        goals: Sequence[tuple[Name, int]],
        vary: Vary,
        subject_to: Iterable[str | sp.Basic],
        given: Given,
        free: Iterable[Name],
        points: OperatingPoints,
        starts: int | None,
    ) -> None:
        self.model, self.points = points.model, points
        self.free = [model.entry(name).name for name in as_list(free)]
        self.given, self.varied = given_values(model, given), read_ranges(model, vary)
        require_distinct({"varied": [v.name for v in self.varied], "set by the table or weather": points.values})
        require_distinct({"given": self.given, "set by the table or weather": points.values})
        self.objectives = [self._objective(goal, sign) for goal, sign in goals]
        variables = {*self.free, *(v.name for v in self.varied), *(entry.name for entry in model.of_kind("variable"))}
        self.constraints = [
            *(Constraint.read(self.model, statement, variables) for statement in as_list(subject_to)),
            *(Constraint.read(self.model, limit.relation, variables, name) for name, limit in model.limits.items()),
            *self._bounds_of_unknowns(),
        ]
        self.sizes = [v for v in self.varied if v.entry.kind == "size"]
        self.continuous = [v for v in self.varied if v.entry.kind != "size"]
        if math.prod(v.high - v.low + 1 for v in self.sizes) > MAX_SIZE_COMBINATIONS:
            raise ModelError(
                f"Sizes are tried one by one, at most {MAX_SIZE_COMBINATIONS} in all. Narrow their ranges."
            )
        usual = _STARTS_OVER_POINTS if points.values else _STARTS
        self.starts = usual if starts is None else starts
        if not isinstance(self.starts, int) or self.starts < 1:
            raise ModelError(f"starts must be a whole number, at least 1; got {starts!r}.")
        self.first = {}
        for varied in self.varied:
            value = self.given.get(varied.name, varied.entry.value)
            if not math.isfinite(value):
                middle = (varied.low + varied.high) / 2
                value = middle if math.isfinite(middle) else nominal(varied.entry)
            self.first[varied.name] = varied.clipped(value)

    def _objective(self, goal: Name, sign: int) -> Objective:
        expression, unit = quantity_of(self.model, goal)
        label = goal if isinstance(goal, str) else text(goal)
        return Objective(label, expression, self.points.total_unit(unit), sign)

    def _bounds_of_unknowns(self) -> list[Constraint]:
        """An unknown's declared bounds limit the design too."""
        known = {*self.given, *self.points.values, *(varied.name for varied in self.varied)}
        unknowns = [*map(self.model.entry, self.free), *self.model.of_kind("variable")]
        found = []
        for entry in (entry for entry in unknowns if entry.name not in known):
            for bound, sign, limits in zip(entry.bounds, (">=", "<="), ((0, np.inf), (-np.inf, 0)), strict=True):
                if np.isfinite(bound) and (bound or entry.unit.kind != "level"):
                    label = f"{entry.name} {sign} {entry.unit.show(bound)} (its declared bound)"
                    found.append(Constraint(label, entry.symbol - Constant(bound, entry.unit), *limits, entry.unit))
        return found

    def size_choices(self) -> list[dict[str, float]]:
        counts = itertools.product(*(range(int(v.low), int(v.high) + 1) for v in self.sizes))
        return [{v.name: float(count) for v, count in zip(self.sizes, each, strict=True)} for each in counts]

    def problem(self, design: Mapping[str, float], point: int | None = None) -> Problem:
        """The steady problem of a design, at all operating points or at one."""
        columns = self.points.values
        conditions = columns if point is None else {name: column[point] for name, column in columns.items()}
        return Problem(self.model, self.given | conditions | dict(design), self.free)

    def statement(self, sizes: Mapping[str, float]) -> Statement:
        problem = self.problem(self.first | dict(sizes), 0 if len(self.points.weights) == 1 else None)
        objectives = tuple(objective.expression for objective in self.objectives)
        differences = tuple(constraint.difference for constraint in self.constraints)
        watched = objectives + differences
        setup = (
            replace(problem.setup, held=True, watched=watched) if has_switches(self.model, watched) else problem.setup
        )
        system = system_for(self.model, setup)
        # An ill-posed model is refused here, by name.
        Solver.of(system)
        if any(span.shape for span in system.outputs(objectives).spans):
            raise ModelError("An objective is one value. Reduce a field with mean or peak.")
        changing = {*self.points.values, *self.free, *(entry.name for entry in self.model.of_kind("variable"))}
        return Statement(
            system,
            problem.inputs(system=system),
            tuple(varied.name for varied in self.continuous),
            np.array([varied.low for varied in self.continuous]),
            np.array([varied.high for varied in self.continuous]),
            np.array([varied.size(self.first[varied.name]) for varied in self.continuous]),
            objectives,
            differences,
            np.array([constraint.low for constraint in self.constraints]),
            np.array([constraint.high for constraint in self.constraints]),
            tuple(changing.isdisjoint(reached(self.model.symbols, each)) for each in differences),
            self.points.weights,
        )
