"""Rescales a denominator that would overflow, as in Planck's law, so that the quotient keeps a finite derivative."""

from __future__ import annotations

import sympy as sp

LARGEST_EXPONENT = 150.0


class Excess(sp.Function):
    """The amount by which an exponent exceeds `LARGEST_EXPONENT`, or zero."""


def within_range(divisor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Scale a divisor such as exp(u) - 1 so that it cannot overflow. Returns the scaled divisor and the factor."""
    if isinstance(divisor, sp.cosh) and not divisor.is_number:
        upper_excess, lower_excess = Excess(divisor.args[0]), Excess(-divisor.args[0])
        clipped = sp.Add(divisor.args[0], -upper_excess, lower_excess, evaluate=False)
        return sp.cosh(clipped, evaluate=False), sp.exp(-upper_excess - lower_excess, evaluate=False)
    growing = [t for t in divisor.args if isinstance(t, sp.exp) and not t.exp.could_extract_minus_sign()]
    if not divisor.is_Add or len(growing) != 1 or growing[0].is_number:
        return divisor, sp.S.One
    exponent, rest = growing[0].exp, divisor - growing[0]
    shrinking = sp.exp(-Excess(exponent), evaluate=False)
    scaled = sp.exp(sp.Add(exponent, -Excess(exponent), evaluate=False), evaluate=False)
    return sp.Add(scaled, sp.Mul(rest, shrinking, evaluate=False), evaluate=False), shrinking
