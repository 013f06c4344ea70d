"""Replaces a definition or connects a parameter, and updates the declarations that use it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, Range, axes_in
from eqmodel.model.expressions.source_order import Written
from eqmodel.model.expressions.symbols import is_time_varying, new_symbol, owner_of
from eqmodel.model.records.binding import bind, definitions_using, dependence, inline, reached
from eqmodel.model.records.records import UNBOUNDED, Entry, Equation, Validity
from eqmodel.model.records.renaming import Renaming
from eqmodel.model.records.time_varying import resolved_entry, resolved_equation, standing_for, with_sides
from eqmodel.model.view.declarations import Declarations


def link_name(parameter: str) -> str:
    """The name of the equation that a connection adds when it closes a loop."""
    return f"{parameter} (connection)"


def connected(model: Declarations, entry: Entry, target: sp.Basic, written: Written) -> Declarations:
    """Turn a parameter into a definition or, if it closes a loop, into an unknown with an equation."""
    where = f"The connection of {entry.name}"
    if entry.is_connected:
        raise ModelError(f"{entry.name} is already connected. Change that with redefine.")
    if entry.kind != "parameter":
        raise ModelError(
            f"connect takes a parameter first, and then what it follows; {entry.name} is {entry.role}. "
            "Swap the two, or use redefine."
        )
    return _following(model, entry, *_checked(model, entry, target, where), written)


def redefined(model: Declarations, entry: Entry, target: sp.Basic, written: Written) -> Declarations:
    where = f"Definition {entry.name}"
    if entry.kind != "definition" and not entry.is_connected:
        advice = " Make it follow an expression with connect." if entry.kind == "parameter" else ""
        raise ModelError(
            f"redefine takes a definition, or an equation with an sp.Eq; {entry.name} is {entry.role}.{advice}"
        )
    expression, ranges = _checked(model, entry, target, where)
    if entry.is_connected:
        return _following(model, entry, expression, ranges, written)
    if entry.name in reached(model.symbols, expression):
        raise ModelError(
            f"{where} would depend on itself. Write the new expression out, or declare a variable and an equation."
        )
    new = replace(entry, ranges=() if entry.derived else ranges, written=written, source="")
    return _updated(model, standing_for(new, expression), model.equations)


def _checked(model: Declarations, entry: Entry, target: sp.Basic, where: str) -> tuple[sp.Expr, tuple[Validity, ...]]:
    if not isinstance(target, sp.Expr):
        raise ModelError(f"{where}: expected a quantity, got {target}.")
    if isinstance(target, Constant) and entry.unit.kind == "difference" and target.unit.kind == "level":
        target = target.as_step
    Checker(model.symbols, where).declared(target, entry.unit)
    expression, ranges = bind(model.symbols, target, entry.name)
    # Existing derivatives, means and boundary values assume that it is constant along any other axis.
    for axis in axes_in(expression):
        if axis.name not in entry.axes:
            raise ModelError(
                f"{where}: {entry.name} does not vary along {axis}, and the expression does. Take its value at a "
                "place, or its mean."
            )
    for name in reached(model.symbols, expression):
        if model.symbols[name].derived and not entry.derived:
            raise ModelError(f"{where} uses {name}, which is itself derived from the equations.")
    return expression, ranges


def _following(
    model: Declarations, entry: Entry, expression: sp.Expr, ranges: tuple[Validity, ...], written: Written
) -> Declarations:
    if expression == entry.symbol:
        raise ModelError(f"{entry.name} cannot follow itself.")
    link = link_name(entry.name)
    equations = {name: equation for name, equation in model.equations.items() if name != link}
    followed = replace(entry, origin="", source="connected", is_connected=True, written=written)
    if entry.name in reached(model.symbols, expression):
        closing = Equation(link, entry.symbol, entry.symbol, "closes a loop", written=written, ranges=ranges)
        equations[link] = with_sides(closing, entry.symbol, expression)
        new = standing_for(replace(followed, kind="variable", ranges=()), Constant(entry.value, entry.unit))
    else:
        new = standing_for(replace(followed, kind="definition", ranges=ranges + _bounds_as_range(entry)), expression)
    return _updated(model, new, equations)


def _bounds_as_range(entry: Entry) -> tuple[Validity, ...]:
    if entry.bounds in (UNBOUNDED, (0, math.inf) if entry.unit.kind == "level" else None):
        return ()
    limits = Range(f"The connected {entry.name}", entry.name, *entry.bounds, entry.unit)
    return (Validity("its connection", entry.symbol, limits, sp.true),)


def _updated(old: Declarations, new: Entry, equations: Mapping[str, Equation]) -> Declarations:
    model = replace(old, symbols={**old.symbols, new.name: new}, equations=dict(equations))
    kinds = {model.symbols[name].kind for name in reached(model.symbols, new.symbol)}
    if kinds.isdisjoint({"variable", "time", "coefficient"}):
        return model
    users = {new.name, *definitions_using(model.symbols, [new.name])}
    for axis in model.of_kind("coordinate"):
        if axis.uses & users:
            raise ModelError(f"{new.name} sets the length of {axis.name}, so it may follow parameters only.")
    guessing = [entry for entry in model.of_kind("variable") if entry.uses & users]
    guesses = {entry.name: _with_fixed_guess(old, entry, new.name) for entry in guessing}
    return _set_time_varying(replace(model, symbols={**model.symbols, **guesses}), users)


def _with_fixed_guess(old: Declarations, variable: Entry, changed: str) -> Entry:
    """A guess must not depend on an unknown, so it keeps the changed symbol's earlier value."""
    guess = inline(old.symbols, variable.expression, [entry.name for entry in old.of_kind("definition")])
    before = old.symbols[changed]
    if before.kind == "parameter":
        guess = guess.xreplace({before.symbol: Constant(before.value, before.unit)})
    return replace(variable, expression=guess)


def _set_time_varying(model: Declarations, names: set[str]) -> Declarations:
    """Mark these symbols as time-varying, so that `.diff(t)` gives their derivatives, in earlier declarations too."""
    entries = model.symbols
    fresh = {
        name: new_symbol(name, owner_of(old), old.args, True, dependence(entries, entries[name].expression))
        for name in names
        if not is_time_varying(old := model[name])
    }
    rename = Renaming(fresh)
    symbols, equations = dict(entries), dict(model.equations)
    for name, entry in entries.items():
        if name in fresh or not entry.uses.isdisjoint(fresh):
            symbols[name] = resolved_entry(rename.entry(entry))
    for name, equation in model.equations.items():
        if not equation.uses.isdisjoint(fresh):
            equations[name] = resolved_equation(rename.equation(equation))
    claims = {
        name: replace(claim, equation=resolved_equation(rename.equation(claim.equation)))
        for name, claim in model.claims.items()
    }
    limits = {name: rename.limit(limit) for name, limit in model.limits.items()}
    return replace(model, symbols=symbols, equations=equations, claims=claims, limits=limits)
