"""Total derivatives by a parameter: the chain rule for solved unknowns, and implicit differentiation for the rest."""

from __future__ import annotations

import sympy as sp

from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.special_cases import excluded, generic
from eqmodel.symbolic.checker.certificate import Differentiate
from eqmodel.symbolic.solvers.coefficients import require_solved
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.workspace import Workspace

# A longer derivative gets a name of its own.
_LONGEST_INLINE = 7


def differentiated(workspace: Workspace, value: sp.Expr, by: sp.Symbol) -> sp.Expr:
    workspace.step = f"Differentiate by {by}"
    reached = [workspace.bindings[name].value for name in workspace.reach(value) if name in workspace.bindings]
    workspace.specials += tuple(excluded(value, *reached))
    equations = {
        f"the derivative of {name} by {by}": name
        for name, residual in workspace.equations.items()
        if not axes_in(residual) and not name.startswith("the derivative")
    }
    implicit = [
        symbol for name, symbol in workspace.unknowns.items() if not symbol.args and not _is_rate(workspace, name)
    ]
    is_new = any((symbol.name, by.name) not in workspace.derivatives for symbol in implicit)
    for symbol in (symbol for symbol in implicit if (symbol.name, by.name) not in workspace.derivatives):
        workspace.derivatives[symbol.name, by.name] = workspace.new_unknown(f"d{symbol}/d{by}", numbered=False)
    rates = {symbol: workspace.derivatives[symbol.name, by.name] for symbol in implicit}
    for name, equation in equations.items() if is_new else ():
        workspace.log(Differentiate(name, equation, by, tuple(rates.items())))
    derivatives: dict[str, sp.Expr] = {by.name: sp.S.One, **{symbol.name: rate for symbol, rate in rates.items()}}
    dependent = workspace.depending(derivatives)

    def total(expression: sp.Expr) -> sp.Expr:
        # The derivative of a special case is not the special case of the derivative.
        expression = generic(workspace.opened(expression, lambda use: bool(use.args)))
        parts = []
        for symbol in sorted(expression.free_symbols, key=str):
            if symbol.name in dependent and symbol.name not in derivatives:
                derivative = total(workspace.bindings[symbol.name].value)
                is_long = size(derivative, _LONGEST_INLINE + 1) > _LONGEST_INLINE
                name = workspace.new_symbol(f"d{symbol}/d{by}", axes_in(derivative), numbered=False)
                derivatives[symbol.name] = workspace.define(name, derivative) if is_long else derivative
            if symbol.name in derivatives:
                parts.append(workspace.named(partial_derivative(expression, symbol)) * derivatives[symbol.name])
        return sp.Add(*parts)

    result, names = total(value), [rate.name for rate in rates.values()]
    workspace.equations |= {name: total(workspace.equations[own]) for name, own in equations.items() if is_new}
    rows, unsolved = [name for name in equations if name in workspace.equations], set(workspace.unknowns)
    eliminate(workspace, rows, [name for name in names if name in unsolved], set(workspace.reach(result)) & set(names))
    left = [name for name in workspace.reach(result) if name in names and name in workspace.unknowns]
    require_solved(workspace, left, f"the derivative by {by}")
    return result


def _is_rate(workspace: Workspace, name: str) -> bool:
    return any(rate.name == name for rate in workspace.derivatives.values())
