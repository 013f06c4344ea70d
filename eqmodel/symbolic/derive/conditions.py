"""Shortens the side conditions of a derived formula, with the names that its derivation defines."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.model_signs import signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.side_conditions import stated
from eqmodel.symbolic.algebra.straight_line_program import vanishes
from eqmodel.symbolic.checker.conclusions import Accepted
from eqmodel.symbolic.derive.factoring import Factoring, Irreducible
from eqmodel.symbolic.derive.model_names import Namer

# A condition with more names than this is rewritten. One that still takes more characters than this refers to groups.
_SHORT, _LONGEST_TEXT = 20, 120
_LONGEST_WRITTEN = 300


def shortened(
    checked: Accepted, workspace: Premises, names: Sequence[sp.Expr], but: Sequence[sp.Expr]
) -> tuple[list[str], list[sp.Rel]]:
    """The conditions as text, and those that are best left in the workspace's groups. Factors in `but` may be zero."""
    state = checked.state
    namer = Namer(Factoring(state), [name for name in names if name.name in state.bindings])
    opened = {
        each: state.opened(each.lhs, lambda use: state.is_internal(use.name))
        for each in checked.conditions
        if isinstance(each, sp.Rel)
    }
    plain, grouped = [], []
    for condition, function in _without_repeats(state, namer, opened, but).items():
        is_long = size(function, _LONGEST_WRITTEN) >= _LONGEST_WRITTEN or (
            size(function) > _SHORT and any(len(each) > _LONGEST_TEXT for each in stated(state, [condition]))
        )
        if not is_long:
            plain.append(condition)
            continue
        function = state.opened(condition.lhs, lambda use: use.name not in workspace.bindings)
        parts = [function]
        if isinstance(condition, sp.Ne):
            powers = (factor.as_base_exp() for factor in sp.Mul.make_args(function) if not isinstance(factor, sp.exp))
            parts = [base for base, power in powers if not power.is_negative and not base.is_number]
        grouped += [condition.func(part, 0, evaluate=False) for part in parts]
    distinct: list[sp.Rel] = []
    for each in grouped:
        if not any(each.func is other.func and vanishes(state, each.lhs - other.lhs) for other in distinct):
            distinct.append(each)
    choices = [each for each in checked.conditions if isinstance(each, str)]
    return replace(checked, conditions=(*choices, *plain)).stated(but), distinct


def _without_repeats(
    state: Premises, namer: Namer, opened: dict[sp.Rel, sp.Expr], but: Sequence[sp.Expr]
) -> dict[sp.Rel, sp.Expr]:
    """Drop a divisor whose irreducible factors are all those of shorter divisors, and rewrite a long one in names."""
    model, factoring = state.model, namer.factoring
    excused = [zeros for zero in but if (zeros := _zeros(factoring, zero))]
    found: dict[sp.Rel, tuple[sp.Rel, sp.Expr]] = {}
    nonzero = set[Irreducible]()
    for condition, function in sorted(opened.items(), key=lambda item: size(item[1], 10_000)):
        found[condition] = (condition, function)
        entries = [model.symbols[name] for name in names_in(function) if name in model]
        # A condition on an unknown may be what singles out its formula.
        if not isinstance(condition, sp.Ne) or any(e.kind == "variable" and e.name not in state.keep for e in entries):
            continue
        has_coefficients = any(entry.derived for entry in entries)
        zeros = _zeros(factoring, condition.lhs)
        if zeros is not None and function.has(sp.Add) and (has_coefficients or size(function) > _SHORT):
            if zeros <= nonzero or (zeros in excused and any(zero.is_sum for zero in zeros)):
                del found[condition]
                continue
            with suppress(TooLarge, ZeroDivisionError):
                if has_coefficients and all(_has_one_sign(state, factoring, zero) for zero in zeros):
                    # Written out, the bounds may imply it.
                    short = sp.Mul(*(factoring.shown(zero, lambda part: part) for zero in zeros))
                    found[condition] = (sp.Ne(short, 0, evaluate=False), sp.S.One)
                elif (
                    size(function) > _SHORT
                    and size(short := namer.shortened(factoring.written(condition.lhs))) <= _SHORT
                ):
                    found[condition] = (sp.Ne(short, 0, evaluate=False), short)
        if zeros and all(zeros.isdisjoint(each) for each in excused):
            nonzero |= zeros
    return dict(found[condition] for condition in opened if condition in found)


def _zeros(factoring: Factoring, function: sp.Expr) -> set[Irreducible] | None:
    """The factors that can make a function zero, or None if it is too large to factor."""
    with suppress(TooLarge, ZeroDivisionError):
        number, factors = factoring.of(factoring.written(function))
        above = (factor for factor, power in factors.items() if power > 0)
        if number:
            return {f for f in above if f.is_sum or not isinstance(factoring.meanings[f.generators[0]], sp.exp)}
    return None


def _has_one_sign(state: Premises, factoring: Factoring, factor: Irreducible) -> bool:
    symbols, signs = [factoring.meanings[k] for k in factor.generators], signs_of(state)
    is_positive = all(number > 0 for number in factor.polynomial.coeffs())
    return is_positive and all(is_named(symbol) and signs.is_nonnegative(symbol) for symbol in symbols)
