"""Solves algebraic equations by Gaussian elimination on each block of their block triangular form."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import sympy as sp

from eqmodel.errors import listing
from eqmodel.model.expressions.printing import text
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, joined, separate, size
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program, vanishes
from eqmodel.symbolic.checker.certificate import Solve
from eqmodel.symbolic.solvers.matching import in_blocks, match
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.roots import solve_for
from eqmodel.symbolic.solvers.workspace import Workspace

# The extra cost of matching an unknown to an equation that is nonlinear in it.
_NONLINEAR = 1000.0
# A longer equation is not searched for an unknown with others in its coefficient.
_LONGEST_MIXED = 60


def eliminate(
    workspace: Workspace,
    equations: Collection[str],
    unknowns: Collection[str],
    wanted: Collection[str] | None = None,
    near: Mapping[str, float] | None = None,
) -> None:
    """Solve for the wanted unknowns and those that they need, and note an obstacle for each that cannot be found.

    Where an equation has several roots, the one closest to `near` is taken; without `near`, that is an obstacle.
    """
    unknowns = list(unknowns)
    matched, dependencies, needed = plan(workspace, equations, unknowns, unknowns if wanted is None else wanted)
    for unknown in needed.intersection(unknowns) - matched.keys():
        workspace.obstacles[unknown] = f"no equation is left to determine {unknown}"
    for block in in_blocks(
        {unknown: dependencies[unknown] for unknown in unknowns if unknown in needed & matched.keys()}
    ):
        names = [name for name in equations if name in map(matched.get, block)]
        trial = workspace.copy()
        trial.step = f"Solve {listing(names)} for {listing(block)}"
        try:
            _solve_block(trial, names, block, near)
            workspace.adopt(trial)
        except Obstacle as obstacle:
            reason = f"the block of {listing(names)}, for {listing(block)}, {obstacle}"
            workspace.obstacles.update(dict.fromkeys(block, reason))


def plan(
    workspace: Workspace, equations: Collection[str], unknowns: Collection[str], wanted: Collection[str]
) -> tuple[dict[str, str], dict[str, list[str]], set[str]]:
    """Each unknown's equation, the unknowns in that equation, and all those that the wanted ones rest on."""
    held = {name: [u for u in workspace.reach(workspace.equations[name]) if u in unknowns] for name in equations}
    matched = _assign(workspace, held)
    dependencies = {unknown: held[equation] for unknown, equation in matched.items()}
    needed = set(wanted)
    while more := {other for unknown in needed for other in dependencies.get(unknown, ())} - needed:
        needed |= more
    return matched, dependencies, needed


def _assign(workspace: Workspace, held: Mapping[str, list[str]]) -> dict[str, str]:
    """An equation for each unknown. Where kept symbols leave a choice, short and linear equations are preferred."""
    if len(held) <= len({unknown for row in held.values() for unknown in row}):
        return match({name: dict.fromkeys(row, 1.0) for name, row in held.items()})
    costs = {
        name: {
            u: len(row) ** 2
            + _NONLINEAR * (not _is_linear(workspace.terms(workspace.equations[name], [u]), workspace.unknowns[u]))
            for u in row
        }
        for name, row in held.items()
    }
    direct: dict[str, str] = {}
    while ready := next(
        (
            (e, left[0])
            for e, row in costs.items()
            if len(left := [u for u in row if u not in direct]) == 1 and row[left[0]] < _NONLINEAR
        ),
        None,
    ):
        direct[ready[1]] = ready[0]
        del costs[ready[0]]
    return direct | match(
        {name: {u: cost for u, cost in row.items() if u not in direct} for name, row in costs.items()}
    )


def _is_linear(terms: Terms, unknown: sp.Expr) -> bool:
    holds = holding([unknown.name])
    return unknown in terms and not any(holds(factor) for factor in terms if factor != unknown)


def _solve_block(
    workspace: Workspace, equations: list[str], block: list[str], near: Mapping[str, float] | None
) -> None:
    rows = {name: workspace.equations.pop(name) for name in equations}
    left = list(block)
    while left:
        separated = {name: workspace.terms(residual, left) for name, residual in rows.items()}
        pivot = _pivot(workspace, separated, left)
        if pivot is None and len(left) == 1:
            solve_for(workspace, *separated.popitem(), workspace.unknowns[left[0]], near)
            return
        name, unknown, terms = pivot or _mixed_pivot(workspace, separated, left)
        divisor = -workspace.named(terms.pop(unknown))
        value = joined({factor: workspace.named(c) for factor, c in terms.items()})
        value = -value / -divisor if divisor.could_extract_minus_sign() else value / divisor
        workspace.log(Solve(name, unknown, value, -divisor))
        workspace.bind(unknown, value)
        left.remove(unknown.name)
        del separated[name]
        rows = {n: joined({f: workspace.named(c) for f, c in row.items()}) for n, row in separated.items()}


def _pivot(workspace: Workspace, rows: Mapping[str, Terms], left: list[str]) -> tuple[str, sp.Expr, Terms] | None:
    """Choose a linear pivot: a number, or else the most dominant term, which is the least likely to vanish."""
    choices, program = [], Program(workspace)
    probe = Probe(program)
    for name, terms in rows.items():
        weights = {f: abs(complex(probe(program.add(f * c)))) for f, c in terms.items() if f != 1}
        for unknown in (workspace.unknowns[u] for u in left):
            if _is_linear(terms, unknown) and not vanishes(workspace, terms[unknown]):
                dominance = weights[unknown] / sum(weights.values()) if weights[unknown] > 0 else 0
                choices.append(((terms[unknown].is_number, dominance), (name, unknown, dict(terms))))
    return max(choices, key=lambda choice: choice[0])[1] if choices else None


def _mixed_pivot(workspace: Workspace, rows: Mapping[str, Terms], left: list[str]) -> tuple[str, sp.Expr, Terms]:
    """An unknown that is linear in an equation, with other unknowns in its coefficient; if possible, not zero."""
    choices = []
    for name, row in rows.items():
        if size(joined(row), _LONGEST_MIXED) >= _LONGEST_MIXED:
            continue
        for unknown in (workspace.unknowns[u] for u in left):
            terms = separate(joined(row), holding([unknown.name]))
            if _is_linear(terms, unknown) and not vanishes(workspace, terms[unknown]):
                choices.append((name, unknown, terms))
    if choices:
        return min(choices, key=lambda choice: len(choice[2]) == 1)
    factors = sorted(
        {f for row in rows.values() for f in row if f != 1 and f not in workspace.unknowns.values()}, key=size
    )
    if not factors:
        raise Obstacle("is singular: its equations depend on each other")
    raise Obstacle(f"is nonlinear in {listing(left)} together, as in {text(factors[0])[:120]}")
