"""Proves that an expression is not negative wherever a model's equations and bounds hold."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.side_conditions import excluded, generic, side_conditions_of
from eqmodel.symbolic.algebra.straight_line_program import signs_of
from eqmodel.symbolic.algebra.workspace import Workspace

_LONGEST = 3000


def nonnegative(workspace: Workspace, expression: sp.Expr, *, strict: bool) -> list[sp.Rel] | None:
    """The side conditions of a proof that the expression is not negative, or None if none is found."""
    signs = signs_of(workspace)
    for written in _writings(workspace, expression):
        sign = signs(generic(written))
        if sign and (sign.direction > 0 or (sign.direction == 0 and not strict)):
            nonzero = [*excluded(written), *([generic(written)] if strict and not sign.strict else [])]
            divisors = [condition for condition in side_conditions_of(generic(written)) if isinstance(condition, sp.Ne)]
            return [*divisors, *(sp.Ne(part, 0, evaluate=False) for part in nonzero)]
    return None


def _writings(workspace: Workspace, expression: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the expression written out, and then its forms from dividing each equation by it."""
    written = workspace.opened(expression, lambda use: True)
    if size(written, _LONGEST) >= _LONGEST:
        return
    yield written
    for unknown in (workspace.unknowns[name] for name in names_in(written) if name in workspace.unknowns):
        for residual in workspace.equations.values() if not unknown.args else ():
            balance = workspace.opened(residual, lambda use: True)
            if balance.has(unknown) and size(balance, 200) < 200:
                with suppress(sp.PolynomialError):
                    # The balance is quotient * written + remainder, and is zero.
                    quotient, remainder = sp.div(sp.numer(sp.together(balance)), written, unknown)
                    yield from [-remainder / quotient] if quotient != 0 else []
