"""Reduces a model in stages: along each coordinate, then along each series, then its single unknowns."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.solvers.elimination import eliminate, plan
from eqmodel.symbolic.solvers.ode import solve_along
from eqmodel.symbolic.solvers.recurrence import solve_series
from eqmodel.symbolic.solvers.workspace import Workspace


def reduced(model: Declarations, keep: Collection[str] = (), assume: Mapping[str, float] | None = None) -> Workspace:
    """A workspace in which the fields are solved as far as they can be. The single unknowns are left for `solve`."""

    def build(model: Declarations) -> Workspace:
        workspace = Workspace(model, keep, assume or {})
        workspace.works_out_means = True
        if model.of_kind("coordinate", "series"):
            workspace.step = "Means and sums"
            workspace.settle_all()
            for entry in model.of_kind("coordinate"):
                solve_along(workspace, entry.symbol)
            for entry in model.of_kind("series"):
                solve_series(workspace, entry.symbol)
            workspace.settle_all()
        return workspace

    return kept(model, "reduced", (frozenset(keep), frozenset((assume or {}).items())), build).copy()


def solve(workspace: Workspace, expression: sp.Expr, near: Mapping[str, float] | None = None) -> list[str]:
    """Eliminate the single unknowns that an expression needs. Returns the unknowns that remain in it."""
    wanted = [name for name in workspace.reach(expression) if name in workspace.unknowns]
    singles = [name for name, symbol in workspace.unknowns.items() if not symbol.args]
    if set(wanted) & set(singles):
        eliminate(workspace, _single_equations(workspace), singles, wanted, near)
    return [name for name in workspace.reach(expression) if name in workspace.unknowns]


def solve_through_definitions(
    workspace: Workspace, expression: sp.Expr, near: Mapping[str, float] | None = None
) -> list[str]:
    """As `solve`. If that fails, a balance may still fix a defined quantity without the unknowns inside it."""
    left = solve(workspace, expression, near)
    trial = workspace.copy()
    dependent = workspace.depending(workspace.unknowns) if left else set()
    for name, binding in workspace.bindings.items():
        if name in dependent and not binding.step and not binding.symbol.args:
            trial.as_unknown(name)
    if len(trial.unknowns) == len(workspace.unknowns):
        return left
    needed = plan(trial, _single_equations(trial), trial.unknowns, trial.reach(expression))[2]
    if not needed.isdisjoint(workspace.unknowns) or solve(trial, expression, near):
        return left
    workspace.adopt(trial)
    return []


def _single_equations(workspace: Workspace) -> list[str]:
    return [name for name, residual in workspace.equations.items() if not axes_in(residual)]
