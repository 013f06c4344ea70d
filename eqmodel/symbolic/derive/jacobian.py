"""The symbolic Jacobian, by the chain rule, with the derivatives of definitions named and not written out."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import sympy as sp

from eqmodel.model.expressions.functions import Reduction
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.records.binding import reached
from eqmodel.model.view.declarations import Declarations

Derivatives = dict[sp.Expr, sp.Expr]


def _leaves(node: sp.Basic) -> Iterator[sp.Expr]:
    """Yield the symbols. A derivative, a mean or a value at a place counts as a symbol of its own."""
    if is_named(node) or isinstance(node, Reduction | sp.Derivative | sp.Subs | sp.Integral | sp.Sum):
        yield node
    else:
        for part in node.args:
            yield from _leaves(part)


def jacobian(model: Declarations, unknowns: Collection[str]) -> tuple[dict[str, Derivatives], Derivatives]:
    """For each equation, the derivative of its residual by each unknown; and the named derivatives that those use."""
    named: Derivatives = {}
    of_definitions: dict[str, Derivatives] = {}

    def of_leaf(leaf: sp.Expr) -> Derivatives:
        entry = model.symbols.get(getattr(leaf, "name", ""))
        if not entry or entry.kind != "definition" or leaf != entry.symbol:
            return {leaf: sp.S.One}
        if entry.name not in of_definitions:
            found = derivatives(entry.expression)
            names = {by: s if s.is_Atom else sp.Symbol(f"d{entry.name}/d{text(by)}") for by, s in found.items()}
            named.update({names[by]: derivative for by, derivative in found.items() if not derivative.is_Atom})
            of_definitions[entry.name] = names
        return of_definitions[entry.name]

    def derivatives(expression: sp.Expr) -> Derivatives:
        dependent = [
            leaf for leaf in dict.fromkeys(_leaves(expression)) if set(reached(model.symbols, leaf)) & set(unknowns)
        ]
        marks = {leaf: sp.Dummy(real=True) for leaf in dependent}
        marked, back = expression.xreplace(marks), {mark: leaf for leaf, mark in marks.items()}
        total: Derivatives = {}
        for leaf, mark in marks.items():
            partial = marked.diff(mark).xreplace(back)
            for by, inner in of_leaf(leaf).items():
                total[by] = total.get(by, 0) + partial * inner
        return total

    return {name: derivatives(equation.residual) for name, equation in model.equations.items()}, named
