"""Incidence-angle modifiers. Angles are from the normal, and their sign does not matter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

import eqmodel as eq


def incidence_modifier(theta: sp.Expr, b0: sp.Expr) -> sp.Expr:
    """1 - b0 (1/cos(theta) - 1), times a taper that falls linearly from 1 at 60 deg to 0 at 90 deg.

    As given in Calise and Vanoli, eq. 3 and 12. Held at 0 where that is negative, and from 90 to 180 deg.
    """
    angle = sp.Abs(theta)
    # Unevaluated, because sympy spends milliseconds trying to order the arguments.
    secant_law = sp.Max(0, 1 - b0 * (1 / sp.cos(theta) - 1), evaluate=False)
    taper = sp.Min(1, 3 - 6 * angle / sp.pi, evaluate=False)
    return _of_an_angle(sp.Piecewise((secant_law * taper, angle < sp.pi / 2), (0, True)), theta)


def tabulated_modifier(theta: sp.Expr, angles_deg: Sequence[float], values: Sequence[sp.Expr]) -> sp.Expr:
    """A modifier interpolated linearly in a table, such as an ISO 9806 test report gives. Values may be symbols.

    It is 1 at 0 deg unless the table says otherwise, and 0 past the last angle. End the table with 0 at 90 deg to
    avoid a jump there.
    """
    if len(angles_deg) != len(values):
        raise eq.ModelError(f"tabulated_modifier got {len(angles_deg)} angles and {len(values)} values.")
    points = [(math.radians(angle), value) for angle, value in zip(angles_deg, values, strict=True)]
    if not points or points[0][0] != 0:
        points.insert(0, (0.0, 1))
    if len(points) < 2 or not all(left < right <= math.pi for (left, _), (right, _) in pairwise(points)):
        raise eq.ModelError(
            f"tabulated_modifier takes angles in degrees that rise from 0 to at most 180; got {list(angles_deg)}."
        )
    angle = sp.Abs(theta)
    # The margin keeps the last angle inside the table, however its conversion to radians was rounded.
    segments = [
        (start + (end - start) * (angle - left) / (right - left), angle <= right * (1 + 1e-12))
        for (left, start), (right, end) in pairwise(points)
    ]
    return _of_an_angle(sp.Piecewise(*segments, (0, True)), theta)


def _of_an_angle(modifier: sp.Expr, theta: sp.Expr) -> sp.Expr:
    """Degrees given as a bare number are read as radians, and mostly fall outside this range."""
    return eq.valid(modifier, "incidence modifier", theta=(theta, "-180 deg", "180 deg"))
