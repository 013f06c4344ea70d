"""Chooses a root of one nonlinear equation, and finds a form of the equation in which the checker sees it unique."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, product

import numpy as np
import sympy as sp

from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.symbolic.algebra.balls import NoValue
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, joined, separate, size
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.straight_line_program import value_of, vanishes
from eqmodel.symbolic.checker.certificate import Root, Step
from eqmodel.symbolic.checker.state import State
from eqmodel.symbolic.checker.witness import Witness, holds_at
from eqmodel.symbolic.solvers.inversion import LONGEST_CLEARED, roots
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.workspace import Workspace


def solve_for(
    workspace: Workspace, equation: str, terms: Terms, unknown: sp.Expr, near: Mapping[str, float] | None
) -> None:
    """Bind the only root within the unknown's bounds; or else the one nearest to `near`, if that is given."""
    terms = {factor: workspace.named(c) for factor, c in terms.items() if not vanishes(workspace, c)}
    if not any(map(holding([unknown.name]), terms)):
        raise Obstacle("is singular: its equations depend on each other")
    residual = joined(terms)
    forms = list(_forms(residual, unknown))
    candidates = workspace.guesses.get(unknown.name) or _candidates(workspace, [f for f, _ in forms], unknown)
    steps = (
        Root(equation, unknown, value, function, multiplier, bounds)
        for bounds, value, (function, multiplier) in product(_choices_of_bounds(workspace, unknown), candidates, forms)
    )
    marked = (
        _nearest(workspace, equation, unknown, candidates, forms, near)
        if near is not None and len(candidates) > 1
        else ()
    )
    step = first_accepted(workspace, chain(steps, marked), unknown)
    if not isinstance(step, Root):
        raise Obstacle("has more than one root" if len(candidates) > 1 else "may have more than one root")
    if step.side:
        workspace.choices += (sp.Ge(step.side * partial_derivative(step.function, unknown), 0, evaluate=False),)
    workspace.log(step)
    workspace.bind(unknown, step.value)


def first_accepted(workspace: Workspace, steps: Iterator[Step], unknown: sp.Expr) -> Step | None:
    """The first step that gives the unknown a formula, on inequalities that hold at the declared values.

    Failing that, one parameter may differ, as in a case that the declared values are not in.
    """
    declared, accepted = workspace.declared_values(), []
    for step in steps:
        state = workspace.checked(step)
        if unknown.name in state.bindings:
            if _holds(state, unknown, declared):
                return step
            accepted.append((step, state))
    entries = [entry for entry in workspace.model.of_kind("parameter") if entry.name not in workspace.assume]
    for factor, entry, (step, state) in product((-1, 10, 0.1), entries, accepted):
        value = factor * entry.value
        is_used = entry.name in state.reach(unknown) and entry.allows(value)
        if is_used and _holds(state, unknown, declared | {entry.name: value}):
            return step
    return None


def _holds(state: State, unknown: sp.Expr, values: Mapping[str, float]) -> bool:
    """Whether the inequalities behind the unknown's formula hold, as far as that can be told."""
    for condition in (each for each in state.conditions_of(unknown) if isinstance(each, sp.Gt | sp.Ge)):
        with suppress(NoValue):
            if not holds_at(state, (sp.Ge(condition.lhs, 0, evaluate=False),), Witness(values)):
                return False
    return True


def _candidates(workspace: Workspace, functions: list[sp.Expr], unknown: sp.Expr) -> list[sp.Expr]:
    obstacles = []
    for function in functions:
        try:
            return roots(workspace, function, unknown)
        except Obstacle as obstacle:
            obstacles.append(obstacle)
    raise obstacles[0]


def _choices_of_bounds(workspace: Workspace, unknown: sp.Expr) -> list[tuple[bool, bool]]:
    """The fewest first."""
    entry = workspace.model.symbols.get(unknown.name)
    has_low, has_high = (math.isfinite(end) for end in entry.bounds) if entry else (False, False)
    return [(low, high) for high in {False: 0, has_high: 0} for low in {False: 0, has_low: 0}]


def _nearest(
    workspace: Workspace,
    equation: str,
    unknown: sp.Expr,
    candidates: Sequence[sp.Expr],
    forms: list[tuple[sp.Expr, sp.Expr]],
    near: Mapping[str, float],
) -> Iterator[Root]:
    guess = value_of(workspace, unknown, near)
    value = min(candidates, key=lambda each: np.nan_to_num(abs(value_of(workspace, each, near) - guess), nan=np.inf))
    for bounds, (function, multiplier) in product(_choices_of_bounds(workspace, unknown), forms):
        gradient = value_of(workspace, partial_derivative(function, unknown).xreplace({unknown: value}), near).real
        yield Root(equation, unknown, value, function, multiplier, bounds, -1 if gradient < 0 else 1)


def _forms(residual: sp.Expr, unknown: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Multiples of the equation, each with its multiplier: itself, without denominators, and over one of its terms."""
    yield residual, sp.S.One
    holds, function, multiplier = holding([unknown.name]), residual, sp.S.One
    if size(residual, LONGEST_CLEARED) >= LONGEST_CLEARED:
        return
    with suppress(TooLarge, ZeroDivisionError):
        factors = Simplifier(effort=0).factors(residual)
        for keeps in (lambda factor: True, lambda factor: factor.is_Add):
            kept = sp.Mul(*(factor for factor, power in factors if power > 0 and holds(factor) and keeps(factor)))
            if holds(kept) and kept != function:
                function, multiplier = kept, kept / sp.Mul(*(factor**power for factor, power in factors))
                yield function, multiplier
    for growth in sorted((node for node in function.atoms(sp.exp) if holds(node)), key=str)[:1]:
        yield sp.expand_mul(function / growth), multiplier / growth
    groups: dict[sp.Expr, sp.Expr] = {}
    for factor, coefficient in separate(function, holds).items():
        number, rest = coefficient.as_coeff_Mul()
        groups[rest] = groups.get(rest, 0) + number * factor
    for divisor in (group for group in groups.values() if holds(group) and len(groups) == 2):
        yield sp.Add(*(coefficient * (group / divisor) for coefficient, group in groups.items())), multiplier / divisor
