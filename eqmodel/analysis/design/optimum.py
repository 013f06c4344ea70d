"""The result of `optimize`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from eqmodel.analysis.design.post_optimal import Findings
from eqmodel.analysis.design.search import End
from eqmodel.analysis.problem.json_values import Json, json_value
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.analysis.steady.solve import Solution
from eqmodel.errors import ModelError, SolveError
from eqmodel.model.model import Model
from eqmodel.model.units.unit import Quantity
from eqmodel.model.view.declarations import Name
from eqmodel.threads import exclusive


class Optimum(Solution):
    """The solution at the best design; over many operating points, at the one that adds the most to the objective.

    `objective` is its value, and `design` the varied values. `active` maps each bound or constraint that holds the
    design to its shadow price: the change in the objective for a unit rise of that limit. `start` is the solution
    that the search began from, if there was one. `agreed` tells whether every start reached this objective.
    """

    def __init__(self, model: Model, best: End, runs: Sequence[Sequence[End]]) -> None:
        found = self._findings = Findings(best, runs)
        task, unit = found.task, found.goal.unit
        super().__init__(model, SolvedPoint(task.problem(found.design, found.point), found.state[:, found.point]))
        self.objective: Quantity = unit.quantity(found.objective)
        self.design: dict[str, Quantity] = {v.name: v.entry.unit.quantity(found.design[v.name]) for v in task.varied}
        self.active: dict[str, Quantity] = {label: per.quantity(price) for label, (price, per) in found.prices.items()}
        self.agreed = bool(found.agreeing == len(found.ends))

    @cached_property
    @exclusive
    def start(self) -> Solution | None:
        found = self._findings
        with suppress(SolveError):
            return Solution(self.model, SolvedPoint(found.task.problem(found.task.first, found.point)))
        return None

    @cached_property
    @exclusive
    def warnings(self) -> list[str]:
        """Those of any solution; and varied values without effect, or an optimum that is not the only one."""
        return [*self._findings.warnings, *self._point.warnings()]

    @exclusive
    def shift(self, of: Name, by: Name) -> Quantity:
        """The rate at which the optimal value of a design variable, or a result there, moves with a given value."""
        found, point = self._findings, self._point
        given, (expression, unit) = point.model.entry(by), self._quantity(of)
        if given.name not in found.givens:
            raise ModelError(f"The optimum shifts with a given value; {given.name} is varied, whole, or a result here.")
        moves = found.shifts(given.name)
        if (name := getattr(expression, "name", "")) in found.design:
            rate = moves.get(name, 0.0)
        elif found.task.points.values:
            raise ModelError(f"Over many operating points, only a design variable has one shift; {of} is none.")
        else:
            derivatives = point.derivatives(expression, [*moves, given.name])
            used = [
                rate * slope for rate, slope in zip([*moves.values(), 1], derivatives, strict=True) if np.any(slope)
            ]
            rate = sum(used, 0 * derivatives[0])
        if not np.isfinite(rate).all():
            raise SolveError(
                f"{of} has no single shift with {given.name} here: the optimum is flat in it, or a limit is about to "
                "be met or left. Optimise again at another value."
            )
        return unit.per(given.unit).quantity(rate)

    def _saved(self) -> dict[str, Quantity]:
        kinds = {name: self._point.model.symbols[name].kind for name in self.design}
        varied = {name: value for name, value in self.design.items() if kinds[name] in ("parameter", "size")}
        # Over many operating points, a freed parameter has no one value.
        freed = () if self._findings.task.points.values else self._point.problem.setup.free
        return varied | {name: self[name] for name in freed}

    def to_dict(self) -> Json:
        """As for any solution; the objective stands among the values."""
        data, found = super().to_dict(), self._findings
        data["values"].setdefault("objective", json_value(found.objective, found.goal.unit))
        if not self.agreed:
            failed = sum(map(math.isnan, found.ends))
            reached = f"Only {found.agreeing} of {len(found.ends)} starts reached this optimum"
            data["warnings"] = [*data["warnings"], f"{reached}; {failed} reached none." if failed else f"{reached}."]
        return data


def findings_of(optimum: Optimum) -> Findings:
    return optimum._findings
