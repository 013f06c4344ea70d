"""Converts an expression as written to the canonical form that the analyses read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import Mean, Valid
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import TIME, Axis, is_named, owner_of
from eqmodel.model.expressions.traversal import names_in, rewrite
from eqmodel.model.records.records import Entry, Validity
from eqmodel.model.records.time_varying import resolved

# Only a claim may hold the derivative of a result by a parameter.
CLAIM = "The claim"
_MOST_DEPENDENCIES = 200


def require_own(entries: Mapping[str, Entry], symbol: sp.Basic | str, where: str) -> None:
    """Refuse a symbol that belongs to another model, even if this one has a symbol of the same name."""
    if not (owner := owner_of(symbol)):
        return
    name = str(getattr(symbol, "name", symbol))
    if name in entries and owner_of(entries[name].symbol) == owner:
        return
    if symbol == TIME:
        advice = "Call time() on this model."
    elif name in entries:
        advice = f'For the {name} declared here, write model["{name}"].'
    else:
        advice = f'Declare it here; or include that model with part = model.part(...), and write part["{name}"].'
    raise ModelError(f"{where}: {name} is another model's symbol. {advice}")


def reached(entries: Mapping[str, Entry], *expressions: sp.Basic) -> list[str]:
    """The names that expressions use, directly or through definitions and the extents of axes."""
    found = dict.fromkeys(names_in(*expressions))
    waiting = list(found)
    while waiting:
        entry = entries.get(waiting.pop())
        if entry and entry.kind in ("definition", "coordinate", "series"):
            fresh = [name for name in names_in(entry.expression, entry.cells, *entry.general) if name not in found]
            found.update(dict.fromkeys(fresh))
            waiting += fresh
    return list(found)


def dependence(entries: Mapping[str, Entry], expression: sp.Basic) -> frozenset[str]:
    """A definition's `depends_on`. It is cut short in a long chain, where it would take quadratic memory."""
    direct = frozenset(names_in(expression))
    whole = direct.union(*(entries[name].symbol.depends_on for name in direct))
    return whole if len(whole) <= _MOST_DEPENDENCIES else direct


def placed(value: sp.Expr, symbol: sp.Expr, use: sp.Expr) -> sp.Expr:
    """The value of a field, such as T(x), at the place where it is used, such as T(L)."""
    for axis, place in zip(symbol.args, use.args, strict=True):
        if axis != place:
            value = sp.Subs(value, axis, place) if value.has(sp.Derivative) else value.subs(axis, place)
    return value


def inline(entries: Mapping[str, Entry], expression: sp.Basic, names: Iterable[str]) -> sp.Basic:
    """Replace the named definitions by what they stand for."""
    names = set(names)
    opened: dict[str, sp.Basic] = {}

    def rule(node: sp.Basic) -> sp.Basic:
        if not is_named(node) or node.name not in names:
            return node
        if node.name not in opened:
            opened[node.name] = rewrite(entries[node.name].expression, rule)
        return placed(opened[node.name], entries[node.name].symbol, node)

    return rewrite(expression, rule)


def as_mean(entries: Mapping[str, Entry], total: sp.Integral | sp.Sum) -> sp.Expr:
    """An integral or sum over whole axes, as a mean times their extents."""
    result = total.function
    for axis, *limits in total.limits:
        entry = entries[axis.name]
        whole = {"coordinate": [0, entry.expression], "series": [1, entry.expression]}.get(entry.kind)
        if limits != whole or isinstance(total, sp.Sum) != (entry.kind == "series"):
            raise ModelError(f"{text(total)}: integrate over a whole coordinate, or sum over a whole series.")
        result = entry.expression * Mean(result, axis)
    return result


def definitions_using(entries: Mapping[str, Entry], names: Iterable[str]) -> list[str]:
    """The definitions that depend on any of the names."""
    users = defaultdict(list)
    for entry in entries.values():
        for used in entry.uses if entry.kind == "definition" else ():
            users[used].append(entry.name)
    waiting = list(names)
    found = set(waiting)
    start = set(found)
    while waiting:
        fresh = [name for name in users[waiting.pop()] if name not in found]
        found.update(fresh)
        waiting += fresh
    return [name for name in entries if name in found and name not in start]


def bind(entries: Mapping[str, Entry], expression: sp.Basic, where: str) -> tuple[sp.Basic, tuple[Validity, ...]]:
    """Return the expression in the model's own symbols without its ranges of validity, and those ranges.

    The expression is in its general form, and still has to be `resolved`.
    """

    def rule(node: sp.Basic) -> sp.Basic:
        require_own(entries, node, where)
        if where != CLAIM and _is_at_another_time(node):
            raise ModelError(
                f"{where}: {text(node)} needs values at other times than t, which a model does not keep. Use a "
                "parameter for an initial value, and a variable with a rate for an integral or a lag."
            )
        if isinstance(node, Data) and node.curve.omits_jumps:
            raise ModelError(
                f"{where}: the derivative of a piecewise linear lookup jumps at its rows, and {node.curve.name} would "
                "lose those jumps. Make the lookup smooth."
            )
        if isinstance(node, sp.Symbol) and node.name in entries:
            return entries[node.name].symbol
        if isinstance(node, AppliedUndef):
            declared = entries[node.name].symbol
            if len(node.args) != len(declared.args):
                raise ModelError(f"{where}: {node} does not match the declaration {declared}.")
            return declared.func(*node.args)
        if isinstance(node, sp.Derivative):
            return _derivative_at_place(entries, node, where)
        return node.args[0] if isinstance(node, Valid) else node

    def plain(part: sp.Basic) -> sp.Basic:
        return resolved(rewrite(part, rule), where, keep_rates=True)

    ranges = [
        Validity(where, plain(marked.args[1]), marked.args[2], plain(live))
        for marked, live in _marked(expression, sp.true, set())
    ]
    return rewrite(expression, rule), tuple(ranges)


def _is_at_another_time(node: sp.Basic) -> bool:
    return isinstance(node, sp.Subs | sp.Integral) and TIME in node.variables


def _marked(node: sp.Basic, live: sp.Basic, seen: set[tuple[sp.Basic, sp.Basic]]) -> Iterator[tuple[Valid, sp.Basic]]:
    if not node.args or (node, live) in seen:
        return
    seen.add((node, live))
    if isinstance(node, Valid):
        yield node, live
    if isinstance(node, sp.Piecewise):
        for value, condition in node.args:
            yield from _marked(value, sp.And(live, condition), seen)
            live = sp.And(live, sp.Not(condition))
    else:
        for part in node.args:
            yield from _marked(part, live, seen)


def _derivative_at_place(entries: Mapping[str, Entry], derivative: sp.Derivative, where: str) -> sp.Expr:
    """Restore the coordinate where sympy has turned T(x).diff(x).subs(x, L) into a derivative with respect to L."""
    by = derivative.variables[0]
    if all(isinstance(axis, Axis) or entries[axis.name].kind == "time" for axis in derivative.variables):
        return derivative
    fields = derivative.expr.atoms(AppliedUndef)
    axes = {a for f in fields for a, place in zip(entries[f.name].symbol.args, f.args, strict=True) if place == by}
    if where == CLAIM and not axes and len(derivative.variables) == 1 and entries[by.name].kind == "parameter":
        return derivative
    if len(axes) != 1:
        raise ModelError(f"{where}: {text(derivative)} is not taken along a coordinate or time.")
    axis = axes.pop()
    # Had L appeared in the expression before, sympy would have kept the coordinate.
    restored = derivative.expr.xreplace({by: axis})
    return sp.Subs(sp.Derivative(restored, *[axis if v == by else v for v in derivative.variables]), axis, by)
