"""Works out one quantity of a smooth model, or its derivative."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.expressions.functions import Reduction
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.traversal import names_in, nodes
from eqmodel.model.records.records import Entry
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.solvers.coefficients import bind_coefficients, coefficient, require_solved
from eqmodel.symbolic.solvers.driver import entered, reduced, solve_through_definitions
from eqmodel.symbolic.solvers.total_derivatives import differentiated


@dataclass(frozen=True)
class Request:
    """`near` are values by which to choose among roots. After `polish_until`, groups are no longer shortened."""

    keep: Collection[str]
    assume: Mapping[str, float]
    by: sp.Symbol | None
    near: Mapping[str, float]
    polish_until: float = math.inf


@dataclass(frozen=True)
class Working:
    """An unsimplified result.

    `value` is the target or its derivative, `plain` is the target itself, and `goal` is what the steps lead to. For a
    coefficient, `rest` holds the other terms of the quantity that it is taken from.
    """

    workspace: Workspace
    entry: Entry | None
    value: sp.Expr
    plain: sp.Expr
    goal: sp.Expr
    rest: sp.Expr
    polish_until: float

    def written(self, expression: sp.Basic) -> sp.Basic:
        return self.workspace.opened(expression, lambda use: True)


def worked(model: Declarations, target: sp.Expr, request: Request) -> Working:
    entry, rest = model.symbols.get(getattr(target, "name", "")), sp.S.Zero
    if entry and entry.kind == "coefficient":
        workspace, value, rest = coefficient(model, entry, request.assume)
        plain_names = [name for name in names_in(entry.expression) if not model.symbols[name].derived]
        goal = entered(workspace, sp.Add(*(model[name] for name in plain_names)))
    else:
        workspace = reduced(model, request.keep, request.assume)
        if entry and entry.kind == "parameter" and request.keep:
            workspace.unknowns[entry.name] = target
        goal = value = entered(workspace, target)
        bind_coefficients(workspace, value)
    left = solve_through_definitions(workspace, value, request.near)
    require_solved(
        workspace, [name for name in left if request.by is None or workspace.unknowns[name].args], text(target)
    )
    for node in nodes(workspace.opened(value, lambda use: True)):
        if isinstance(node, Reduction | sp.Derivative):
            raise SolveError(f"There is no closed form for {text(target)}: {text(node)[:100]} cannot be worked out.")
    if request.by is None:
        return Working(workspace, entry, value, value, goal, rest, request.polish_until)
    derivative = differentiated(workspace, value, request.by)
    return Working(workspace, entry, derivative, value, derivative, rest, request.polish_until)
