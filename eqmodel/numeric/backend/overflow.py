"""Keeps a huge divisor finite, as in Planck's law, where the quotient is zero and its slope would be undefined."""

from __future__ import annotations

import sympy as sp

LARGEST_EXPONENT = 150.0


class Excess(sp.Function):
    """How far an exponent lies above the largest that is safe."""


def within_range(divisor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A divisor such as exp(u) - 1, times a factor that keeps it and its slopes from overflowing; and that factor."""
    if isinstance(divisor, sp.cosh) and not divisor.is_number:
        above, below = Excess(divisor.args[0]), Excess(-divisor.args[0])
        held = sp.Add(divisor.args[0], -above, below, evaluate=False)
        return sp.cosh(held, evaluate=False), sp.exp(-above - below, evaluate=False)
    growing = [t for t in divisor.args if isinstance(t, sp.exp) and not t.exp.could_extract_minus_sign()]
    if not divisor.is_Add or len(growing) != 1 or growing[0].is_number:
        return divisor, sp.S.One
    exponent, rest = growing[0].exp, divisor - growing[0]
    shrinking = sp.exp(-Excess(exponent), evaluate=False)
    scaled = sp.exp(sp.Add(exponent, -Excess(exponent), evaluate=False), evaluate=False)
    return sp.Add(scaled, sp.Mul(rest, shrinking, evaluate=False), evaluate=False), shrinking
