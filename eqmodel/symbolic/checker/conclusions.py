"""The checker's entry points: a claim is proved, a formula is released, or a claim is refuted exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from eqmodel.errors import listing
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.structure.switching_functions import off_the_switches
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.balls import ROUNDING, Balls, NoValue
from eqmodel.symbolic.algebra.side_conditions import by_case, comparison, stated
from eqmodel.symbolic.checker.certificate import Certificate, Rejected, Step
from eqmodel.symbolic.checker.domain import domain_of
from eqmodel.symbolic.checker.inequalities import Tests
from eqmodel.symbolic.checker.replay import replayed
from eqmodel.symbolic.checker.state import Conditions, State, nonzero
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.checker.witness import Witness, has_witness, holds_at, places_along

_THEOREMS = {
    "Root": "the root is unique",
    "InitialValueProblem": "the differential equation has no other solution",
    "MaximumPrinciple": "the solution is unique by the maximum principle",
}


@dataclass(frozen=True)
class Proof:
    """What the checker has accepted: one certificate for the statement, or one for each of its cases."""

    statement: Statement
    certificates: tuple[Certificate, ...]
    by_cases: bool
    method: str
    conditions: list[str]


@dataclass(frozen=True)
class Accepted:
    """The conditions, in the names of the state, under which a statement holds in one case."""

    state: State
    conditions: Conditions
    method: str

    def stated(self, but: Sequence[sp.Expr] = ()) -> list[str]:
        relations = [each for each in self.conditions if isinstance(each, sp.Rel)]
        choices = [each for each in self.conditions if isinstance(each, str)]
        return list(dict.fromkeys([*choices, *stated(self.state, relations, but=but)]))

    def is_witnessed(self, case: Statement, witnesses: Iterable[Witness]) -> bool:
        """Whether the model has a solution in this case at which the conditions hold."""
        state = self.state.copy()
        tests = tuple(test.func(state.read(test.lhs)[0], 0, evaluate=False) for test in case.tests if test.rhs == 0)
        return has_witness(state, (*self.conditions, *tests), witnesses, needs_solution=case.needs_solution)


def accepted(statement: Statement, certificate: Certificate) -> Accepted:
    """Check that the statement follows. It may still be vacuous."""
    state, difference, conditions = _read(statement, certificate.steps)
    if certificate.is_empty:
        return Accepted(state, Tests(state, statement.tests).contradiction(), "")
    divisor, combination = certificate.divisor, sp.S.Zero
    state.require_known_names(divisor, certificate.rest or 0, *(each for _, each in certificate.multipliers))
    for name, multiplier in certificate.multipliers:
        residual, own = state.equation(name)
        combination, conditions = combination + multiplier * residual, (*conditions, *own, *domain_of(multiplier))
    conditions += (*domain_of(divisor), *nonzero(divisor), *_own_domain(state, statement))
    source = listing(name for name, _ in certificate.multipliers)
    if statement.relation != "=":
        rest = difference if certificate.rest is None else certificate.rest
        conditions += state.require_zero(divisor * difference - combination - rest, "the claim")
        conditions += Tests(state, statement.tests).nonnegative(rest / divisor, strict=statement.relation == ">")
        return Accepted(state, conditions, "from signs and bounds" + (f", with {source}" if source else ""))
    try:
        conditions += state.require_zero(divisor * difference - combination, "the claim")
    except Rejected:
        if not statement.tests:
            raise Rejected(state.rejections[0] if state.rejections else "the claim does not reduce to zero") from None
        conditions += Tests(state, statement.tests).zero_on_the_border(difference)
    return Accepted(state, conditions, _method(state, statement, difference, source))


def _read(statement: Statement, steps: Sequence[Step]) -> tuple[State, sp.Expr, Conditions]:
    state = replayed(statement.model, statement.keep, statement.assume, steps)
    difference, conditions = state.read(statement.difference)
    for name, value in statement.at.items():
        state.require_unsolved(state.model[name])
        state.step = "Name"
        state.fixed.add(name)
        state.bind(state.model[name], state.fixed_value(name, value))
    return state, difference, conditions


def _own_domain(state: State, statement: Statement) -> Conditions:
    """A claim must have a value. The domains inside derivatives and definitions are the model's own."""
    sides = [side for side in (statement.lhs, statement.rhs) if not side.has(sp.Derivative, sp.Integral, sp.Sum)]
    return tuple(condition for side in sides for condition in _has_a_value(state.entered(side)))


def _has_a_value(formula: sp.Expr) -> Conditions:
    """A formula says nothing about the single places at which it divides by zero."""
    return tuple(each for each in domain_of(formula) if not (isinstance(each, sp.Ne) and axes_in(each.lhs)))


def _method(state: State, statement: Statement, difference: sp.Expr, source: str) -> str:
    used = state.methods_behind(difference, statement.difference)
    counts = listing(str(entry.expression) for entry in state.model.of_kind("series"))
    way = f"by induction on {counts}" if "Induction" in used else "as an identity" if source else "by substitution"
    theorems = [words for method, words in _THEOREMS.items() if method in used and "Induction" not in used]
    origin = f" from {source}" if source else " from the model's equations" if "Induction" in used else ""
    return "; ".join([way + origin, *theorems])


def proved(
    statement: Statement, certificates: Sequence[Certificate], witnesses: Iterable[Witness], *, by_cases: bool = False
) -> Proof:
    """Raises Rejected unless the statement follows, and the model has a solution at which its conditions hold."""
    cases = statement.cases() if by_cases else [statement]
    if len(cases) != len(certificates) or statement.tests or statement.keep:
        raise Rejected("each case needs a certificate")
    results = [accepted(case, certificate) for case, certificate in zip(cases, certificates, strict=True)]
    filled = [(case, result) for case, result in zip(cases, results, strict=True) if result.method]
    if not any(
        result.is_witnessed(replace(case, lhs=statement.lhs, rhs=statement.rhs), witnesses) for case, result in filled
    ):
        raise Rejected("no solution was found at which the side conditions hold")
    if by_cases:
        method = f"in each of {len(filled)} case(s), from the model's equations"
        conditions = by_case([(case.tests, result.stated()) for case, result in zip(cases, results, strict=True)])
    else:
        method, conditions = results[0].method, results[0].stated()
    conditions += differentiability_conditions(statement.model, statement.difference)
    return Proof(statement, tuple(certificates), by_cases, method, conditions)


def differentiability_conditions(model: Declarations, subject: sp.Expr) -> list[str]:
    away = [comparison(relation) for relation in off_the_switches(model, subject)]
    return [f"{' and '.join(away)}, since there may be a kink or a jump there"] if away else []


def released(
    statement: Statement,
    steps: Sequence[Step],
    equalities: Sequence[tuple[sp.Expr | None, sp.Expr]],
    witnesses: Iterable[Witness] | None,
) -> Accepted:
    """Check a derived formula for `statement.lhs`.

    Each of the `equalities` pairs a quantity with its formula as it is shown; None stands for the target.
    They may use the names that the steps introduce. Without witnesses, existence is left to another case.
    """
    state, target, conditions = _read(statement, steps)
    for symbol, formula in equalities:
        state.require_known_names(formula)
        try:
            conditions += state.require_zero(
                (target if symbol is None else state.entered(symbol)) - formula, "the formula"
            )
        except Rejected as reason:
            raise Rejected(state.rejections[0] if state.rejections else str(reason)) from None
        conditions += _has_a_value(formula)
    result = Accepted(state, conditions, "by substitution")
    if witnesses is not None and not result.is_witnessed(statement, witnesses):
        raise Rejected("no solution was found at which its side conditions hold")
    return result


@dataclass(frozen=True)
class ExactCounterexample:
    """The parameters and the place, in SI; and there the claim's left side, and its excess over the right."""

    values: dict[str, float]
    axes: tuple[str, ...]
    lhs: float
    difference: float


def exact_counterexample(
    statement: Statement, steps: Sequence[Step], witnesses: Iterable[Witness]
) -> ExactCounterexample | None:
    """Values at which closed forms show an equality to be false, however slightly."""
    with suppress(Rejected, NoValue):
        state, difference, conditions = _read(statement, steps)
        left = state.read(statement.lhs)[0] if not statement.at else difference
        if any(name in state.unknowns for name in state.reach(difference)):
            return None
        written = statement.relevant
        # A float of full length may be the rounded form of the number that makes the claim true.
        is_rounded = any(node.is_Float and len(repr(float(node))) > 14 for node in nodes(written))
        for witness in (each for each in witnesses if each.solution is not None or not statement.needs_solution):
            if not holds_at(state, conditions, witness, is_brief=False):
                continue
            for place in places_along(state, difference, witness.values):
                balls = Balls(state, {**witness.values, **place})
                terms = sum(abs(balls(term)) for term in sp.Add.make_args(difference))
                if abs(balls(difference)) > terms * (100 * ROUNDING if is_rounded else 0):
                    sides = (float(balls(each).mid()) for each in (left, difference))
                    return ExactCounterexample({**witness.values, **place}, tuple(place), *sides)
    return None
