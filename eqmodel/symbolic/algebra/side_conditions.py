"""States the side conditions of a result in the model's own symbols, without those that the bounds imply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.printing import equation_text, text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.records.records import Entry
from eqmodel.model.structure.switching_functions import oriented
from eqmodel.model.view.cache import kept
from eqmodel.symbolic.algebra.expression_tools import size, with_decimals
from eqmodel.symbolic.algebra.model_signs import Bounds, signs_of
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.simple_conditions import Splitter
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program, vanishes
from eqmodel.symbolic.algebra.zero_test import ZeroTest

# A condition that is longer than this when written out keeps the derivation's groups, and says what they are.
_LONGEST_WRITTEN = 300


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


def bound_as_text(entry: Entry, side: int, *, strict: bool = False) -> str:
    """`side` is 1 for the lower bound and -1 for the upper."""
    relation = (">" if side > 0 else "<") + ("" if strict else "=")
    return f"{entry.name} {relation} {entry.unit.show(entry.bounds[side < 0])}"


def stated(
    premises: Premises, conditions: Iterable[sp.Rel], chosen: Bounds | None = None, *, but: Iterable[sp.Expr] = ()
) -> list[str]:
    """As text. `chosen` holds bounds that are stated elsewhere, and factors in `but` may be zero.

    An unknown of the model keeps its name, since the condition may be what singles out its formula.
    """
    splitter = Splitter(premises, signs_of(premises, chosen))
    key = (frozenset(premises.keep), frozenset(premises.assume.items()), frozenset((chosen or {}).items()))

    def parts(relation: type[sp.Rel], function: sp.Expr) -> list[sp.Rel]:
        """With a cache, since the claims of one model have most side conditions in common."""
        own = (key, str(relation), function)
        return kept(premises.model, "side condition", own, lambda _: splitter.parts(relation, function), most=10_000)

    simple, long = list[sp.Rel](), list[sp.Rel]()
    conditions = list(dict.fromkeys(conditions))
    premises = _in_the_models_names(premises, conditions)
    for condition in conditions:
        written = premises.opened(
            condition.lhs, lambda use: premises.is_internal(use.name) or use.name in premises.fixed
        )
        if size(written, _LONGEST_WRITTEN) >= _LONGEST_WRITTEN:
            long.append(condition)
        else:
            simple += parts(condition.func, generic(written))
    excused = [sp.Ne(factor, 0, evaluate=False) for factor in but]
    simple = [each for each in _distinct(premises, [*excused, *simple]) if each not in excused]
    simple = splitter.without_implied(simple)
    symbols = [each for each in simple if isinstance(each, sp.Ne) and is_named(each.lhs) and not axes_in(each.lhs)]
    names = sorted(text(each.lhs.xreplace(_meanings(premises))) for each in symbols)
    found = [*(_as_text(premises, each) for each in simple if each not in symbols), *_with_groups(premises, long)]
    return list(dict.fromkeys([*found, f"{', '.join(names)} != 0"] if names else found))


def _in_the_models_names(premises: Premises, conditions: list[sp.Rel]) -> Premises:
    """With each long group of the conditions that is equal to one of the model's own quantities bound to that."""
    names = [name for name in premises.reach(*conditions) if name in premises.bindings and premises.is_internal(name)]
    groups = [premises.bindings[name].symbol for name in names if not premises.bindings[name].symbol.args]
    own = [entry for entry in premises.model.of_kind("definition", "coefficient") if entry.name in premises.bindings]
    test, renamed = ZeroTest(premises), premises.copy()
    probe = Probe(test.program)

    def key(symbol: sp.Expr) -> str:
        return probe.mp.nstr(probe(test.program.add(symbol)), 30)

    known = {
        key(premises.steady(entry.symbol)): premises.steady(entry.symbol)
        for entry in reversed(own)
        if entry.derived and not entry.axes
    }
    for group in groups if known else ():
        if key(group) in known and test.conditions_for_zero(group - known[key(group)]) is not None:
            renamed.bind(group, known[key(group)])
    return renamed


def _distinct(premises: Premises, conditions: list[sp.Rel]) -> list[sp.Rel]:
    """Without those that repeat another in other words. A strict inequality covers its weaker forms."""
    plain = premises.copy()
    plain.bindings = {name: binding for name, binding in premises.bindings.items() if not binding.step}
    program = Program(plain)
    probe = Probe(program)
    alike: dict[str, list[sp.Rel]] = {}

    def covers(strong: sp.Rel, weak: sp.Rel) -> bool:
        if strong.func is not weak.func and not isinstance(strong, sp.Gt):
            return False
        return any(vanishes(plain, strong.lhs - sign * weak.lhs) for sign in (1, -1)[: 1 + isinstance(weak, sp.Ne)])

    conditions = list(dict.fromkeys(conditions))
    for condition in sorted(conditions, key=lambda each: not isinstance(each, sp.Gt)):
        others = alike.setdefault(f"{abs(complex(probe(program.add(condition.lhs)))):.9e}", [])
        if not any(covers(other, condition) for other in others):
            others.append(condition)
    return [condition for condition in conditions if any(condition in each for each in alike.values())]


def _meanings(premises: Premises) -> dict[sp.Expr, sp.Expr]:
    symbols = {**premises.unknowns, **{name: binding.symbol for name, binding in premises.bindings.items()}}
    return {symbols[name]: meaning for name, meaning in premises.distant.items()}


def _as_text(premises: Premises, condition: sp.Rel) -> str:
    axes = sorted(axes_in(condition.lhs), key=str)
    ranges = ["up to the time t" if premises.is_time(axis) else f"along {axis}" for axis in axes]
    shown = condition.func(condition.lhs.xreplace(_meanings(premises)), 0, evaluate=False)
    return " ".join([comparison(shown), *([" and ".join(ranges)] if ranges else [])])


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


def _with_groups(premises: Premises, conditions: list[sp.Rel]) -> list[str]:
    """One text for all, so that each group is defined once."""
    internal = premises.copy()
    internal.bindings = {name: binding for name, binding in premises.bindings.items() if premises.is_internal(name)}
    groups = [internal.bindings[name] for name in internal.reach(*conditions) if name in internal.bindings]
    meanings = ", ".join(equation_text(group.symbol, with_decimals(generic(group.value))) for group in groups)
    joined = " and ".join(_as_text(premises, condition) for condition in conditions)
    return [f"{joined}, where {meanings}" if groups else joined] if conditions else []
