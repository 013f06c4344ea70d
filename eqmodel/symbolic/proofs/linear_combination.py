"""Finds a claim as a linear combination of the equations, by Gaussian elimination on their terms."""

from __future__ import annotations

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, separate, size
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.algebra.straight_line_program import vanishes
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.solvers.recurrence import shifts


def combination(workspace: Workspace, residual: sp.Expr, *, deep: bool) -> tuple[list[str], list[sp.Rel]] | None:
    """The equations used and the side conditions, or None. Each nonlinear term counts as an unknown of its own.

    Nonlinear definitions are expanded only if `deep`.
    """
    indices = [entry.symbol for entry in workspace.model.of_kind("series")]
    # A link between neighbours does not hold for every unit.
    usable = {n: r for n, r in workspace.equations.items() if all(shifts(r, i) <= {0} for i in indices)}
    dependent = {*workspace.unknowns, *workspace.depending(workspace.unknowns)}
    linear: dict[str, bool] = {}

    def is_linear(use: sp.Expr) -> bool:
        """Whether opening a definition shows sums, which other balances may share."""
        if use.name not in linear:
            terms = separate(workspace.bindings[use.name].value, holding(dependent))
            linear[use.name] = use.name in dependent and all(size(factor, 2) < 2 for factor in terms)
        return linear[use.name]

    for wanted in (is_linear, lambda use: use.name in dependent) if deep else (is_linear,):
        rows = {name: separate(workspace.opened(r, wanted), holding(dependent)) for name, r in usable.items()}
        if found := _eliminated(workspace, separate(workspace.opened(residual, wanted), holding(dependent)), rows):
            return found
    return None


def _eliminated(workspace: Workspace, target: Terms, rows: dict[str, Terms]) -> tuple[list[str], list[sp.Rel]] | None:
    def less(row: Terms, pivot: Terms, factor: sp.Expr) -> Terms:
        multiplier = row[factor] / pivot[factor]
        merged = {f: tidy(row.get(f, 0) - multiplier * pivot.get(f, 0)) for f in {**row, **pivot} if f != factor}
        return {f: c for f, c in merged.items() if not vanishes(workspace, c)}

    # A term that no balance has cannot cancel, and without any term no balance is used.
    terms = {factor for factor in target if factor != 1}
    if not terms or not all(vanishes(workspace, target[factor]) for factor in terms.difference(*rows.values())):
        return None
    sources, used = {name: [name] for name in rows}, []
    divisors = {}
    while choices := [(size(c), len(row), name, f) for name, row in rows.items() for f, c in row.items() if f != 1]:
        *_, name, factor = min(choices, key=lambda choice: (not rows[choice[2]][choice[3]].is_number, *choice[:2]))
        pivot = rows.pop(name)
        if vanishes(workspace, pivot[factor]) or axes_in(pivot[factor]):
            continue
        divisors[name] = pivot[factor]
        for other in (other for other, row in rows.items() if factor in row):
            rows[other] = less(rows[other], pivot, factor)
            sources[other] += sources[name]
        if factor in target:
            target = less(target, pivot, factor)
            used += sources[name]
    if not used or not all(vanishes(workspace, coefficient) for coefficient in target.values()):
        return None
    names = [name for name in sources if name in used]
    return names, [sp.Ne(divisors[name], 0, evaluate=False) for name in names]
