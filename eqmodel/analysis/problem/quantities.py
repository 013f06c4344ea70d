"""Turns names, text and sympy expressions into expressions that can be evaluated."""

from __future__ import annotations

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.units.unit import Unit
from eqmodel.model.view.declarations import Declarations, Name


def expression_of(model: Declarations, name: Name) -> sp.Basic:
    """Return the expression for a name or a formula. A mistyped name is reported as such, and not as a syntax error."""
    is_name = isinstance(name, str) and name != "pi" and all(word.isidentifier() for word in name.split("."))
    return model[name] if is_name else model.bound(name, f"The expression {name}")


def quantity_of(model: Declarations, name: Name) -> tuple[sp.Expr, Unit]:
    """The expression, and the unit to report it in."""
    expression = expression_of(model, name)
    if not isinstance(expression, sp.Expr):
        raise ModelError(f"Expected a quantity, but {name} is a comparison.")
    return explicit(model, expression), Checker(model.symbols, str(name)).unit(expression)


def explicit(model: Declarations, expression: sp.Basic) -> sp.Basic:
    """The expression with derived coefficients replaced by their formulas."""
    if not any(model.symbols[name].derived for name in names_in(expression)):
        return expression
    from eqmodel.symbolic.solvers.coefficients import without_coefficients

    return without_coefficients(model, expression)
