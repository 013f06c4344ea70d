"""Splits a model at its switches into smooth ones, each with the conditions under which it is the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from eqmodel.model.expressions.functions import Constant, Reduction, axes_in
from eqmodel.model.expressions.rationalize import exact_in, is_exact
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.model.structure.switching_functions import (
    SWITCHES,
    oriented,
    switching_functions_in,
    switching_functions_of,
)
from eqmodel.model.view.declarations import Declarations

_RELATIONS = {(1,): sp.Gt, (-1,): sp.Lt, (0,): sp.Eq, (1, 0): sp.Ge, (0, -1): sp.Le, (1, -1): sp.Ne}
MOST_CASES = 64


class TooManyCases(Exception):
    pass


@dataclass(frozen=True)
class Case:
    """`subject` is what is derived or claimed, as it reads in this case. Each condition compares a function with 0."""

    model: Declarations
    subject: sp.Basic
    conditions: tuple[sp.Rel, ...] = ()

    def changed(self, change: Callable[[sp.Basic], sp.Basic]) -> Case:
        model = self.model
        symbols = {
            name: replace(entry, expression=change(entry.expression)) if entry.kind == "definition" else entry
            for name, entry in model.symbols.items()
        }
        equations = {n: replace(e, lhs=change(e.lhs), rhs=change(e.rhs)) for n, e in model.equations.items()}
        return Case(replace(model, symbols=symbols, equations=equations), change(self.subject), self.conditions)


def split(case: Case, relevant: Callable[[Case], sp.Basic]) -> list[Case]:
    """`relevant` gives the expressions whose switches matter. One that differs along an axis is left as it is."""
    found, waiting = [], [case]
    while waiting:
        case = waiting.pop(0)
        switching_function = next(
            (each for each in switching_functions_in(relevant(case)) if _is_uniform(case, each)), None
        )
        if switching_function is None:
            found.append(case)
        else:
            waiting[:0] = _sides(case, switching_function, relevant(case))
        if len(found) + len(waiting) > MOST_CASES:
            raise TooManyCases
    return found


def _is_uniform(case: Case, switching_function: sp.Expr) -> bool:
    is_decided = any(condition.lhs == switching_function for condition in case.conditions)
    return not is_decided and not axes_in(switching_function) and not switching_function.has(Reduction, sp.Derivative)


def _sides(case: Case, switching_function: sp.Expr, relevant: sp.Basic) -> Iterator[Case]:
    """Yield a case for each sign of the switching function. Zero joins a side with the same formulas."""
    switches = [node for node in nodes(relevant) if isinstance(node, SWITCHES)]
    outcomes: dict[tuple[sp.Basic, ...], tuple[int, ...]] = {}
    for sign in (1, 0, -1):
        key = tuple(_decided(switch, switching_function, sign) for switch in switches)
        outcomes[key] = (*outcomes.get(key, ()), sign)
    for signs in outcomes.values():
        # What was not looked at may tell these signs apart.
        def rule(node: sp.Basic, signs: tuple[int, ...] = signs) -> sp.Basic:
            forms = {_decided(node, switching_function, sign) for sign in signs}
            return forms.pop() if len(forms) == 1 else node

        smooth = case.changed(lambda expression, rule=rule: rewrite(expression, rule))  # type: ignore[misc]
        condition = (
            _RELATIONS[signs](switching_function, 0, evaluate=False)
            if signs in _RELATIONS
            else sp.Eq(switching_function, switching_function, evaluate=False)
        )
        if (bounded := _with_bound(smooth.model, condition)) is not None:
            yield Case(bounded, smooth.subject, (*case.conditions, condition))


def _decided(node: sp.Basic, switching_function: sp.Expr, sign: int) -> sp.Basic:
    if not isinstance(node, SWITCHES):
        return node
    for position, own in enumerate(switching_functions_of(node)):
        function, direction = oriented(own)
        if function != switching_function:
            continue
        if isinstance(node, sp.Max | sp.Min):
            first, second = list(combinations(node.args, 2))[position]
            first_is_larger = direction * (sign or 1) > 0
            loser = second if first_is_larger == isinstance(node, sp.Max) else first
            return node.func(*(part for part in node.args if part != loser))
        if isinstance(node, sp.Abs):
            return direction * (sign or 1) * own
        value = sp.Integer(direction * sign)
        return node.func(value, 0) if isinstance(node, sp.Rel) else node.func(value, *node.args[1:])
    return node


def _with_bound(model: Declarations, condition: sp.Rel) -> Declarations | None:
    """A threshold on one symbol narrows its bounds. None if no value is left."""
    symbols = [node for node in nodes(condition.lhs) if is_named(node)]
    if len(symbols) != 1 or condition.rhs != 0 or isinstance(condition, sp.Ne) or symbols[0].args:
        return model
    entry, derivative = model.symbols[symbols[0].name], condition.lhs.diff(symbols[0])
    if entry.kind not in ("parameter", "variable") or not derivative.is_number or derivative == 0:
        return model
    constants = [node for node in nodes(condition.lhs) if isinstance(node, Constant)]
    numbers = {node: exact_in(node.value, node.unit) for node in constants}
    value = (-condition.lhs.xreplace({symbols[0]: 0}) / derivative).xreplace(numbers)
    threshold = float(value)
    given = [(node.value, node.unit) for node in constants] + [(end, entry.unit) for end in (*entry.bounds, threshold)]
    # No rounded number may narrow a bound.
    if not all(is_exact(*each) for each in given if math.isfinite(each[0])) or exact_in(threshold, entry.unit) != value:
        return model
    is_lower = isinstance(condition, sp.Gt | sp.Ge) == (derivative > 0)
    low, high = (threshold, math.inf) if is_lower else (-math.inf, threshold)
    if isinstance(condition, sp.Eq):
        low = high = threshold
    own_low, own_high = (float(exact_in(end, entry.unit)) if math.isfinite(end) else end for end in entry.bounds)
    # An unknown's own bounds rule out no case. They only help to choose a root in it.
    if entry.kind == "parameter" or max(low, own_low) < min(high, own_high):
        low, high = max(low, own_low), min(high, own_high)
    if low > high or (low == high == threshold and isinstance(condition, sp.Gt | sp.Lt)):
        return None
    return (
        model
        if low == high
        else replace(model, symbols={**model.symbols, entry.name: replace(entry, bounds=(low, high))})
    )
