"""Electrical models of solar cells."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq


def triple_junction_efficiency(concentration: sp.Expr, T: sp.Expr) -> sp.Expr:
    """Electrical efficiency of a triple-junction solar cell under concentrated light.

    ::

        eta = 0.298 + 0.0142 ln C + (-0.000715 + 0.0000697 ln C) (T - 298 K) / K

    As given in Calise and Vanoli, eq. 11, who state no range. A negative efficiency gives a warning.

    Parameters
    ----------
    concentration : sympy.Expr
        The concentration ratio C, above 0.
    T : sympy.Expr
        The cell temperature.

    Returns
    -------
    sympy.Expr
        The efficiency, as a fraction.

    Examples
    --------
    >>> from equations.correlations import triple_junction_efficiency
    >>> round(float(triple_junction_efficiency(10, eq.constant("70 degC"))), 3)
    0.306
    """
    log_C = sp.log(concentration)
    warming = (T - eq.constant("298 K")) / eq.constant("1 K")
    eta = 0.298 + 0.0142 * log_C + (-0.000715 + 0.0000697 * log_C) * warming
    return eq.valid(eta, "triple-junction efficiency", efficiency=(eta, 0, None))


def silicon_efficiency(eta_ref: sp.Expr, beta: sp.Expr, T: sp.Expr, T_ref: sp.Expr) -> sp.Expr:
    """Electrical efficiency of a silicon solar cell, falling linearly with temperature.

    ::

        eta = eta_ref (1 - beta (T - T_ref))

    As given in Tripathi et al., eq. 10, and in Rosen and Kumar, eq. 25, who state no range. A negative efficiency
    gives a warning.

    Parameters
    ----------
    eta_ref : sympy.Expr
        The efficiency at the reference temperature.
    beta : sympy.Expr
        The temperature coefficient, in 1/K. It is positive for a cell whose efficiency falls as it warms.
    T : sympy.Expr
        The cell temperature.
    T_ref : sympy.Expr
        The reference temperature.

    Returns
    -------
    sympy.Expr
        The efficiency, as a fraction.

    Examples
    --------
    >>> from equations.correlations import silicon_efficiency
    >>> beta, T, T_ref = eq.constant("0.0045 1/K"), eq.constant("65 degC"), eq.constant("25 degC")
    >>> round(float(silicon_efficiency(0.15, beta, T, T_ref)), 3)
    0.123
    """
    eta = eta_ref * (1 - beta * (T - T_ref))
    return eq.valid(eta, "silicon efficiency", efficiency=(eta, 0, None))


def single_diode_current(V: sp.Expr, I_L: sp.Expr, I_0: sp.Expr, R_s: sp.Expr, R_sh: sp.Expr, a: sp.Expr) -> sp.Expr:
    """Current of a solar cell or module at a given voltage, by the single-diode model.

    ::

        I = I_L - I_0 (exp((V + I R_s)/a) - 1) - (V + I R_s)/R_sh

    The equation is solved for I with the Lambert W function, as in Jain and Kapoor (2004).

    Parameters
    ----------
    V : sympy.Expr
        The terminal voltage.
    I_L : sympy.Expr
        The photocurrent.
    I_0 : sympy.Expr
        The diode's saturation current.
    R_s : sympy.Expr
        The series resistance, which may be 0.
    R_sh : sympy.Expr
        The shunt resistance.
    a : sympy.Expr
        The modified ideality factor n N_s k T / q, in volts.

    Returns
    -------
    sympy.Expr
        The current.

    Examples
    --------
    >>> from equations.correlations import single_diode_current
    >>> round(float(single_diode_current(V=30, I_L=9, I_0=1e-10, R_s=0.3, R_sh=300, a=1.5)), 2)
    8.62
    """
    divider = 1 / (1 + R_s / R_sh)
    dark = divider * I_0 * sp.exp(divider * (V + R_s * (I_L + I_0)) / a)
    # W(z)/z is exp(-W(z)), which has a value at R_s = 0 too.
    return divider * (I_L + I_0 - V / R_sh) - dark * sp.exp(-sp.LambertW(dark * R_s / a), evaluate=False)
