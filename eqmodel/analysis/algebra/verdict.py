"""The results of `verify`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import sympy as sp

from eqmodel.analysis.algebra.repair import Repair
from eqmodel.analysis.problem.json_values import Json, json_numbers, json_quantity
from eqmodel.model.display import Shown
from eqmodel.model.expressions.printing import equation_text
from eqmodel.model.model import Model
from eqmodel.model.records.records import Claim
from eqmodel.model.units.unit import Quantity
from eqmodel.symbolic.checker.conclusions import Proof
from eqmodel.threads import exclusive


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
    _find_repairs: Callable[[], list[Repair]] = field(default=list, compare=False)
    _proof: Proof | None = field(default=None, compare=False)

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
        return self._find_repairs()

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


def proof_of(verdict: Verdict) -> Proof | None:
    return verdict._proof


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
