"""Solves one unit of a series, then the first-order linear recurrence between units as a geometric sum."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.errors import listing
from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.algebra.straight_line_program import vanishes
from eqmodel.symbolic.algebra.workspace import Obstacle, Workspace
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.field_calculus import settle_all


def shifts(expression: sp.Expr, index: sp.Symbol) -> set[sp.Expr]:
    return {at - index for field in expression.atoms(AppliedUndef) for at in field.args if at.has(index)}


def solve_series(workspace: Workspace, index: sp.Symbol) -> None:
    own = {name: residual for name, residual in workspace.equations.items() if axes_in(residual) == {index}}
    # A link holds between neighbours only, so it must not stay behind as if it held for every unit.
    links = {name: workspace.equations.pop(name) for name, residual in own.items() if shifts(residual, index) - {0}}
    links = {name: link.subs(index, index - min(shifts(link, index))) for name, link in links.items()}
    unknowns = [name for name, symbol in workspace.unknowns.items() if symbol.args == (index,)]
    ahead = [f for link in links.values() for f in sorted(link.atoms(AppliedUndef), key=str) if f.args == (index + 1,)]
    states = [name for name in workspace.reach(*ahead) if name in unknowns or name in workspace.keep][: len(links)]
    eliminate(workspace, [name for name in own if name not in links], [name for name in unknowns if name not in states])
    states = [name for name in states if name in unknowns]
    if not states:
        return
    trial = workspace.copy()
    try:
        if stuck := [
            workspace.obstacles[name] for name in workspace.reach(*links.values()) if name in workspace.obstacles
        ]:
            raise Obstacle(stuck[0])
        if len(links) > 1 or shifts(sp.Tuple(*links.values()), index) != {0, 1}:
            raise Obstacle(f"{listing(links)} carry more than one value from unit to unit")
        _sum_up(trial, *links.popitem(), workspace.unknowns[states[0]], index)
        settle_all(trial)
        vars(workspace).update(vars(trial))
    except Obstacle as obstacle:
        workspace.obstacles.update(dict.fromkeys(states, str(obstacle)))


def _sum_up(workspace: Workspace, name: str, link: sp.Expr, state: sp.Expr, index: sp.Symbol) -> None:
    following = state.subs(index, index + 1)
    terms = workspace.terms(link, [state.name])
    if set(terms) - {state, following, sp.S.One} or following not in terms:
        raise Obstacle(f"the step from {state} to {following} in {name} is not affine")
    workspace.step = f"From one unit to the next, {name} gives {following} = K {state} + B"
    factor, rise = (
        _same_for_all(workspace, -terms.get(part, 0) / terms[following], index) for part in (state, sp.S.One)
    )
    factor, rise = workspace.named(factor, "K", always=True), workspace.named(rise, "B", always=True)
    workspace.step = f"Sum the recurrence over {index}"
    first = workspace.new_unknown(state.name)

    def after(steps: sp.Expr) -> sp.Expr:
        if vanishes(workspace, factor - 1):
            return first + rise * steps
        geometric = sp.Piecewise((steps, sp.Eq(factor, 1)), ((1 - factor**steps) / (1 - factor), True))
        return factor**steps * first + rise * geometric

    workspace.bind(state, after(index - 1))
    workspace.inductions = workspace.inductions | {
        state.name: (after(sp.S.Zero) - first, after(index) - factor * after(index - 1) - rise)
    }
    # What a link hands on unchanged has the same closed form, one step further.
    outlet = following - link if link.coeff(following) == 1 else link + following
    if isinstance(outlet, AppliedUndef) and outlet.name != state.name and outlet.args == (index,):
        workspace.bind(outlet, after(index))
        workspace.inductions |= {outlet.name: workspace.inductions[state.name]}


def _same_for_all(workspace: Workspace, value: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The value without the index, keeping its named groups."""

    def plain(use: sp.Expr) -> sp.Expr:
        if use.name not in workspace.bindings:
            raise Obstacle(f"the step from one unit to the next depends on {use}, which differs between units")
        return workspace.named(_same_for_all(workspace, workspace.opened(use, lambda node: node == use), index))

    value = value.xreplace({use: plain(use) for use in sorted(value.atoms(AppliedUndef), key=str) if use.has(index)})
    if index in value.free_symbols:
        raise Obstacle(f"the step from one unit to the next depends on {index}")
    return value
