"""Incidence-angle modifiers. Angles are from the normal, and their sign does not matter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

import eqmodel as eq


def incidence_modifier(theta: sp.Expr, b0: sp.Expr) -> sp.Expr:
    """Incidence angle modifier with one coefficient.

    ::

        K = 1 - b0 (1/cos(theta) - 1)

    Above 60 deg, this is multiplied by a factor that falls linearly to 0 at 90 deg. As given in Calise and Vanoli,
    eq. 3 and 12. The result is 0 where the formula is negative, and from 90 to 180 deg.

    Parameters
    ----------
    theta : sympy.Expr
        The angle of incidence. A bare number is in radians.
    b0 : sympy.Expr
        The incidence angle modifier coefficient.

    Returns
    -------
    sympy.Expr
        The modifier, which is 1 at normal incidence.

    Examples
    --------
    >>> from equations.correlations import incidence_modifier
    >>> round(float(incidence_modifier(eq.constant("45 deg"), 0.1)), 3)
    0.959
    """
    angle = sp.Abs(theta)
    # Unevaluated, because sympy spends milliseconds trying to order the arguments.
    secant_law = sp.Max(0, 1 - b0 * (1 / sp.cos(theta) - 1), evaluate=False)
    taper = sp.Min(1, 3 - 6 * angle / sp.pi, evaluate=False)
    return _of_an_angle(sp.Piecewise((secant_law * taper, angle < sp.pi / 2), (0, True)), theta)


def tabulated_modifier(theta: sp.Expr, angles_deg: Sequence[float], values: Sequence[sp.Expr]) -> sp.Expr:
    """Incidence angle modifier interpolated linearly in a table, such as that of an ISO 9806 test report.

    It is 1 at 0 deg unless the table says otherwise, and 0 past the last angle. End the table with 0 at 90 deg to
    avoid a jump there.

    Parameters
    ----------
    theta : sympy.Expr
        The angle of incidence. A bare number is in radians.
    angles_deg : sequence of float
        The table's angles in degrees, in rising order.
    values : sequence of float or sympy.Expr
        The modifier at each angle.

    Returns
    -------
    sympy.Expr
        The modifier.

    Raises
    ------
    ModelError
        If the two sequences differ in length, or the angles do not rise from 0 to at most 180.

    Examples
    --------
    >>> from equations.correlations import tabulated_modifier
    >>> round(float(tabulated_modifier(eq.constant("45 deg"), [30, 60, 90], [0.98, 0.9, 0])), 2)
    0.94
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
    """Attach a range that catches degrees given as a bare number, which would be read as radians."""
    return eq.valid(modifier, "incidence modifier", theta=(theta, "-180 deg", "180 deg"))
