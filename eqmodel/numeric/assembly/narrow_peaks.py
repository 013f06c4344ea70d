"""Smooth functions that can rise and fall unseen within one step in time, such as a peak of heat capacity."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import sympy as sp

from eqmodel.model.expressions.lookup_functions import Curve
from eqmodel.numeric.backend.splines import cell_of
from eqmodel.numeric.backend.term_magnitudes import Symbolic

LOCALISED = (sp.exp, sp.tanh, sp.cosh, sp.erf, sp.erfc)
# Beyond this argument such a function is flat, or plain to see. Within it, a step may cover this much.
_ACTIVE, _STRIDE = 25.0, 4.0
# A step may cross one break of a table, and so many of a fit, whose features have many breaks each.
_BREAKS, _BREAKS_OF_A_FIT = 1.2, 4.5


@dataclass(frozen=True)
class Feature:
    """`strides` takes the least and the largest argument in a step, and gives 1 for as much as a step may cover."""

    argument: Symbolic
    strides: Callable[[Symbolic, Symbolic], Symbolic]

    @classmethod
    def of_function(cls, argument: Symbolic) -> Feature:
        return cls(argument, lambda low, high: ca.fmax(ca.fmin(high, _ACTIVE) - ca.fmax(low, -_ACTIVE), 0) / _STRIDE)

    @classmethod
    def of_divisor(cls, divisor: Symbolic) -> Feature:
        """Such as 1 + z², which may dip towards zero."""
        return cls(divisor, lambda low, high: (high - low) / (ca.fmin(ca.fabs(low), ca.fabs(high)) * _STRIDE**2))

    @classmethod
    def of_curve(cls, argument: Symbolic, curve: Curve, axis: int) -> Feature:
        allowed = _BREAKS if curve.error is None else _BREAKS_OF_A_FIT
        return cls(
            argument,
            lambda *ends: (cell_of(curve.spline, axis, ends[1]) - cell_of(curve.spline, axis, ends[0])) / allowed,
        )


def is_bell(divisor: sp.Expr) -> bool:
    """A constant plus a square."""
    squares = [
        f for term in divisor.args for f in sp.Mul.make_args(term) if f.is_Pow and f.base.is_Add and f.exp.is_even
    ]
    return bool(divisor.is_Add and len(divisor.args) == 2 and any(square.exp > 0 for square in squares))
