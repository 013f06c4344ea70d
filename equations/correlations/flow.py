"""Reynolds numbers, friction and pumping. Correlations need Re >= 0: bound flows and speeds in the model."""

from __future__ import annotations

import math

import sympy as sp

import eqmodel as eq

from ._smoothing import blend

LAMINAR_LIMIT = 2300


def reynolds(density: sp.Expr, velocity: sp.Expr, length: sp.Expr, viscosity: sp.Expr) -> sp.Expr:
    """Reynolds number.

    ::

        Re = rho v L / mu

    Parameters
    ----------
    density : sympy.Expr
        The fluid's density.
    velocity : sympy.Expr
        The flow's velocity.
    length : sympy.Expr
        The characteristic length.
    viscosity : sympy.Expr
        The fluid's dynamic viscosity.

    Returns
    -------
    sympy.Expr
        The Reynolds number.

    Examples
    --------
    >>> from equations.correlations import reynolds
    >>> round(float(reynolds(density=1000, velocity=0.5, length=0.02, viscosity=1e-3)))
    10000
    """
    return density * velocity * length / viscosity


def pipe_reynolds(mass_flow: sp.Expr, diameter: sp.Expr, viscosity: sp.Expr) -> sp.Expr:
    """Reynolds number in a round pipe, from the mass flow rate.

    ::

        Re = 4 m / (pi d mu)

    Parameters
    ----------
    mass_flow : sympy.Expr
        The mass flow rate.
    diameter : sympy.Expr
        The inner diameter.
    viscosity : sympy.Expr
        The fluid's dynamic viscosity.

    Returns
    -------
    sympy.Expr
        The Reynolds number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import pipe_reynolds
    >>> round(float(pipe_reynolds(mass_flow=0.1, diameter=0.02, viscosity=1e-3)))
    6366
    """
    return 4 * mass_flow / (sp.pi * diameter * viscosity)


def konakov(Re: sp.Expr) -> sp.Expr:
    """Darcy friction factor of turbulent flow in a smooth pipe (Konakov), constant below Re 2300 to avoid its pole."""
    return (1.8 / math.log(10) * sp.log(sp.Max(Re, LAMINAR_LIMIT, evaluate=False)) - 1.5) ** -2


def _poiseuille_number(Re: sp.Expr, laminar_constant: sp.Expr) -> sp.Expr:
    """f Re, which unlike f is finite at zero flow."""
    product = blend(Re, LAMINAR_LIMIT, 4000, laminar_constant, Re * konakov(Re))
    return eq.valid(product, "smooth-pipe friction", Re=(Re, None, 1e6))


def friction_factor(Re: sp.Expr, *, laminar_constant: sp.Expr = 64) -> sp.Expr:
    """Darcy friction factor of fully developed flow in a smooth pipe.

    ::

        f = 64 / Re                     up to Re = 2300
        f = (1.8 log10 Re - 1.5)^-2     from Re = 4000

    The laminar form is as given in the fluids library, and the turbulent one is Konakov's, as given in Stanley et al.
    with eq. 2. They are blended smoothly in between. It holds for Re above 0 and up to 1e6.

    Parameters
    ----------
    Re : sympy.Expr
        The Reynolds number.
    laminar_constant : sympy.Expr, default 64
        The product f Re in laminar flow: 64 for a round pipe, and 96 between parallel plates.

    Returns
    -------
    sympy.Expr
        The Darcy friction factor.

    Examples
    --------
    >>> from equations.correlations import friction_factor
    >>> round(float(friction_factor(1e4)), 4)
    0.0308
    """
    return _poiseuille_number(Re, laminar_constant) / Re


def pressure_drop(
    mass_flow: sp.Expr,
    density: sp.Expr,
    viscosity: sp.Expr,
    length: sp.Expr,
    diameter: sp.Expr,
    *,
    area: sp.Expr | None = None,
    laminar_constant: sp.Expr = 64,
) -> sp.Expr:
    """Frictional pressure drop in a smooth pipe or duct, by the Darcy-Weisbach equation.

    ::

        dp = f (L/d) rho v^2 / 2

    As given in the fluids library, with f and its range from `friction_factor`. Entrance and fitting losses are left
    out.

    Parameters
    ----------
    mass_flow : sympy.Expr
        The mass flow rate.
    density : sympy.Expr
        The fluid's density.
    viscosity : sympy.Expr
        The fluid's dynamic viscosity.
    length : sympy.Expr
        The pipe's length.
    diameter : sympy.Expr
        The inner diameter, or a duct's hydraulic diameter.
    area : sympy.Expr, optional
        A duct's flow area. The default is that of a round pipe.
    laminar_constant : sympy.Expr, default 64
        The product f Re in laminar flow: 64 for a round pipe, and 96 between parallel plates.

    Returns
    -------
    sympy.Expr
        The pressure drop. It has the sign of the flow, and is 0 without flow.

    Examples
    --------
    >>> from equations.correlations import pressure_drop
    >>> round(float(pressure_drop(mass_flow=0.1, density=1000, viscosity=1e-3, length=10, diameter=0.02)))
    886
    """
    mass_flux = mass_flow / (sp.pi * diameter**2 / 4 if area is None else area)
    velocity = mass_flux / density
    # Unevaluated, because sympy would search the whole argument for its sign.
    Re = sp.Abs(reynolds(density, velocity, diameter, viscosity), evaluate=False)
    return _poiseuille_number(Re, laminar_constant) * viscosity * velocity * length / (2 * diameter**2)


def pump_power(mass_flow: sp.Expr, density: sp.Expr, pressure_rise: sp.Expr, efficiency: sp.Expr = 1) -> sp.Expr:
    """Power drawn by a pump, or by a fan whose pressure rise is small against the pressure.

    ::

        P = m dp / (rho eta)

    Parameters
    ----------
    mass_flow : sympy.Expr
        The mass flow rate.
    density : sympy.Expr
        The fluid's density.
    pressure_rise : sympy.Expr
        The pressure rise across the pump.
    efficiency : sympy.Expr, default 1
        The pump's efficiency.

    Returns
    -------
    sympy.Expr
        The power.

    Examples
    --------
    >>> from equations.correlations import pump_power
    >>> round(float(pump_power(mass_flow=0.1, density=1000, pressure_rise=5e4, efficiency=0.5)), 1)
    10.0
    """
    return mass_flow * pressure_rise / (density * efficiency)
