"""The exergy of heat."""

from __future__ import annotations

import sympy as sp


def stream_exergy(capacity_rate: sp.Expr, T_in: sp.Expr, T_out: sp.Expr, T_ambient: sp.Expr) -> sp.Expr:
    """Rate at which a stream gains exergy by being heated.

    ::

        Ex = m c (T_out - T_in - T_a ln(T_out/T_in))

    As given in Tripathi et al., eq. 9. It assumes a constant heat capacity, and leaves out the pressure loss.

    Parameters
    ----------
    capacity_rate : sympy.Expr
        The heat capacity rate m c.
    T_in : sympy.Expr
        The inlet temperature.
    T_out : sympy.Expr
        The outlet temperature.
    T_ambient : sympy.Expr
        The temperature T_a of the surroundings.

    Returns
    -------
    sympy.Expr
        The exergy rate, in W.

    Examples
    --------
    >>> from equations.correlations import stream_exergy
    >>> T_in, T_out, T_a = eq.constant("20 degC"), eq.constant("60 degC"), eq.constant("20 degC")
    >>> round(float(stream_exergy(eq.constant("100 W/K"), T_in, T_out, T_a)))
    250
    """
    return capacity_rate * (T_out - T_in - T_ambient * sp.log(T_out / T_in))
