"""Whether an expression is continuous where a Piecewise changes its branch."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.functions import Constant, Reduction
from eqmodel.model.expressions.rationalize import exact
from eqmodel.model.expressions.traversal import nodes, rewrite

# Continuity is not looked for in an expression of more parts.
_LONGEST = 300
_OPAQUE = (AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, sp.Sum, Reduction)


def tests_with_jumps(expression: sp.Expr, tests: Sequence[sp.Rel]) -> list[sp.Rel]:
    """Those of the comparisons across which the expression is not proved to be continuous."""
    if not tests or len(list(nodes(expression))) > _LONGEST:
        return list(tests)
    # A field or a derivative is some number at the border, whatever it is a function of.
    marks = {node: sp.Dummy(real=True) for node in expression.atoms(*_OPAQUE)}
    marked = expression.xreplace(marks)
    return [test for test in tests if not _is_continuous(marked, (test.lhs - test.rhs).xreplace(marks))]


def _is_continuous(expression: sp.Expr, function: sp.Expr) -> bool:
    """The branches on the two sides of the function's zero, and that at it, must be equal there."""
    for term in (term for term in sp.Add.make_args(function) if not term.is_number):
        part = max(sp.Mul.make_args(term), key=lambda factor: not factor.is_number)
        mark = sp.Dummy()
        marked = function.xreplace({part: mark})
        if not marked.diff(mark).has(mark):
            border = {part: _exactly(-marked.xreplace({mark: 0}) / marked.diff(mark))}
            try:
                above, *others = (_exactly(_on_side(expression, function, s)).xreplace(border) for s in (1, 0, -1))
            except TypeError:
                # A comparison has no real value there.
                continue
            if all(_is_zero(above - other) for other in others):
                return True
    return False


def _on_side(expression: sp.Expr, function: sp.Expr, side: int) -> sp.Expr:
    def rule(node: sp.Basic) -> sp.Basic:
        direction = {function: 1, -function: -1}.get(node.lhs - node.rhs) if isinstance(node, sp.Rel) else None
        return node.func(direction * side, 0) if direction else node

    return rewrite(expression, rule)


def _exactly(expression: sp.Expr) -> sp.Expr:
    return rewrite(expression, lambda node: exact(float(node)) if node.is_Float or isinstance(node, Constant) else node)


def _is_zero(difference: sp.Expr) -> bool:
    folded = sp.piecewise_fold(difference)
    values = [value for value, _ in folded.args] if isinstance(folded, sp.Piecewise) else [folded]
    return all(sp.expand(sp.numer(sp.together(value))) == 0 for value in values)
