"""Forced convection from outer surfaces."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq

from ._smoothing import BAND, blend

_TRANSITION = 5e5


def flat_plate_laminar(Re: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Mean Nusselt number of a flat plate in laminar parallel flow.

    ::

        Nu = 0.664 Re^(1/2) Pr^(1/3)

    As given in Calise and Vanoli, eq. 8. It holds for Re up to 5e5 and Pr from 0.6, and is 0 in still air.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number, based on the plate's length.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the plate's length.

    Examples
    --------
    >>> from equations.correlations import flat_plate_laminar
    >>> round(float(flat_plate_laminar(1e5, 0.7)), 1)
    186.4
    """
    Nu = _laminar(Re) * sp.cbrt(Pr)
    return eq.valid(Nu, "laminar flat plate", Re=(Re, None, _TRANSITION), Pr=(Pr, 0.6, None))


def flat_plate(Re: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Mean Nusselt number of a flat plate in parallel flow, with a boundary layer that starts laminar.

    ::

        Nu = 0.664 Re^(1/2) Pr^(1/3)          up to Re = 5e5
        Nu = (0.037 Re^0.8 - 871) Pr^(1/3)    above it

    As given in thermofluidcalc.com/calcul/Convection/flat_plate_convection.php. The range, Re up to 1e8 and Pr from
    0.6, is this library's. The kink is rounded from Re 4.9e5 to 5.1e5.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number, based on the plate's length.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the plate's length.

    Examples
    --------
    >>> from equations.correlations import flat_plate
    >>> round(float(flat_plate(1e6, 0.7)))
    1299
    """
    low, high = _TRANSITION * (1 - BAND), _TRANSITION * (1 + BAND)
    Nu = blend(Re, low, high, _laminar(Re), 0.037 * Re**0.8 - 871) * sp.cbrt(Pr)
    return eq.valid(Nu, "flat plate", Re=(Re, None, 1e8), Pr=(Pr, 0.6, None))


def cylinder_cross_flow(Re: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Mean Nusselt number of a cylinder in cross-flow.

    ::

        Nu = 0.683 Re^0.466 Pr^(1/3)    up to Re = 4000
        Nu = 0.193 Re^0.618 Pr^(1/3)    above it

    Hilpert's constants, as given in Stanley et al., eq. 13. It holds for Re from 40 to 40,000, and is 0 in still air.
    The drop of 0.3 % at Re 4000 is spread from 3920 to 4080.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number, based on the diameter.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import cylinder_cross_flow
    >>> round(float(cylinder_cross_flow(1e4, 0.7)), 1)
    50.8
    """
    Nu = blend(Re, 4000 * (1 - BAND), 4000 * (1 + BAND), 0.683 * Re**0.466, 0.193 * Re**0.618) * sp.cbrt(Pr)
    return eq.valid(Nu, "cylinder in cross-flow", Re=(Re, 40, 40_000))


def wind_coefficient(velocity: sp.Expr) -> sp.Expr:
    """Convection coefficient of a collector's cover in the wind.

    ::

        h = 2.8 + 3 v,  with h in W/(m^2 K) and v in m/s

    As given in Ben Youssef et al., eq. 15, who state no range.

    Parameters
    ----------
    velocity : sympy.Expr
        The wind speed v.

    Returns
    -------
    sympy.Expr
        The convection coefficient.

    Examples
    --------
    >>> from equations.correlations import wind_coefficient
    >>> round(float(wind_coefficient(eq.constant("2 m/s"))), 1)
    8.8
    """
    return eq.constant("2.8 W/(m^2*K)") + eq.constant("3 W*s/(m^3*K)") * velocity


def _laminar(Re: sp.Expr) -> sp.Expr:
    return 0.664 * sp.sqrt(Re)
