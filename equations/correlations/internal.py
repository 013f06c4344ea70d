"""Forced convection in pipes and ducts. Nu and Re are on the bore, or on the hydraulic diameter."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq

from ._smoothing import excess
from .flow import LAMINAR_LIMIT, konakov

_TURBULENT_LIMIT = 10_000


def dittus_boelter(Re: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Nusselt number of fully developed turbulent pipe flow that is being heated (Dittus-Boelter).

    ::

        Nu = 0.023 Re^0.8 Pr^0.4

    As given in Calise and Vanoli, eq. 17. It holds for Re from 1e4 and Pr from 0.6 to 160, the range given in the ht
    library.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import dittus_boelter
    >>> round(float(dittus_boelter(2e4, 5)), 1)
    120.8
    """
    Nu = 0.023 * Re ** sp.Rational(4, 5) * Pr ** sp.Rational(2, 5)
    return eq.valid(Nu, "Dittus-Boelter", Re=(Re, 1e4, None), Pr=(Pr, 0.6, 160))


def kays_duct(Re: sp.Expr) -> sp.Expr:
    """Nusselt number of turbulent air flow between parallel plates, one of which is heated.

    ::

        Nu = 0.0158 Re^0.8

    This is the correlation of Kays's data that Rosen and Kumar name but do not print. It is used from Re 2300.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number, based on the hydraulic diameter.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the hydraulic diameter.

    Examples
    --------
    >>> from equations.correlations import kays_duct
    >>> round(float(kays_duct(1e4)), 1)
    25.0
    """
    return eq.valid(0.0158 * Re ** sp.Rational(4, 5), "Kays duct", Re=(Re, LAMINAR_LIMIT, None))


def pipe_laminar(Re: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr) -> sp.Expr:
    """Mean Nusselt number of developing laminar pipe flow at constant heat flux.

    ::

        Nu = (4.364^3 + 0.6^3 + (Nu_2 - 0.6)^3 + Nu_3^3)^(1/3)
        Nu_2 = 1.953 (Re Pr d/l)^(1/3),  Nu_3 = 0.924 Pr^(1/3) (Re d/l)^(1/2)

    As given in Stanley et al., eq. 3-6. It holds for Re up to 2300, and tends to 4.364 in a long pipe.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number.
    Pr : sympy.Expr
        The Prandtl number.
    diameter_over_length : sympy.Expr
        The pipe's diameter divided by its length.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import pipe_laminar
    >>> round(float(pipe_laminar(1000, 5, 0.01)), 2)
    7.91
    """
    return eq.valid(_laminar(Re, Pr, diameter_over_length), "laminar pipe flow", Re=(Re, None, LAMINAR_LIMIT))


def pipe_transitional(Re: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr) -> sp.Expr:
    """Mean Nusselt number of pipe flow between the laminar and the turbulent regime.

    It is linear in Re, from `pipe_laminar` at Re 2300 to `gnielinski` at Re 1e4, and constant beyond them. As given
    in Stanley et al., eq. 7-12. It holds for Re from 2300 to 1e4 and Pr from 0.1 to 1000.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number.
    Pr : sympy.Expr
        The Prandtl number.
    diameter_over_length : sympy.Expr
        The pipe's diameter divided by its length.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import pipe_transitional
    >>> round(float(pipe_transitional(5000, 5, 0.01)), 1)
    35.0
    """
    held = sp.Min(sp.Max(Re, LAMINAR_LIMIT, evaluate=False), _TURBULENT_LIMIT, evaluate=False)
    Nu = _intermittent(held - LAMINAR_LIMIT, LAMINAR_LIMIT, _TURBULENT_LIMIT, Pr, diameter_over_length)
    return eq.valid(Nu, "transitional pipe flow", Re=(Re, LAMINAR_LIMIT, _TURBULENT_LIMIT), Pr=(Pr, 0.1, 1000))


def gnielinski(Re: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr = 0) -> sp.Expr:
    """Mean Nusselt number of turbulent flow in a smooth pipe (Gnielinski).

    ::

        Nu = (f/8) Re Pr / (1 + 12.7 (f/8)^(1/2) (Pr^(2/3) - 1)) * (1 + (d/l)^(2/3))
        f = (1.8 log10 Re - 1.5)^-2

    As given in Stanley et al., eq. 2, which is the form with Re in place of Re - 1000. It holds for Re from 1e4 to
    1e6 and Pr from 0.1 to 1000.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number.
    Pr : sympy.Expr
        The Prandtl number.
    diameter_over_length : sympy.Expr, default 0
        The pipe's diameter divided by its length.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import gnielinski
    >>> round(float(gnielinski(2e4, 5)), 1)
    134.6
    """
    Nu = _turbulent(Re, Pr, diameter_over_length)
    return eq.valid(Nu, "Gnielinski", Re=(Re, _TURBULENT_LIMIT, 1e6), Pr=(Pr, 0.1, 1000))


def pipe_nusselt(Re: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr) -> sp.Expr:
    """Mean Nusselt number of pipe flow in any regime, smooth enough for an optimiser to cross between them.

    It joins `pipe_laminar`, `pipe_transitional` and `gnielinski`, as given in Stanley et al., eq. 2-12. The kinks at
    Re 2300 and 1e4 are rounded within 2 % of those values. It holds for Re up to 1e6 and, unless the flow is laminar,
    Pr from 0.1 to 1000.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number.
    Pr : sympy.Expr
        The Prandtl number.
    diameter_over_length : sympy.Expr
        The pipe's diameter divided by its length.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import pipe_nusselt
    >>> round(float(pipe_nusselt(5000, 5, 0.01)), 1)
    35.0
    """
    past_laminar, past_transition = excess(Re, LAMINAR_LIMIT), excess(Re, _TURBULENT_LIMIT)
    Nu = _intermittent(
        past_laminar - past_transition, Re - past_laminar, _TURBULENT_LIMIT + past_transition, Pr, diameter_over_length
    )
    # Laminar flow has no limit on Pr, so there a value inside the range stands in for it.
    limited_Pr = sp.Piecewise((1, Re < LAMINAR_LIMIT), (Pr, True))
    return eq.valid(Nu, "pipe flow", Re=(Re, None, 1e6), Pr=(limited_Pr, 0.1, 1000))


def _laminar(Re: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr) -> sp.Expr:
    thermal_entry = 1.953 * sp.cbrt(Re * Pr * diameter_over_length)
    combined_entry = 0.924 * sp.cbrt(Pr) * sp.sqrt(Re * diameter_over_length)
    return sp.cbrt(4.364**3 + 0.6**3 + (thermal_entry - 0.6) ** 3 + combined_entry**3)


def _turbulent(Re: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr) -> sp.Expr:
    shear, two_thirds = konakov(Re) / 8, sp.Rational(2, 3)
    developed = shear * Re * Pr / (1 + 12.7 * sp.sqrt(shear) * (Pr**two_thirds - 1))
    return developed * (1 + diameter_over_length**two_thirds)


def _intermittent(
    progress: sp.Expr, Re_laminar: sp.Expr, Re_turbulent: sp.Expr, Pr: sp.Expr, diameter_over_length: sp.Expr
) -> sp.Expr:
    """The two regimes, weighted by `progress`: how far Re has come through the transition."""
    gamma = progress / (_TURBULENT_LIMIT - LAMINAR_LIMIT)
    laminar = _laminar(Re_laminar, Pr, diameter_over_length)
    return (1 - gamma) * laminar + gamma * _turbulent(Re_turbulent, Pr, diameter_over_length)
