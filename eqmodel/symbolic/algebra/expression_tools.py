"""Small tools on expressions that never expand more than they must."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache, reduce

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import rewrite

Terms = dict[sp.Expr, sp.Expr]
_MOST_TERMS = 200


def holding(names: Collection[str]) -> Callable[[sp.Basic], bool]:
    """Return a test for whether an expression contains any of the names."""

    @cache
    def holds(node: sp.Basic) -> bool:
        return (is_named(node) and node.name in names) or any(map(holds, node.args))

    return holds


def separate(expression: sp.Expr, varies: Callable[[sp.Basic], bool]) -> Terms:
    """Split an expression into varying factors with constant coefficients. The constant term has the key 1."""

    def times(left: Terms, right: Terms) -> Terms:
        return gathered([(a * b, c * d) for a, c in left.items() for b, d in right.items()])

    def gathered(pairs: list[tuple[sp.Expr, sp.Expr]]) -> Terms:
        found: dict[sp.Expr, list[sp.Expr]] = {}
        for factor, coefficient in pairs:
            number, factor = factor.as_coeff_Mul()
            found.setdefault(factor, []).append(number * coefficient)
        return {factor: total for factor, parts in found.items() if (total := sp.Add(*parts)) != 0}

    @cache
    def split(node: sp.Expr) -> Terms:
        if not varies(node):
            return {sp.S.One: node} if node != 0 else {}
        if node.is_Add:
            return gathered([pair for part in node.args for pair in split(part).items()])
        repeated = node.is_Pow and node.exp.is_Integer and 1 < node.exp <= 4 and node.base.is_Add
        if node.is_Mul or repeated:
            parts = [split(part) for part in ([node.base] * int(node.exp) if repeated else node.args)]
            if reduce(lambda count, part: count * len(part), parts, 1) <= _MOST_TERMS:
                return reduce(times, parts)
        return {node: sp.S.One}

    return dict(split(expression))


def joined(terms: Terms) -> sp.Expr:
    return sp.Add(*(factor * coefficient for factor, coefficient in terms.items()))


def size(expression: sp.Basic, most: int = 1000) -> int:
    """How many names and numbers the expression has when written out, counted up to `most`."""
    count, waiting = 0, [expression]
    while waiting and count < most:
        node = waiting.pop()
        if is_named(node) or not node.args:
            count += node is not sp.S.NegativeOne
        else:
            waiting += node.args
    return count


def with_decimals(expression: sp.Expr) -> sp.Expr:
    """Replace terminating fractions with a denominator above 4 by decimals."""
    return rewrite(expression, lambda n: sp.Float(n) if n.is_Rational and n.q > 4 and 10**40 % n.q == 0 else n)
