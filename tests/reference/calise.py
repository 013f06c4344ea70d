"""The concentrating PVT trough of Calise and Vanoli (2012): five energy balances, solved by ``fsolve``."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from CoolProp.CoolProp import PT_INPUTS, QT_INPUTS, AbstractState
from scipy.optimize import fsolve, minimize

SIGMA = 5.670374419e-8
DEFAULTS = {
    **{"L_tube": 10.0, "L_rec": 0.06, "L_ap": 1.2, "d": 0.03},
    **{"m_f": 0.15, "c_f": 4187.7, "T_in": 343.15},
    **{"alpha_top": 0.9, "alpha_conc": 0.03, "eps_conc": 0.3, "eps_top": 0.2, "rho_PVT": 0.03, "eps_PVT": 0.2},
    **{"b0_el": 0.28, "b0_th": 0.14, "eta_opt": 0.9},
    **{"T_sky": 298.15, "T_a": 298.15, "w_a": 5.0, "I_tot": 1000.0, "I_b": 800.0, "theta": 0.0},
    **{"r_top": 2e-4, "r_PVT_sub": 2e-4, "r_sub": 1e-4},
}
RANGES = {"L_rec": (0.02, 0.2), "L_ap": (0.6, 4), "r_top": (1e-4, 1)}
AIR, WATER = AbstractState("HEOS", "Air"), AbstractState("HEOS", "Water")


def incidence_modifier(b0, theta):
    """The ASHRAE modifier, tapered to zero between 60 and 90 degrees."""
    degrees = np.degrees(abs(theta))
    if degrees >= 90:
        return 0.0
    return max(0.0, 1 - b0 * (1 / np.cos(theta) - 1)) * min(1.0, 1 - (degrees - 60) / 30)


def laminar_plate(Re, Pr):
    """The mean Nusselt number of a flat plate with a laminar boundary layer."""
    return 0.664 * Re**0.5 * Pr ** (1 / 3)


def wind_coefficient(p, T, nusselt):
    """The convection coefficient of a surface at T, with the properties of air at the film temperature."""
    AIR.update(PT_INPUTS, 101e3, (T + p.T_a) / 2)
    Re = AIR.rhomass() * p.w_a * p.L_tube / AIR.viscosity()
    return nusselt(Re, AIR.Prandtl()) * AIR.conductivity() / p.L_tube


def channel_effectiveness(p, T_out):
    """The effectiveness of the water channel, with the convection coefficient of Dittus and Boelter."""
    WATER.update(QT_INPUTS, 0, (p.T_in + T_out) / 2)
    mu, k = WATER.viscosity(), WATER.conductivity()
    h = 0.023 * (4 * p.m_f / (np.pi * p.d * mu)) ** 0.8 * (mu * p.c_f / k) ** 0.4 * k / p.d
    return 1 - np.exp(-np.pi * p.d * p.L_tube / (1 / h + p.r_sub) / (p.m_f * p.c_f))


def solve(*, nusselt=laminar_plate, lit=1.0, **given):
    """The temperatures, powers and efficiencies at one operating point.

    ``nusselt(Re, Pr)`` is the correlation for the wind, and ``lit`` multiplies the concentration ratio.
    """
    assert given.keys() <= DEFAULTS.keys()
    p = SimpleNamespace(**DEFAULTS | given)
    A_ap, A_top, A_PVT = p.L_ap * p.L_tube, p.L_rec * p.L_tube, 2 * p.L_rec * p.L_tube
    beam, log_C = A_ap * p.I_b, np.log(lit * A_ap / A_PVT)
    absorbed = beam * p.eta_opt * incidence_modifier(p.b0_th, p.theta) * (1 - p.rho_PVT)
    sun_on_top = A_top * p.I_tot * p.alpha_top

    def heat(T_out):
        return p.m_f * p.c_f * (T_out - p.T_in)

    def power(T_PVT):
        efficiency = 0.298 + 0.0142 * log_C + (-0.000715 + 0.0000697 * log_C) * (T_PVT - 298)
        return beam * p.eta_opt * incidence_modifier(p.b0_el, p.theta) * efficiency

    def convection(T):
        return wind_coefficient(p, T, nusselt) * (T - p.T_a)

    def residuals(temperatures):
        T_PVT, T_sub, T_out, T_top, T_conc = temperatures
        top_loss = A_top * (p.eps_top * SIGMA * (T_top**4 - p.T_sky**4) + convection(T_top))
        mirror_loss = A_ap * (p.eps_conc * SIGMA * (T_conc**4 - p.T_sky**4) + 2 * convection(T_conc))
        to_mirror = A_PVT * p.eps_PVT * SIGMA * (T_PVT**4 - T_conc**4)
        to_top = A_top * (T_sub - T_top) / p.r_top
        # The whole receiver, the water, the substrate, the top and the mirror.
        return [
            absorbed + sun_on_top - heat(T_out) - power(T_PVT) - top_loss - to_mirror - A_PVT * convection(T_PVT),
            heat(T_out) - channel_effectiveness(p, T_out) * p.m_f * p.c_f * (T_sub - p.T_in),
            A_PVT * (T_PVT - T_sub) / p.r_PVT_sub - heat(T_out) - to_top,
            to_top + sun_on_top - top_loss,
            to_mirror + A_ap * p.I_tot * p.alpha_conc - mirror_loss,
        ]

    root = fsolve(residuals, [p.T_in + 10] * 4 + [p.T_a + 3], xtol=1e-12)
    assert max(map(abs, residuals(root))) < 1e-4
    found = dict(zip(("T_PVT", "T_sub", "T_out", "T_top", "T_conc"), root, strict=True))
    found |= {"Q_f": heat(found["T_out"]), "P_gross": power(found["T_PVT"])}
    if beam:
        found |= {"eta_th": found["Q_f"] / beam, "eta_el": found["P_gross"] / beam}
    return {name: float(value) for name, value in found.items()}


def optimum(heat_weight, *, model=solve, ranges=RANGES, T_max=373.15, **given):
    """The largest ``eta_el + heat_weight*eta_th`` with the cells at or below T_max, and the design that gives it.

    SLSQP searches the logarithms of the design variables from three starts.
    """
    bounds = np.log(list(ranges.values()))

    def design(logs):
        return dict(zip(ranges, np.exp(logs).tolist(), strict=True))

    @cache
    def solved(*logs):
        return model(**given, **design(logs))

    runs = [
        minimize(
            lambda logs: -100 * (solved(*logs)["eta_el"] + heat_weight * solved(*logs)["eta_th"]),
            bounds[:, 0] + fraction * np.ptp(bounds, axis=1),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": lambda logs: T_max - solved(*logs)["T_PVT"]},
            options={"ftol": 1e-10, "eps": 1e-6},
        )
        for fraction in (0.2, 0.5, 0.8)
    ]
    best = min((run for run in runs if run.success), key=lambda run: run.fun)
    return float(-best.fun / 100), design(best.x)
