"""Finds a claim as a linear combination of the equations, by Gaussian elimination on their terms."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, separate, size
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.algebra.straight_line_program import vanishes
from eqmodel.symbolic.checker.certificate import Certificate, Multipliers
from eqmodel.symbolic.solvers.workspace import Workspace


def combination(workspace: Workspace, residual: sp.Expr, *, deep: bool) -> Iterator[Certificate]:
    """Each nonlinear term counts as an unknown of its own. Nonlinear definitions are expanded only if `deep`."""
    usable = {name: equation for name, equation in workspace.equations.items() if name not in workspace.links}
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
            yield Certificate(workspace.steps, found)


def _eliminated(workspace: Workspace, target: Terms, rows: dict[str, Terms]) -> Multipliers | None:
    def less(row: Terms, pivot: Terms, factor: sp.Expr) -> Terms:
        multiplier = row[factor] / pivot[factor]
        merged = {f: tidy(row.get(f, 0) - multiplier * pivot.get(f, 0)) for f in {**row, **pivot} if f != factor}
        return {f: c for f, c in merged.items() if not vanishes(workspace, c)}

    # A term that no balance has cannot cancel, and without any term no balance is used.
    terms = {factor for factor in target if factor != 1}
    if not terms or not all(vanishes(workspace, target[factor]) for factor in terms.difference(*rows.values())):
        return None
    # A column for each equation keeps count of its multiplier.
    tags = {sp.Dummy(): name for name in rows}
    rows = {name: {**rows[name], tag: sp.S.One} for tag, name in tags.items()}
    while choices := [
        (size(c), len(row), n, f) for n, row in rows.items() for f, c in row.items() if f not in (1, *tags)
    ]:
        *_, name, factor = min(choices, key=lambda choice: (not rows[choice[2]][choice[3]].is_number, *choice[:2]))
        pivot = rows.pop(name)
        if not vanishes(workspace, pivot[factor]) and not axes_in(pivot[factor]):
            rows = {other: less(row, pivot, factor) if factor in row else row for other, row in rows.items()}
            target = less(target, pivot, factor) if factor in target else target
    if not all(factor in tags or vanishes(workspace, coefficient) for factor, coefficient in target.items()):
        return None
    return tuple((name, -target[tag]) for tag, name in tags.items() if tag in target)
