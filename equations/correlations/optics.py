"""Incidence-angle modifiers. Angles are from the normal, and their sign does not matter."""

from __future__ import annotations

import sympy as sp


def incidence_modifier(theta: sp.Expr, b0: sp.Expr) -> sp.Expr:
    """1 - b0 (1/cos(theta) - 1), times a taper that falls linearly from 1 at 60 deg to 0 at 90 deg.

    As given in Calise and Vanoli, eq. 3 and 12. Held at 0 where that is negative, and from 90 to 180 deg.
    """
    angle = sp.Abs(theta)
    # Unevaluated, because sympy spends milliseconds trying to order the arguments.
    secant_law = sp.Max(0, 1 - b0 * (1 / sp.cos(theta) - 1), evaluate=False)
    taper = sp.Min(1, 3 - 6 * angle / sp.pi, evaluate=False)
    return sp.Piecewise((secant_law * taper, angle < sp.pi / 2), (0, True))
