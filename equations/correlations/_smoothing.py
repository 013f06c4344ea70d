"""Smooth transitions between regimes. Each has two continuous derivatives, and is exact outside its band."""

from __future__ import annotations

import sympy as sp

# Half the width of a band, relative to the place of the published jump or kink.
BAND = 0.02


def blend(x: sp.Expr, low: float, high: float, below: sp.Expr, above: sp.Expr) -> sp.Expr:
    """`below` up to x = low, `above` from x = high, and a quintic (smootherstep) blend of the two in between."""
    t = (x - low) / (high - low)
    weight = t**3 * (10 + t * (6 * t - 15))
    return sp.Piecewise((below, x < low), (below + weight * (above - below), x < high), (above, True))


def excess(x: sp.Expr, corner: float) -> sp.Expr:
    """max(x - corner, 0), with the corner rounded."""
    low, high = corner * (1 - BAND), corner * (1 + BAND)
    t = (x - low) / (high - low)
    return sp.Piecewise((0, x < low), (t**3 * (1 - t / 2) * (high - low), x < high), (x - corner, True))
