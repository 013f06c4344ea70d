"""Resolves the terms of an expression that depend on whether its parameters change in time.

A record holds the form for constant parameters. If that form drops a parameter's time derivative or assumes that it is
constant, the record also keeps its `general` form, from which the form for a run with time-varying inputs is made.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.expressions.derivatives import Deferred, is_parameter_rate
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import AssumedConstant, is_time_varying
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.model.records.records import Entry, Equation


def general_form(*expressions: sp.Basic) -> tuple[sp.Basic, ...]:
    """The expressions, if a parameter that changes in time would alter them; otherwise nothing."""
    parts = (node for expression in expressions for node in nodes(expression))
    return expressions if any(isinstance(node, AssumedConstant) or is_parameter_rate(node) for node in parts) else ()


def resolved(expression: sp.Basic, where: str, varying: Collection[str] = (), *, keep_rates: bool = False) -> sp.Basic:
    """The expression in plain sympy, given that the parameters and definitions in `varying` change in time."""

    def rule(node: sp.Basic) -> sp.Basic:
        if isinstance(node, AssumedConstant):
            for symbol in (symbol for symbol in node.args if symbol.name in varying or is_time_varying(symbol)):
                raise ModelError(
                    f"{where} holds only while {symbol.name} is constant, but here {symbol.name} changes in time. For "
                    "an integral or a lag, declare a variable with a rate. For the rate of a formula or a Piecewise, "
                    "write sp.Derivative(..., t)."
                )
            return sp.S.Zero
        if isinstance(node, Deferred) and node.is_of_a_schedule:
            raise ModelError(
                f"{where}: .diff(t) cannot take the jumps of {text(node.expr)[:100]}. Use a ramp in place of a jump; "
                "or sp.Derivative(..., t), which counts the jumps and is zero in the steady state."
            )
        if is_parameter_rate(node) and not keep_rates and not any(name in varying for name in names_in(node)):
            return sp.S.Zero
        return sp.Derivative(*node.args) if isinstance(node, Deferred) else node

    return rewrite(expression, rule)


def standing_for(entry: Entry, general: sp.Basic) -> Entry:
    return replace(entry, expression=resolved(general, f"Definition {entry.name}"), general=general_form(general))


def with_sides(equation: Equation, *general: sp.Basic) -> Equation:
    lhs, rhs = (resolved(side, f"Equation {equation.name}") for side in general)
    return replace(equation, lhs=lhs, rhs=rhs, general=general_form(*general))


def resolved_entry(entry: Entry, varying: Collection[str] = ()) -> Entry:
    if not entry.general:
        return entry
    return replace(entry, expression=resolved(entry.general[0], f"Definition {entry.name}", varying))


def resolved_equation(equation: Equation, varying: Collection[str] = ()) -> Equation:
    if not equation.general:
        return equation
    lhs, rhs = (resolved(side, f"Equation {equation.name}", varying) for side in equation.general)
    return replace(equation, lhs=lhs, rhs=rhs)


def names_left_open(entries: Mapping[str, Entry], equations: Mapping[str, Equation]) -> set[str]:
    """The symbols whose change in time would alter a record."""
    records: list[Entry | Equation] = [*entries.values(), *equations.values()]
    parts = (node for record in records for form in record.general for node in nodes(form))
    return set(names_in(*(node for node in parts if isinstance(node, AssumedConstant) or is_parameter_rate(node))))
