"""Judges one claim: by its dimensions, on numerical solutions, and by a proof or an exact counterexample."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from eqmodel.analysis.algebra import messages
from eqmodel.analysis.algebra.assumptions import Setting
from eqmodel.analysis.algebra.counterexamples import Comparer, Comparison, Evidence
from eqmodel.analysis.algebra.other_solutions import another_root, outside_bounds, require_solution
from eqmodel.analysis.algebra.repair import Repair, candidates
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.algebra.transient_comparer import comparer_for
from eqmodel.analysis.algebra.verdict import Verdict
from eqmodel.analysis.algebra.witnesses import Witnesses
from eqmodel.analysis.problem.quantities import explicit
from eqmodel.errors import ModelError, SolveError, StructureError, UnitError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.records.binding import CLAIM
from eqmodel.model.records.records import Claim, Equation
from eqmodel.model.units.unit import Quantity
from eqmodel.symbolic.algebra.time_limit import OutOfTime, limited
from eqmodel.symbolic.checker.conclusions import ExactCounterexample
from eqmodel.symbolic.proofs.driver import prove, refute

_FEWEST_POINTS = 10
# A false claim is an approximation if its relative error is below this everywhere. An absolute temperature's error
# is taken relative to the range of the model's temperatures.
_CLOSE = 0.05
_SLIGHT = 1e-4
_MOST_REPAIRS = 3


def repairs(setup: Setting, verdict: Verdict, time_limit: float) -> list[Repair]:
    claim, found = verdict.claim, list[Repair]()
    if verdict.status != "refuted" or claim.relation != "=" or verdict._is_another_root:
        return found
    for repair in candidates(setup, claim.equation):
        if len(found) == _MOST_REPAIRS or (found and repair.misprints > found[0].misprints):
            break
        with suppress(ModelError):
            repaired = replace(claim, equation=Equation("claim", *repair.equation.args))
            status = judge(setup, repaired, time_limit).status
            found += [] if status == "refuted" else [replace(repair, status=status)]
    return found


def judge(setup: Setting, claim: Claim, time_limit: float) -> Verdict:
    model = setup.model
    lhs, rhs = claim.equation.lhs, claim.equation.rhs
    if setup.in_time:
        lhs, rhs = (setup.into(side, CLAIM) for side in (lhs, rhs))
    try:
        Checker(model.symbols, "by dimension").sides(lhs, rhs)
    except UnitError as error:
        lines = [line.strip() for line in str(error).splitlines()]
        return Verdict(claim, "refuted", f"by dimension: {lines[1]}, but {lines[2]}" if len(lines) > 2 else lines[0])
    if not setup.in_time:
        lhs, rhs = (setup.into(side, CLAIM) for side in (lhs, rhs))
    sampler, is_reversed = Sampler.of(model, setup.assumed), claim.relation.startswith(">")
    sides = [explicit(model, side) for side in ((rhs, lhs) if is_reversed else (lhs, rhs))]
    comparer = comparer_for(setup.in_time, sampler, sides[0], sides[1], claim.relation.replace(">", "<"))
    unsolvable, evidence = None, Evidence()
    try:
        evidence = comparer.evidence(time_limit)
    except StructureError as error:
        unsolvable = error
    unit = "K" if comparer.is_temperature else ""
    if evidence.counterexample:
        return replace(_refutation(setup, claim, comparer, evidence), error_unit=unit)
    if not setup.in_time and not unsolvable and (outside := outside_bounds(comparer)):
        beyond = _refutation(setup, claim, outside[0], Evidence(counterexample=outside[1]), outside[2])
        return replace(beyond, error_unit=unit)
    if not setup.in_time and not evidence.agreeing:
        require_solution(comparer)
    errors = [messages.error_of(comparer, found) for found in evidence.agreeing] if claim.relation == "=" else []
    worst, unfinished = max(errors, default=None), ""
    statement, points = setup.statement(lhs, claim.relation, rhs), [found.values for found in evidence.agreeing]
    witnesses = Witnesses(sampler, *points)

    def by_algebra() -> Verdict | None:
        if proof := prove(statement, witnesses):
            return Verdict(claim, "proved", proof.method, conditions=proof.conditions, error=worst, _proof=proof)
        exact = refute(statement, witnesses) if claim.relation == "=" and len(points) >= _FEWEST_POINTS else None
        # A large difference would contradict the numerical solutions.
        is_slight = exact and abs(exact.difference) <= _SLIGHT * max(abs(exact.lhs), abs(exact.lhs - exact.difference))
        return _exact_refutation(setup, claim, comparer, exact, worst) if exact and is_slight else None

    try:
        if not evidence.unsettled and (verdict := limited(time_limit, "The proof", by_algebra)):
            return replace(verdict, error_unit=unit)
    except OutOfTime:
        unfinished = f" within {time_limit:g} s"
    if evidence.unsettled:
        raise SolveError(
            f"{evidence.unsettled} mismatch(es) could not be rechecked within {time_limit:g} s. Raise the time limit."
        )
    if len(points) < _FEWEST_POINTS:
        raise unsolvable or SolveError(
            f"The claim was not proved, and could be tested at only {len(points)} points. " + messages.remedy(evidence)
        )
    precision = "" if worst is None else f", to {worst:.1e} K" if unit else f", to a relative error of {worst:.1e}"
    reason = f"at {len(points)} points{precision}; no proof was found{unfinished}"
    if evidence.inconclusive:
        reason += (
            f". At {evidence.inconclusive} more the sides differed, but the numerical solution was too poor to tell"
        )
    if any(entry.bounds[0] < 0 < entry.bounds[1] and math.isinf(entry.bounds[0]) for entry in sampler.parameters):
        reason += ". Parameters without bounds mostly kept their declared sign"
    return Verdict(claim, "agrees", reason, messages.span(comparer, None, evidence), error=worst, error_unit=unit)


def _exact_refutation(
    setup: Setting, claim: Claim, comparer: Comparer, found: ExactCounterexample, worst: float | None
) -> Verdict:
    """The sides agree to the precision of the numerical solutions, and yet their closed forms differ."""
    at = {name: value for name, value in found.values.items() if name in found.axes}
    values = {name: found.values[name] for name in comparer.sampler.declared}
    shown = Comparison(values, found.lhs, found.lhs - found.difference, False, at=at)
    error = abs(found.difference) / (1 if comparer.is_temperature else max(abs(shown.lhs), abs(shown.rhs)))
    largest = max(error, worst or 0)
    reason = (
        f"exactly: {messages.where(comparer, shown)}, the closed forms of its sides differ by "
        f"{messages.amount(comparer, error)}; it is an approximation, off by at most "
        f"{messages.amount(comparer, largest)} over the range sampled"
    )
    verdict = Verdict(claim, "refuted", reason, error=error, counterexample=_quantities(setup, values))
    return replace(verdict, approximation=largest, place=messages.place(comparer, shown))


def _quantities(setup: Setting, values: Mapping[str, float]) -> dict[str, Quantity]:
    return {name: setup.model.symbols[name].unit.quantity(si) for name, si in setup.of_the_model(values).items()}


def _refutation(setup: Setting, claim: Claim, comparer: Comparer, evidence: Evidence, bound: str = "") -> Verdict:
    assert evidence.counterexample
    is_reversed = claim.relation.startswith(">")
    found = evidence.counterexample if bound else comparer.simplest(evidence.counterexample)
    root = "" if found.span else another_root(comparer, found)
    reason = messages.mismatch(comparer, replace(found, lhs=found.rhs, rhs=found.lhs) if is_reversed else found)
    reason += (f"; in this solution of the equations, {bound}" if bound else "") + (f"; {root}" if root else "")
    largest = _approximation(comparer, evidence) if claim.relation == "=" and not root else None
    if largest is not None:
        reason += (
            f"; it is an approximation, off by at most {messages.amount(comparer, largest)} over the range sampled"
        )
    values = _quantities(setup, found.values)
    span, place = messages.span(comparer, found, evidence), messages.place(comparer, found)
    verdict = Verdict(claim, "refuted", reason, span, error=messages.error_of(comparer, found), counterexample=values)
    return replace(verdict, approximation=largest, place=place, _is_another_root=bool(root))


def _approximation(comparer: Comparer, evidence: Evidence) -> float | None:
    """The largest error, if it is small at every point."""
    found, parameters = [*evidence.usual, *filter(None, [evidence.counterexample])], comparer.sampler.parameters
    if len(found) < _FEWEST_POINTS:
        return None
    for each in found:
        temperatures = [
            each.lhs,
            each.rhs,
            *(each.values[entry.name] for entry in parameters if entry.unit.kind == "level"),
        ]
        is_absolute = comparer.unit.kind == "level"
        if not each.gap <= _CLOSE * (
            max(temperatures) - min(temperatures) if is_absolute else max(abs(each.lhs), abs(each.rhs))
        ):
            return None
    return max(messages.error_of(comparer, each) for each in found)
