"""The double-pass PVT air heater of Rosen and Kumar, as a boundary-value problem solved by ``solve_bvp``."""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_bvp
from scipy.optimize import fsolve

SIGMA = 5.670374419e-8
DEFAULTS = {
    **{"L": 1.0, "W": 1.0, "H_1": 0.10, "H_2": 0.03},
    **{"m_f": 0.06, "c_f": 1005.0, "k_air": 0.0263, "mu_air": 1.85e-5},
    **{"I_t": 800.0, "T_in": 298.15, "T_a": 298.15, "T_sky": 292.15, "v_wind": 1.0},
    **{"P": 0.5, "eta_op": 0.18, "T_ref": 298.15, "eta_plant": 0.38},
    **{"tau_g": 0.92, "alpha_g": 0.06, "alpha_p": 0.9, "eps_g": 0.88, "eps_p": 0.9, "eps_s2": 0.9, "U_b": 0.8},
    **{"n_fin": 24.0, "H_fin": 0.025, "w_fin": 0.001, "k_fin": 200.0},
}


def channel_coefficient(p, depth):
    """The convection coefficient in a channel, from Kays's correlation for turbulent air."""
    diameter = 2 * p.W * depth / (p.W + depth)
    Re = p.m_f * diameter / (p.W * depth * p.mu_air)
    return 0.0158 * Re**0.8 * p.k_air / diameter


def black_radiation(T_1, T_2):
    """The radiation coefficient between two black surfaces."""
    return SIGMA * (T_1**2 + T_2**2) * (T_1 + T_2)


def cell_efficiency(p, T_p):
    return p.eta_op * (1 - 0.0045 * (T_p - p.T_ref))


def one_pass(p, means):
    """The outlet temperature and new mean temperatures, with the coefficients evaluated at the given means.

    The means are those of the outer glass, the inner glass, the absorber and the back plate.
    """
    T_g2, T_g1, T_p, T_s2 = means
    h_1, h_2, h_wind = channel_coefficient(p, p.H_1), channel_coefficient(p, p.H_2), 2.8 + 3 * p.v_wind
    fin_area, mL = 2 * p.n_fin * p.H_fin, np.sqrt(2 * h_2 / (p.k_fin * p.w_fin)) * p.H_fin
    h_finned = h_2 * (1 + fin_area * np.tanh(mL) / mL)
    h_sky = p.eps_g * black_radiation(T_g2, p.T_sky)
    h_glass = black_radiation(T_g1, T_g2) / (2 / p.eps_g - 1)
    h_up = black_radiation(T_p, T_g1) / (1 / p.eps_p + 1 / p.eps_g - 1)
    h_down = black_radiation(T_p, T_s2) * (1 + fin_area) / (1 / p.eps_p + (1 + fin_area) * (1 / p.eps_s2 - 1))
    conductances = [
        [h_glass + h_sky + h_wind + h_1, -h_glass, 0, 0],
        [-h_glass, h_up + h_glass + h_1, -h_up, 0],
        [0, -h_up, h_up + h_finned + h_down, -h_down],
        [0, 0, -h_down, h_down + h_2 + p.U_b],
    ]

    def solids(upper_air, lower_air):
        sources = [
            p.alpha_g * p.I_t + h_sky * p.T_sky + h_wind * p.T_a + h_1 * upper_air,
            p.tau_g * p.alpha_g * p.I_t + h_1 * upper_air,
            p.tau_g**2 * p.alpha_p * p.I_t * (1 - p.P * cell_efficiency(p, T_p)) + h_finned * lower_air,
            h_2 * lower_air + p.U_b * p.T_a,
        ]
        return np.linalg.solve(conductances, sources)

    def derivatives(_, air):
        outer, inner, absorber, back = solids(*air)
        upper_gain = h_1 * (outer + inner - 2 * air[0])
        lower_gain = h_finned * (absorber - air[1]) + h_2 * (back - air[1])
        return p.W / (p.m_f * p.c_f) * np.array([upper_gain, -lower_gain])

    def boundaries(start, end):
        # The air enters the upper channel at x = 0, and turns into the lower one at x = L.
        return [start[0] - p.T_in, end[0] - end[1]]

    x = np.linspace(0, p.L, 401)
    air = solve_bvp(derivatives, boundaries, x, np.full((2, x.size), p.T_in), tol=1e-8).sol(x)
    return air[1, 0], np.trapezoid(solids(*air), x) / p.L


def solve(**given):
    """The outlet and mean cell temperatures and the efficiencies, by fixed-point iteration on the means."""
    assert given.keys() <= DEFAULTS.keys()
    p, means = SimpleNamespace(**DEFAULTS | given), np.array([300.0, 310, 340, 320])
    for _ in range(200):
        previous = means
        T_fo, means = one_pass(p, previous)
        if abs(means - previous).max() < 1e-8:
            break
    else:
        raise RuntimeError("the mean temperatures did not converge")
    eta_th, eta_el = p.m_f * p.c_f * (T_fo - p.T_in) / (p.L * p.W * p.I_t), cell_efficiency(p, means[2])
    eta_total = eta_th + p.tau_g**2 * p.alpha_p * p.P * eta_el / p.eta_plant
    found = {"T_fo": T_fo, "T_pm": means[2], "eta_th": eta_th, "eta_el": eta_el, "eta_total": eta_total}
    return {name: float(value) for name, value in found.items()}


def calibration():
    """The alpha_p, k_air and eta_op at which the heater without fins gives Table 3's 83 °C, 48 % and 14 %."""
    names = ("alpha_p", "k_air", "eta_op")

    def residuals(values):
        found = solve(n_fin=0, **dict(zip(names, values, strict=True)))
        return [(found["T_pm"] - 356.15) / 100, found["eta_th"] - 0.48, found["eta_el"] - 0.14]

    root = fsolve(residuals, [DEFAULTS[name] for name in names], xtol=1e-6, epsfcn=1e-10)
    assert max(map(abs, residuals(root))) < 1e-6
    return dict(zip(names, root.tolist(), strict=True))
