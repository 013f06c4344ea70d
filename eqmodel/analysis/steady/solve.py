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
    """The value of every quantity of a model at one operating point, as ``solve`` returns it.

    ``solution["T"]`` is a Quantity in the declared unit. The index may also be a symbol or an expression, such as ``"T
    - T_a"``. A field gives an array, and an undefined value is NaN. Printing a solution gives a table.

    Attributes
    ----------
    model : Model
        The model that was solved.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> h = model.parameter("h", "10 W/(m^2*K)")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> T = model.variable("T", "degC")
    >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> solution = eq.solve(model)
    >>> round(solution["T"].m_as("K"), 2)
    378.15
    >>> round(solution["T - T_a"].magnitude, 1)
    80.0
    """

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
        """List the names of the quantities in the solution.

        Returns
        -------
        list of str
            The names, including those of the parameters.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> sorted(eq.solve(model).keys())
        ['A', 'U', 'UA']
        """
        return list(self._point.values)

    @exclusive
    def derivative(self, of: Name, by: Name) -> Quantity:
        """Compute the exact derivative of a result with respect to a given value.

        All other given values are held constant.

        Parameters
        ----------
        of : str or expression
            The result.
        by : str or symbol
            A parameter, or a result that was fixed in ``given``.

        Returns
        -------
        Quantity
            The derivative. It is an array if ``of`` is a field.

        Raises
        ------
        ModelError
            If ``by`` is a size, or is not a given value in this solution.

        Warns
        -----
        ValidityWarning
            If the solution lies on a kink. The derivative is then that for a rise of ``by``.

        Examples
        --------
        >>> model = eq.Model("plate")
        >>> G = model.parameter("G", "800 W/m^2")
        >>> h = model.parameter("h", "10 W/(m^2*K)")
        >>> T_a = model.parameter("T_a", "25 degC")
        >>> T = model.variable("T", "degC")
        >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
        >>> round(eq.solve(model).derivative("T", "G").m_as("K*m^2/W"), 3)
        0.1
        """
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
        """The warnings about this solution, such as a correlation outside its range or an undefined result."""
        return self._point.warnings()

    def to_dict(self) -> Json:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            ``"values"`` maps each name to its value and unit, and ``"warnings"`` is a list. An undefined value is None.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> eq.solve(model).to_dict()["values"]["UA"]
        {'value': 20.0, 'unit': 'W/K'}
        """
        entries = self._point.model.symbols
        values = {name: json_value(si, entries[name].unit) for name, si in self._point.values.items()}
        return {"values": values, "warnings": self.warnings}

    def _quantity(self, name: Name) -> tuple[sp.Expr, Unit]:
        """The expression and unit of a name, which may use definitions that were added after the solve."""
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
    """Solve a model at one steady operating point.

    Parameters
    ----------
    model : Model
        The model.
    given : dict, optional
        Maps names or symbols to values, such as ``{"G": "600 W/m^2"}``. A value for a parameter replaces the declared
        one. A value for a result fixes that result, and needs a parameter in ``free`` in exchange.
    free : list of str or symbols, optional
        Parameters to solve for: one for each result in ``given``.

    Returns
    -------
    Solution
        The value of every quantity.

    Raises
    ------
    ModelError
        If a name is unknown, or a value has the wrong unit or lies outside its bounds.
    StructureError
        If the equations do not determine the unknowns.
    SolveError
        If no solution is found.

    Warns
    -----
    ValidityWarning
        If a correlation is used outside its range.

    Notes
    -----
    Time derivatives are set to zero. The equations are ordered into block triangular form, and each block is solved by
    a damped Newton method.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> h = model.parameter("h", "10 W/(m^2*K)")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> T = model.variable("T", "degC")
    >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> round(eq.solve(model)["T"].magnitude, 1)
    105.0

    Find the irradiance that gives 60 °C:

    >>> round(eq.solve(model, {"T": "60 degC"}, free=["G"])["G"].magnitude, 1)
    350.0
    """
    point = SolvedPoint(posed(model, given, free))
    point.warn()
    return Solution(model, point)
