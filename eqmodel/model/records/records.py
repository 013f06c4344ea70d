"""The records that a model holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal
from unicodedata import normalize

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import Margin, Range
from eqmodel.model.expressions.printing import equation_latex, equation_text, text
from eqmodel.model.expressions.source_order import Written
from eqmodel.model.expressions.symbols import Axis
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.units.unit import Numbers, Unit, Value, to_si

Kind = Literal["parameter", "size", "variable", "definition", "coefficient", "coordinate", "series", "time"]
ORIGINS = ("paper", "inferred", "assumed", "calibrated")
DEPARTURES = ("slip", "approximation", "choice")
UNBOUNDED = (-math.inf, math.inf)
# The relative rounding of a unit conversion.
CONVERSION_ROUNDING = 1e-14
# The relative tolerance of a range of validity.
RANGE_MARGIN = 1e-12
# An integrator's error may take a value past a bound by this fraction of its largest magnitude.
BOUND_MARGIN = 1e-6
# The relative tolerance of a limit, so that a design on it can be copied from a report with six digits.
_LIMIT_SLACK = 3e-6


def as_declared(name: str, known: Mapping[str, object]) -> str:
    """The declared spelling of a name, since ṁ can be typed as one character or as m with a combining dot."""
    if name in known or name.isascii():
        return name
    return next((own for own in known if normalize("NFKC", own) == normalize("NFKC", name)), name)


def _names(expressions: list[sp.Basic], ranges: tuple[Validity, ...]) -> frozenset[str]:
    in_ranges = [part for validity in ranges for part in (validity.quantity, validity.live)]
    return frozenset(names_in(*expressions, *in_ranges))


@dataclass(frozen=True)
class Entry:
    """One named symbol. Values are SI."""

    name: str
    kind: Kind
    symbol: sp.Expr
    unit: Unit
    description: str = ""
    source: str = ""
    origin: str = ""
    value: float = math.nan
    bounds: tuple[float, float] = UNBOUNDED
    # A definition's right side, a variable's guess, what a coefficient is taken of, or an axis's extent.
    expression: sp.Expr = sp.S.NaN
    written: Written | None = None
    # Known only once the balances have been reduced: a coefficient, or a definition that uses one.
    derived: bool = False
    per: sp.Expr = sp.S.One
    keep: tuple[sp.Expr, ...] = ()
    assume: dict[str, float] = field(default_factory=dict)
    cells: sp.Expr = sp.S.One
    method: str = ""
    ranges: tuple[Validity, ...] = ()
    # A connected parameter has become a definition or a variable, and keeps `value` and `bounds`.
    is_connected: bool = False
    # Connected by an assumption, under which its bounds still hold.
    is_tied: bool = False
    # The expression as written, where it depends on which parameters change in time.
    general: tuple[sp.Basic, ...] = ()

    @property
    def role(self) -> str:
        return "connected, and follows an expression" if self.is_connected else f"a {self.kind}"

    @cached_property
    def uses(self) -> frozenset[str]:
        """The names that appear in its declaration."""
        return _names([self.expression, self.cells, self.per, *self.keep, *self.general], self.ranges)

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(argument.name for argument in self.symbol.args if isinstance(argument, Axis))

    def allows(self, si: Numbers) -> Numbers:
        """Which values are finite and within the bounds, to the rounding of a unit conversion."""
        low, high = self.bounds
        return (
            np.isfinite(si)
            & (si >= low - CONVERSION_ROUNDING * abs(low))
            & (si <= high + CONVERSION_ROUNDING * abs(high))
        )

    def accept(self, value: Value, *, gaps: bool = False) -> Numbers:
        """A value, or many, as SI after checking unit and bounds. With `gaps`, NaN marks a missing one."""
        si = to_si(value, self.unit, self.name)
        refused = ~self.allows(si) & ~(np.isnan(si) & gaps)
        if np.any(refused):
            raise ModelError(self.refusal(float(np.extract(refused, si)[0])))
        if self.kind == "size" and np.any(np.mod(si, 1) > 0):
            raise ModelError(f"{self.name} is a size and must be a whole number; got {value!r}.")
        return si

    def accept_one(self, value: Value) -> float:
        si = self.accept(value)
        if np.ndim(si):
            raise ModelError(f"{self.name} takes one value here; use sweep for several.")
        return float(si)

    def refusal(self, si: float) -> str:
        if not math.isfinite(si):
            return f"{self.name} must be a finite number; got {si}."
        side, bound = ("least", self.bounds[0]) if si < self.bounds[0] else ("most", self.bounds[1])
        return (
            f"{self.name} = {self.unit.show(si)} is outside its bounds: it must be at {side} {self.unit.show(bound)}."
        )


@dataclass(frozen=True, repr=False)
class Equation:
    name: str
    lhs: sp.Expr
    rhs: sp.Expr
    description: str = ""
    source: str = ""
    is_boundary: bool = False
    written: Written | None = None
    ranges: tuple[Validity, ...] = ()
    # The sides as written, where they depend on which parameters change in time.
    general: tuple[sp.Basic, ...] = ()

    @cached_property
    def uses(self) -> frozenset[str]:
        return _names([self.lhs, self.rhs, *self.general], self.ranges)

    @property
    def residual(self) -> sp.Expr:
        return self.lhs - self.rhs

    def __repr__(self) -> str:
        return equation_text(self.lhs, self.rhs, self.written)

    def _repr_latex_(self) -> str:
        return f"$${equation_latex(self.lhs, self.rhs, self.written)}$$"


@dataclass(frozen=True)
class Validity:
    """A quantity that must lie in a range wherever `live` holds."""

    user: str
    quantity: sp.Expr
    range: Range
    live: sp.Basic


@dataclass(frozen=True)
class Limit:
    """An inequality that every design must satisfy. `unit` is that of its sides."""

    name: str
    relation: sp.Rel
    unit: Unit
    description: str = ""
    source: str = ""

    @property
    def validity(self) -> Validity:
        larger, smaller = self.relation.gts, self.relation.lts
        terms = [*sp.Add.make_args(larger), *sp.Add.make_args(smaller)]
        slack = _LIMIT_SLACK * sp.Add(*(sp.Abs(term, evaluate=False) for term in terms))
        margin = Margin(self.name, "the margin", 0, math.inf, self.unit.step)
        return Validity(text(self.relation), larger - smaller + slack, margin, sp.true)


@dataclass(frozen=True)
class Erratum:
    """A departure from a source: what it prints, what the model uses, and why."""

    name: str
    printed: str
    used: str
    why: str
    kind: str = "slip"
    # How far off an approximation is, in words.
    error: str = ""

    def __post_init__(self) -> None:
        if self.kind not in DEPARTURES:
            raise ModelError(f"Erratum {self.name}: kind is one of {', '.join(DEPARTURES)}; got {self.kind!r}.")
        if self.kind == "approximation" and not self.error:
            raise ModelError(f'Erratum {self.name}: say how far off the approximation is, as error="0.6 % at most".')


@dataclass(frozen=True)
class Claim:
    """A statement to verify. One that names an erratum is expected to be refuted."""

    equation: Equation
    assume: dict[str, float] = field(default_factory=dict)
    erratum: str = ""
    relation: str = "="
    # The kind of that erratum.
    departure: str = ""

    @classmethod
    def of(cls, name: str, statement: object) -> Claim:
        if isinstance(statement, bool | BooleanAtom):
            raise ModelError(
                f"The claim collapsed to {statement} before the model saw it. Write sp.Eq(left, right), not ==; and "
                "sp.Derivative(y, p), since sympy makes y.diff(p) zero. Or give the claim as text."
            )
        if not isinstance(statement, sp.Rel) or isinstance(statement, sp.Ne):
            raise ModelError('A claim compares two quantities: sp.Eq(a, b), a <= b, or text such as "a = b".')
        return cls(Equation(name, statement.lhs, statement.rhs), relation=statement.rel_op.replace("==", "="))

    @property
    def text(self) -> str:
        return repr(self.equation).replace(" = ", f" {self.relation} ", 1)
