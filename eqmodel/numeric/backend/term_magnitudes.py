"""CasADi values that carry the magnitude of their terms, from which residuals are scaled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import TypeAlias

import casadi as ca

from eqmodel.numeric.backend.special_functions import lambert_w

# A CasADi matrix of expressions: SX for a model without axes, MX for one with them.
Symbolic: TypeAlias = ca.SX | ca.MX
Operation: TypeAlias = Callable[[Symbolic, Symbolic], Symbolic]


@dataclass(frozen=True)
class Term:
    """A column of values over named axes, with the last axis running fastest.

    `scale` is the value as it would be if nothing cancelled: h (T + T_a) for h (T - T_a). None stands for the absolute
    value. Residuals are divided by this scale. It does not use derivatives, so a pole is not mistaken for a root.
    """

    value: Symbolic
    scale: Symbolic | None = None
    shape: dict[str, int] = field(default_factory=dict)

    @cached_property
    def absolute(self) -> Symbolic:
        return type(self.value).unary(ca.OP_FABS, self.value)

    @property
    def magnitude(self) -> Symbolic:
        return self.absolute if self.scale is None else self.scale


def _direct(operation: int, general: Operation) -> Operation:
    """Bypass CasADi's operators, which spend nine tenths of their time finding the type of their operands."""

    def apply(a: Symbolic, b: Symbolic) -> Symbolic:
        return type(a).binary(operation, a, b) if type(a) is type(b) else general(a, b)

    return apply


plus, _minus, _times = _direct(ca.OP_ADD, ca.plus), _direct(ca.OP_SUB, ca.minus), _direct(ca.OP_MUL, ca.times)
_over, _larger, _raised = _direct(ca.OP_DIV, ca.rdivide), _direct(ca.OP_FMAX, ca.fmax), _direct(ca.OP_POW, ca.power)


def total(terms: Sequence[Term], subtracted: Sequence[bool]) -> Term:
    value = -terms[0].value if subtracted[0] else terms[0].value
    for term, is_subtracted in zip(terms[1:], subtracted[1:], strict=True):
        value = (_minus if is_subtracted else plus)(value, term.value)
    return Term(value, reduce(plus, [term.magnitude for term in terms]), terms[0].shape)


def product(numerator: Sequence[Term], denominator: Sequence[Term]) -> Term:
    def times(a: Term, b: Term) -> Term:
        scales = [_times(one.absolute, other.scale) for one, other in ((a, b), (b, a)) if other.scale is not None]
        return Term(_times(a.value, b.value), reduce(_larger, scales) if scales else None, a.shape)

    result = reduce(times, numerator)
    if not denominator:
        return result
    divisor = Term(reduce(_times, [term.value for term in denominator]))
    scale = None if result.scale is None else _over(result.scale, divisor.absolute)
    return Term(_over(result.value, divisor.value), scale, result.shape)


def power(base: Term, exponent: float | Symbolic, tiny: Symbolic) -> Term:
    """A power whose derivative stays finite at a zero base, so that zero times that derivative is not NaN."""
    x, fixed = base.value, isinstance(exponent, float)
    if fixed and (exponent.is_integer() or not 0 < exponent < 2):
        value = _raised(x, type(x)(exponent))
    else:
        at_zero = x == 0 if fixed else ca.logic_and(x == 0, exponent > 0)
        value = (x + at_zero * tiny) ** exponent - ca.if_else(at_zero, tiny**exponent, 0)
    if base.scale is None or not fixed or exponent < 0:
        return Term(value, None, base.shape)
    if exponent < 1:
        return Term(value, base.scale**exponent, base.shape)
    return Term(value, _times(_raised(base.absolute, type(x)(exponent - 1)), base.scale), base.shape)


def choose(condition: Symbolic, chosen: Term, otherwise: Term) -> Term:
    exact = chosen.scale is None and otherwise.scale is None
    scale = None if exact else ca.if_else(condition, chosen.magnitude, otherwise.magnitude)
    return Term(ca.if_else(condition, chosen.value, otherwise.value), scale, chosen.shape)


def extreme(a: Term, b: Term, *, largest: bool) -> Term:
    """The maximum or minimum. Unlike CasADi's fmax, it propagates NaN and has the derivative of one branch only."""
    low, high = (b, a) if largest else (a, b)
    a_loses, b_loses = high.value < low.value, low.value <= high.value
    value = ca.if_else(a_loses, 0, a.value) + ca.if_else(b_loses, 0, b.value)
    return Term(value, choose(a_loses, b, a).scale, a.shape)


def _crossing_zero(function: Callable[[Symbolic], Symbolic]) -> Callable[[Term], Term]:
    def apply(x: Term) -> Term:
        value = function(x.value)
        return Term(value, ca.fabs(value) + ca.fmin(1, x.magnitude), x.shape)

    return apply


def _plain(function: Callable[..., Symbolic]) -> Callable[..., Term]:
    return lambda *terms: Term(function(*(term.value for term in terms)), None, terms[0].shape)


def _of_reciprocal(function: Callable[[Symbolic], Symbolic]) -> Callable[[Symbolic], Symbolic]:
    return lambda x: function(1 / x)


def _reciprocal_of(function: Callable[[Symbolic], Symbolic]) -> Callable[[Symbolic], Symbolic]:
    return lambda x: 1 / function(x)


_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_ELEMENTARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "tanh", "asinh", "acosh", "atanh", "log", "erf")

FUNCTIONS: dict[str, Callable[..., Term]] = {
    **{name: _crossing_zero(getattr(ca, name)) for name in _ELEMENTARY},
    **{name: _plain(getattr(ca, name)) for name in ("exp", "cosh", "sign", "floor", "atan2")},
    **{name: _plain(_reciprocal_of(getattr(ca, of))) for name, of in _RECIPROCALS.items()},
    **{"a" + name: _plain(_of_reciprocal(getattr(ca, "a" + of))) for name, of in _RECIPROCALS.items()},
    "LambertW": _crossing_zero(lambert_w),
    "Mod": lambda a, b: Term(a.value - b.value * ca.floor(a.value / b.value), a.magnitude, a.shape),
    "ceiling": _plain(ca.ceil),
    "erfc": _plain(lambda x: 1 - ca.erf(x)),
    "Heaviside": _plain(lambda x, at_zero: (x > 0) + (x == 0) * at_zero),
    "Abs": lambda x: Term(ca.fabs(x.value), x.scale, x.shape),
    "UnevaluatedExpr": lambda x: x,
    "Equality": _plain(ca.eq),
    "Unequality": _plain(ca.ne),
    "LessThan": _plain(ca.le),
    "StrictLessThan": _plain(ca.lt),
    "GreaterThan": _plain(ca.ge),
    "StrictGreaterThan": _plain(ca.gt),
    "And": _plain(lambda *truths: reduce(ca.logic_and, truths)),
    "Or": _plain(lambda *truths: reduce(ca.logic_or, truths)),
    "Xor": _plain(lambda *truths: reduce(ca.ne, truths)),
    "Not": _plain(ca.logic_not),
    "ITE": _plain(ca.if_else),
}
