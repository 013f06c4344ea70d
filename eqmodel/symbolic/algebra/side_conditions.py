"""Collects the side conditions of a result, and states them in the model's own symbols."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.printing import equation_text, text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.model.structure.switching_functions import oriented
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import size, with_decimals
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.sign_analysis import Signs
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.straight_line_program import signs_of
from eqmodel.symbolic.algebra.workspace import Workspace

# A sum of terms of one sign that is longer than this is stated as its symbols being positive.
_LONGEST_SUM = 6
# A condition that is longer than this when written out keeps the derivation's groups, and says what they are.
_LONGEST_WRITTEN = 300
_EFFORT = 40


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


def side_conditions_of(expression: sp.Basic) -> Iterator[sp.Rel]:
    """The conditions for a real value: non-zero divisors, and arguments within their functions' domains."""
    if isinstance(expression, sp.Piecewise) or is_named(expression):
        # A branch's conditions apply only where that branch is taken.
        return
    if expression.is_Pow and expression.exp.is_negative:
        yield sp.Ne(expression.base, 0, evaluate=False)
    if expression.is_Pow and expression.exp.is_Rational and not expression.exp.is_Integer:
        yield sp.Ge(expression.base, 0, evaluate=False)
    if isinstance(expression, sp.log):
        yield sp.Gt(expression.args[0], 0, evaluate=False)
    if isinstance(expression, sp.atanh | sp.asin | sp.acos):
        yield (sp.Gt if isinstance(expression, sp.atanh) else sp.Ge)(1 - expression.args[0] ** 2, 0, evaluate=False)
    if isinstance(expression, sp.acosh):
        yield sp.Ge(expression.args[0] - 1, 0, evaluate=False)
    for part in expression.args:
        yield from side_conditions_of(part)


def comparison(relation: sp.Rel) -> str:
    """A relation as text, with the terms of each sign on their own side: x != b."""
    difference = with_decimals(relation.lhs - relation.rhs)
    terms = sp.Add.make_args(oriented(difference)[0] if isinstance(relation, sp.Eq | sp.Ne) else difference)
    left = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    if left.is_number and not right.is_number:
        left, right, relation = right, left, relation.func(sp.Dummy(), 0, evaluate=False).reversed
    sign = {"==": "="}.get(relation.rel_op, relation.rel_op)
    return equation_text(left, right).replace(" = ", f" {sign} ", 1)


def stated(workspace: Workspace, side_conditions: Iterable[sp.Rel], *, but: Iterable[sp.Expr] = ()) -> list[str]:
    """The side conditions that the bounds do not imply, factored and as text. Factors in `but` may be zero."""
    signs = signs_of(workspace)
    but = list(but)
    excused = {_likeness(sp.Ne(factor, 0, evaluate=False)) for factor in but}
    nonzero: set[str] = set()
    found: list[str] = []
    for condition in dict.fromkeys(side_conditions):
        written = workspace.opened(
            condition.lhs - condition.rhs,
            lambda use: bool(workspace.bindings[use.name].step) and use.name not in workspace.model,
        )
        if size(written, _LONGEST_WRITTEN) >= _LONGEST_WRITTEN:
            found.append(_with_groups(workspace, condition))
            continue
        for part in _kept_parts(workspace, condition.func, generic(written), signs):
            if isinstance(part, str):
                nonzero.add(part)
            elif _likeness(part) not in excused:
                excused.add(_likeness(part))
                found.append(comparison(part))
    nonzero -= {text(factor) for factor in but}
    return list(dict.fromkeys([*found, f"{', '.join(sorted(nonzero))} != 0"] if nonzero else found))


def by_case(side_conditions: list[tuple[Sequence[sp.Rel], list[str]]]) -> list[str]:
    """Merge the side conditions of several cases. A non-zero divisor that several share is stated once."""
    # Naming it for all could rule out a case that holds on an equality.
    may_share = not any(isinstance(test, sp.Eq) for tests, _ in side_conditions for test in tests)
    counts = Counter(condition for _, own in side_conditions for condition in own if may_share and " != " in condition)
    found = [condition for condition, count in counts.items() if count > 1]
    for tests, own in side_conditions:
        where = " and ".join(comparison(test) for test in tests if test.rhs == 0)
        found += [
            f"{condition}, where {where}" for condition in own if counts[condition] < 2 and condition not in where
        ]
    return found


def _kept_parts(workspace: Workspace, relation: type[sp.Rel], difference: sp.Expr, signs: Signs) -> list[sp.Rel | str]:
    """`_parts` with a cache, since the claims of one model have most side conditions in common."""

    def build(_: Declarations) -> list[sp.Rel | str]:
        return _parts(relation, difference, signs, Simplifier(effort=_EFFORT))

    return kept(workspace.model, "side condition", (str(relation), difference), build, most=10_000)


def _likeness(relation: sp.Rel) -> tuple[type, sp.Expr]:
    """A key that is equal for two ways to write one condition."""
    function = (
        sp.expand(relation.lhs, deep=False)
        if size(relation.lhs, 60) >= 60
        else sp.expand(relation.lhs, power_exp=False, power_base=False)
    )
    return relation.func, oriented(function)[0] if isinstance(relation, sp.Ne) else function


def _parts(relation: type[sp.Rel], difference: sp.Expr, signs: Signs, simplifier: Simplifier) -> list[sp.Rel | str]:
    """Split a condition into simpler relations and the names of symbols that must not be zero."""
    if relation is not sp.Ne:
        sign, wanted = signs(difference), 1 if relation in (sp.Ge, sp.Gt) else -1
        if relation is not sp.Eq and sign and sign.direction == wanted:
            return _parts(sp.Ne, difference, signs, simplifier) if relation in (sp.Gt, sp.Lt) else []
        with suppress(TooLarge, ZeroDivisionError):
            difference = simplifier.shortest(difference)
        return [relation(difference, 0, evaluate=False)]
    try:
        factors = [factor for factor, power in simplifier.factors(difference) if power > 0]
    except (TooLarge, ZeroDivisionError):
        factors = [difference]
    found: list[sp.Rel | str] = []
    for factor in factors:
        if factor.is_Pow and factor.exp.is_positive:
            found += _parts(sp.Ne, factor.base, signs, simplifier)
        elif is_named(factor):
            found += [] if (sign := signs(factor)) and sign.strict else [text(factor)]
        elif factor.is_number or isinstance(factor, sp.exp | sp.cosh | sp.besselk):
            continue
        elif size(factor, _LONGEST_SUM + 1) > _LONGEST_SUM and _is_sum_of_positives(factor, signs):
            found += names_in(factor)
        elif size(factor, 20) >= 20 or not ((sign := signs(factor)) and sign.strict):
            found.append(sp.Ne(factor, 0, evaluate=False))
    return found


def _is_sum_of_positives(node: sp.Expr, signs: Signs) -> bool:
    """Whether it is positive wherever none of its symbols is zero."""
    if node.is_Add or node.is_Mul:
        return all(_is_sum_of_positives(part, signs) for part in node.args)
    if node.is_Pow or isinstance(node, sp.tanh | sp.sinh):
        return _is_sum_of_positives(node.args[0], signs)
    if is_named(node):
        return signs.is_nonnegative(node)
    return isinstance(node, sp.exp | sp.cosh) or bool(node.is_number and node.is_positive)


def _with_groups(workspace: Workspace, condition: sp.Rel) -> str:
    groups = [
        workspace.bindings[n]
        for n in workspace.reach(condition)
        if n in workspace.bindings and n not in workspace.model
    ]
    meanings = (equation_text(group.symbol, with_decimals(generic(group.value))) for group in groups)
    return f"{comparison(condition)}, where {', '.join(meanings)}"
