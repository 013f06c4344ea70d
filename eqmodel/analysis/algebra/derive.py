"""Closed forms from a model's equations."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.assumptions import Setting, setting
from eqmodel.analysis.algebra.messages import mismatch
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.algebra.transient_comparer import comparer_for
from eqmodel.analysis.algebra.witnesses import Witnesses
from eqmodel.analysis.problem.problem import Given, Problem, as_list, require_distinct
from eqmodel.analysis.problem.quantities import explicit, expression_of
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError, SolveError, warn
from eqmodel.model.expressions.printing import text
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.symbolic.algebra.time_limit import SECONDS, limited
from eqmodel.symbolic.derive.driver import Derivation, NumericalCheck, derivation
from eqmodel.symbolic.derive.single_case import Request
from eqmodel.threads import exclusive

# Seeded points at which a formula is compared, besides those at the model's switches.
_POINTS = 10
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
    """Derive a closed-form expression for a quantity from the model's equations.

    The formula is compared with numerical solutions before it is returned.

    Parameters
    ----------
    model : Model
        The model whose equations are solved.
    target : str or sympy expression
        The quantity to derive.
    keep : iterable of str or symbols, optional
        Unknowns or definitions to treat as known, so that they may appear in the formula.
    assume : mapping, optional
        Parameters to fix at a value, as in ``{"U": 0}``, or to set equal to an expression in other parameters.
    by : str or symbol, optional
        A parameter or kept symbol. The result is then the derivative with respect to it, and may contain unknowns
        that have no closed form.
    steps : bool, default False
        Whether to return the steps and side conditions with the formula.
    time_limit : float, default 20
        The time allowed for the algebra, in seconds. The numerical comparison may take as long again.
    initial : mapping, optional
        The value of each state variable at t = 0, as in ``{"T": "T_0"}``. Without it, the model is in steady state.

    Returns
    -------
    sympy expression or Derivation
        The formula in the parameters, the kept symbols and, with ``initial``, the time. With ``steps=True``, a
        Derivation.

    Raises
    ------
    ModelError
        If a name is unknown, or the arguments do not suit the model.
    SolveError
        If no closed form is found within the time limit, or the formula disagrees with a numerical solution.

    Warns
    -----
    ValidityWarning
        If the formula could not be compared with any numerical solution.

    Examples
    --------
    >>> model = eq.Model("spring")
    >>> k = model.parameter("k", "200 N/m")
    >>> F = model.parameter("F", "10 N")
    >>> x = model.variable("x", "m")
    >>> _ = model.equation("balance", sp.Eq(k * x, F))
    >>> eq.derive(model, "x")
    F/k
    >>> eq.derive(model, "x", by="k")
    -F/k**2
    """
    declared = declarations_of(model)
    setup = setting(declared, assume, initial)
    expression = expression_of(declared, target)
    if not expression.is_scalar or expression.is_Relational:
        raise ModelError(f"derive takes a quantity, but {target} is a comparison. Test that with verify.")
    kept = [declared.entry(name).name for name in as_list(keep)]
    wrt = None if by is None else setup.model.entry(by)
    if wrt and wrt.kind != "parameter" and wrt.name not in kept:
        raise ModelError(f"A derivative is taken by a parameter or a kept symbol; {wrt.name} is {wrt.role}.")
    require_distinct({"the target": [getattr(expression, "name", "")], "kept": kept, "assumed": setup.assumed})
    require_distinct({"assumed": setup.assumed, "what the derivative is taken by": [wrt.name] if wrt else []})
    if wrt:
        setup.require_fixed_places(expression, wrt.symbol)
    near = _declared_solution(setup.model, setup.assumed)
    witnesses = Witnesses(Sampler.of(setup.model, setup.assumed))
    request = Request(tuple(kept), setup.assumed, wrt and wrt.symbol, near, witnesses)
    subject = setup.into(expression, text(expression))
    found, check = limited(time_limit, f"Deriving {target}", lambda: derivation(setup.model, subject, request))
    found = replace(_back(found, setup), compared=_compared(setup, check, time_limit))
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


def _compared(setup: Setting, check: NumericalCheck, seconds: float) -> int:
    model = setup.model
    try:
        sampler = Sampler.of(model, setup.assumed | check.assume)
        comparer = comparer_for(setup.in_time, sampler, explicit(model, check.lhs), check.rhs, where=check.where)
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


def _back(found: Derivation, setup: Setting) -> Derivation:
    back = setup.back
    return replace(
        found,
        target=back(found.target),
        result=back(found.result),
        general=back(found.general),
        expression=back(found.expression),
        groups={back(name): back(value) for name, value in found.groups.items()},
        steps=[(title, [(back(name), back(value)) for name, value in equations]) for title, equations in found.steps],
    )
