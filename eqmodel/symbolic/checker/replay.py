"""Applies the steps of a certificate to a model's premises."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import definitions_using
from eqmodel.model.records.records import Entry
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.checker import algebraic_steps, certificate, differential_steps
from eqmodel.symbolic.checker.certificate import Rejected, Step
from eqmodel.symbolic.checker.maximum_principle import maximum_principle
from eqmodel.symbolic.checker.roots import root
from eqmodel.symbolic.checker.state import State

_MOST_STATES = 20_000


def replayed(model: Declarations, keep: Collection[str], assume: Mapping[str, float], steps: Iterable[Step]) -> State:
    """A step that is rejected changes nothing. Certificates that begin alike share the work."""
    key: object = (frozenset(keep), frozenset(assume.items()))
    state, token = kept(model, "checked", key, lambda model: (State(model, keep, assume), object()), most=_MOST_STATES)
    for step in steps:
        state, token = kept(model, "checked", (token, step), _applying(state, step), most=_MOST_STATES)
    return state.copy()


def _applying(before: State, step: Step) -> Callable[[Declarations], tuple[State, object]]:
    def apply(_: Declarations) -> tuple[State, object]:
        state = before.copy()
        try:
            _RULES[type(step)](state, step)
        except Rejected as reason:
            state = before.copy()
            state.rejections += (str(reason),)
        return state, object()

    return apply


def premises_of_coefficient(
    model: Declarations, entry: Entry, assume: Mapping[str, float]
) -> tuple[list[str], dict[str, float]]:
    """What is kept and assumed in a coefficient's derivation."""
    names = [symbol.name for symbol in entry.keep]
    keep = [name for name in names if model.symbols[name].kind != "parameter"]
    return keep, {name: value for name, value in {**assume, **entry.assume}.items() if name not in names}


def _declared(state: State, symbol: sp.Expr) -> Entry:
    entry = state.model.symbols.get(symbol.name)
    if entry is None or entry.kind != "coefficient" or entry.name in state.bindings or symbol != entry.symbol:
        raise Rejected(f"{symbol} is no coefficient without a formula")
    return entry


def _factor(state: State, step: certificate.Factor) -> None:
    """The quantity is linear in the kept symbols, and the coefficient is the factor on one of them."""
    entry, factors = _declared(state, step.symbol), dict(step.terms)
    keep, assume = premises_of_coefficient(state.model, entry, state.assume)
    if (set(keep), assume) != (state.keep, state.assume):
        raise Rejected(f"{entry.name} is defined under other assumptions")
    quantity, conditions = state.read(entry.expression)
    per = state.steady(entry.per)
    if not factors.keys() <= {sp.S.One, *map(state.steady, entry.keep)} or len(factors) < len(step.terms):
        raise Rejected(f"the terms of {entry.name} are not those of its kept symbols")
    if not set(state.reach(*factors.values())).isdisjoint(
        [entry.name, *state.unknowns, *(each.name for each in (*factors, per) if each != 1)]
    ):
        raise Rejected(f"a factor in the derivation of {entry.name} is not free of the unknowns")
    total = sp.Add(*(part * factor for part, factor in step.terms))
    conditions += state.require_zero(quantity - total, f"the derivation of {entry.name}")
    value = factors.get(per, sp.S.Zero)
    state.step = "Factor"
    state.bind(entry.symbol, value)
    state.note(entry.name, conditions)


def _coefficient(state: State, step: certificate.Coefficient) -> None:
    model, entry = state.model, _declared(state, step.symbol)

    def check(model: Declarations) -> None:
        keep, assume = premises_of_coefficient(model, entry, {})
        own = replayed(model, keep, assume, step.steps)
        # A name must mean the same outside that derivation as inside it.
        solved = [each.name for each in model.of_kind("variable") if each.name not in keep]
        changed = {*assume, *solved, *definitions_using(model.symbols, [*assume, *solved])} - set(keep)
        names = names_in(step.value)
        if any(name not in model or name in changed or model.symbols[name].derived for name in names):
            raise Rejected(f"the formula of {entry.name} is not in the model's known symbols")
        own.require_zero(entry.symbol - own.steady(step.value), f"the formula of {entry.name}")

    kept(model, "checked coefficient", step, check, most=len(model.symbols))
    state.step = "Coefficient"
    state.bind(entry.symbol, state.steady(step.value))


_RULES: dict[type, Callable[[State, Any], None]] = {
    certificate.Name: algebraic_steps.name,
    certificate.Restate: algebraic_steps.restate,
    certificate.Release: algebraic_steps.release,
    certificate.Solve: algebraic_steps.solve,
    certificate.Differentiate: algebraic_steps.differentiate,
    certificate.Average: algebraic_steps.average,
    certificate.Factor: _factor,
    certificate.Coefficient: _coefficient,
    certificate.Root: root,
    certificate.InitialValueProblem: differential_steps.initial_value_problem,
    certificate.Induction: differential_steps.induction,
    certificate.FirstIntegral: differential_steps.first_integral,
    certificate.AtPlace: differential_steps.at_an_end,
    certificate.MaximumPrinciple: maximum_principle,
}
