"""Finds the operation that makes an expression undefined."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.problem import Problem
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.numeric.backend.calls import Caller, Floats


def undefined_in(problem: Problem, x: Floats, expressions: Sequence[sp.Basic]) -> str:
    """A sentence that names the innermost undefined operation, the definition that holds it, and its argument."""
    entries, p = problem.model.symbols, np.array(problem.inputs())

    def value(node: sp.Basic) -> Floats:
        return Caller(problem.system.outputs([node]).function)(x, p)[0]

    def parts(node: sp.Basic) -> list[sp.Basic]:
        if is_named(node):
            entry = entries[node.name]
            return [entry.expression] if entry.kind == "definition" else []
        if isinstance(node, sp.Piecewise):
            return [branch.expr for branch in node.args if value(branch.cond).any()][:1]
        return [part for part in node.args if isinstance(part, sp.Expr)]

    def first_undefined(candidates: Sequence[sp.Basic]) -> sp.Basic | None:
        return next((node for node in candidates if not np.isfinite(value(node)).all()), None)

    node, holder = first_undefined(expressions), ""
    if node is None:
        return "The model's solution there is not the one that the search found."
    while (inner := first_undefined(parts(node))) is not None:
        holder = node.name if is_named(node) else holder
        node = inner
    causes = [
        f"{text(part)[:80]} = {Checker(entries, '').unit(part).show(value(part).min())}"
        for part in parts(node)
        if not part.is_number
    ]
    subject = f"{holder} is undefined: it holds {text(node)[:120]}" if holder else f"{text(node)[:120]} is undefined"
    return f"{subject}, where {' and '.join(causes)}." if causes else f"{subject}."
