"""The result of `optimize`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from eqmodel.analysis.design.post_optimal import PostOptimal
from eqmodel.analysis.design.search import SearchResult
from eqmodel.analysis.problem.json_values import Json, json_value
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.analysis.steady.solve import Solution
from eqmodel.errors import ModelError, SolveError
from eqmodel.model.model import Model
from eqmodel.model.units.unit import Quantity
from eqmodel.model.view.declarations import Name
from eqmodel.threads import exclusive


class Optimum(Solution):
    """The result of ``optimize``: a Solution at the best design.

    With a table or weather, it is the solution at the operating point that adds the most to the objective.

    Attributes
    ----------
    objective : Quantity
        The value of the objective.
    design : dict of str to Quantity
        The optimal value of each design variable. It can be passed as ``given``.
    active : dict of str to Quantity
        The Lagrange multiplier of each active bound or constraint: the change in the objective per unit rise of its
        limit.
    agreed : bool
        Whether every start reached this value of the objective.

    Examples
    --------
    >>> model = eq.Model("can")
    >>> r = model.parameter("r", "3 cm")
    >>> V = model.parameter("V", "1000 cm^3")
    >>> area = model.define("area", "cm^2", 2 * sp.pi * r**2 + 2 * V / r)
    >>> best = eq.optimize(model, minimize="area", vary={"r": ("1 cm", "4 cm")})
    >>> round(best.design["r"].magnitude, 2)
    4.0
    >>> round(best.active["r <= 4 cm"].m_as("cm^2/cm"), 1)
    -74.7
    """

    def __init__(self, model: Model, best: SearchResult, runs: Sequence[Sequence[SearchResult]]) -> None:
        found = self._post_optimal = PostOptimal(best, runs)
        task, unit = found.task, found.goal.unit
        super().__init__(model, SolvedPoint(task.problem(found.design, found.point), found.state[:, found.point]))
        self.objective: Quantity = unit.quantity(found.objective)
        self.design: dict[str, Quantity] = {v.name: v.entry.unit.quantity(found.design[v.name]) for v in task.varied}
        self.active: dict[str, Quantity] = {
            label: per.quantity(multiplier) for label, (multiplier, per) in found.multipliers.items()
        }
        self.agreed = bool(found.agreeing == len(found.ends))

    @cached_property
    @exclusive
    def start(self) -> Solution | None:
        """The solution at the starting design, or None if the model has no solution there."""
        found = self._post_optimal
        with suppress(SolveError):
            return Solution(self.model, SolvedPoint(found.task.problem(found.task.first, found.point)))
        return None

    @cached_property
    @exclusive
    def warnings(self) -> list[str]:
        """The warnings of a Solution, and those about the optimum, such as a variable without effect."""
        return [*self._post_optimal.warnings, *self._point.warnings()]

    @exclusive
    def shift(self, of: Name, by: Name) -> Quantity:
        """Compute the derivative of the optimum with respect to a given value.

        The design is optimised again as the value changes, whereas ``derivative`` holds it constant.

        Parameters
        ----------
        of : str or expression
            A design variable or a result. With a table or weather, it must be a design variable.
        by : str or symbol
            A given value that is neither varied nor a size.

        Returns
        -------
        Quantity
            The derivative of ``of`` with respect to ``by``.

        Raises
        ------
        ModelError
            If ``of`` or ``by`` is not of the kind described above.
        SolveError
            If the derivative is not unique, because the optimum is flat or the active set is about to change.

        Examples
        --------
        >>> model = eq.Model("can")
        >>> r = model.parameter("r", "3 cm")
        >>> V = model.parameter("V", "1000 cm^3")
        >>> area = model.define("area", "cm^2", 2 * sp.pi * r**2 + 2 * V / r)
        >>> best = eq.optimize(model, minimize="area", vary={"r": ("1 cm", "20 cm")})
        >>> round(best.shift("r", "V").m_as("cm/L"), 2)
        1.81
        """
        found, point = self._post_optimal, self._point
        given, (expression, unit) = point.model.entry(by), self._quantity(of)
        if given.name not in found.givens:
            raise ModelError(f"The optimum shifts with a given value; {given.name} is varied, a size or a result here.")
        moves = found.shifts(given.name)
        if (name := getattr(expression, "name", "")) in found.design:
            rate = moves.get(name, 0.0)
        elif found.task.points.values:
            raise ModelError(f"Over many operating points, only a design variable has a shift; {of} is not one.")
        else:
            derivatives = point.derivatives(expression, [*moves, given.name])
            used = [
                rate * partial
                for rate, partial in zip([*moves.values(), 1], derivatives, strict=True)
                if np.any(partial)
            ]
            rate = sum(used, 0 * derivatives[0])
        if not np.isfinite(rate).all():
            raise SolveError(
                f"{of} has no single shift with {given.name} here: the optimum is flat in it, or the set of "
                "active constraints is about to change. Optimise again at another value."
            )
        return unit.per(given.unit).quantity(rate)

    def _saved(self) -> dict[str, Quantity]:
        kinds = {name: self._point.model.symbols[name].kind for name in self.design}
        varied = {name: value for name, value in self.design.items() if kinds[name] in ("parameter", "size")}
        # Over many operating points, a freed parameter has no one value.
        freed = () if self._post_optimal.task.points.values else self._point.problem.setup.free
        return varied | {name: self[name] for name in freed}

    def to_dict(self) -> Json:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            The same as for a Solution, with ``"objective"`` among the values.

        Examples
        --------
        >>> model = eq.Model("can")
        >>> r = model.parameter("r", "3 cm")
        >>> V = model.parameter("V", "1000 cm^3")
        >>> area = model.define("area", "cm^2", 2 * sp.pi * r**2 + 2 * V / r)
        >>> best = eq.optimize(model, minimize="area", vary={"r": ("1 cm", "20 cm")})
        >>> round(best.to_dict()["values"]["objective"]["value"], 1)
        553.6
        """
        data, found = super().to_dict(), self._post_optimal
        data["values"].setdefault("objective", json_value(found.objective, found.goal.unit))
        if not self.agreed:
            failed = sum(map(math.isnan, found.ends))
            reached = f"Only {found.agreeing} of {len(found.ends)} starts reached this optimum"
            data["warnings"] = [*data["warnings"], f"{reached}; {failed} reached none." if failed else f"{reached}."]
        return data


def post_optimal_of(optimum: Optimum) -> PostOptimal:
    return optimum._post_optimal
