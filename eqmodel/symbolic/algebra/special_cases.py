"""A formula may carry the value that it takes on an equality, such as a rate of zero, beside its general form."""

from __future__ import annotations

import sympy as sp

from eqmodel.model.expressions.traversal import nodes, rewrite


def is_special(node: sp.Basic) -> bool:
    """A Piecewise whose first branch holds on an equality only."""
    return isinstance(node, sp.Piecewise) and isinstance(node.args[0].cond, sp.Eq)


def generic(expression: sp.Expr) -> sp.Expr:
    """The expression without its special cases."""
    return rewrite(expression, lambda node: generic(sp.Piecewise(*node.args[1:])) if is_special(node) else node)


def excluded(*expressions: sp.Basic) -> list[sp.Expr]:
    """The expressions that are zero in the special cases."""
    specials = [node for node in nodes(sp.Tuple(*expressions)) if is_special(node)]
    cases = [condition for node in specials for _, condition in node.args if isinstance(condition, sp.Eq)]
    return list(dict.fromkeys(condition.lhs - condition.rhs for condition in cases))
