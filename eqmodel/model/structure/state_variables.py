"""Finds the state variables, and reduces higher time derivatives to a first-order system."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import TIME, is_named, new_symbol
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.model.records.binding import definitions_using, reached
from eqmodel.model.records.records import Entry, Equation
from eqmodel.model.records.time_varying import names_left_open, resolved_entry, resolved_equation
from eqmodel.model.structure.switching_functions import residuals, with_definitions
from eqmodel.model.units.dimension import PURE
from eqmodel.model.units.unit import coherent
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations


def states(model: Declarations) -> list[str]:
    """The variables that appear under a time derivative in the equations."""
    parts = nodes(with_definitions(model, *residuals(model)))
    stored = [node.expr for node in parts if _is_rate(node)]
    names = set(reached(model.symbols, *stored))
    return [entry.name for entry in model.of_kind("variable") if entry.name in names]


def follows_time(model: Declarations, *expressions: sp.Basic) -> bool:
    """Whether the expressions depend explicitly on t, other than through a derivative or a field's argument."""

    def without_fields(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Derivative):
            return node
        return sp.Dummy() if is_named(node) and node.args and node == model.symbols[node.name].symbol else node

    if not model.of_kind("time"):
        return False
    parts = with_definitions(model, *expressions)
    rates = {node: sp.Dummy() for node in nodes(parts) if isinstance(node, sp.Derivative)}
    return bool(rewrite(parts.xreplace(rates), without_fields).has(TIME))


def rate_name(state: str) -> str:
    return f"d{state}/dt" if set(state).isdisjoint("+-*/") else f"d({state})/dt"


def speeds(model: Declarations) -> dict[str, set[str]]:
    """The variables that `first_order` added, each with the variables whose time derivative it is."""
    meanings = {name: model.equations.get(_meaning(name)) for name in model.symbols}
    variables = {entry.name for entry in model.of_kind("variable")}
    return {name: variables & set(reached(model.symbols, each.lhs)) for name, each in meanings.items() if each}


def _meaning(rate: str) -> str:
    return f"the meaning of {rate}"


def _is_rate(node: sp.Basic) -> bool:
    return isinstance(node, sp.Derivative) and TIME in node.variables


def with_varying(model: Declarations, inputs: Iterable[str]) -> Declarations:
    """The model for a run in which these parameters change in time, so that their time derivatives are kept."""
    left_open = kept(model, "left open", None, lambda model: names_left_open(model.symbols, model.equations))
    if not left_open:
        return model
    inputs = list(inputs)
    varying = frozenset(left_open.intersection([*inputs, *definitions_using(model.symbols, inputs)]))

    def build(model: Declarations) -> Declarations:
        symbols = {name: resolved_entry(entry, varying) for name, entry in model.symbols.items()}
        equations = {name: resolved_equation(equation, varying) for name, equation in model.equations.items()}
        return replace(model.detached(), symbols=symbols, equations=equations)

    return kept(model, "varying", varying, build) if varying else model


def first_order(model: Declarations) -> Declarations:
    """The model in first-order form, with a variable such as dx/dt for each derivative that is differentiated again."""
    return kept(model, "first order", None, _OrderReduction.of) or model


class _OrderReduction:
    def __init__(self, model: Declarations) -> None:
        self._model, self._symbols, self._equations = model, dict(model.symbols), dict(model.equations)

    @classmethod
    def of(cls, model: Declarations) -> Declarations | None:
        own = cls(model)
        for name, equation in model.equations.items():
            lhs, rhs = (rewrite(side, own._lowered) for side in (equation.lhs, equation.rhs))
            own._equations[name] = replace(equation, lhs=lhs, rhs=rhs)
        used = set(reached(model.symbols, *residuals(model)))
        # A definition that no equation uses adds no state variable.
        for entry in sorted(model.of_kind("definition"), key=lambda entry: entry.name not in used):
            if own._symbols[entry.name].kind == "definition":
                rule = own._lowered if entry.name in used else own._known
                own._symbols[entry.name] = replace(entry, expression=rewrite(entry.expression, rule))
        if len(own._equations) == len(model.equations):
            return None
        return replace(model.detached(), symbols=own._symbols, equations=own._equations)

    def _known(self, node: sp.Basic) -> sp.Basic:
        is_known = _is_rate(node) and rate_name(text(node.expr)) in self._symbols
        return self._lowered(node) if is_known else node

    def _lowered(self, node: sp.Basic) -> sp.Basic:
        if not _is_rate(node):
            return node
        for name in reached(self._model.symbols, node.expr):
            entry = self._symbols.get(name)
            if entry and entry.kind == "definition" and any(map(_is_rate, nodes(entry.expression))):
                self._promote(entry)
        state = rewrite(node.expr, lambda inner: self._as_variable(inner) if _is_rate(inner) else inner)
        for _ in range(node.variables.count(TIME) - 1):
            state = self._as_variable(sp.Derivative(state, TIME))
        return sp.Derivative(state, TIME, *(axis for axis in node.variables if axis != TIME))

    def _promote(self, entry: Entry) -> None:
        """Make a state variable of a definition that contains a time derivative and is itself differentiated."""
        self._symbols[entry.name] = replace(entry, kind="variable", expression=Constant(0, entry.unit))
        name = f"the definition of {entry.name}"
        self._equations[name] = Equation(name, entry.symbol, rewrite(entry.expression, self._lowered))

    def _as_variable(self, rate: sp.Derivative) -> sp.Expr:
        name = rate_name(text(rate.expr))
        if name not in self._symbols:
            unit = coherent(Checker(self._symbols, name).dimension(sp.Derivative(rate.expr, TIME)) or PURE)
            axes = self._model.of_kind("coordinate", "series")
            symbol = new_symbol(name, "rate", [e.symbol for e in axes if e.symbol in axes_in(rate)], moving=True)
            description = f"rate of {text(rate.expr)}"
            self._symbols[name] = Entry(name, "variable", symbol, unit, description, expression=Constant(0, unit))
            meaning = _meaning(name)
            self._equations[meaning] = Equation(meaning, sp.Derivative(rate.expr, TIME), symbol)
        along = [axis for axis in rate.variables if axis != TIME]
        return sp.Derivative(self._symbols[name].symbol, *along) if along else self._symbols[name].symbol


def as_state(model: Declarations, quantity: sp.Expr) -> sp.Expr:
    """The variable of a first-order model for a time derivative such as diff(x, t). Anything else is unchanged."""
    if isinstance(quantity, sp.Derivative) and set(quantity.variables) == {TIME}:
        name = text(quantity.expr)
        for _ in quantity.variables:
            name = rate_name(name)
        if name in model:
            return model[name]
    return quantity
