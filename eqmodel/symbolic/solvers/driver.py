"""Reduces a model in stages: along each coordinate, then along each series, then its single unknowns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.functions import Reduction, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import Axis
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.solvers.elimination import eliminate, plan
from eqmodel.symbolic.solvers.field_calculus import settle_all, settled, without_integrals
from eqmodel.symbolic.solvers.ode import name_derivatives, solve_along
from eqmodel.symbolic.solvers.recurrence import solve_series


def reduced(model: Declarations, keep: Collection[str] = (), assume: Mapping[str, float] | None = None) -> Workspace:
    """A workspace in which the fields are solved as far as they can be. The single unknowns are left for `solve`."""

    def build(model: Declarations) -> Workspace:
        workspace = Workspace(model, keep, assume or {})
        if model.of_kind("coordinate", "series"):
            _prepare(workspace)
            for entry in model.of_kind("coordinate"):
                solve_along(workspace, entry.symbol)
            for entry in model.of_kind("series"):
                solve_series(workspace, entry.symbol)
            settle_all(workspace)
        return workspace

    return kept(model, "reduced", (frozenset(keep), frozenset((assume or {}).items())), build).copy()


def entered(workspace: Workspace, expression: sp.Expr) -> sp.Expr:
    """An expression in the model's symbols, in the workspace's terms."""
    return settled(workspace, workspace.steady(without_integrals(workspace, expression)))


def solve(workspace: Workspace, expression: sp.Expr, near: Mapping[str, float] | None = None) -> list[str]:
    """Eliminate the single unknowns that an expression needs. Returns the unknowns that remain in it."""
    wanted = [name for name in workspace.reach(expression) if name in workspace.unknowns]
    singles = [name for name, symbol in workspace.unknowns.items() if not symbol.args]
    if set(wanted) & set(singles):
        equations = [name for name, residual in workspace.equations.items() if not axes_in(residual)]
        eliminate(workspace, equations, singles, wanted, near)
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
            trial.unknowns[name] = trial.bindings.pop(name).symbol
            trial.equations[f"the definition of {name}"] = binding.symbol - binding.value
    if len(trial.unknowns) == len(workspace.unknowns):
        return left
    equations = [name for name, residual in trial.equations.items() if not axes_in(residual)]
    needed = plan(trial, equations, trial.unknowns, trial.reach(expression))[2]
    if not needed.isdisjoint(workspace.unknowns) or solve(trial, expression, near):
        return left
    vars(workspace).update(vars(trial))
    return []


def _prepare(workspace: Workspace) -> None:
    model = workspace.model
    for entry in model.of_kind("definition"):
        if entry.name in workspace.bindings:
            value = workspace.steady(without_integrals(workspace, entry.expression))
            workspace.bindings[entry.name] = replace(workspace.bindings[entry.name], value=value)
        elif entry.name in workspace.keep:
            residual = without_integrals(workspace, entry.symbol - entry.expression)
            workspace.equations[f"the definition of {entry.name}"] = workspace.steady(residual)
    for name, equation in model.equations.items():
        workspace.equations[name] = workspace.steady(without_integrals(workspace, equation.residual))
    name_derivatives(workspace)
    settle_all(workspace)
    _lift(workspace)


def _lift(workspace: Workspace) -> None:
    """A mean or an edge value in a balance is constant along it. It becomes an unknown, to be found afterwards."""
    coordinates = {entry.symbol for entry in workspace.model.of_kind("coordinate")}

    def distant(expression: sp.Expr) -> list[sp.Expr]:
        return [
            node
            for node in nodes(expression)
            if isinstance(node, Reduction)
            or (
                isinstance(node, AppliedUndef)
                and not all(a.has(Axis) for a in node.args)
                and not coordinates & node.free_symbols
            )
        ]

    def lifted(expression: sp.Expr) -> sp.Expr:
        for node in distant(expression):
            if expression.has(node):
                unknown = workspace.new_unknown("u", axes_in(node))
                workspace.equations[text(node)] = unknown - node
                expression = expression.xreplace({node: unknown})
        return expression

    balances = [name for name, residual in workspace.equations.items() if coordinates & residual.free_symbols]
    for name in balances:
        workspace.equations[name] = lifted(workspace.equations[name])
    for name in workspace.reach(*(workspace.equations[name] for name in balances)):
        binding = workspace.bindings.get(name)
        if binding and coordinates & binding.symbol.free_symbols:
            workspace.bindings[name] = replace(binding, value=lifted(binding.value))
        elif binding and distant(binding.value):
            workspace.unknowns[name] = workspace.bindings.pop(name).symbol
            workspace.equations[f"the definition of {name}"] = binding.symbol - binding.value
