"""Works out one quantity of a smooth model, or its derivative."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.expressions.functions import Reduction
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.traversal import names_in, nodes
from eqmodel.model.records.records import Entry
from eqmodel.symbolic.algebra.expression_tools import joined
from eqmodel.symbolic.checker.certificate import Coefficient, Rejected
from eqmodel.symbolic.checker.conclusions import Accepted, released
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.checker.witness import Witness
from eqmodel.symbolic.solvers.coefficients import bind_coefficients, coefficient, require_solved
from eqmodel.symbolic.solvers.driver import reduced, solve_through_definitions
from eqmodel.symbolic.solvers.total_derivatives import differentiated
from eqmodel.symbolic.solvers.workspace import Workspace


@dataclass(frozen=True)
class Request:
    """`near` are values by which to choose among roots."""

    keep: tuple[str, ...]
    assume: Mapping[str, float]
    by: sp.Symbol | None
    near: Mapping[str, float]
    witnesses: Iterable[Witness]


@dataclass(frozen=True)
class Working:
    """An unsimplified result.

    `value` is the target or its derivative, `plain` is the target itself, and `goal` is what the steps lead to. For a
    coefficient, `rest` holds the other terms of the quantity that it is taken from.
    """

    statement: Statement
    workspace: Workspace
    entry: Entry | None
    value: sp.Expr
    plain: sp.Expr
    goal: sp.Expr
    rest: sp.Expr

    def written(self, expression: sp.Basic) -> sp.Basic:
        return self.workspace.opened(expression)

    def released(
        self, equalities: Sequence[tuple[sp.Expr | None, sp.Expr]], witnesses: Iterable[Witness] | None
    ) -> Accepted:
        """Have the checker verify the formulas as they are shown."""
        used = self.workspace.reach(self.value, self.goal, *(part for pair in equalities for part in pair if part))
        steps = [s for s in self.workspace.steps if not isinstance(s, Coefficient) or s.symbol.name in used]
        try:
            return released(self.statement, steps, equalities, witnesses)
        except Rejected as reason:
            raise SolveError(
                f"The formula that was derived for {text(self.statement.lhs)} is withheld: {reason}."
            ) from None


def worked(statement: Statement, request: Request) -> Working:
    """The statement's left side is the target."""
    model, target = statement.model, statement.lhs
    entry, rest = model.symbols.get(getattr(target, "name", "")), sp.S.Zero
    if entry and entry.kind == "coefficient":
        workspace, terms = coefficient(model, entry, dict(request.assume))
        value, rest = terms.pop(workspace.steady(entry.per), sp.S.Zero), joined(terms)
        plain_names = [name for name in names_in(entry.expression) if not model.symbols[name].derived]
        goal = workspace.entered(sp.Add(*(model[name] for name in plain_names)))
        statement = replace(statement, keep=tuple(workspace.keep), assume=workspace.assume)
    else:
        workspace = reduced(model, request.keep, request.assume)
        if entry and entry.kind == "parameter" and request.keep:
            workspace.unknowns[entry.name] = target
        goal = value = workspace.entered(target)
        bind_coefficients(workspace, value)
    left = solve_through_definitions(workspace, value, request.near)
    require_solved(
        workspace, [name for name in left if request.by is None or workspace.unknowns[name].args], text(target)
    )
    for node in nodes(workspace.opened(value, lambda use: True)):
        if isinstance(node, Reduction | sp.Derivative):
            raise SolveError(f"There is no closed form for {text(target)}: {text(node)[:100]} cannot be worked out.")
    if request.by is None:
        return Working(statement, workspace, entry, value, value, goal, rest)
    derivative = differentiated(workspace, value, request.by)
    statement = replace(statement, lhs=sp.Derivative(target, request.by))
    return Working(statement, workspace, entry, derivative, value, derivative, rest)
