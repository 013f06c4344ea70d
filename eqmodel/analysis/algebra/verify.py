"""Tests formulas against the equations that they are said to follow from."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, overload

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.analysis.algebra import messages
from eqmodel.analysis.algebra.assumptions import Setting, setting
from eqmodel.analysis.algebra.counterexamples import Comparer, Evidence
from eqmodel.analysis.algebra.other_solutions import another_root, outside_bounds, require_solution
from eqmodel.analysis.algebra.repair import Repair, candidates
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.algebra.transient_comparer import comparer_for
from eqmodel.analysis.problem.json_values import Json, json_numbers, json_quantity
from eqmodel.analysis.problem.problem import Given, require_distinct
from eqmodel.analysis.problem.quantities import explicit
from eqmodel.errors import ModelError, SolveError, StructureError, UnitError, suggestion
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.display import Shown
from eqmodel.model.expressions.printing import equation_text
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.binding import CLAIM
from eqmodel.model.records.records import Claim, Equation
from eqmodel.model.units.unit import Quantity
from eqmodel.model.view.declarations import Declarations
from eqmodel.progress import progress
from eqmodel.symbolic.algebra.time_limit import SECONDS, OutOfTime, limited
from eqmodel.symbolic.proofs.driver import prove
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON
from eqmodel.threads import exclusive

_FEWEST_POINTS = 10
# A false claim is an approximation if its relative error is below this everywhere. An absolute temperature's error
# is taken relative to the range of the model's temperatures.
_CLOSE = 0.05
_MOST_REPAIRS = 3


@dataclass(frozen=True, repr=False)
class Verdict(Shown):
    """The result of testing one claim with ``verify``.

    Attributes
    ----------
    claim : Claim
        The claim that was tested.
    status : str
        ``"proved"``, ``"refuted"``, or ``"agrees"`` if it holds numerically but no proof was found.
    reason : str
        How the status was established.
    assumptions : list of str
        The assumptions and initial values that were applied, ``"steady state"`` if storage was set to zero, and the
        span of time that was sampled unless the claim is proved.
    conditions : list of str
        The side conditions of the proof.
    error : float or None
        The error at the counterexample, or else the largest at the points tried.
    counterexample : dict or None
        A Quantity for each parameter, at which the claim fails. A claim with wrong dimensions has none.
    error_unit : str
        ``"K"`` if the errors are temperature differences, and empty if they are relative.
    approximation : float or None
        The largest error of a refuted equality that is within 5 % at every seeded point.
    place : dict
        A Quantity for the time and for each coordinate and series, at which the counterexample was found.
    expected : bool
        Whether the claim is either refuted and a recorded erratum, or neither.
    repairs : list of sympy.Eq
        For a refuted equality, up to three forms that verify once one or two misprints are corrected. There are
        none if the claim is another solution of the equations.

    Examples
    --------
    >>> model = eq.Model("spring")
    >>> k = model.parameter("k", "200 N/m")
    >>> F = model.parameter("F", "10 N")
    >>> x = model.variable("x", "m")
    >>> _ = model.equation("balance", sp.Eq(k * x, F))
    >>> verdict = eq.verify(model, "x = -F/k")
    >>> verdict.status, verdict.expected
    ('refuted', False)
    >>> verdict.repairs[0]
    Eq(x, F/k)
    """

    claim: Claim
    status: Literal["proved", "agrees", "refuted"]
    reason: str
    assumptions: list[str] = field(default_factory=list)
    conditions: list[str] = field(default_factory=list)
    error: float | None = None
    counterexample: dict[str, Quantity] | None = None
    error_unit: str = ""
    approximation: float | None = None
    place: dict[str, Quantity] = field(default_factory=dict)
    _is_another_root: bool = field(default=False, compare=False)
    _setting: Setting | None = field(default=None, compare=False)
    _time_limit: float = field(default=SECONDS, compare=False)

    __repr__ = Shown.__str__

    @property
    def expected(self) -> bool:
        """Whether the claim is either refuted and a recorded erratum, or neither."""
        return (self.status == "refuted") == bool(self.claim.erratum)

    @property
    def repairs(self) -> list[sp.Eq]:
        """The forms of a refuted equality that verify with one or two misprints corrected, likeliest first."""
        return [repair.equation for repair in self._repairs]

    @cached_property
    @exclusive
    def _repairs(self) -> list[Repair]:
        setup, found = self._setting, list[Repair]()
        if setup is None or self.status != "refuted" or self.claim.relation != "=" or self._is_another_root:
            return found
        for repair in candidates(setup, self.claim.equation):
            if len(found) == _MOST_REPAIRS or (found and repair.misprints > found[0].misprints):
                break
            repaired = replace(self.claim, equation=Equation("claim", *repair.equation.args))
            try:
                status = _judge(setup, repaired, self._time_limit).status
            except ModelError:
                continue
            if status != "refuted":
                found.append(replace(repair, status=status))
        return found

    def to_dict(self, *, repairs: bool = True) -> Json:
        """Return the verdict as plain data, as ``--json`` prints it.

        Parameters
        ----------
        repairs : bool, default True
            Whether to search for misprints in a refuted equality. If false, the list of repairs is empty.

        Returns
        -------
        dict
            The attributes by name, and ``warnings``. ``error`` holds both the value and its unit.

        Examples
        --------
        >>> model = eq.Model("spring")
        >>> k = model.parameter("k", "200 N/m")
        >>> F = model.parameter("F", "10 N")
        >>> x = model.variable("x", "m")
        >>> _ = model.equation("balance", sp.Eq(k * x, F))
        >>> eq.verify(model, "x = F/k").to_dict()["status"]
        'proved'
        """
        counterexample = self.counterexample and {name: json_quantity(v) for name, v in self.counterexample.items()}
        repaired = [
            {"equation": equation_text(*r.equation.args), "change": r.change, "status": r.status}
            for r in (self._repairs if repairs else [])
        ]
        return {
            "claim": self.claim.text,
            "status": self.status,
            "expected": self.expected,
            "reason": self.reason,
            "assumptions": self.assumptions,
            "conditions": self.conditions,
            "error": None if self.error is None else {"value": json_numbers(self.error), "unit": self.error_unit},
            "approximation": self.approximation,
            "counterexample": counterexample,
            "place": {name: json_quantity(value) for name, value in self.place.items()},
            "repairs": repaired,
            "warnings": [],
        }


def repairs_of(verdict: Verdict) -> list[Repair]:
    return verdict._repairs


class Verdicts(Shown, Mapping[str, Verdict]):
    """A read-only mapping from the name of each of a model's claims to its Verdict.

    Attributes
    ----------
    model : Model
        The model whose claims were tested.
    expected : bool
        Whether the refuted claims are exactly the recorded errata.

    Examples
    --------
    >>> model = eq.Model("spring")
    >>> k = model.parameter("k", "200 N/m")
    >>> F = model.parameter("F", "10 N")
    >>> x = model.variable("x", "m")
    >>> _ = model.equation("balance", sp.Eq(k * x, F))
    >>> _ = model.claim("extension", sp.Eq(x, F / k))
    >>> verdicts = eq.verify(model)
    >>> verdicts["extension"].status, verdicts.expected
    ('proved', True)
    """

    def __init__(self, model: Model, verdicts: dict[str, Verdict]) -> None:
        self.model, self._verdicts = model, verdicts
        self.expected = all(verdict.expected for verdict in verdicts.values())

    def __getitem__(self, name: str) -> Verdict:
        return self._verdicts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    __repr__ = Shown.__str__

    def to_dict(self) -> Json:
        """Return the verdicts as plain data, as ``--json`` prints it.

        Returns
        -------
        dict
            ``claims`` holds each verdict by name, without repairs. The other keys are ``expected`` and ``warnings``.

        Examples
        --------
        >>> model = eq.Model("spring")
        >>> k = model.parameter("k", "200 N/m")
        >>> F = model.parameter("F", "10 N")
        >>> x = model.variable("x", "m")
        >>> _ = model.equation("balance", sp.Eq(k * x, F))
        >>> _ = model.claim("extension", sp.Eq(x, F / k))
        >>> eq.verify(model).to_dict()["claims"]["extension"]["status"]
        'proved'
        """
        claims = {name: verdict.to_dict(repairs=False) for name, verdict in self.items()}
        return {"claims": claims, "expected": self.expected, "warnings": []}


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
    setup = setting(declared, assume, initial, stated.assume)
    verdict = _judge(setup, replace(stated, assume=setup.assumed), time_limit)
    return replace(verdict, assumptions=[*setup.shown, *verdict.assumptions], _setting=setup, _time_limit=time_limit)


def _claim(model: Declarations, claim: str | sp.Basic) -> Claim:
    if isinstance(claim, str) and claim in model.claims:
        return model.claims[claim]
    if isinstance(claim, str) and set(claim).isdisjoint("=<>≤≥"):
        raise ModelError(
            f'Model {model.name} has no claim "{claim}".{suggestion(claim, model.claims)} Or type one: "a = b".'
        )
    relation = claim if isinstance(claim, bool | BooleanAtom) else model.bound(claim, CLAIM, check=False)
    return Claim.of("claim", relation)


def _judge(setup: Setting, claim: Claim, time_limit: float) -> Verdict:
    model = setup.model
    lhs, rhs = claim.equation.lhs, claim.equation.rhs
    if setup.in_time:
        lhs, rhs = (setup.into(side, CLAIM) for side in (lhs, rhs))
    for derivative in sp.Tuple(lhs, rhs).atoms(sp.Derivative):
        require_distinct({"assumed": setup.assumed, "what the derivative is taken by": [derivative.variables[0].name]})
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
        return replace(_refutation(claim, comparer, evidence, is_reversed), error_unit=unit)
    if not setup.in_time and not unsolvable and (outside := outside_bounds(comparer)):
        verdict = _refutation(claim, outside[0], Evidence(counterexample=outside[1]), is_reversed, outside[2])
        return replace(verdict, error_unit=unit)
    if not setup.in_time and not evidence.agreeing:
        require_solution(comparer)
    errors = [messages.error_of(comparer, found) for found in evidence.agreeing] if claim.relation == "=" else []
    worst, unfinished = max(errors, default=None), ""
    relation = sp.Rel(lhs, rhs, claim.relation if claim.relation != "=" else "==", evaluate=False)
    points = [found.values for found in evidence.agreeing]
    try:
        if not evidence.unsettled and (
            proof := limited(time_limit, "The proof", lambda: prove(model, relation, setup.assumed, points))
        ):
            return Verdict(claim, "proved", proof.method, conditions=proof.conditions, error=worst, error_unit=unit)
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


def _refutation(claim: Claim, comparer: Comparer, evidence: Evidence, is_reversed: bool, bound: str = "") -> Verdict:
    assert evidence.counterexample
    found = evidence.counterexample if bound else comparer.simplest(evidence.counterexample)
    entries, root = comparer.model.symbols, "" if found.span else another_root(comparer, found)
    reason = messages.mismatch(comparer, replace(found, lhs=found.rhs, rhs=found.lhs) if is_reversed else found)
    reason += (f"; in this solution of the equations, {bound}" if bound else "") + (f"; {root}" if root else "")
    largest = _approximation(comparer, evidence) if claim.relation == "=" and not root else None
    if largest is not None:
        reason += (
            f"; it is an approximation, off by at most {messages.amount(comparer, largest)} over the range sampled"
        )
    values = {name: entries[name].unit.quantity(value) for name, value in found.values.items() if name != HORIZON}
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
