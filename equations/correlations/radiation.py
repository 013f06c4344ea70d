"""Thermal radiation between grey, diffuse surfaces."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq

SIGMA = eq.constant("5.670374419e-8 W/(m^2*K^4)", "sigma")


def grey_body_flux(emissivity: sp.Expr, T: sp.Expr, T_surroundings: sp.Expr) -> sp.Expr:
    """Net flux eps sigma (T^4 - T_s^4) in W/m^2 that leaves a surface.

    As given in Calise and Vanoli, eq. 6. For surroundings much larger than the surface; otherwise pass the
    emissivity from `parallel_plates_emissivity`.
    """
    return emissivity * SIGMA * (T**4 - T_surroundings**4)


def sky_temperature(T_air: sp.Expr) -> sp.Expr:
    """Swinbank's radiant temperature of a clear sky, 0.0552 T^1.5 in kelvin.

    For air up to 55 degC; beyond that the formula makes the sky warmer than the air.
    """
    kelvin = eq.constant("1 K")
    T_sky = 0.0552 * T_air * sp.sqrt(T_air / kelvin)
    return eq.valid(T_sky, "Swinbank sky temperature", T=(T_air, None, "55 degC"))
