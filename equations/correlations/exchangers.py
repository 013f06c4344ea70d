"""Heat exchangers and fins."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq


def effectiveness(NTU: sp.Expr, capacity_ratio: sp.Expr = 0) -> sp.Expr:
    """Effectiveness of a counterflow heat exchanger, or of a channel whose wall is at one temperature.

    ::

        eps = (1 - exp(-z)) / (1 - C exp(-z)),  z = NTU (1 - C)

    As given in the ht library. At C = 1 it tends to NTU / (1 + NTU). At C = 0 it is 1 - exp(-NTU), as in Calise and
    Vanoli, eq. 18.

    Parameters
    ----------
    NTU : sympy.Expr
        The number of transfer units, UA/C_min.
    capacity_ratio : sympy.Expr, default 0
        The ratio C = C_min/C_max, from 0 to 1. Use 0 for a wall at one temperature.

    Returns
    -------
    sympy.Expr
        The heat transferred, as a fraction of the largest possible.

    Examples
    --------
    >>> from equations.correlations import effectiveness
    >>> round(float(effectiveness(2, 0.5)), 3)
    0.775
    """
    C = sp.S(capacity_ratio)
    z = sp.S(NTU) * (1 - C)
    approach = 1 - sp.exp(-z)
    if C.is_zero:
        return approach
    # The quotient is 0/0 at C = 1. Its series takes over there, and differs by under 2e-13 at the switch.
    series = 1 - z / 2 + z**2 / 6 - z**3 / 24 + z**4 / 120
    gain = NTU * sp.Piecewise((series, z**2 < 1e-4), (approach * z**-1, True))
    return eq.valid(gain / (1 + C * gain), "counterflow effectiveness", capacity_ratio=(C, 0, 1))


def fin_efficiency(h: sp.Expr, conductivity: sp.Expr, thickness: sp.Expr, height: sp.Expr) -> sp.Expr:
    """Efficiency of a thin straight fin of constant thickness with an insulated tip.

    ::

        eta = tanh(m H) / (m H),  m^2 = 2 h / (k t)

    As given in Rosen and Kumar, eq. 10-11. It is 1 where the height or h is 0.

    Parameters
    ----------
    h : sympy.Expr
        The convection coefficient.
    conductivity : sympy.Expr
        The fin's thermal conductivity k.
    thickness : sympy.Expr
        The fin's thickness t.
    height : sympy.Expr
        The fin's height H, from base to tip.

    Returns
    -------
    sympy.Expr
        The fin's heat flow, as a fraction of that of a fin entirely at the base temperature.

    Examples
    --------
    >>> from equations.correlations import fin_efficiency
    >>> round(float(fin_efficiency(h=40, conductivity=200, thickness=0.001, height=0.05)), 3)
    0.762
    """
    square = sp.S(2 * h * height**2 / (conductivity * thickness))
    # The quotient is 0/0 at m H = 0. Its series takes over there, and differs by under 3e-14 at the switch.
    series = 1 - square / 3 + 2 * square**2 / 15 - 17 * square**3 / 315
    root = sp.sqrt(square)
    return sp.Piecewise((series, square < 1e-3), (sp.tanh(root) * root**-1, True))


def log_mean(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """Logarithmic mean of two differences of the same sign, such as the LMTD of a heat exchanger.

    ::

        (a - b) / ln(a / b)

    Where a equals b, the result is a, and is smooth.

    Parameters
    ----------
    first : sympy.Expr
        The difference a, at one end.
    second : sympy.Expr
        The difference b, at the other end.

    Returns
    -------
    sympy.Expr
        The logarithmic mean.

    Examples
    --------
    >>> from equations.correlations import log_mean
    >>> round(float(log_mean(40, 10)), 2)
    21.64
    """
    a, b = sp.S(first), sp.S(second)
    if a == b:
        return a
    # The quotient is 0/0 at a = b. Its series takes over there, and differs by under 1e-17 at the switch.
    square = ((a - b) / (a + b)) ** 2
    series = (a + b) / 2 * (1 - square / 3 - 4 * square**2 / 45 - 44 * square**3 / 945)
    return sp.Piecewise(((a + b) / 2, sp.Eq(a, b)), (series, square < 1e-4), ((a - b) / sp.log(a / b), True))
