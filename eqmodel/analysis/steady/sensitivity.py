"""What a result depends on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eqmodel.analysis.problem.json_values import Json, json_quantity
from eqmodel.analysis.problem.one_sided_derivatives import right_derivatives
from eqmodel.analysis.problem.problem import Given
from eqmodel.analysis.problem.quantities import quantity_of
from eqmodel.analysis.steady.solve import Solution, point_of, solve
from eqmodel.errors import ModelError, warn
from eqmodel.model.display import Shown
from eqmodel.model.expressions.printing import text
from eqmodel.model.model import Model
from eqmodel.model.records.records import Entry
from eqmodel.model.units.unit import Quantity
from eqmodel.model.view.declarations import Name
from eqmodel.threads import exclusive


@dataclass(repr=False)
class Sensitivities(Shown):
    """By input, most influential first: the exact `derivatives` of a result, and the `effects` of a small rise.

    That rise is 1 K for a temperature, 1 deg for an angle and 1 % for anything else.
    """

    solution: Solution
    result: str
    derivatives: dict[str, Quantity]
    effects: dict[str, Quantity]

    __repr__ = Shown.__str__

    def to_dict(self) -> Json:
        values = {f"d({self.result})/d({name})": json_quantity(slope) for name, slope in self.derivatives.items()}
        return {"values": values, "warnings": self.solution.warnings}


def small_rise(entry: Entry, value: float) -> tuple[float, str]:
    fixed = {"level": (1.0, "1 K"), "angle": (np.pi / 180, "1 deg")}
    return fixed.get(entry.unit.kind, (0.01 * abs(value), "1 %"))


@exclusive
def sensitivity(model: Model, result: Name, *, given: Given = None, free: Iterable[Name] = ()) -> Sensitivities:
    """Rank all given values by their influence on one result, a name or an expression."""
    solution = solve(model, given, free=free)
    point = point_of(solution)
    problem = point.problem
    expression, unit = quantity_of(problem.model, result)
    derivatives, cautions = right_derivatives(point, expression, problem.system.inputs)
    if derivatives.ndim > 1:
        raise ModelError(f"{result} is a field. Reduce it to one value, with mean or peak.")
    solution.warnings.extend(cautions)
    for caution in cautions:
        warn(caution)
    entries = [model.symbols[name] for name in problem.system.inputs]
    effects = [
        slope * small_rise(e, problem.values[e.name])[0] for e, slope in zip(entries, derivatives.tolist(), strict=True)
    ]
    ranked = sorted(zip(entries, derivatives, effects, strict=True), key=lambda row: -np.nan_to_num(abs(row[2])))
    return Sensitivities(
        solution,
        result if isinstance(result, str) else text(result),
        {entry.name: unit.per(entry.unit).quantity(slope) for entry, slope, _ in ranked},
        {entry.name: unit.step.quantity(effect) for entry, _, effect in ranked},
    )
