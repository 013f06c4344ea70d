"""What `derive` and `verify` start from: the model under its assumptions, in the steady state or in time."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.forcing import require_unforced
from eqmodel.analysis.algebra.time_scales import Timetable
from eqmodel.analysis.algebra.trajectories import Run
from eqmodel.analysis.problem.problem import Given, Problem
from eqmodel.analysis.problem.quantities import expression_of
from eqmodel.errors import ModelError, UnitError, listing
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.symbols import TIME, is_named
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.model.records.binding import reached
from eqmodel.model.records.records import Kind
from eqmodel.model.structure.material_interfaces import layered
from eqmodel.model.structure.state_variables import as_state, first_order, follows_time, states
from eqmodel.model.structure.switching_functions import latches, residuals
from eqmodel.model.units.unit import Unit, Value, to_si
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.transforms.substitute_parameters import equated, with_a_change
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON, InTime


@dataclass(frozen=True)
class Setting:
    """The model under a set of assumptions.

    `assumed` holds the parameters that are fixed at numbers, and `shown` describes every assumption in words. `by`
    maps each of them, or each tied parameter, that a derivative is taken by to the parameter that is varied for it.
    """

    model: Declarations
    assumed: dict[str, float]
    shown: list[str]
    in_time: InTime | None = None
    by: dict[str, str] = field(default_factory=dict)

    def statement(self, lhs: sp.Expr, relation: str, rhs: sp.Expr) -> Statement:
        at = {name: self.assumed[name] for name in self.by.values()}
        assume = {name: value for name, value in self.assumed.items() if name not in at}
        return replace(Statement.of(self.model, lhs, relation, rhs, assume), at=at)

    def of_the_model(self, values: Mapping[str, float]) -> dict[str, float]:
        """Without the parameters that were added here."""
        added = {HORIZON, *(varied for name, varied in self.by.items() if varied != name)}
        return {name: value for name, value in values.items() if name not in added}

    def into(self, expression: sp.Basic, what: str) -> sp.Basic:
        def by_the_change(node: sp.Basic) -> sp.Basic:
            if not isinstance(node, sp.Derivative) or not any(by.name in self.by for by in node.variables):
                return node
            variables = (self.model[self.by[by.name]] if by.name in self.by else by for by in node.variables)
            return sp.Derivative(node.expr, *variables)

        expression = rewrite(expression, by_the_change)
        for derivative in (node for node in nodes(expression) if isinstance(node, sp.Derivative)):
            self.require_fixed_places(derivative.expr, derivative.variables[0])
        if self.in_time:
            return self.in_time.into(expression)
        if _is_in_time(self.model, expression):
            raise ModelError(
                f"{what} depends on the time t, but without initial values the model is in its steady state. "
                'Give them, as in initial={"T": T_0} or --initial "T=T_0".'
            )
        require_unforced(self.model, self.assumed, expression, what)
        return expression

    def require_fixed_places(self, quantity: sp.Expr, by: sp.Symbol) -> None:
        """Refuse a field's derivative by its own length: the grid stretches, so it is not taken at a fixed place."""
        entries = self.model.symbols
        for axis in (axis for axis in axes_in(quantity) if axis != by and entries[axis.name].kind == "coordinate"):
            if by.name in reached(entries, entries[axis.name].expression):
                raise ModelError(
                    f"{text(quantity)} varies along {axis}, whose length follows {by}, so its derivative by {by} "
                    "depends on whether the place moves too. Take its value at one place, or its mean."
                )

    def back(self, expression: sp.Basic) -> sp.Basic:
        return self.in_time.back(expression) if self.in_time else expression


def _is_in_time(model: Declarations, expression: sp.Basic) -> bool:
    """A rate inside a definition is storage, and is zero in the steady state; any other t is a question about time."""
    has_rate = any(isinstance(node, sp.Derivative) and TIME in node.variables for node in nodes(expression))
    return has_rate or follows_time(model, expression)


def setting(
    model: Declarations,
    assume: Given,
    initial: Given,
    fixed: Mapping[str, float] | None = None,
    by: Collection[str] = (),
) -> Setting:
    """Apply assumptions and initial values to a model.

    `fixed` holds a claim's own assumptions, in SI. `by` names what its derivatives are taken by.
    """
    if not isinstance(assume, Mapping | None) or not isinstance(initial, Mapping | None):
        raise ModelError('Assumptions and initial values are mappings, such as {"U": 0} or {"T": "T_0"}.')
    if held := latches(model):
        raise ModelError(
            f"The switch {held[0]} has a memory, which no formula can hold. Take one state at a time, on a copy: "
            f'model.redefine("{held[0]}", sp.Eq(model["{held[0]}"], 1)).'
        )
    for name, axis in layered(model):
        raise ModelError(
            f"The conductivity of {name} jumps along {axis}, which the algebra cannot follow. Give each layer a "
            "coordinate of its own, and join them by boundary conditions."
        )
    assumed, ties = dict(fixed or {}), {}
    for name in assumed:
        model.require_fixable(name)
    for name, value in (assume or {}).items():
        entry = model.entry(name)
        try:
            if not isinstance(value, sp.Expr) or value.is_Number:
                assumed |= model.assumed({entry.name: float(value) if isinstance(value, sp.Expr) else value})
                continue
        except UnitError:
            if not _names_a_symbol(model, value):
                raise
        if entry.kind != "parameter":
            raise ModelError(f"Only a parameter can be set equal to an expression; {entry.name} is {entry.role}.")
        ties[entry.name] = _fixed(model, value, entry.unit, f"The assumption on {entry.name}")
        assumed.pop(entry.name, None)
    shown = [f"{name} = {model.symbols[name].unit.show(value)}" for name, value in assumed.items()]
    shown += [f"{name} = {text(value)}" for name, value in ties.items()]
    shown += ["steady state"] if not initial and model.of_kind("time") and states(model) else []
    starts = {}
    for name, value in (initial or {}).items():
        state = expression_of(model, name)
        unit = Checker(model.symbols, str(name)).unit(state)
        starts[state] = _fixed(model, value, unit, f"The initial value of {name}", "coordinate", "series")
        shown.append(f"{text(state)} = {text(starts[state])} at t = 0")
    varied = {name: f"the change in {name}" if name in ties else name for name in by if name in {**ties, **assumed}}
    assumed |= {varied[name]: 0.0 for name in ties if name in varied}

    def build(model: Declarations) -> tuple[Declarations, InTime | None]:
        model = model.detached()
        for name, value in ties.items():
            model = with_a_change(model, name, value, varied[name]) if name in varied else equated(model, name, value)
        in_time = _in_time(model, starts, assumed) if starts else None
        return in_time.model if in_time else model, in_time

    if not ties and not starts:
        return Setting(model, assumed, shown, by=varied)
    changed, in_time = kept(model, "setting", (*ties.items(), None, *starts.items(), *varied), build)
    return Setting(changed, assumed, shown, in_time, varied)


def _names_a_symbol(model: Declarations, value: Value) -> bool:
    with suppress(ModelError):
        return isinstance(value, str) and any(map(is_named, nodes(model.read(value, ""))))
    return False


def _fixed(model: Declarations, value: sp.Expr | Value, unit: Unit, where: str, *also: Kind) -> sp.Expr:
    if not isinstance(value, sp.Expr) and not _names_a_symbol(model, value):
        is_zero = isinstance(value, int | float | str) and value in (0, "0") and not unit.offset
        si = 0.0 if is_zero else float(to_si(value, unit, where))
        return Constant(si, unit) if unit.text and si else exact(si)
    expression = model.fixed(value, where, *also)
    Checker(model.symbols, where).declared(expression, unit)
    return expression


def _in_time(model: Declarations, starts: dict[sp.Expr, sp.Expr], assumed: dict[str, float]) -> InTime:
    model = first_order(model)
    starts = {as_state(model, state): value for state, value in starts.items()}
    trial = InTime(model, starts)
    if len(starts) < len(states(model)):
        raise ModelError(f"A formula in time needs an initial value for each of {listing(states(model))}.")
    if not model.of_kind("coordinate"):
        # One grid of collocation points resolves only the shortest time scale.
        with suppress(ModelError), np.errstate(all="ignore"):
            scales = Run(Problem(model, assumed), trial.initial, Timetable(model, *residuals(model))).scales
            return InTime(model, starts, float(scales.shortest))
    return trial
