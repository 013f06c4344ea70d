"""Solving one operating point, and reading its solution."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from eqmodel.analysis.problem.datasets import attributes
from eqmodel.analysis.problem.json_values import Json, json_value
from eqmodel.analysis.problem.one_sided_derivatives import right_derivatives
from eqmodel.analysis.problem.problem import Given, posed
from eqmodel.analysis.problem.quantities import quantity_of
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError, warn
from eqmodel.model.display import Shown
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.binding import inline
from eqmodel.model.units.unit import Quantity, Unit
from eqmodel.model.view.declarations import Name
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    import xarray as xr


class Solution(Shown):
    """Every quantity of a model at one operating point. An undefined one is NaN."""

    def __init__(self, model: Model, point: SolvedPoint) -> None:
        self.model, self._point = model, point

    @exclusive
    def __getitem__(self, name: Name) -> Quantity:
        """A symbol in its declared unit, or any expression in the model's symbols. A field gives an array."""
        point = self._point
        if isinstance(name, str) and name in point.values:
            return point.model.symbols[name].unit.quantity(point.values[name])
        expression, unit = self._quantity(name)
        return unit.quantity(point.evaluate([expression])[0])

    def __iter__(self) -> Iterator[str]:
        return iter(self._point.values)

    def __len__(self) -> int:
        return len(self._point.values)

    def __repr__(self) -> str:
        return str(self)

    def keys(self) -> list[str]:
        return list(self._point.values)

    @exclusive
    def derivative(self, of: Name, by: Name) -> Quantity:
        """The exact rate of change of a result with a given value, all other given values held."""
        entry = self._point.model.entry(by)
        if entry.name not in self._point.problem.system.inputs:
            cause = "a whole number" if entry.kind == "size" else "a result here"
            raise ModelError(f"A derivative is taken with respect to a given value; {entry.name} is {cause}.")
        expression, unit = self._quantity(of)
        derivatives, cautions = right_derivatives(self._point, expression, [entry.name])
        for caution in cautions:
            warn(caution)
        return unit.per(entry.unit).quantity(derivatives[0])

    @cached_property
    @exclusive
    def warnings(self) -> list[str]:
        """Correlations used outside their range, undefined results, and signs that the solution is not unique."""
        return self._point.warnings()

    def to_dict(self) -> Json:
        """The solution as strict JSON data, as `--json` prints it."""
        entries = self._point.model.symbols
        values = {name: json_value(si, entries[name].unit) for name, si in self._point.values.items()}
        return {"values": values, "warnings": self.warnings}

    def _quantity(self, name: Name) -> tuple[sp.Expr, Unit]:
        """It may use definitions that were added after the solve."""
        solved = self._point.model
        try:
            return quantity_of(solved, name)
        except ModelError:
            current = declarations_of(self.model)
            expression, unit = quantity_of(current, name)
        added = [entry.name for entry in current.of_kind("definition") if entry.name not in solved]
        return quantity_of(solved, inline(current.symbols, expression, added))[0], unit

    def _dataset(self) -> xr.Dataset:
        import xarray as xr

        model, variables = self._point.model, {}
        for name, si in self._point.values.items():
            entry = model.symbols[name]
            axes = [axis for axis in model.symbols if axis in entry.axes] if entry.axes else []
            along = [name] if entry.kind in ("coordinate", "series") else axes
            variables[name] = (along, entry.unit.from_si(si), attributes(entry))
        return xr.Dataset(variables, attrs={"model": model.name, "warnings": "\n".join(self.warnings)})


def point_of(solution: Solution) -> SolvedPoint:
    return solution._point


@exclusive
def solve(model: Model, given: Given = None, *, free: Iterable[Name] = ()) -> Solution:
    """Solve a model. `given` replaces declared values, or fixes a result in exchange for a parameter in `free`."""
    point = SolvedPoint(posed(model, given, free))
    point.warn()
    return Solution(model, point)
