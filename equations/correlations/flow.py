"""Reynolds numbers, friction and pumping. Correlations need Re >= 0: bound flows and speeds in the model."""

from __future__ import annotations

import math

import sympy as sp

import eqmodel as eq

from ._smoothing import blend

LAMINAR_LIMIT = 2300


def reynolds(density: sp.Expr, velocity: sp.Expr, length: sp.Expr, viscosity: sp.Expr) -> sp.Expr:
    """Re = rho v L / mu, with the dynamic viscosity. A definition, so it holds everywhere."""
    return density * velocity * length / viscosity


def pipe_reynolds(mass_flow: sp.Expr, diameter: sp.Expr, viscosity: sp.Expr) -> sp.Expr:
    """Re = 4 m / (pi d mu), for a round pipe and the dynamic viscosity. A definition, so it holds everywhere."""
    return 4 * mass_flow / (sp.pi * diameter * viscosity)


def konakov(Re: sp.Expr) -> sp.Expr:
    """Darcy friction factor of turbulent flow in a smooth pipe, held below Re 2300 to keep clear of its pole."""
    return (1.8 / math.log(10) * sp.log(sp.Max(Re, LAMINAR_LIMIT, evaluate=False)) - 1.5) ** -2


def _poiseuille_number(Re: sp.Expr, laminar_constant: sp.Expr) -> sp.Expr:
    """f Re, which unlike f is finite at rest."""
    product = blend(Re, LAMINAR_LIMIT, 4000, laminar_constant, Re * konakov(Re))
    return eq.valid(product, "smooth-pipe friction", Re=(Re, None, 1e6))


def friction_factor(Re: sp.Expr, *, laminar_constant: sp.Expr = 64) -> sp.Expr:
    """Darcy friction factor of developed flow in a smooth pipe, for Re above 0 and up to 1e6.

    64/Re up to Re 2300, as given in fluids; Konakov's (1.8 log10 Re - 1.5)^-2 from Re 4000, as given in Stanley
    et al. with eq. 2; a smooth blend between. For a duct, give its own laminar f Re: 96 between parallel plates.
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
    """Darcy-Weisbach loss f (L/d) rho v^2 / 2 in Pa, as given in fluids, with f and range from `friction_factor`.

    For a duct, give the hydraulic diameter and the flow `area`. The loss is 0 at rest and has the sign of the flow.
    Entrances and fittings are left out.
    """
    mass_flux = mass_flow / (sp.pi * diameter**2 / 4 if area is None else area)
    velocity = mass_flux / density
    # Unevaluated, because sympy would search the whole argument for its sign.
    Re = sp.Abs(reynolds(density, velocity, diameter, viscosity), evaluate=False)
    return _poiseuille_number(Re, laminar_constant) * viscosity * velocity * length / (2 * diameter**2)


def pump_power(mass_flow: sp.Expr, density: sp.Expr, pressure_rise: sp.Expr, efficiency: sp.Expr = 1) -> sp.Expr:
    """Power m dp / (rho eta) in W that a pump draws. It holds for a fan too, while dp is small against the pressure."""
    return mass_flow * pressure_rise / (density * efficiency)
