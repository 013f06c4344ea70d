"""Calise's trough with shading, optical errors, end loss and a turbulent wind. It has no free convection."""

import numpy as np
from scipy.special import erf

from reference import calise

# The corners of a triangular receiver of unit side, with its centre at the focus and its apex towards the mirror.
CORNERS = np.array([(0.5, 0.5 / 3**0.5), (-0.5, 0.5 / 3**0.5), (0, -1 / 3**0.5)])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(400)
SIGMA_OPT, RIM = 0.007, np.radians(80)


def focal_length(L_ap, rim):
    return L_ap / (4 * np.tan(rim / 2))


def intercept(L_rec, L_ap, sigma_opt=SIGMA_OPT, rim=RIM):
    """The fraction of reflected rays that hit the receiver, by Gauss quadrature over the unshaded mirror."""
    f, x = focal_length(L_ap, rim), L_rec / 2 + (L_ap - L_rec) * (NODES + 1) / 4
    angle, distance = 2 * np.arctan(x / (2 * f)), f + x * x / (4 * f)
    offsets = L_rec * CORNERS @ np.array([np.cos(angle), np.sin(angle)])
    spread = 2**0.5 * sigma_opt * distance
    return float(WEIGHTS @ (erf(offsets.max(0) / spread) + erf(-offsets.min(0) / spread)) / 4)


def mixed_plate(Re, Pr):
    """The mean Nusselt number of a flat plate whose boundary layer turns turbulent at Re = 5e5."""
    return calise.laminar_plate(Re, Pr) if Re < 5e5 else (0.037 * Re**0.8 - 871) * Pr ** (1 / 3)


def solve(*, sigma_opt=SIGMA_OPT, rim=RIM, **given):
    """The results of ``calise.solve``, and the intercept factor ``gamma``."""
    p = calise.DEFAULTS | given
    L_rec, L_ap, f = p["L_rec"], p["L_ap"], focal_length(p["L_ap"], rim)
    gamma = intercept(L_rec, L_ap, sigma_opt, rim)
    lit = (1 - L_rec / L_ap) * gamma
    end_factor = max(0.0, 1 - (f + L_ap**2 / (48 * f)) * abs(np.tan(p["theta"])) / p["L_tube"])
    optics = {"eta_opt": p["eta_opt"] * lit * end_factor}
    return calise.solve(nusselt=mixed_plate, lit=lit, **given | optics) | {"gamma": gamma}


def optimum(heat_weight, **given):
    """As ``calise.optimum``, with a receiver that holds the channel and its 2 mm wall."""
    smallest = 3**0.5 * ((calise.DEFAULTS | given)["d"] + 0.004)
    ranges = {"L_rec": (smallest, 0.2), "L_ap": (0.6, 6), "r_top": (1e-4, 1)}
    return calise.optimum(heat_weight, model=solve, ranges=ranges, **given)
