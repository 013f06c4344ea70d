"""Local sensitivity analysis, with exact derivatives from the implicit function theorem."""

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
    """The result of ``sensitivity``. Its dictionaries list the most influential input first.

    Attributes
    ----------
    solution : Solution
        The solution at which the derivatives were taken.
    result : str
        The result that was differentiated.
    derivatives : dict of str to Quantity
        The exact derivative with respect to each input.
    effects : dict of str to Quantity
        The first-order change of the result for a small rise in each input: 1 K for an absolute temperature, 1 deg for
        an angle and 1 % for anything else.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> h = model.parameter("h", "10 W/(m^2*K)")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> T = model.variable("T", "degC")
    >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> found = eq.sensitivity(model, "T")
    >>> round(found.effects["h"].magnitude, 2)
    -0.8
    """

    solution: Solution
    result: str
    derivatives: dict[str, Quantity]
    effects: dict[str, Quantity]

    __repr__ = Shown.__str__

    def to_dict(self) -> Json:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            ``"values"`` holds the derivatives, and ``"warnings"`` is a list.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> eq.sensitivity(model, "UA").to_dict()["values"]["d(UA)/d(A)"]["value"]
        2.0
        """
        values = {
            f"d({self.result})/d({name})": json_quantity(derivative) for name, derivative in self.derivatives.items()
        }
        return {"values": values, "warnings": self.solution.warnings}


def small_rise(entry: Entry, value: float) -> tuple[float, str]:
    fixed = {"level": (1.0, "1 K"), "angle": (np.pi / 180, "1 deg")}
    return fixed.get(entry.unit.kind, (0.01 * abs(value), "1 %"))


@exclusive
def sensitivity(model: Model, result: Name, *, given: Given = None, free: Iterable[Name] = ()) -> Sensitivities:
    """Rank all given values by their influence on one result.

    Parameters
    ----------
    model : Model
        The model.
    result : str or expression
        The result. It must be a single value, so reduce a field with ``mean`` or ``peak``.
    given : dict, optional
        Values that replace the declared ones, as in ``solve``.
    free : list of str or symbols, optional
        Parameters to solve for, as in ``solve``.

    Returns
    -------
    Sensitivities
        The exact derivative with respect to each given value, and the effect of a small rise in it.

    Raises
    ------
    ModelError
        If the result is unknown or is a field.
    SolveError
        If the model has no solution.

    Warns
    -----
    ValidityWarning
        If the solution lies on a kink. The derivatives are then those for a rise.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> h = model.parameter("h", "10 W/(m^2*K)")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> T = model.variable("T", "degC")
    >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> list(eq.sensitivity(model, "T").effects)[0]
    'T_a'
    """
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
        derivative * small_rise(e, problem.values[e.name])[0]
        for e, derivative in zip(entries, derivatives.tolist(), strict=True)
    ]
    ranked = sorted(zip(entries, derivatives, effects, strict=True), key=lambda row: -np.nan_to_num(abs(row[2])))
    return Sensitivities(
        solution,
        result if isinstance(result, str) else text(result),
        {entry.name: unit.per(entry.unit).quantity(derivative) for entry, derivative, _ in ranked},
        {entry.name: unit.step.quantity(effect) for entry, _, effect in ranked},
    )
