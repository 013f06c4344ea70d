"""Shows that a proof is about something: at one point, the model has a solution and the side conditions hold."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.rationalize import exact
from eqmodel.symbolic.algebra.balls import Balls, NoValue, Ranges
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.checker.certificate import Rejected
from eqmodel.symbolic.checker.state import Conditions, State

# A condition along a coordinate is tried in so many equal steps.
_STEPS = 16
_BRIEF = 1e-9
# Along a coordinate, a function that is never zero keeps its sign.
_SIGNS = {sp.Gt: [{1}], sp.Ge: [{0, 1}], sp.Lt: [{-1}], sp.Le: [{-1, 0}], sp.Eq: [{0}], sp.Ne: [{1}, {-1}]}


@dataclass(frozen=True)
class Witness:
    """The parameters in SI, and the model's numerical solution there if it has one."""

    values: Mapping[str, float]
    solution: Ranges | None = None


def holds_at(premises: Premises, conditions: Conditions, witness: Witness, *, is_brief: bool = True) -> bool:
    """Raises NoValue if a condition cannot be tried, as one on a derivative that has no formula."""
    everywhere = Balls(premises, witness.values, witness.solution)
    for condition in (each for each in conditions if not isinstance(each, str)):
        places = places_along(premises, condition.lhs, witness.values, is_brief=is_brief)
        balls = (Balls(premises, {**witness.values, **at}, witness.solution) if at else everywhere for at in places)
        signs = {each.sign(condition.lhs) for each in balls}
        if not any(signs <= allowed for allowed in _SIGNS[condition.func]):
            return False
    return True


def places_along(
    premises: Premises, expression: sp.Expr, values: Mapping[str, float], *, is_brief: bool = False
) -> Iterator[dict[str, float]]:
    """Values for the expression's axes, from end to end. If `is_brief`, a solution in time need only begin."""
    axes, grids = sorted(axes_in(expression), key=str), []
    for axis in axes:
        extent = float(Balls(premises, values)(premises.extent(axis)).mid())
        if premises.is_time(axis) and is_brief:
            grids.append([0.0, _BRIEF * extent])
        elif premises.is_series(axis):
            grids.append(sorted({1.0, min(2.0, extent), extent}))
        else:
            grids.append([extent * step / _STEPS for step in range(0, _STEPS + 1, len(axes) ** 2)])
    for place in product(*grids):
        yield {axis.name: value for axis, value in zip(axes, place, strict=True)}


def has_witness(state: State, conditions: Conditions, witnesses: Iterable[Witness], *, needs_solution: bool) -> bool:
    for witness in witnesses:
        with suppress(Rejected, NoValue):
            own = () if witness.solution is not None or not needs_solution else _solved_by_the_formulas(state)
            if holds_at(state, (*conditions, *own), witness):
                return True
    return False


def _solved_by_the_formulas(state: State) -> Conditions:
    """Without a numerical solution, the formulas must satisfy every equation, and keep within the bounds."""
    conditions = Conditions()
    for name in state.own_equations:
        residual, own = state.equation(name, may_link=True)
        conditions += own + state.require_zero(residual, name)
    for (name, by), derivative in state.derivatives.items():
        if name in state.bindings and state.model.symbols[by].kind == "coordinate":
            own_derivative = state.derivative_along(state.bindings[name].symbol, state.model[by])
            conditions += state.require_zero(own_derivative - derivative, str(derivative))
    for entry in (entry for entry in state.model.of_kind("variable") if entry.name in state.bindings):
        for side, end in zip((1, -1), entry.bounds, strict=True):
            if abs(end) < float("inf"):
                conditions += (sp.Ge(side * (state.steady(entry.symbol) - exact(end)), 0, evaluate=False),)
    return conditions
