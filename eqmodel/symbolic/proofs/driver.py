"""Proves a relation wherever a model's equations hold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from eqmodel.errors import SolveError, listing
from eqmodel.model.expressions.symbols import TIME, Axis
from eqmodel.model.expressions.traversal import names_in, rewrite
from eqmodel.model.records.binding import reached as names_behind
from eqmodel.model.structure.switching_functions import (
    off_the_switches,
    residuals,
    switching_functions_in,
    with_definitions,
)
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.side_conditions import by_case, comparison, excluded, side_conditions_of, stated
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program
from eqmodel.symbolic.algebra.workspace import Workspace
from eqmodel.symbolic.algebra.zero_test import Prover
from eqmodel.symbolic.proofs.degenerate_cases import emptiness, zero_on_the_border
from eqmodel.symbolic.proofs.inequality import nonnegative
from eqmodel.symbolic.proofs.linear_combination import combination
from eqmodel.symbolic.proofs.match_definitions import least_length
from eqmodel.symbolic.solvers.coefficients import bind_coefficients
from eqmodel.symbolic.solvers.driver import entered, reduced, solve
from eqmodel.symbolic.solvers.total_derivatives import differentiated
from eqmodel.symbolic.transforms.case_split import Case, TooManyCases, split
from eqmodel.symbolic.transforms.perturb_constants import perturbed
from eqmodel.symbolic.transforms.substitute_parameters import tied

# A definition longer than this is a derived coefficient's formula, whose divisors are those of its derivation.
_LONGEST_DEFINITION = 40
_LONGEST_EQUATION = 400


@dataclass(frozen=True)
class Proof:
    method: str
    conditions: list[str]


def prove(
    model: Declarations, claim: sp.Rel, assume: Mapping[str, float], points: Sequence[Mapping[str, float]]
) -> Proof | None:
    """Prove a claim, or return None.

    A proof is rejected as possibly vacuous if its side conditions hold at none of the parameter values in `points`.
    """
    whole = Case(model, claim.lhs - claim.rhs if isinstance(claim, sp.Eq) else claim.gts - claim.lts)
    kind = sp.Eq if isinstance(claim, sp.Eq) else sp.Gt if isinstance(claim, sp.Gt | sp.Lt) else sp.Ge
    if (proof := _proof(whole, kind, assume, points)) is None:
        return None
    compares = kind is not sp.Eq or switching_functions_in(_relevant(whole))
    if compares and not all(_proof(case, kind, own, None) for case, own in perturbed(whole, assume, _relevant(whole))):
        return None
    return replace(proof, conditions=[*proof.conditions, *differentiability_conditions(model, whole.subject)])


def _proof(
    whole: Case, kind: type[sp.Rel], assume: Mapping[str, float], points: Sequence[Mapping[str, float]] | None
) -> Proof | None:
    proof = _smooth(whole, kind, assume, points)
    if proof is None or excluded(_relevant(whole)):
        with suppress(TooManyCases):
            proof = _by_cases(whole, kind, assume) or (None if _has_a_case_of_its_own(whole) else proof)
    return proof


def differentiability_conditions(model: Declarations, subject: sp.Expr) -> list[str]:
    away = [comparison(relation) for relation in off_the_switches(model, subject)]
    return [f"{' and '.join(away)}, since there may be a kink or a jump there"] if away else []


def _has_a_case_of_its_own(claim: Case) -> bool:
    """A claim that says what holds at c = 50 is not proved by leaving that value out."""
    entries = claim.model.symbols
    return any(
        all(entries[n].kind != "variable" for n in names_behind(entries, zero)) for zero in excluded(claim.subject)
    )


def _relevant(case: Case) -> sp.Basic:
    own = with_definitions(case.model, case.subject)
    has_unknowns = any(case.model.symbols[name].kind == "variable" for name in names_in(own))
    return with_definitions(case.model, case.subject, *residuals(case.model)) if has_unknowns else own


def _by_cases(whole: Case, kind: type[sp.Rel], assume: Mapping[str, float]) -> Proof | None:
    if (
        not switching_functions_in(_relevant(whole))
        or not (cases := split(whole, _relevant))
        or not cases[0].conditions
    ):
        return None
    side_conditions: list[tuple[Sequence[sp.Rel], list[str]]] = []
    proved = 0
    for case in cases:
        substituted = tied(case, assume)
        proof = _smooth(substituted, kind, assume, None)
        conditions = proof.conditions if proof else emptiness(substituted, assume)
        if conditions is None:
            return None
        proved += proof is not None
        side_conditions.append((case.conditions, conditions))
    return (
        Proof(f"in each of {proved} case(s), from the model's equations", by_case(side_conditions)) if proved else None
    )


def _smooth(
    case: Case, kind: type[sp.Rel], assume: Mapping[str, float], points: Sequence[Mapping[str, float]] | None
) -> Proof | None:
    """Prove one case. Any switch that remains is treated as an opaque function."""
    model, workspace = case.model, reduced(case.model, (), assume)
    try:
        residual = _with_derivatives(workspace, case.subject)
    except SolveError:
        return None
    bind_coefficients(workspace, residual)
    if kind is sp.Eq:
        found = _as_combination(model, case.subject, assume, deep=False) if _has_expression_swell(workspace) else None
        found = found or _equality(workspace, residual) or _as_combination(model, case.subject, assume, deep=True)
        found = found or _on_the_border(workspace, residual, case)
    else:
        found = _inequality(workspace, residual, case, kind is sp.Gt)
    if found is None:
        return None
    workspace, method, side_conditions = found
    reached = [workspace.bindings[name] for name in workspace.reach(residual) if name in workspace.bindings]
    short = [
        b.value for b in reached if b.symbol.name in model and size(b.value, _LONGEST_DEFINITION) < _LONGEST_DEFINITION
    ]
    own = [
        condition
        for value in (residual, *short)
        for condition in side_conditions_of(value)
        if isinstance(condition, sp.Ne)
    ]
    derived = (
        [
            condition
            for b in reached
            if b.step and b.symbol.name not in model
            for condition in side_conditions_of(b.value)
            if isinstance(condition, sp.Ne)
        ]
        if workspace.inductions or workspace.derivatives
        else []
    )
    cases = [sp.Ne(each, 0, evaluate=False) for each in excluded(residual, *(binding.value for binding in reached))]
    solved = (
        workspace.side_conditions
        if any(binding.step for binding in reached)
        or workspace.side_conditions != reduced(model, (), assume).side_conditions
        else ()
    )
    side_conditions = [*own, *cases, *solved, *derived, *side_conditions]
    if points is not None and not _can_hold(workspace, side_conditions, points):
        return None
    return Proof(method, stated(workspace, side_conditions))


def _can_hold(workspace: Workspace, side_conditions: list[sp.Rel], points: Sequence[Mapping[str, float]]) -> bool:
    program = Program(workspace)
    divisors = [program.add(condition.lhs) for condition in side_conditions if isinstance(condition, sp.Ne)]
    probes = (Probe(program, at=point) for point in [None, *points])
    return any(not any(map(probe.is_zero, divisors)) for probe in probes)


def _with_derivatives(workspace: Workspace, subject: sp.Expr) -> sp.Expr:
    """The subject in the workspace's terms, with its derivatives by parameters worked out."""

    def rule(node: sp.Basic) -> sp.Basic:
        if not isinstance(node, sp.Derivative) or isinstance(node.variables[0], Axis) or node.variables[0] == TIME:
            return node
        value = entered(workspace, node.expr)
        if any(workspace.unknowns[name].args for name in solve(workspace, value)):
            raise SolveError("A field has no closed form.")
        return differentiated(workspace, value, node.variables[0])

    return entered(workspace, rewrite(subject, rule))


Found = tuple[Workspace, str, list[sp.Rel]]


def _equality(whole: Workspace, residual: sp.Expr) -> Found | None:
    for workspace, by_elimination in _stages(whole, residual):
        prover = Prover(workspace)
        relations = prover.follows(residual) if by_elimination else [] if prover.is_identity(residual) else None
        if relations is None:
            continue
        reached = workspace.reach(residual)
        inductions = [
            checks for name, checks in workspace.inductions.items() if name in reached and name in workspace.bindings
        ]
        if not all(prover.is_identity(check) for checks in inductions for check in checks):
            return None
        counts = [str(entry.expression) for entry in workspace.model.of_kind("series")]
        method = f"by induction on {listing(counts)}" if inductions else "as an identity"
        source = f"from {listing(relations)}" if relations else "from the model's equations"
        return workspace, f"{method} {source}", prover.side_conditions()
    return None


def _on_the_border(workspace: Workspace, residual: sp.Expr, case: Case) -> Found | None:
    side_conditions = zero_on_the_border(workspace, residual, case) if case.conditions else None
    return None if side_conditions is None else (workspace, "on the border between two cases", side_conditions)


def _has_expression_swell(workspace: Workspace) -> bool:
    """Whether an equation is so long, written out, that solving it could use up the time limit."""
    lengths: dict[str, int] = {}
    held = map(names_in, workspace.equations.values())
    return any(sum(least_length(workspace, name, lengths) for name in names) > _LONGEST_EQUATION for names in held)


def _as_combination(model: Declarations, subject: sp.Expr, assume: Mapping[str, float], *, deep: bool) -> Found | None:
    workspace = Workspace(model, (), assume)
    if found := combination(workspace, workspace.steady(subject), deep=deep):
        return workspace, f"as a linear combination of {listing(found[0])}", found[1]
    return None


def _inequality(workspace: Workspace, difference: sp.Expr, case: Case, strict: bool) -> Found | None:
    """Prove an inequality from the unknowns' bounds alone, or else with the unknowns solved for."""
    known = [
        entered(workspace, c.lhs if isinstance(c, sp.Gt | sp.Ge) else -c.lhs)
        for c in case.conditions
        if isinstance(c, sp.Gt | sp.Ge | sp.Lt | sp.Le)
    ]
    for is_solved in (False, True):
        if is_solved:
            solve(workspace, sp.Tuple(difference, *known))
        # What a case's condition says is not negative may be a part of the difference, or a factor of it.
        for rest in [
            difference,
            *(way for part in known if not strict for way in (difference - part, difference / part)),
        ]:
            if (side_conditions := nonnegative(workspace, rest, strict=strict)) is not None:
                return workspace, "from signs and bounds", side_conditions
    return None


def _stages(workspace: Workspace, residual: sp.Expr) -> Iterator[tuple[Workspace, bool]]:
    """Yield the attempts at a proof, first with the most unknowns left free: an identity needs no solution."""
    if workspace.inductions:
        any_unit = workspace.copy()
        any_unit.bindings = {n: binding for n, binding in workspace.bindings.items() if n not in workspace.inductions}
        yield any_unit, False
    yield workspace, False
    solve(workspace, residual)
    yield workspace, False
    yield workspace, True
