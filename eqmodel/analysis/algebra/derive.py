"""Closed forms from a model's equations."""

from __future__ import annotations

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.assumptions import Setting, setting
from eqmodel.analysis.algebra.counterexamples import Comparer
from eqmodel.analysis.algebra.messages import mismatch
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.problem.problem import Given, Problem, as_list, require_distinct
from eqmodel.analysis.problem.quantities import explicit, expression_of
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError, SolveError, warn
from eqmodel.model.expressions.printing import text
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.symbolic.algebra.time_limit import SECONDS, limited
from eqmodel.symbolic.derive.driver import Check, Derivation, derivation
from eqmodel.symbolic.derive.single_case import Request
from eqmodel.threads import exclusive

# Seeded points at which a formula is compared, besides those at the model's switches.
_POINTS = 10
# The share of the time limit that may have passed when a group is shortened.
_POLISHING = 0.7
UNCOMPARED = "it could not be compared with a numerical solution"


@exclusive
def derive(
    model: Model,
    target: Name,
    *,
    keep: Iterable[Name] = (),
    assume: Given = None,
    by: Name | None = None,
    steps: bool = False,
    time_limit: float = SECONDS,
    initial: Given = None,
) -> sp.Expr | Derivation:
    """A quantity as a sympy expression in the parameters and the symbols in `keep`: steady, or in t from `initial`.

    `assume` fixes parameters, or equates them. With `by`, the result is the derivative by that parameter; it may hold
    unknowns that have no closed form. With `steps`, a Derivation is returned, which has the conditions and the working.
    The formula is compared with numerical solutions before it is returned.
    """
    declared = declarations_of(model)
    posed = setting(declared, assume, initial)
    expression = expression_of(declared, target)
    if not expression.is_scalar or expression.is_Relational:
        raise ModelError(f"derive takes a quantity, but {target} is a comparison. Test that with verify.")
    kept = [declared.entry(name).name for name in as_list(keep)]
    wrt = None if by is None else posed.model.entry(by)
    if wrt and wrt.kind != "parameter" and wrt.name not in kept:
        raise ModelError(f"A derivative is taken by a parameter or a kept symbol; {wrt.name} is {wrt.role}.")
    require_distinct({"the target": [getattr(expression, "name", "")], "kept": kept, "assumed": posed.assumed})
    require_distinct({"assumed": posed.assumed, "what the derivative is taken by": [wrt.name] if wrt else []})
    if wrt:
        posed.require_fixed_places(expression, wrt.symbol)
    near = _declared_solution(posed.model, posed.assumed)
    request = Request(kept, posed.assumed, wrt and wrt.symbol, near, time.monotonic() + _POLISHING * time_limit)
    subject = posed.into(expression, text(expression))
    found, check = limited(time_limit, f"Deriving {target}", lambda: derivation(posed.model, subject, request))
    found = replace(_back(found, posed), compared=_compared(posed, check, time_limit))
    if not found.compared:
        found.conditions.append(UNCOMPARED)
        warn(f"The formula for {target}: {UNCOMPARED}.")
    return found if steps else found.expression


def _declared_solution(model: Declarations, assumed: dict[str, float]) -> dict[str, float]:
    """Values by which to choose among roots. Without a solution, the guesses serve."""
    with suppress(ModelError):
        values = SolvedPoint(Problem(model, assumed)).values
        return {name: float(np.mean(value)) for name, value in values.items()}
    return {}


def _compared(posed: Setting, check: Check, seconds: float) -> int:
    model = posed.model
    try:
        sampler = Sampler.of(model, posed.assumed | check.assume)
        comparer = Comparer(sampler, explicit(model, check.lhs), check.rhs, where=check.where)
        evidence = comparer.evidence(seconds, _POINTS)
    except ModelError:
        return 0
    if evidence.counterexample:
        raise SolveError(
            f"The formula that was derived for {text(check.lhs)} is withheld, since it disagrees with the numerical "
            f"solution: {mismatch(comparer, evidence.counterexample)}. The model may have several solutions there."
        )
    is_solvable = sampler.solution(sampler.declared, sampler.coarse)[1] is not None
    if not evidence.agreeing and check.where not in (sp.true, sp.false) and is_solvable:
        raise SolveError(
            f"The formula that was derived for {text(check.lhs)} is withheld, since it needs {text(check.where)[:200]}"
            ", which held at none of the values tried."
        )
    return len(evidence.agreeing)


def _back(found: Derivation, posed: Setting) -> Derivation:
    back = posed.back
    return replace(
        found,
        target=back(found.target),
        result=back(found.result),
        general=back(found.general),
        expression=back(found.expression),
        groups={back(name): back(value) for name, value in found.groups.items()},
        steps=[(title, [(back(name), back(value)) for name, value in equations]) for title, equations in found.steps],
    )
