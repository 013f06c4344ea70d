"""The rules for names, linear equations, derivatives by parameters and means."""

from __future__ import annotations

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import is_named
from eqmodel.symbolic.algebra.premises import at_place
from eqmodel.symbolic.checker import certificate
from eqmodel.symbolic.checker.certificate import Rejected
from eqmodel.symbolic.checker.differential_steps import change_along, continuity
from eqmodel.symbolic.checker.domain import domain_of
from eqmodel.symbolic.checker.state import State, nonzero


def name(state: State, step: certificate.Name) -> None:
    state.require_new(step.symbol, axes_in(step.value))
    state.assign(step.symbol, step.value, ())


def restate(state: State, step: certificate.Restate) -> None:
    known = state.bindings.get(getattr(step.symbol, "name", ""))
    if known is None or known.symbol != step.symbol:
        raise Rejected(f"{step.symbol} has no formula to restate")
    methods = state.methods_behind(step.symbol)
    state.assign(step.symbol, step.value, state.require_zero(step.symbol - step.value, f"the new {step.symbol}"))
    state.methods[step.symbol.name] = methods


def release(state: State, step: certificate.Release) -> None:
    if step.name not in state.bindings or step.name not in state.model or state.bindings[step.name].step:
        raise Rejected(f"{step.name} is no definition of the model")
    state.release(step.name)


def solve(state: State, step: certificate.Solve) -> None:
    """A product is zero only if a factor is."""
    state.require_unsolved(step.unknown)
    state.require_known_names(step.factor)
    residual, conditions = state.equation(step.equation)
    conditions += state.require_zero(residual - step.factor * (step.unknown - step.value), step.equation)
    conditions += state.on_the_solution(*domain_of(step.factor), *nonzero(step.factor))
    state.assign(step.unknown, step.value, conditions, "Solve")


def differentiate(state: State, step: certificate.Differentiate) -> None:
    """An equation that holds for all values of a parameter may be differentiated by it."""
    entry = state.model.symbols.get(step.by.name)
    if entry is None or not (entry.kind == "parameter" or entry.name in state.keep) or entry.name in state.bindings:
        raise Rejected(f"{step.by} is not free to vary")
    for unknown, rate in step.rates:
        if state.derivatives.get((unknown.name, step.by.name)) != rate:
            state.require_unsolved(unknown)
            state.require_new(rate, ())
            state.unknowns[rate.name] = state.derivatives[unknown.name, step.by.name] = rate
    residual, conditions = state.equation(step.equation)
    state.add_equation(step.name, state.total_derivative(residual, step.by), conditions)


def average(state: State, step: certificate.Average) -> None:
    """The fundamental theorem of calculus, or a telescoping sum."""
    axis, total, extent = step.axis, step.antiderivative, state.extent(step.axis)
    state.require_known_names(total, step.integrand)
    if any(is_named(node) and axis in node.args for node in sp.preorder_traversal(state.along(total, axis))):
        raise Rejected(f"the antiderivative {total} holds a field that has no formula")
    # A partial sum includes its last unit.
    before = at_place(total, {axis: axis - 1}) if state.is_series(axis) else total
    conditions = state.require_zero(change_along(state, before, axis) - step.integrand, "the antiderivative")
    first, last = (at_place(state.along(total, axis), {axis: end}) for end in (sp.S.Zero, extent))
    conditions += state.require_zero(step.value * extent - (last - first), "the mean")
    conditions += (*state.conditions_of(total), *continuity(state, total, axis), *nonzero(extent))
    state.add_mean(axis, step.integrand, step.value, conditions)
