"""The N PVT-CPC collectors in series of Tripathi, Tiwari and Tiwari, integrated along the flow from their balances."""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

DEFAULTS = {
    **{"N": 8, "pv_fraction": 0.25, "A_r": 1.0, "A_a": 2.0, "m_f": 0.012, "c_f": 4179.0},
    **{"rho": 0.84, "tau_g": 0.95, "alpha_c": 0.9, "beta_c": 0.89, "alpha_p": 0.8},
    **{"F_prime": 0.968, "h_pf": 100.0, "U_tca": 9.17, "U_tcp": 5.58, "U_tpa": 4.8},
    **{"eta_0": 0.15, "beta_0": 0.0045, "T_0": 298.15},
    **{"I_b": 600.0, "T_a": 293.15, "T_fi": 293.15},
}


def appendix_coefficients(wind=1.0):
    """The three U values from the formulas of the appendix, with the glass and insulation of Table I."""
    glass, insulation = 0.003 / 0.816, 0.1 / 0.166
    U_tca, U_tcp = 1 / (1 / (5.7 + 3.8 * wind) + glass), 1 / (1 / 5.7 + glass)
    back = 1 / (1 / (2.8 + 3 * wind) + 1 / DEFAULTS["h_pf"] + insulation)
    return {"U_tca": U_tca, "U_tcp": U_tcp, "U_tpa": 1 / (1 / U_tca + 1 / U_tcp) + back}


def solve(*, front_loss_once=False, **given):
    """The outlet and last cell temperatures, and the heat, electricity and exergy of the whole row.

    The paper's U_tpa includes the loss through the front, which the cells' balance also has. ``front_loss_once``
    takes it out of U_tpa under the cells.
    """
    assert given.keys() <= DEFAULTS.keys()
    p = SimpleNamespace(**DEFAULTS | given)
    flux, capacity_rate, h = p.rho * p.I_b * p.A_a / p.A_r, p.m_f * p.c_f, p.F_prime * p.h_pf
    A_module, A_glazed = p.pv_fraction * p.A_r, (1 - p.pv_fraction) * p.A_r
    U_plate = p.U_tpa - 1 / (1 / p.U_tca + 1 / p.U_tcp) if front_loss_once else p.U_tpa

    def module(T_in, eta):
        """The outlet and mean cell temperatures of the part under cells of efficiency eta."""

        def derivatives(_, y):
            conductances = [[p.U_tca + p.U_tcp, -p.U_tcp], [-p.U_tcp, p.U_tcp + h + U_plate]]
            cell_source = flux * p.tau_g * p.beta_c * (p.alpha_c - eta) + p.U_tca * p.T_a
            plate_source = flux * p.alpha_p * p.tau_g**2 * (1 - p.beta_c) + h * y[0] + U_plate * p.T_a
            T_c, T_p = np.linalg.solve(conductances, [cell_source, plate_source])
            return [h * (T_p - y[0]) / capacity_rate, T_c / A_module]

        return solve_ivp(derivatives, (0, A_module), [T_in, 0], rtol=1e-11, atol=1e-11).y[:, -1]

    def glazed(T_in):
        """The outlet temperature of the part under plain glass."""

        def derivative(_, T_f):
            T_p = (flux * p.alpha_p * p.tau_g + h * T_f + p.U_tpa * p.T_a) / (h + p.U_tpa)
            return h * (T_p - T_f) / capacity_rate

        return solve_ivp(derivative, (0, A_glazed), [T_in], rtol=1e-11, atol=1e-11).y[0, -1]

    def efficiency_residual(eta, T_in):
        return eta - p.eta_0 * (1 - p.beta_0 * (module(T_in, eta)[1] - p.T_0))

    T, P_el = p.T_fi, 0.0
    for _ in range(p.N):
        eta = brentq(efficiency_residual, -1, 1, args=(T,), xtol=1e-13)
        T_between, T_c = module(T, eta)
        T = glazed(T_between)
        P_el += flux * A_module * p.tau_g * p.beta_c * eta
    Q_u = capacity_rate * (T - p.T_fi)
    Ex_th = Q_u - capacity_rate * p.T_a * np.log(T / p.T_fi)
    found = {"T_foN": T, "T_cN": T_c, "Q_u": Q_u, "P_el": P_el, "Ex_th": Ex_th, "Ex_total": Ex_th + P_el}
    # Eq. 13 as printed leaves out the concentration.
    found["Ex_total_printed"] = Ex_th + P_el * p.A_r / (p.rho * p.A_a)
    return {name: float(value) for name, value in found.items()}
