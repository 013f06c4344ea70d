"""Lambert's W and Bessel functions, in elementary operations that CasADi differentiates and numpy runs on batches."""

from __future__ import annotations

import math
from typing import TypeAlias

import casadi as ca
import numpy as np

Symbolic: TypeAlias = ca.SX | ca.MX

# With this many nodes, the quadrature gives 13 digits up to these arguments.
_NODES, _LARGEST_I, _LARGEST_J = 64, 250.0, 60.0
# The integrand of K and Y is cut off where it has fallen by exp(-this).
_CUT_OFF = 45.0
_HALLEY_STEPS = 4


def lambert_w(x: Symbolic) -> Symbolic:
    """The principal branch of Lambert's W, or NaN below -1/e.

    It is found by Halley's method (Corless et al., On the Lambert W function, Adv. Comput. Math. 5, 1996).
    """
    near_branch = ca.sqrt(2 * (math.e * x + 1))
    growth = ca.log(1 + ca.fmax(x, -0.3))
    # Winitzki's approximation, and the series at the branch point.
    w = ca.if_else(x < -0.25, -1 + near_branch - near_branch**2 / 3, growth * (1 - ca.log(1 + growth) / (2 + growth)))
    for _ in range(_HALLEY_STEPS):
        residual = w - x * ca.exp(-w)
        w = w - residual / (w + 1 - (w + 2) * residual / (2 * w + 2))
    return w


def bessel(kind: str, order: int, z: Symbolic) -> Symbolic:
    """The Bessel function I, J, K or Y of integer order, or NaN where the quadrature is not accurate.

    It is computed from its integral representation (NIST DLMF, chapter 10). I, J and K use the midpoint rule, which
    converges geometrically here (Trefethen and Weideman, SIAM Review 56, 2014). Y uses Gauss-Legendre quadrature.
    """
    angles = (np.arange(_NODES) + 0.5) * np.pi / _NODES
    if kind == "i":
        total = sum(math.cos(order * angle) * ca.expm1(z * math.cos(angle)) for angle in angles) / _NODES + (order == 0)
        # The terms cancel to z^order, so the series takes over for small arguments.
        return ca.if_else(
            ca.fabs(z) < 1 + order / 2, _series(order, z, 1), ca.if_else(ca.fabs(z) <= _LARGEST_I, total, math.nan)
        )
    if kind == "j":
        total = sum(ca.cos(order * angle - z * math.sin(angle)) for angle in angles) / _NODES
        return ca.if_else(
            ca.fabs(z) < 1 + order / 2, _series(order, z, -1), ca.if_else(ca.fabs(z) <= _LARGEST_J, total, math.nan)
        )
    if kind == "k":
        step = ca.acosh(1 + (_CUT_OFF + 5 * order) / z) / _NODES
        return step * sum(
            ca.exp(-z * ca.cosh((k + 0.5) * step)) * ca.cosh(order * (k + 0.5) * step) for k in range(_NODES)
        )
    points, weights = np.polynomial.legendre.leggauss(2 * _NODES)
    end, total = ca.asinh((_CUT_OFF + 5 * order) / z), 0
    for fraction, weight in zip((points + 1) / 2, weights / 2, strict=True):
        t, angle = fraction * end, fraction * math.pi
        tail = (ca.exp(order * t) + (-1) ** order * ca.exp(-order * t)) * ca.exp(-z * ca.sinh(t))
        total += weight * (ca.sin(z * math.sin(angle) - order * angle) - tail * end / math.pi)
    return ca.if_else(ca.logic_and(z > 0, z <= _LARGEST_J), total, math.nan)


def _series(order: int, z: Symbolic, sign: int) -> Symbolic:
    total = 0.0
    for k in reversed(range(20)):
        total = 1 / (math.factorial(k) * math.factorial(k + order)) + sign * z * z / 4 * total
    return total * (z / 2) ** order
