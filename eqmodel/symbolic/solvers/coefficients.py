"""Derives the formulas of a model's named coefficients from its balances."""

from __future__ import annotations

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import definitions_using, inline
from eqmodel.model.records.records import Entry
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import Terms
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.algebra.time_limit import SECONDS, limited
from eqmodel.symbolic.checker.certificate import Coefficient, Factor
from eqmodel.symbolic.checker.replay import premises_of_coefficient
from eqmodel.symbolic.solvers.driver import reduced, solve
from eqmodel.symbolic.solvers.workspace import Workspace


def require_solved(workspace: Workspace, left: list[str], target: str) -> None:
    if left:
        reasons = [workspace.obstacles[name] for name in left if name in workspace.obstacles]
        reason = reasons[0] if reasons else f"{left[0]} is not determined by the symbols that are kept"
        raise SolveError(
            f"There is no closed form for {target}: {reason}."
            + " Keep what makes it so, or one of its unknowns, to get a formula in terms of that." * ("block" in reason)
        )


def coefficient(model: Declarations, entry: Entry, assume: dict[str, float]) -> tuple[Workspace, Terms]:
    """The quantity that a coefficient is taken of, split into its kept symbols and their factors."""
    for name in entry.assume:
        model.require_fixable(name)
    workspace = reduced(model, *premises_of_coefficient(model, entry, assume))
    expression = workspace.entered(entry.expression)
    bind_coefficients(workspace, expression)
    require_solved(workspace, solve(workspace, expression), entry.name)
    coordinates = {axis.symbol for axis in model.of_kind("coordinate")}
    variables = [s for s in entry.keep if coordinates & s.free_symbols] if entry.per == 1 else [entry.per]
    terms = workspace.terms(expression, [variable.name for variable in variables])
    if set(terms) - {sp.S.One, *map(workspace.steady, variables)}:
        raise SolveError(f"{entry.name} is not defined: {entry.expression} is not linear in {variables}.")
    workspace.log(Factor(entry.symbol, tuple(terms.items())))
    return workspace, terms


def _derived(model: Declarations, entry: Entry) -> Coefficient:
    """A coefficient in the model's own symbols."""

    def build(model: Declarations) -> Coefficient:
        workspace, terms = coefficient(model, entry, {})
        # A definition means something else outside the derivation, if it rests on what was assumed or eliminated.
        changed = set(definitions_using(model.symbols, [*entry.assume, *(e.name for e in model.of_kind("variable"))]))
        changed |= {each.name for each in model.of_kind("definition") if each.derived}
        value = terms.get(workspace.steady(entry.per), sp.S.Zero)
        value = workspace.opened(value, lambda use: bool(workspace.bindings[use.name].step) or use.name in changed)
        return Coefficient(entry.symbol, tidy(value), workspace.steps)

    return kept(model, "coefficient", entry.name, build, most=len(model.symbols))


def without_coefficients(model: Declarations, expression: sp.Basic) -> sp.Basic:
    def substituted() -> sp.Basic:
        plain = inline(model.symbols, expression, [e.name for e in model.of_kind("definition") if e.derived])
        entries = [model.symbols[name] for name in names_in(plain)]
        return plain.xreplace({e.symbol: _derived(model, e).value for e in entries if e.kind == "coefficient"})

    return limited(SECONDS, "Deriving the model's coefficients", substituted)


def bind_coefficients(workspace: Workspace, expression: sp.Expr) -> None:
    """Give the coefficients that an expression needs their formulas."""
    for name in workspace.reach(expression):
        entry = workspace.model.symbols.get(name)
        if entry and entry.kind == "coefficient" and name not in workspace.keep and name not in workspace.bindings:
            step = _derived(workspace.model, entry)
            workspace.step = "Coefficients, each derived from the balances"
            workspace.log(step)
            workspace.bind(entry.symbol, workspace.steady(step.value))
