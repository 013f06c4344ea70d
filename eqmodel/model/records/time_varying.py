"""Resolves the terms of an expression that depend on whether its parameters change in time.

A record holds the form for constant parameters. If that form drops a parameter's time derivative or assumes that it is
constant, the record also keeps its `general` form, from which the form for a run with time-varying inputs is made.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.expressions.derivatives import Deferred
from eqmodel.model.expressions.symbols import Held, is_time_varying
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.model.records.records import Entry, Equation


def general_form(*expressions: sp.Basic) -> tuple[sp.Basic, ...]:
    """The expressions, if a parameter that changes in time would alter them; otherwise nothing."""
    parts = (node for expression in expressions for node in nodes(expression))
    return expressions if any(isinstance(node, Held) or _is_parameter_rate(node) for node in parts) else ()


def _is_parameter_rate(node: sp.Basic) -> bool:
    return isinstance(node, Deferred) and node.is_parameter_rate


def resolved(expression: sp.Basic, where: str, varying: Collection[str] = (), *, keep_rates: bool = False) -> sp.Basic:
    """The expression in plain sympy, given that the parameters and definitions in `varying` change in time."""

    def rule(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Held):
            (symbol,) = node.args
            if symbol.name in varying or is_time_varying(symbol):
                raise ModelError(
                    f"{where} integrates {symbol.name} over t, or takes it at another time, which holds only while it "
                    f"is constant; but here {symbol.name} changes in time. For an integral or a lag, declare a "
                    "variable with a rate."
                )
            return symbol
        if _is_parameter_rate(node) and not keep_rates and not any(name in varying for name in names_in(node)):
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
    return set(names_in(*(node for node in parts if isinstance(node, Held) or _is_parameter_rate(node))))
