"""Traverses expressions, visiting each shared subexpression once."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from eqmodel.errors import TOO_DEEP, ModelError
from eqmodel.model.expressions.symbols import is_named

# sympy and the checks recurse through an expression, and Python's stack ends soon after this many levels.
_DEEPEST = 220


def nodes(expression: sp.Basic) -> Iterator[sp.Basic]:
    """Each distinct subexpression once, however often it is shared."""
    seen, waiting = {expression}, [expression]
    while waiting:
        node = waiting.pop()
        yield node
        fresh = [part for part in dict.fromkeys(node.args) if part not in seen]
        seen.update(fresh)
        waiting.extend(reversed(fresh))


def require_shallow(expression: sp.Basic, where: str) -> None:
    level = {expression}
    for _ in range(_DEEPEST):
        if not (level := {part for node in level for part in node.args}):
            return
    raise ModelError(f"{where} is nested more than {_DEEPEST} levels deep. {TOO_DEEP}")


def names_in(*expressions: sp.Basic) -> list[str]:
    found = (node for expression in expressions for node in nodes(expression))
    return list(dict.fromkeys(node.name for node in found if is_named(node)))


def rebuilt(node: sp.Basic, parts: tuple[sp.Basic, ...]) -> sp.Basic:
    """The node with new arguments. An undecided comparison or branch is not evaluated, since sympy is slow at that."""
    if isinstance(node, sp.Max | sp.Min) and len(set(parts)) > 1 and sum(not part.is_Number for part in parts):
        return node.func(*parts, evaluate=False)
    if isinstance(node, sp.Rel) and parts[0] != parts[1] and not (_is_number(parts[0]) and _is_number(parts[1])):
        return node.func(*parts, evaluate=False)
    if isinstance(node, ExprCondPair) and not parts[1].is_Atom:
        return sp.Basic.__new__(ExprCondPair, *parts)
    if isinstance(node, sp.Piecewise):
        values, conditions = zip(*(branch.args for branch in parts), strict=True)
        is_open = not any(c.is_Atom for c in conditions[:-1]) and conditions[-1] is not sp.false
        if is_open and len(set(values)) == len(set(conditions)) == len(parts) > 1:
            return sp.Basic.__new__(sp.Piecewise, *parts)
    return node.func(*parts)


def _is_number(node: sp.Basic) -> bool:
    return not any(map(is_named, nodes(node)))


def rewrite(expression: sp.Basic, rule: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    """Apply a rule from the leaves up, once to each distinct subexpression."""
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            parts = tuple(map(visit, node.args))
            done[node] = rule(node if parts == node.args else rebuilt(node, parts))
        return done[node]

    return visit(expression)
