"""Writes each step of a certificate as a call of the script's checking part."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from eqmodel.model.expressions.traversal import nodes
from eqmodel.report.proof_script.printing import Printer, Uncheckable
from eqmodel.report.proof_script.selection import Derivation, boundary_conditions
from eqmodel.symbolic.algebra.model_signs import exact_bounds
from eqmodel.symbolic.algebra.premises import definition_of
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker import certificate
from eqmodel.symbolic.checker.certificate import Step
from eqmodel.symbolic.checker.state import State


def call(printer: Printer, function: str, /, *arguments: object, **options: object) -> str:
    """Options that are None or empty are left out."""
    given = {name: value for name, value in options.items() if value is not None and value not in ((), [], {})}
    return f"{function}({', '.join([*map(printer, arguments), *(f'{k}={printer(v)}' for k, v in given.items())])})"


def lines_of(printer: Printer, derivation: Derivation) -> Iterator[str]:
    for step in derivation.steps:
        if not isinstance(step, certificate.Coefficient):
            function, arguments, options = _call_for(derivation.state, step)
            plain = {name: in_script(printer, derivation.state, value) for name, value in options.items()}
            yield call(printer, function, *in_script(printer, derivation.state, arguments), **plain)


def in_script(printer: Printer, state: State, item: object) -> Any:
    """Formulas without their special cases, and equations under the names that the script gives them."""
    renamed = {
        definition_of(entry.name): entry.symbol
        for entry in state.model.of_kind("definition")
        if definition_of(entry.name) in state.equations
    }

    def converted(item: object) -> object:
        if isinstance(item, dict):
            return {key: converted(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return list(map(converted, item))
        if isinstance(item, str) and item in renamed:
            return definition_of(printer.identifier(state.steady(renamed[item])))
        return generic(item) if isinstance(item, sp.Basic) else item

    return converted(item)


def _call_for(state: State, step: Step) -> tuple[str, list[object], dict[str, object]]:
    match step:
        case certificate.Name():
            return "let", [step.symbol, step.value], {}
        case certificate.Restate():
            return "restate", [step.symbol, step.value], {}
        case certificate.Release():
            return "release", [state.steady(state.model[step.name])], {}
        case certificate.Solve():
            return "isolate", [step.equation, step.unknown, step.value], {"factor": step.factor}
        case certificate.Root():
            options = {"function": step.function, "factor": step.multiplier, "above": _lower_bound(state, step)}
            return "only_root", [step.equation, step.unknown, step.value], options
        case certificate.Average():
            return "antiderivative", [step.axis, step.integrand, step.antiderivative], {}
        case certificate.InitialValueProblem():
            return "ode", [step.axis, dict(step.formulas)], {"constants": step.constants, "initial": step.initial}
        case certificate.Induction():
            options = {"links": step.links, "constants": step.constants, "initial": step.initial}
            return "induction", [step.axis, dict(step.formulas)], options
        case certificate.FirstIntegral():
            arguments = [step.name, step.axis, step.integral, step.constant, step.equation]
            return "first_integral", arguments, {"factor": step.multiplier}
        case certificate.AtPlace():
            end = int(step.place == state.extent(step.axis))
            return "at_end", [step.name, step.equation, step.axis, end, step.values], {}
        case certificate.MaximumPrinciple():
            options = {"boundary": boundary_conditions(state.model, step.field)}
            return "maximum_principle", [step.equation, step.field, step.formula], options
    raise Uncheckable("it differentiates an unknown that has no formula")


def _lower_bound(state: State, step: certificate.Root) -> sp.Expr | None:
    """The bound that chooses the root, or zero if the equation is real only above it."""
    if step.side or step.bounds[1]:
        raise Uncheckable(f"it chooses a root of {step.equation!r} by an upper bound or by a derivative's sign")
    if step.bounds[0]:
        return sp.S(exact_bounds(state.model.symbols[step.unknown.name])[0])
    edges = [n for n in nodes(step.function) if isinstance(n, sp.log) or (n.is_Pow and not n.exp.is_integer)]
    return sp.S.Zero if any(node.args[0] == step.unknown for node in edges) else None
