"""Solving one operating point, and reading its solution."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from eqmodel.analysis.datasets import attributes
from eqmodel.analysis.problem import Given, Problem, given_values, outside
from eqmodel.errors import ModelError, ValidityWarning, listing
from eqmodel.model.binding import names_in
from eqmodel.model.checking import Checker
from eqmodel.model.display import Shown
from eqmodel.model.model import Model, Name
from eqmodel.model.units import Quantity, Unit, split
from eqmodel.numeric.evaluate import Caller, Floats
from eqmodel.numeric.sensitivity import Sensitivity
from eqmodel.numeric.solver import Solver
from eqmodel.numeric.system import TINY


class Solution(Shown):
    """Every quantity of a model at one operating point. An undefined one is NaN."""

    def __init__(self, problem: Problem, x: Floats) -> None:
        self.model = problem.model
        self._problem, self._x = problem, x
        entries = problem.reported()
        computed = self._evaluate([entry.symbol for entry in entries])
        known = problem.values | {entry.name: value for entry, value in zip(entries, computed, strict=True)}
        self._si = {name: known[name] for name in self.model.symbols if name in known}

    def __getitem__(self, name: Name) -> Quantity:
        """A symbol in its declared unit, or any expression in the model's symbols. A field gives an array."""
        if isinstance(name, str) and name in self._si:
            return self.model.symbols[name].unit.quantity(self._si[name])
        expression, unit = quantity_of(self.model, name)
        return unit.quantity(self._evaluate([expression])[0])

    def __iter__(self) -> Iterator[str]:
        return iter(self._si)

    def __len__(self) -> int:
        return len(self._si)

    def __repr__(self) -> str:
        return str(self)

    def keys(self) -> list[str]:
        return list(self._si)

    def derivative(self, of: Name, by: Name) -> Quantity:
        """The exact rate of change of a result with a given value, all other given values held."""
        entry = self.model._entry(by)
        if entry.name not in self._problem.system.inputs:
            cause = "a whole number" if entry.kind == "size" else "a result here"
            raise ModelError(f"A derivative is taken with respect to a given value; {entry.name} is {cause}.")
        expression, unit = quantity_of(self.model, of)
        return unit.per(entry.unit).quantity(self._slopes(expression, [entry.name])[0])

    @cached_property
    def warnings(self) -> list[str]:
        """Correlations used outside their range, undefined results, and signs that the solution is not unique."""
        found = [f"{problem}: {detail}." for problem, detail in self._out_of_range.items()]
        if undefined := [name for name, value in self._si.items() if np.isnan(value).any()]:
            found.append(f"Undefined at this point: {listing(undefined)}.")
        for block, rows in Solver.of(self._problem.system).dependent(self._x, np.array(self._problem.inputs())):
            names = listing(span.name for span in block.equations if any(span.start <= r < span.stop for r in rows))
            found.append(f"The Jacobian of {names} is singular here, so this solution may not be the only one.")
        return found

    def to_dict(self) -> dict[str, Any]:
        """The solution as strict JSON data, as `--json` prints it."""
        values = {name: json_value(si, self.model.symbols[name].unit) for name, si in self._si.items()}
        return {"values": values, "warnings": self.warnings}

    def _dataset(self) -> Any:
        import xarray as xr

        variables = {}
        for entry in (self.model.symbols[name] for name in self._si):
            axes = [name for name in self.model.symbols if name in entry.axes]
            along = [entry.name] if entry.kind in ("coordinate", "series") else axes
            variables[entry.name] = (along, entry.unit.from_si(self._si[entry.name]), attributes(entry))
        return xr.Dataset(variables, attrs={"model": self.model.name, "warnings": "\n".join(self.warnings)})

    @cached_property
    def _out_of_range(self) -> dict[str, str]:
        checks = self._problem.ranges()
        worst: dict[str, tuple[float, str]] = {}
        for (limits, user, _), values in zip(checks, self._evaluate([check[2] for check in checks]), strict=True):
            distance = np.nan_to_num(outside(limits, np.ravel(values)))
            if distance.max() > worst.get(problem := limits.warning, (0,))[0]:
                value = limits.unit.show(np.ravel(values)[distance.argmax()], 4)
                worst[problem] = (distance.max(), f"{limits.quantity} = {value} in {user}")
        return {problem: detail for problem, (_, detail) in worst.items()}

    def _warn(self) -> None:
        # Without the value, so that Python shows each only once in a loop.
        for problem in self._out_of_range:
            warnings.warn(problem, ValidityWarning, stacklevel=3)

    def _evaluate(self, expressions: Sequence[sp.Basic]) -> list[Any]:
        outputs = self._problem.system.outputs(expressions)
        values = Caller(outputs.function)(self._x, np.array(self._problem.inputs()))[0]
        values[~np.isfinite(values)] = np.nan
        return [values[span.indices].reshape(tuple(span.shape.values()))[()] for span in outputs.spans]

    def _slopes(self, expression: sp.Expr, inputs: Sequence[str]) -> Floats:
        """SI derivatives, one row an input."""
        sensitivity = Sensitivity.of(self._problem.system, [expression], inputs)
        slopes, closer = (
            sensitivity(self._x[:, None], self._problem.inputs(tiny=tiny))[0][..., 0].T for tiny in (TINY, TINY**1.5)
        )
        # A slope that grows as a zero base is approached more closely is infinite: sqrt(wind) in still air.
        slopes = np.where(np.abs(closer) > 1.01 * np.abs(slopes), np.copysign(np.inf, slopes), slopes)
        return slopes.reshape(len(inputs), *sensitivity.outputs.spans[0].shape.values())


def quantity_of(model: Model, name: Name) -> tuple[sp.Expr, Unit]:
    """A name, text or expression as something to evaluate, and the unit to report it in."""
    if isinstance(name, str) and name.isidentifier() and name != "pi":
        name = model[name]
    expression = model._bound(name, f"The expression {name}")
    if not isinstance(expression, sp.Expr):
        raise ModelError(f"Expected a quantity, but {name} is a comparison.")
    return explicit(model, expression), Checker(model.symbols, str(name)).unit(expression)


def explicit(model: Model, expression: sp.Basic) -> sp.Basic:
    """The expression with derived coefficients replaced by their formulas."""
    if not any(model.symbols[name].derived for name in names_in(expression)):
        return expression
    from eqmodel.symbolic.coefficients import without_coefficients

    return without_coefficients(model, expression)


def json_numbers(numbers: Any) -> Any:
    """A float or nested lists of them, with None for what is not finite."""
    array = np.asarray(numbers, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def json_value(si: Any, unit: Unit) -> dict[str, Any]:
    return {"value": json_numbers(unit.from_si(si)), "unit": unit.text}


def json_quantity(quantity: Quantity) -> dict[str, Any]:
    number, unit = split(quantity, "")
    return {"value": json_numbers(number), "unit": unit.text}


def solve(model: Model, given: Given = None, *, free: Iterable[Name] = ()) -> Solution:
    """Solve a model. `given` replaces declared values, or fixes a result in exchange for a parameter in `free`."""
    problem = Problem(model, given_values(model, given), free)
    solution = Solution(problem, problem.solve())
    solution._warn()
    return solution
