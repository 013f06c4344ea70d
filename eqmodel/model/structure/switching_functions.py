"""Switching functions: the expressions whose sign selects the branch of a Piecewise, Min, Max, Abs or sign."""

from __future__ import annotations

from itertools import combinations

import sympy as sp

from eqmodel.model.expressions.functions import Latch, axes_in
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.binding import inline, reached
from eqmodel.model.view.declarations import Declarations

SWITCHES = (sp.Rel, sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min)


def switching_functions_of(switch: sp.Basic) -> list[sp.Expr]:
    if isinstance(switch, sp.Rel):
        return [switch.lhs - switch.rhs]
    if isinstance(switch, sp.Max | sp.Min):
        return [a - b for a, b in combinations(switch.args, 2)]
    return [switch.args[0]]


def oriented(switching_function: sp.Expr) -> tuple[sp.Expr, int]:
    """The function with a canonical sign, and the factor of 1 or -1 that restores the original."""
    return (-switching_function, -1) if switching_function.could_extract_minus_sign() else (switching_function, 1)


def with_definitions(model: Declarations, *expressions: sp.Basic) -> sp.Tuple:
    """The expressions, and those of the definitions that they use."""
    used = (model.symbols[name] for name in reached(model.symbols, *expressions) if name in model)
    return sp.Tuple(*expressions, *(entry.expression for entry in used if entry.kind == "definition"))


def switching_functions_in(expression: sp.Basic) -> list[sp.Expr]:
    """The distinct switching functions of an expression, the inner ones first."""
    switches = [node for node in nodes(expression) if isinstance(node, SWITCHES)]
    found = dict.fromkeys(
        oriented(switching_function)[0] for switch in switches for switching_function in switching_functions_of(switch)
    )
    return sorted(
        (switching_function for switching_function in found if not switching_function.is_number),
        key=lambda each: each.has(*SWITCHES),
    )


def off_the_switches(model: Declarations, expression: sp.Basic) -> list[sp.Rel]:
    """Conditions that exclude the jumps and kinks at which a derivative with respect to a parameter is undefined."""
    found, tied = [], [entry.name for entry in model.of_kind("definition") if entry.is_tied]
    for derivative in (node for node in nodes(expression) if isinstance(node, sp.Derivative)):
        by = model.symbols.get(derivative.variables[0].name)
        if by is None or by.kind != "parameter":
            continue
        unknowns = {entry.name for entry in model.of_kind("variable")}
        own = residuals(model) if unknowns & set(reached(model.symbols, derivative.expr)) else []
        for switching_function in switching_functions_in(with_definitions(model, derivative.expr, *own)):
            if inline(model.symbols, switching_function, tied) == 0:
                continue
            if not axes_in(switching_function) and {by.name, *unknowns} & set(
                reached(model.symbols, switching_function)
            ):
                found.append(sp.Ne(switching_function, 0, evaluate=False))
    return list(dict.fromkeys(found))


def latches(model: Declarations) -> list[str]:
    """The names of the switches with hysteresis."""
    return [equation.lhs.name for equation in model.equations.values() if isinstance(equation.rhs, Latch)]


def users_of(model: Declarations, part: sp.Basic) -> list[str]:
    """The equations and definitions in which an expression appears."""
    sides = {name: sp.Tuple(equation.lhs, equation.rhs) for name, equation in model.equations.items()}
    sides |= {entry.name: entry.expression for entry in model.of_kind("definition")}
    return [name for name, expression in sides.items() if part in nodes(expression)]


def residuals(model: Declarations) -> list[sp.Expr]:
    return [equation.residual for equation in model.equations.values()]
