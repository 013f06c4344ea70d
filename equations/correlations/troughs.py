"""The optics of a parabolic trough. The rim angle is at the focus, from the vertex to the mirror's edge."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp
from numpy.polynomial.legendre import leggauss

import eqmodel as eq

from ._smoothing import excess

_ROOT_3 = math.sqrt(3)
# tan(phi/2) at phi = 30 deg, where a ray runs along a face and the apex becomes the receiver's outline.
_GRAZING = math.tan(math.radians(15))


def focal_length(aperture: sp.Expr, rim: sp.Expr) -> sp.Expr:
    """Focal length of a parabolic trough.

    ::

        f = aperture / (4 tan(rim/2))

    This follows from the geometry, for a rim angle between 0 and 180 deg.

    Parameters
    ----------
    aperture : sympy.Expr
        The width of the aperture.
    rim : sympy.Expr
        The rim angle, measured at the focus from the vertex to the mirror's edge.

    Returns
    -------
    sympy.Expr
        The focal length.

    Examples
    --------
    >>> from equations.correlations import focal_length
    >>> round(float(focal_length(eq.constant("2 m"), eq.constant("90 deg"))), 2)
    0.5
    """
    return aperture / (4 * sp.tan(rim / 2))


def end_loss_factor(theta: sp.Expr, focus: sp.Expr, aperture: sp.Expr, length: sp.Expr) -> sp.Expr:
    """Fraction of oblique light that still reaches a receiver as long as its trough.

    ::

        eta = 1 - path abs(tan(theta)) / length,  path = f + aperture^2 / (48 f)

    This follows from the geometry: path is the mean distance from the mirror to the focus. It is exact as long as
    some light from the rim reaches the receiver. The result is 0 where the formula is negative, with that corner
    rounded within 0.02, and from 90 deg on.

    Parameters
    ----------
    theta : sympy.Expr
        The angle of incidence. A bare number is in radians.
    focus : sympy.Expr
        The focal length f.
    aperture : sympy.Expr
        The width of the aperture.
    length : sympy.Expr
        The length of the trough.

    Returns
    -------
    sympy.Expr
        The fraction that is not lost past the end.

    Examples
    --------
    >>> from equations.correlations import end_loss_factor
    >>> round(float(end_loss_factor(eq.constant("30 deg"), focus=0.5, aperture=2, length=10)), 3)
    0.962
    """
    path = focus + aperture**2 / (48 * focus)
    lost = path * sp.Abs(sp.tan(theta), evaluate=False) / length
    # max(1 - lost, 0), written so that nothing cancels near 90 deg.
    kept = sp.Piecewise((excess(2 - lost, 1), sp.cos(theta) > 0), (0, True))
    return eq.valid(kept, "end loss", theta=(theta, "-180 deg", "180 deg"))


def triangle_intercept(side_over_aperture: sp.Expr, rim: sp.Expr, sigma: sp.Expr) -> sp.Expr:
    """Intercept factor of an equilateral triangular receiver, apex down, with its centroid at the focus.

    ::

        p = (erf(u_1/s) + erf(u_2/s)) / 2,  s = sqrt(2) sigma rho

    This follows from the geometry. A ray travels the distance rho to the focus, where the receiver extends u_1 and
    u_2 to either side of it. With a normally distributed error in its direction, it hits with probability p. The
    result is the mean of p over the unshaded aperture, by Gauss-Legendre quadrature. It holds for small errors, a
    receiver narrower than the aperture, and a rim angle up to 90 deg.

    Parameters
    ----------
    side_over_aperture : sympy.Expr
        The side of the triangle divided by the width of the aperture.
    rim : sympy.Expr
        The rim angle, measured at the focus from the vertex to the mirror's edge.
    sigma : sympy.Expr
        The standard deviation of a ray's direction, above 0.

    Returns
    -------
    sympy.Expr
        The fraction of the reflected light that reaches the receiver.

    Examples
    --------
    >>> from equations.correlations import triangle_intercept
    >>> round(float(triangle_intercept(0.02, eq.constant("80 deg"), eq.constant("7 mrad"))), 3)
    0.998
    """
    # A place on the mirror is t = tan(phi/2) = x / (2 f), for a ray at the angle phi from the axis.
    edge = sp.tan(rim / 2)
    shadow = side_over_aperture * edge
    # The outline has a kink, so each side of it gets its own Gauss rule.
    kink = sp.Min(sp.Max(_GRAZING, shadow, evaluate=False), edge, evaluate=False)
    # The distance from centroid to corner, over sqrt(2) sigma f.
    reach = 4 * shadow / (math.sqrt(6) * sigma)

    def hits(t: sp.Expr, *, apex_shows: bool) -> sp.Expr:
        # Each is over rho/f = 1 + t^2.
        cosine = (1 - t**2) / (1 + t**2) ** 2
        sine = 2 * t / (1 + t**2) ** 2
        near = (_ROOT_3 * cosine + sine) / 2
        far = sine if apex_shows else (_ROOT_3 * cosine - sine) / 2
        return (sp.erf(reach * near, evaluate=False) + sp.erf(reach * far, evaluate=False)) / 2

    inner = _integral(lambda t: hits(t, apex_shows=False), shadow, kink, points=3)
    outer = _integral(lambda t: hits(t, apex_shows=True), kink, edge, points=5)
    gamma = (inner + outer) / (edge - shadow)
    width = (side_over_aperture, 0, 1)
    return eq.valid(gamma, "intercept factor", side_over_aperture=width, rim=(rim, "0 deg", "90 deg"))


def _integral(function: Callable[[sp.Expr], sp.Expr], low: sp.Expr, high: sp.Expr, *, points: int) -> sp.Expr:
    """The integral by a fixed Gauss-Legendre rule, so that it is a plain expression."""
    nodes, weights = leggauss(points)
    places = [low + (high - low) * float(1 + node) / 2 for node in nodes]
    terms = [float(weight) / 2 * function(place) for place, weight in zip(places, weights, strict=True)]
    return (high - low) * sp.Add(*terms)
