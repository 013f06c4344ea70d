"""Derives the formulas of a model's named coefficients from its balances."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import definitions_using, inline
from eqmodel.model.records.records import Entry
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import joined
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.algebra.time_limit import SECONDS, limited
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.solvers.driver import entered, reduced, solve


def require_solved(workspace: Workspace, left: list[str], target: str) -> None:
    if left:
        reasons = [workspace.obstacles[name] for name in left if name in workspace.obstacles]
        reason = reasons[0] if reasons else f"{left[0]} is not determined by the symbols that are kept"
        raise SolveError(
            f"There is no closed form for {target}: {reason}."
            + " Keep what makes it so, or one of its unknowns, to get a formula in terms of that." * ("block" in reason)
        )


def coefficient(model: Declarations, entry: Entry, assume: Mapping[str, float]) -> tuple[Workspace, sp.Expr, sp.Expr]:
    """A coefficient in terms of the named groups of its own derivation, and the rest of what it is taken of."""
    for name in entry.assume:
        model.require_fixable(name)
    names = [symbol.name for symbol in entry.keep]
    keep = [name for name in names if model.symbols[name].kind != "parameter"]
    workspace = reduced(model, keep, {name: v for name, v in {**assume, **entry.assume}.items() if name not in names})
    expression = entered(workspace, _substituted(model, entry.expression))
    require_solved(workspace, solve(workspace, expression), entry.name)
    coordinates = {axis.symbol for axis in model.of_kind("coordinate")}
    variables = [s for s in entry.keep if coordinates & s.free_symbols] if entry.per == 1 else [entry.per]
    terms = workspace.terms(expression, [variable.name for variable in variables])
    if set(terms) - {sp.S.One, *map(workspace.steady, variables)}:
        raise SolveError(f"{entry.name} is not defined: {entry.expression} is not linear in {variables}.")
    return workspace, terms.pop(workspace.steady(entry.per), sp.S.Zero), joined(terms)


def formula(model: Declarations, entry: Entry) -> sp.Expr:
    """A coefficient in the model's own symbols."""

    def build(model: Declarations) -> sp.Expr:
        workspace, value, _ = coefficient(model, entry, {})
        # A definition means something else outside the derivation, if it rests on what was assumed or eliminated.
        changed = set(definitions_using(model.symbols, [*entry.assume, *(e.name for e in model.of_kind("variable"))]))
        value = workspace.opened(value, lambda use: bool(workspace.bindings[use.name].step) or use.name in changed)
        return tidy(value)

    return kept(model, "coefficient", entry.name, build, most=len(model.symbols))


def _substituted(model: Declarations, expression: sp.Basic) -> sp.Basic:
    expression = inline(model.symbols, expression, [e.name for e in model.of_kind("definition") if e.derived])
    entries = [model.symbols[name] for name in names_in(expression)]
    return expression.xreplace({e.symbol: formula(model, e) for e in entries if e.kind == "coefficient"})


def without_coefficients(model: Declarations, expression: sp.Basic) -> sp.Basic:
    return limited(SECONDS, "Deriving the model's coefficients", lambda: _substituted(model, expression))


def bind_coefficients(workspace: Workspace, expression: sp.Expr) -> None:
    """Give the coefficients that an expression needs their formulas."""
    for name in workspace.reach(expression):
        entry = workspace.model.symbols.get(name)
        if entry and entry.kind == "coefficient" and name not in workspace.keep and name not in workspace.bindings:
            workspace.step = "Coefficients, each derived from the balances"
            workspace.bind(entry.symbol, workspace.steady(formula(workspace.model, entry)))
