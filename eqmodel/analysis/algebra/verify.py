"""Tests formulas against the equations that they are said to follow from."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import overload

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.analysis.algebra.assumptions import setting
from eqmodel.analysis.algebra.judgement import judge, repairs
from eqmodel.analysis.algebra.verdict import Verdict, Verdicts
from eqmodel.analysis.problem.problem import Given
from eqmodel.errors import ModelError, suggestion
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.binding import CLAIM
from eqmodel.model.records.records import Claim
from eqmodel.model.view.declarations import Declarations
from eqmodel.progress import progress
from eqmodel.symbolic.algebra.time_limit import SECONDS
from eqmodel.threads import exclusive


@overload
def verify(
    model: Model, claim: None = None, *, assume: Given = None, time_limit: float = SECONDS, initial: Given = None
) -> Verdicts: ...
@overload
def verify(
    model: Model, claim: str | sp.Basic, *, assume: Given = None, time_limit: float = SECONDS, initial: Given = None
) -> Verdict: ...
@exclusive
def verify(
    model: Model,
    claim: str | sp.Basic | None = None,
    *,
    assume: Given = None,
    time_limit: float = SECONDS,
    initial: Given = None,
) -> Verdict | Verdicts:
    """Prove or refute a formula from the model's equations.

    The claim's dimensions are checked, and its sides are compared on numerical solutions at seeded parameter values.
    If no counterexample is found, a symbolic proof is attempted.

    Parameters
    ----------
    model : Model
        The model from which the claim should follow.
    claim : str or sympy relation, optional
        An equality or inequality, or the name of one of the model's claims. By default, all its claims are tested.
    assume : mapping, optional
        Parameters to fix at a value, as in ``{"U": 0}``, or to set equal to an expression in other parameters.
        All other parameters may take any value within their bounds.
    time_limit : float, default 20
        The time allowed for each claim's proof, in seconds. The numerical comparison may take as long again.
    initial : mapping, optional
        The value of each state variable at t = 0, as in ``{"T": "T_0"}``. Without it, the model is in steady state.

    Returns
    -------
    Verdict or Verdicts
        The verdict on the claim or, if none is given, on each of the model's claims.

    Raises
    ------
    ModelError
        If the claim cannot be read, the model has no such claim, or the arguments do not suit the model. A claim that
        rests on an equation that depends on the time needs ``initial``.
    SolveError
        If the model has no solution, the claim is not proved and can be tested at too few points, or a mismatch cannot
        be rechecked in time.

    Examples
    --------
    >>> model = eq.Model("spring")
    >>> k = model.parameter("k", "200 N/m")
    >>> F = model.parameter("F", "10 N")
    >>> x = model.variable("x", "m")
    >>> _ = model.equation("balance", sp.Eq(k * x, F))
    >>> eq.verify(model, "x = F/k").status
    'proved'
    >>> eq.verify(model, "x = 2*F/k").status
    'refuted'
    """
    declared = declarations_of(model)
    if claim is None:
        if not model.claims:
            raise ModelError(f'Model {model.name} carries no claims. Give one, such as "a = 2*b", or add model.claim.')
        verdicts = {}
        with progress(len(model.claims), "claims") as advance:
            for name in model.claims:
                verdicts[name] = verify(model, name, assume=assume, time_limit=time_limit, initial=initial)
                advance(1)
        return Verdicts(model, verdicts)
    stated = _claim(declared, claim)
    sides = sp.Tuple(stated.equation.lhs, stated.equation.rhs)
    by = [variable.name for derivative in sides.atoms(sp.Derivative) for variable in derivative.variables]
    setup = setting(declared, assume, initial, stated.assume, by)
    verdict = judge(setup, replace(stated, assume=setup.of_the_model(setup.assumed)), time_limit)
    assumptions = [*setup.shown, *verdict.assumptions]
    return replace(verdict, assumptions=assumptions, _find_repairs=partial(repairs, setup, verdict, time_limit))


def _claim(model: Declarations, claim: str | sp.Basic) -> Claim:
    if isinstance(claim, str) and claim in model.claims:
        return model.claims[claim]
    if isinstance(claim, str) and set(claim).isdisjoint("=<>≤≥"):
        raise ModelError(
            f'Model {model.name} has no claim "{claim}".{suggestion(claim, model.claims)} Or type one: "a = b".'
        )
    relation = claim if isinstance(claim, bool | BooleanAtom) else model.bound(claim, CLAIM, check=False)
    return Claim.of("claim", relation)
