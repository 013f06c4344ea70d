"""Solves one unit of a series, then the linear recurrence between units as a geometric sum."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.errors import listing
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.traversal import names_in
from eqmodel.symbolic.algebra.straight_line_program import vanishes
from eqmodel.symbolic.checker.certificate import Induction
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.linear_systems import eigenvalues
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.workspace import Workspace


def solve_series(workspace: Workspace, index: sp.Symbol) -> None:
    own = [name for name, residual in workspace.equations.items() if axes_in(residual) == {index}]
    links = {name: workspace.equations.pop(name) for name in own if name in workspace.links}
    unknowns = [name for name, symbol in workspace.unknowns.items() if symbol.args == (index,)]
    ahead = [f for link in links.values() for f in sorted(link.atoms(AppliedUndef), key=str) if f.args == (index + 1,)]
    linked = dict.fromkeys(
        [*names_in(*ahead), *(names_in(*links.values()) if len(links) > 1 else ()), *workspace.reach(*ahead)]
    )
    states = [name for name in linked if name in unknowns or name in workspace.keep][: len(links)]
    eliminate(workspace, [name for name in own if name not in links], [name for name in unknowns if name not in states])
    states = [name for name in states if name in unknowns]
    if not states:
        return
    trial = workspace.copy()
    try:
        for name in (name for name in workspace.reach(*links.values()) if name in workspace.obstacles):
            raise Obstacle(workspace.obstacles[name])
        if not len(states) == len(links) <= 2 or any(workspace.links[name] != 1 for name in links):
            raise Obstacle(f"{listing(links)} carry more than two values, or reach beyond the next unit")
        _sum_up(trial, links, [workspace.unknowns[name] for name in states], index)
        trial.settle_all()
        workspace.adopt(trial)
    except Obstacle as obstacle:
        workspace.obstacles.update(dict.fromkeys(states, str(obstacle)))


def _sum_up(workspace: Workspace, links: dict[str, sp.Expr], states: list[sp.Expr], index: sp.Symbol) -> None:
    following = [state.subs(index, index + 1) for state in states]
    rows = [workspace.terms(link, [state.name for state in states]) for link in links.values()]
    ahead, own, rest = (
        sp.Matrix([[row.get(part, 0) for part in parts] for row in rows]) for parts in (following, states, [sp.S.One])
    )
    step = f"{listing(map(str, following))} from {listing(map(str, states))}"
    if set().union(*rows) - {*states, *following, sp.S.One} or vanishes(workspace, ahead.det()):
        raise Obstacle(f"the step to {step} in {listing(links)} is not affine")
    workspace.step = f"From one unit to the next, {listing(links)} gives {step}"
    factor, rise = (
        (-ahead.adjugate() * part / ahead.det()).applyfunc(
            lambda value, stem=stem: workspace.named(_same_for_all(workspace, value, index), stem, always=True)
        )
        for part, stem in ((own, "K"), (rest, "B"))
    )
    workspace.step = f"Sum the recurrence over {index}"
    first = sp.Matrix([workspace.new_unknown(state.name) for state in states])
    after = _solution(workspace, factor, rise, first)
    formulas = tuple(zip(states, after(index - 1), strict=True))
    workspace.log(Induction(index, formulas, tuple(links), tuple(first)))
    for state, formula in formulas:
        workspace.bind(state, formula)
    # What a link hands on unchanged has the same closed form, one step further.
    for link, (position, state) in ((link, each) for link in links.values() for each in enumerate(following)):
        outlet = state - link if link.coeff(state) == 1 else link + state
        if isinstance(outlet, AppliedUndef) and outlet not in states and outlet.args == (index,):
            workspace.restate(outlet, after(index)[position])


def _solution(
    workspace: Workspace, factor: sp.Matrix, rise: sp.Matrix, first: sp.Matrix
) -> Callable[[sp.Expr], sp.Matrix]:
    """The states after so many steps. A function of a matrix of order two is its divided difference (Sylvester)."""
    roots = (
        list(factor)
        if factor.rows == 1
        else [workspace.named(root, "lambda") for root in eigenvalues(workspace, factor)]
    )
    roots = [sp.S.One if vanishes(workspace, root - 1) else root for root in roots]

    def geometric(root: sp.Expr, steps: sp.Expr) -> sp.Expr:
        return steps if root == 1 else sp.Piecewise((steps, sp.Eq(root, 1)), ((1 - root**steps) / (1 - root), True))

    def of_matrix(function: Callable[[sp.Expr, sp.Expr], sp.Expr], steps: sp.Expr) -> sp.Matrix:
        low, high, mark = roots[0], roots[-1], sp.Dummy()
        if low != high:
            difference = (function(high, steps) - function(low, steps)) / (high - low)
        elif low == 1 and function is geometric:
            difference = steps * (steps - 1) / 2
        else:
            difference = function(mark, steps).diff(mark).subs(mark, low)
        return function(low, steps) * sp.eye(factor.rows) + difference * (factor - low * sp.eye(factor.rows)) * (
            len(roots) - 1
        )

    return lambda steps: of_matrix(sp.Pow, steps) * first + of_matrix(geometric, steps) * rise


def _same_for_all(workspace: Workspace, value: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The value without the index, keeping its named groups."""

    def plain(use: sp.Expr) -> sp.Expr:
        if use.name not in workspace.bindings:
            raise Obstacle(f"the step from one unit to the next depends on {use}, which differs between units")
        return workspace.named(_same_for_all(workspace, workspace.value_at(use), index))

    value = value.xreplace({use: plain(use) for use in sorted(value.atoms(AppliedUndef), key=str) if use.has(index)})
    if index in value.free_symbols:
        raise Obstacle(f"the step from one unit to the next depends on {index}")
    return value
