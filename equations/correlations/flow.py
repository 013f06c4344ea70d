"""Reynolds numbers. Flows and speeds are magnitudes: bound them at zero in the model."""

from __future__ import annotations

import sympy as sp


def reynolds(density: sp.Expr, velocity: sp.Expr, length: sp.Expr, viscosity: sp.Expr) -> sp.Expr:
    """Re = rho v L / mu, with the dynamic viscosity. A definition, so it holds everywhere."""
    return density * velocity * length / viscosity


def pipe_reynolds(mass_flow: sp.Expr, diameter: sp.Expr, viscosity: sp.Expr) -> sp.Expr:
    """Re = 4 m / (pi d mu), for a round pipe and the dynamic viscosity. A definition, so it holds everywhere."""
    return 4 * mass_flow / (sp.pi * diameter * viscosity)
