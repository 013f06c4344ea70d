"""Design optimisation over a dynamic year, by a derivative-free search."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.analysis.design.problem import Task
from eqmodel.analysis.design.ranges import Varied, spread
from eqmodel.analysis.problem.json_values import Json, json_value
from eqmodel.analysis.weather.annual import year_of
from eqmodel.analysis.weather.climate import Climate
from eqmodel.analysis.weather.dynamic_year import DynamicYear
from eqmodel.errors import ModelError, SolveError, listing
from eqmodel.model.display import Shown
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.units.unit import Quantity, quantity_in
from eqmodel.model.view.declarations import Name
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.derivative_free import NEAR, DerivativeFreeResult, DerivativeFreeSearch, TrialPoint
from eqmodel.progress import progress

if TYPE_CHECKING:
    import xarray as xr

# A large change of a temperature, in kelvin.
_KELVINS = 30.0
# The relative violation of a constraint that counts as rounding error.
_FEASIBILITY_TOLERANCE = 1e-9
_YEARS_PER_VARIABLE = 25


@dataclass(frozen=True)
class _Scale:
    """Scales a variable: logarithmically if it is positive, and otherwise linearly. Its range's width is not used."""

    varied: Varied
    first: float

    @property
    def _by_factors(self) -> bool:
        return self.first > 0 and self.varied.low >= 0 and self.varied.entry.unit.kind != "level"

    @property
    def _step(self) -> float:
        return _KELVINS if self.varied.entry.unit.kind == "level" else self.varied.size(self.first)

    def scaled(self, value: float) -> float:
        # Unlike a logarithm, asinh can reach zero.
        return math.asinh(50 * value / self.first) if self._by_factors else (value - self.first) / self._step

    def value(self, z: float) -> float:
        for end in (self.varied.low, self.varied.high, self.first):
            if z == self.scaled(end):
                return end
        return self.first * math.sinh(z) / 50 if self._by_factors else self.first + z * self._step


class _YearSearch:
    """The search for one choice of the integer sizes."""

    def __init__(self, model: Model, task: Task, year: Climate, sizes: Mapping[str, float], tick: Callable[[], None]):
        self._model, self.task, self._year, self._sizes, self._tick = declarations_of(model), task, year, sizes, tick
        self.scales = [_Scale(varied, task.first[varied.name]) for varied in task.continuous]
        ends = [[scale.scaled(end) for end in (scale.varied.low, scale.varied.high)] for scale in self.scales]
        self.lower, self.upper = np.reshape(ends, (-1, 2)).T
        self.search, self.failure = DerivativeFreeSearch(self._tried, self.lower, self.upper), ""
        # The scale of each constraint: the magnitude of its terms at the first design.
        self.terms: Floats | None = None

    def design(self, z: Floats) -> dict[str, float]:
        return {**self._sizes, **{s.varied.name: s.value(own) for s, own in zip(self.scales, z.tolist(), strict=True)}}

    def where(self, z: Floats) -> str:
        symbols = self._model.symbols
        return listing(f"{name} = {symbols[name].unit.show(value, 4)}" for name, value in self.design(z).items())

    def _tried(self, z: Floats) -> TrialPoint:
        task, (goal,) = self.task, self.task.objectives
        differences = [constraint.difference for constraint in task.constraints]
        year = DynamicYear(
            self._model, self._year, task.given | self.design(z), task.free, [goal.expression], differences
        )
        self._tick()
        try:
            found = year.settled()
        except SolveError as error:
            self.failure = f"At {self.where(z)}: {error}"
            return TrialPoint(z, np.nan, np.nan, np.full(len(differences), np.nan))
        if found.cautions or not np.isfinite(found.totals[0]):
            self.failure = (
                f"At {self.where(z)}: {' '.join(found.cautions) or f'{goal.label} has no value at some times.'}"
            )
            return TrialPoint(z, np.nan, np.nan, np.full(len(differences), np.nan))
        self.terms = np.where(found.run.terms > 0, found.run.terms, 1) if self.terms is None else self.terms
        low, high = np.reshape([[each.low, each.high] for each in task.constraints], (-1, 2)).T
        excess = (
            np.maximum(low - found.run.extremes[0], found.run.extremes[1] - high) / self.terms - _FEASIBILITY_TOLERANCE
        )
        return TrialPoint(z, goal.sign * found.totals[0], found.errors[0] * found.gross[0], excess)


class YearOptimum(Shown):
    """The result of ``optimize`` with ``dynamic=True``.

    Indexing it gives a design variable, or a result of the year such as ``"annual_heat"``.

    Attributes
    ----------
    model : Model
        The model that was optimised.
    objective : Quantity
        The value of the objective.
    error : Quantity
        The estimated integration error of the objective. No feasible design that was tried nearby is better by more.
    design : dict of str to Quantity
        The optimal value of each design variable. It can be passed as ``given``.
    active : dict of str to Quantity
        The Lagrange multiplier of each active bound or constraint: the change in the objective per unit rise of its
        limit. It comes from finite differences, and is accurate to a few percent.
    agreed : bool
        Whether every start reached this value of the objective.
    year : xarray.Dataset
        The result of ``annual`` at the optimal design.
    warnings : list of str
        The warnings about this result.

    Examples
    --------
    >>> model = eq.Model("panel")
    >>> G = model.parameter("G", "0 W/m^2")
    >>> A = model.parameter("A", "1 m^2")
    >>> tau = model.parameter("tau", "10 min")
    >>> Q = model.variable("Q", "W")
    >>> lag = model.equation("lag", sp.Eq(tau * sp.Derivative(Q, model.time()), A * G - Q))
    >>> model.outdoors("fixed", {G: eq.weather.beam}, heat=Q)
    >>> hours = {"time [UTC]": ["2024-06-21 11:00", "2024-06-21 12:00"], "beam [W/m^2]": [400, 600]}
    >>> best = eq.optimize(model, maximize="Q", vary={A: ("1 m^2", "2 m^2")}, weather=hours, dynamic=True)
    >>> round(best["A"].magnitude, 1)
    2.0
    """

    def __init__(
        self, model: Model, search: _YearSearch, found: DerivativeFreeResult, agreed: bool, year: Climate
    ) -> None:
        task, best = search.task, found.best
        self.model, self.agreed, self._task, self._design = model, agreed, task, search.design(best.z)
        (goal,), entries = task.objectives, task.model.symbols
        idle = [task.continuous[number].name for number in found.idle]
        self._design |= {name: task.first[name] for name in idle}
        self._objective = goal.sign * best.value
        self.objective: Quantity = goal.unit.quantity(self._objective)
        self.error: Quantity = goal.unit.step.quantity(best.error)
        self.design = {name: entries[name].unit.quantity(value) for name, value in self._design.items()}
        self.active = _multipliers(search, found)
        self.year: xr.Dataset = year_of(declarations_of(model), year, task.given | self._design, task.free, initial={})
        self.warnings = [f"{name} has no effect on this problem, and was left at its value." for name in idle]
        for name in dict.fromkeys(task.continuous[number].name for number in found.flat):
            self.warnings.append(f"The optimum is flat in {name}: a large change has less effect than the error.")
        self.warnings += self.year.attrs["warnings"].splitlines()

    __repr__ = Shown.__str__

    def __getitem__(self, name: Name) -> Quantity:
        name = str(name)
        if name in self.design:
            return self.design[name]
        if name not in self.year.variables or "units" not in self.year[name].attrs:
            raise ModelError(f"{name} is neither a design variable nor a result of the year, such as annual_heat.")
        return quantity_in(self.year[name].values[()], self.year[name].attrs["units"])

    def shift(self, of: Name, by: Name) -> Quantity:
        """Raise an error, since a dynamic year has no exact derivatives.

        To see how the optimum moves, optimise again at another value.

        Parameters
        ----------
        of, by : str or symbol
            As in ``Optimum.shift``.

        Returns
        -------
        Quantity
            Nothing is ever returned.

        Raises
        ------
        ModelError
            Always.

        Examples
        --------
        >>> model = eq.Model("panel")
        >>> G = model.parameter("G", "0 W/m^2")
        >>> A = model.parameter("A", "1 m^2")
        >>> tau = model.parameter("tau", "10 min")
        >>> Q = model.variable("Q", "W")
        >>> lag = model.equation("lag", sp.Eq(tau * sp.Derivative(Q, model.time()), A * G - Q))
        >>> model.outdoors("fixed", {G: eq.weather.beam}, heat=Q)
        >>> hours = {"time [UTC]": ["2024-06-21 11:00", "2024-06-21 12:00"], "beam [W/m^2]": [400, 600]}
        >>> best = eq.optimize(model, maximize="Q", vary={A: ("1 m^2", "2 m^2")}, weather=hours, dynamic=True)
        >>> best.shift("A", "tau")
        Traceback (most recent call last):
            ...
        eqmodel.errors.ModelError: A dynamic year has no exact derivatives. ...
        """
        raise ModelError(f"A dynamic year has no exact derivatives. To see {of} move, optimise again at another {by}.")

    def _saved(self) -> dict[str, Quantity]:
        return {n: v for n, v in self.design.items() if self._task.model.symbols[n].kind in ("parameter", "size")}

    def to_dict(self) -> Json:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            ``"values"`` holds the design, the objective and the totals of the year, and ``"warnings"`` is a list.

        Examples
        --------
        >>> model = eq.Model("panel")
        >>> G = model.parameter("G", "0 W/m^2")
        >>> A = model.parameter("A", "1 m^2")
        >>> tau = model.parameter("tau", "10 min")
        >>> Q = model.variable("Q", "W")
        >>> lag = model.equation("lag", sp.Eq(tau * sp.Derivative(Q, model.time()), A * G - Q))
        >>> model.outdoors("fixed", {G: eq.weather.beam}, heat=Q)
        >>> hours = {"time [UTC]": ["2024-06-21 11:00", "2024-06-21 12:00"], "beam [W/m^2]": [400, 600]}
        >>> best = eq.optimize(model, maximize="Q", vary={A: ("1 m^2", "2 m^2")}, weather=hours, dynamic=True)
        >>> best.to_dict()["values"]["A"]
        {'value': 2.0, 'unit': 'm^2'}
        """
        entries, unit = self._task.model.symbols, self._task.objectives[0].unit
        values = {name: json_value(value, entries[name].unit) for name, value in self._design.items()}
        for name, total in self.year.data_vars.items():
            if not total.dims and np.isfinite(total):
                values[str(name)] = {"value": float(total), "unit": total.attrs["units"]}
        return {"values": values | {"objective": json_value(self._objective, unit)}, "warnings": self.warnings}


def task_of(optimum: YearOptimum) -> Task:
    return optimum._task


def _multipliers(search: _YearSearch, found: DerivativeFreeResult) -> dict[str, Quantity]:
    """The Lagrange multipliers, from finite differences. They are accurate to a few percent."""
    assert found.derivatives is not None and search.terms is not None
    task, (goal,), z = search.task, search.task.objectives, found.best.z
    labels, normals, units = [], [], []
    for constraint, excess, derivatives, terms in zip(
        task.constraints, found.best.excess, found.derivatives[1:], search.terms, strict=True
    ):
        if derivatives.any() and -excess <= NEAR / 4 * np.abs(derivatives).sum():
            labels.append(constraint.label)
            normals.append(derivatives * terms * (1 if constraint.high < np.inf else -1))
            units.append(constraint.unit)
    for number, scale in enumerate(search.scales):
        for end, sign in ((search.lower[number], ">="), (search.upper[number], "<=")):
            if z[number] == end and number not in found.idle:
                unit, inward = scale.varied.entry.unit, NEAR if sign == ">=" else -NEAR
                labels.append(f"{scale.varied.name} {sign} {unit.show(scale.value(end))}")
                normals.append(np.eye(len(z))[number] * (scale.value(end + inward) - scale.value(end)) / inward)
                units.append(unit)
    multipliers = np.linalg.lstsq(np.reshape(normals, (len(normals), len(z))).T, goal.sign * found.derivatives[0])[0]
    return {label: goal.unit.per(unit).quantity(p) for label, unit, p in zip(labels, units, multipliers, strict=True)}


def best_in_time(model: Model, task: Task, year: Climate) -> YearOptimum:
    if equalities := [each.label for each in task.constraints if each.low == each.high]:
        raise ModelError(f"Over a dynamic year, {equalities[0]} cannot be a constraint. State it with model.connect.")
    choices, ends = task.size_choices(), []
    expected = len(choices) * task.starts * (1 + _YEARS_PER_VARIABLE * len(task.continuous))
    with progress(expected, "years, roughly") as advance:
        for sizes in choices:
            search = _YearSearch(model, task, year, sizes, lambda: advance(1))
            for start in spread(task.continuous, np.array([s.first for s in search.scales]), task.starts):
                z = np.array([scale.scaled(value) for scale, value in zip(search.scales, start, strict=True)])
                ends.append((search, search.search.run(z)))
    feasible = [end for end in ends if end[1].best.is_feasible]
    search, found = min(feasible, key=lambda end: end[1].best.value, default=ends[0])
    if not found.is_optimal:
        raise SolveError(_why_not(search, found))
    own = [other.best for each, other in ends if each is search]
    agreed = all(other.is_feasible and other.value <= found.best.value + 2 * found.best.error for other in own)
    return YearOptimum(model, search, found, agreed, year)


def _why_not(search: _YearSearch, found: DerivativeFreeResult) -> str:
    task, best = search.task, found.best
    if not np.isfinite(best.value):
        return f"No design with a value was found. {search.failure}"
    if not best.is_feasible:
        missed = listing(each.label for each, excess in zip(task.constraints, best.excess, strict=True) if excess > 0)
        return (
            f"No design was found that meets every constraint. The closest, {search.where(best.z)}, violates {missed}."
        )
    if found.unbounded:
        names = listing(task.continuous[number].name for number in found.unbounded)
        return (
            f"There is no optimum: the objective gets no worse as {names} "
            f"goes on without limit, past {search.where(best.z)}. Give a range, or a cost that stops it."
        )
    return f"No optimum could be confirmed. The best feasible design found is {search.where(best.z)}. {search.failure}"
