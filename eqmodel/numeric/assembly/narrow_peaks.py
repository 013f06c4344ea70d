"""Finds smooth functions with narrow peaks that a time step could skip, such as a peak of heat capacity."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import sympy as sp

from eqmodel.model.expressions.lookup_functions import Curve
from eqmodel.numeric.backend.splines import cell_of
from eqmodel.numeric.backend.term_magnitudes import Symbolic

LOCALISED = (sp.exp, sp.tanh, sp.cosh, sp.erf, sp.erfc)
# Beyond the first argument, such a function is flat or grows enough for the error control to see it. Below that, one
# step may change the argument by at most the second.
_ACTIVE, _STRIDE = 25.0, 4.0
# One step may cross one breakpoint of a table, or several of a fitted spline, which has many for each feature.
_BREAKS, _BREAKS_OF_A_FIT = 1.2, 4.5


@dataclass(frozen=True)
class Feature:
    """An argument whose change limits the step size.

    `strides` takes its least and largest value in a step, and returns their distance as a multiple of what is allowed.
    """

    argument: Symbolic
    strides: Callable[[Symbolic, Symbolic], Symbolic]

    @classmethod
    def of_function(cls, argument: Symbolic) -> Feature:
        return cls(argument, lambda low, high: ca.fmax(ca.fmin(high, _ACTIVE) - ca.fmax(low, -_ACTIVE), 0) / _STRIDE)

    @classmethod
    def of_divisor(cls, divisor: Symbolic) -> Feature:
        """The feature of a divisor such as 1 + z², which may dip towards zero."""
        return cls(divisor, lambda low, high: (high - low) / (ca.fmin(ca.fabs(low), ca.fabs(high)) * _STRIDE**2))

    @classmethod
    def of_curve(cls, argument: Symbolic, curve: Curve, axis: int) -> Feature:
        allowed = _BREAKS if curve.error is None else _BREAKS_OF_A_FIT
        return cls(
            argument,
            lambda *ends: (cell_of(curve.spline, axis, ends[1]) - cell_of(curve.spline, axis, ends[0])) / allowed,
        )


def is_bell(divisor: sp.Expr) -> bool:
    """Whether a divisor is a sum of two terms of which one holds an even power of a sum, as in a Lorentzian peak."""
    squares = [
        f for term in divisor.args for f in sp.Mul.make_args(term) if f.is_Pow and f.base.is_Add and f.exp.is_even
    ]
    return bool(divisor.is_Add and len(divisor.args) == 2 and any(square.exp > 0 for square in squares))
