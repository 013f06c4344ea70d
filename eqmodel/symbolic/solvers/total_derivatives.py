"""Total derivatives by a parameter: the chain rule for solved unknowns, and implicit differentiation for the rest."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.side_conditions import excluded, generic
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.solvers.coefficients import require_solved
from eqmodel.symbolic.solvers.elimination import eliminate

# A longer derivative gets a name of its own.
_LONGEST_INLINE = 7


def differentiated(workspace: Workspace, value: sp.Expr, by: sp.Symbol) -> sp.Expr:
    value = _without_special_cases(workspace, value)
    equations = [
        name
        for name, residual in workspace.equations.items()
        if not axes_in(residual) and not name.startswith("the derivative")
    ]
    derivatives: dict[str, sp.Expr] = {by.name: sp.S.One}
    implicit = [name for name, symbol in workspace.unknowns.items() if not symbol.args and name in workspace.model]
    derivatives |= {name: workspace.new_unknown(f"d{name}/d{by}", numbered=False) for name in implicit}
    dependent = workspace.depending(derivatives)

    def total(expression: sp.Expr) -> sp.Expr:
        expression = workspace.opened(expression, lambda use: bool(use.args))
        parts = []
        for symbol in sorted(expression.free_symbols, key=str):
            if symbol.name in dependent and symbol.name not in derivatives:
                derivative = total(workspace.bindings[symbol.name].value)
                is_long = size(derivative, _LONGEST_INLINE + 1) > _LONGEST_INLINE
                name = workspace.new_symbol(f"d{symbol}/d{by}", axes_in(derivative), numbered=False)
                derivatives[symbol.name] = workspace.bind(name, derivative) if is_long else derivative
            if symbol.name in derivatives:
                real = sp.Dummy(real=True)
                partial = expression.xreplace({symbol: real}).diff(real).xreplace({real: symbol})
                parts.append(workspace.named(partial) * derivatives[symbol.name])
        return sp.Add(*parts)

    workspace.step = f"Differentiate by {by}"
    result = total(value)
    rows = {f"the derivative of {name} by {by}": total(workspace.equations[name]) for name in equations}
    workspace.equations |= rows
    rates = [derivatives[name].name for name in implicit]
    eliminate(workspace, rows, rates, [name for name in workspace.reach(result) if name in rates])
    left = [name for name in workspace.reach(result) if name in rates and name in workspace.unknowns]
    require_solved(workspace, left, f"the derivative by {by}")
    return result


def _without_special_cases(workspace: Workspace, value: sp.Expr) -> sp.Expr:
    """Drop the cases that hold only on an equality: differentiating such a branch gives a wrong derivative."""
    reached = [workspace.bindings[name] for name in workspace.reach(value) if name in workspace.bindings]
    cases = excluded(value, *(binding.value for binding in reached))
    workspace.side_conditions += tuple(sp.Ne(case, 0, evaluate=False) for case in cases)
    workspace.specials += tuple(cases)
    for binding in reached:
        workspace.bindings[binding.symbol.name] = replace(binding, value=generic(binding.value))
    return generic(value)
