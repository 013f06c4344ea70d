"""The closed forms of Tripathi, Tiwari and Tiwari as claims, each as printed and as corrected.

Each coefficient is declared by what it means, and the toolkit derives its formula from the balances. The paper's
formula for it is then a claim. "As printed" means in the text we worked from, a machine transcription. A claim that
rests on one of the authors' approximations is close but not exact, so it too is expected to be refuted.
"""

from types import SimpleNamespace

import sympy as sp

import eqmodel as eq
from equations.tripathi.departures import add_departures

CONDUCTANCE = "W/(m^2*K)"
SAME_EFFICIENCY = {"beta_0": 0}


def add_claims(model: eq.Model) -> None:
    add_departures(model)
    for part in (_coefficients, _balances, _appendix, _temperatures, _cell_efficiency, _exact_outlet):
        part(model, SimpleNamespace(**{name: model[name] for name in model.symbols}))


def _coefficients(model: eq.Model, s: SimpleNamespace) -> None:
    coefficient, mc, U_c = model.coefficient, s.m_f * s.c_f, s.U_tca + s.U_tcp
    gain, glazed_gain = s.h_pf * (s.T_p - s.T_f), s.h_pf * (s.T_pc - s.T_fc)
    Q_m, Q_1, local, unit = mc * (s.T_fom - s.T_in), mc * (s.T_fo - s.T_in), [s.T_f, s.eta_c], [s.T_in, s.eta_c]
    # fmt: off
    coefficient("PF_1", "", s.T_c, "fraction of the cells' heat that reaches the plate", per=s.T_p, keep=[s.eta_c])
    PF_2 = coefficient("PF_2", "", gain, "fraction of the plate's heat that reaches the water, over F'", per=s.S_p, keep=local)
    PF_c = coefficient("PF_c", "", glazed_gain, "the same under glass", per=s.S_pc, keep=[s.T_fc])
    U_L1 = coefficient("U_L1", CONDUCTANCE, s.U_tcp * (s.T_p - s.T_c), "plate to ambient, through the cells", per=s.T_p, keep=[s.eta_c])
    U_Lm = coefficient("U_Lm", CONDUCTANCE, gain, "water to ambient under the module, over F'", per=s.T_a, keep=local)
    U_Lc = coefficient("U_Lc", CONDUCTANCE, glazed_gain, "the same under glass", per=s.T_a, keep=[s.T_fc])
    model.define("U_L2", CONDUCTANCE, U_L1 + s.U_tpa, "plate to ambient, both ways", source="appendix")
    coefficient("alpha_tau_1", "", U_c * s.T_c, "beam that heats the cells", per=s.I_b, keep=[s.T_p, s.eta_c])
    coefficient("alpha_tau_2", "", s.S_p, "beam that the plate absorbs between the cells", per=s.I_b)
    coefficient("alpha_tau_m", "", gain / PF_2, "beam that heats the plate under the module", per=s.I_b, keep=local)
    coefficient("alpha_tau_c", "", glazed_gain / PF_c, "beam that heats the glazed plate", per=s.I_b, keep=[s.T_fc])
    coefficient("F_Rm", "", Q_m / (s.A_rm * U_Lm), "heat removal factor of the module", per=s.T_a, keep=unit)
    coefficient("F_Rc", "", mc * (s.T_fo - s.T_fom) / (s.A_rc * U_Lc), "heat removal factor under glass", per=s.T_a, keep=[s.T_fom])
    coefficient("AFRtau_m1", "m^2", Q_m, "(A F_R alpha tau)_m1: a module's heat per beam irradiance", per=s.I_b, keep=unit)
    coefficient("AFRUL_m1", "W/K", Q_m, "(A F_R U_L)_m1: a module's heat per kelvin of ambient", per=s.T_a, keep=unit)
    coefficient("AFRtau_1", "m^2", Q_1, "(A F_R alpha tau)_1: a collector's heat per beam irradiance", per=s.I_b, keep=unit)
    coefficient("AFRUL_1", "W/K", Q_1, "(A F_R U_L)_1: a collector's heat per kelvin of ambient", per=s.T_a, keep=unit)
    coefficient("K_m", "", s.T_fom, "a module's outlet per kelvin of inlet", per=s.T_in, keep=[s.eta_c])
    coefficient("K_c", "", s.T_fo, "the same under glass", per=s.T_fom)
    coefficient("K_p", "", s.T_fo, "the same for a collector", per=s.T_in, keep=[s.eta_c])

    # With one efficiency for all: (U_tca + U_tcp) T_cN = X I_b + Y T_a + Z T_fi - (alpha + beta gamma) eta I_b.
    coefficient("X", "", U_c * s.T_cN, "term in I_b of eq. 11", per=s.I_b, assume=SAME_EFFICIENCY | {"eta_0": 0})
    coefficient("Y", CONDUCTANCE, U_c * s.T_cN, "term in T_a of eq. 11", per=s.T_a, assume=SAME_EFFICIENCY)
    coefficient("Z", CONDUCTANCE, U_c * s.T_cN, "term in T_fi of eq. 11", per=s.T_fi, assume=SAME_EFFICIENCY)
    alpha = coefficient("alpha", "", -U_c * s.T_c / s.I_b, "cooling of the cells by their own power", per=s.eta_c, keep=[s.T_f])
    beta = coefficient("beta", "", -U_c * s.T_cm / s.I_b - alpha * s.eta_c, "the same through their own water", per=s.eta_c, keep=[s.T_in])
    coefficient("gamma", "", (-U_c * s.T_cN / s.I_b - alpha * s.eta_0) / beta, "growth of beta along the row", per=s.eta_0, assume=SAME_EFFICIENCY)
    # fmt: on


def _balances(model: eq.Model, s: SimpleNamespace) -> None:
    A_am, to_water = s.C * s.A_rm, s.F_prime * s.h_pf * (s.T_p - s.T_f)
    # fmt: off
    model.claim("eq1", sp.Eq(s.rho * s.alpha_c * s.tau_g * s.beta_c * s.I_b * A_am, (s.U_tca * (s.T_c - s.T_a) + s.U_tcp * (s.T_c - s.T_p)) * s.A_rm + s.rho * s.eta_m * s.I_b * A_am), source="eq. 1")
    model.claim("eq2_printed", sp.Eq(s.rho * s.alpha_c * s.tau_g**2 * (1 - s.beta_c) * s.I_b * A_am + s.U_tcp * (s.T_c - s.T_p) * A_am, to_water * A_am + s.U_tpa * (s.T_p - s.T_f)), erratum="plate_balance", source="eq. 2")
    model.claim("eq3_printed", sp.Eq(s.m_f * s.c_f * s.T_f.diff(s.x), to_water * s.A_rm * s.b), erratum="fluid_balance", source="eq. 3")
    # fmt: on


def _both(model: eq.Model, name: str, corrected: sp.Expr, printed: sp.Expr, erratum: str) -> None:
    """An appendix formula that is misprinted or approximate, and its exact form."""
    model.claim(f"{name}_printed", sp.Eq(model[name], printed), erratum=erratum, source="appendix")
    model.claim(name, sp.Eq(model[name], corrected), source="appendix, corrected")


def _appendix(model: eq.Model, s: SimpleNamespace) -> None:
    mc, Fh = s.m_f * s.c_f, s.F_prime * s.h_pf
    cells, between = (s.alpha_c - s.eta_c) * s.tau_g * s.beta_c * s.C, s.alpha_p * s.tau_g**2 * (1 - s.beta_c) * s.C
    removed = mc * (1 - sp.exp(-s.F_prime * s.U_Lm * s.A_rm / mc)) / s.A_rm
    _both(model, "U_L1", s.U_tcp * s.U_tca / (s.U_tcp + s.U_tca), s.U_tcp * s.U_tca / (s.U_tcp + s.U_tcp), "U_L1")
    _both(model, "alpha_tau_1", s.rho * cells, cells, "missing_rho")
    _both(model, "alpha_tau_2", s.rho * between, between, "missing_rho")
    _both(
        model,
        "alpha_tau_m",
        s.alpha_tau_2 + s.PF_1 * s.alpha_tau_1,
        s.alpha_tau_1 + s.PF_1 * s.alpha_tau_1,
        "alpha_tau_m",
    )
    _both(model, "F_Rm", removed / s.U_Lm, removed / s.U_Lc, "F_Rm")
    as_printed = {
        "U_Lm": s.h_pf * s.U_L2 / (Fh + s.U_L2),
        "PF_2": s.h_pf / (Fh + s.U_L2),
        "PF_c": s.h_pf / (Fh + s.U_tpa),
        "F_Rc": mc / (s.U_Lc * s.A_rc) * (1 - sp.exp(-s.F_prime * s.U_Lc * s.A_rc / mc)),
        "K_p": 1 - s.AFRUL_1 / mc,
        "K_m": 1 - s.A_rm * s.F_Rm * s.U_Lm / mc,
        "AFRtau_m1": s.PF_2 * s.alpha_tau_m * s.A_rm * s.F_Rm,
        "AFRUL_m1": s.A_rm * s.F_Rm * s.U_Lm,
    }
    never_defined = {
        "PF_1": s.U_tcp / (s.U_tcp + s.U_tca),
        "U_Lc": s.h_pf * s.U_tpa / (Fh + s.U_tpa),
        "AFRtau_1": s.A_rc * s.F_Rc * s.PF_c * s.alpha_tau_c + s.K_c * s.AFRtau_m1,
        "AFRUL_1": s.A_rc * s.F_Rc * s.U_Lc + s.K_c * s.AFRUL_m1,
    }
    for source, formulas in (("appendix", as_printed), ("not in the paper", never_defined)):
        for name, formula in formulas.items():
            model.claim(name, sp.Eq(model[name], formula), source=source)


def _temperatures(model: eq.Model, s: SimpleNamespace) -> None:
    mc, stagnation = s.m_f * s.c_f, s.PF_2 * s.alpha_tau_m * s.I_b / s.U_Lm + s.T_a
    for name, water, area in (("4", s.T_f, s.b * s.x), ("5", s.T_fom, s.A_rm)):
        decay = sp.exp(-s.F_prime * s.U_Lm * area / mc)
        printed, corrected = (sp.Eq(water, stagnation * (1 - decay) + last * decay) for last in (s.T_f, s.T_in))
        model.claim(f"eq{name}_printed", printed, erratum="inlet_symbol", source=f"eq. {name}")
        model.claim(f"eq{name}", corrected, source=f"eq. {name}, corrected")
    rise, row = (s.I_b * s.AFRtau_1 + s.T_a * s.AFRUL_1) / mc, (1 - s.K_p**s.N) / (1 - s.K_p)
    first, passed = s.T_fo.subs(s.i, 1), s.T_fi * (1 - s.AFRUL_1 / mc)
    outlet = sp.Eq(s.T_foN, rise * row + s.K_p**s.N * s.T_fi)
    model.claim(
        "eq6_printed", sp.Eq(first, rise * row + passed), assume=SAME_EFFICIENCY, erratum="first_outlet", source="eq. 6"
    )
    model.claim("eq6", sp.Eq(first, rise + passed), assume=SAME_EFFICIENCY, source="eq. 6, corrected")
    model.claim("eq7", outlet, "with one efficiency for all collectors", assume=SAME_EFFICIENCY, source="eq. 7")
    model.claim(
        "eq7_with_eq10", outlet, "with each collector's own efficiency", erratum="same_efficiency", source="eq. 7"
    )
    model.claim("eq13_printed", sp.Eq(s.P_el, s.P_el_printed), erratum="concentration", source="eq. 13")
    model.claim("eq13", sp.Eq(s.P_el, s.rho * s.C * s.P_el_printed), source="eq. 13, corrected")


def _cell_efficiency(model: eq.Model, s: SimpleNamespace) -> None:
    mc, U_c, U_p = s.m_f * s.c_f, s.U_tca + s.U_tcp, s.U_L2 + s.F_prime * s.h_pf
    w = model.define("w", CONDUCTANCE, s.U_tcp * s.F_prime * s.h_pf / U_p, "water to cells, through the plate")
    phi = model.define("phi", "", s.F_Rm / s.F_prime, "a module's mean water temperature per kelvin of inlet")
    lit, area, upstream = s.tau_g * s.beta_c * s.C, s.A_rm * s.F_Rm, (1 - s.K_p ** (s.N - 1)) / (1 - s.K_p)
    idle = s.alpha_tau_2 + s.PF_1 * s.rho * s.alpha_c * lit
    AFRtau_0 = model.define(
        "AFRtau_0",
        "m^2",
        s.A_rc * s.F_Rc * s.PF_c * s.alpha_tau_c + s.K_c * s.PF_2 * idle * area,
        "AFRtau_1 with idle cells",
    )
    through_water = w * (1 - phi) * s.PF_2 / s.U_Lm
    X_1 = model.define(
        "X_1", "", s.rho * s.alpha_c * lit + (s.U_tcp / U_p + through_water) * idle, "X for the first collector"
    )
    Y_1 = model.define(
        "Y_1", CONDUCTANCE, s.U_tca + s.U_tcp * s.U_L2 / U_p + w * (1 - phi), "Y for the first collector"
    )

    alpha, absorbed = lit + s.U_tcp * s.PF_1 / U_p * lit, s.alpha_tau_2 / s.rho + s.PF_1 * s.alpha_c * lit
    glazed = 1 - s.A_rc * s.F_Rc * s.U_Lc / mc
    X_tail = s.PF_2 * absorbed * area * (s.A_rc * s.F_Rc * s.alpha_tau_c + s.PF_2 * absorbed * area) * glazed * upstream
    # fmt: off
    _both(model, "alpha", s.rho * alpha, alpha, "missing_rho")
    _both(model, "beta", s.rho * lit * s.PF_1 * through_water, w / (2 * mc) * s.PF_1 * s.PF_2 * s.alpha_c * lit * area, "beta_factor")
    _both(model, "gamma", 1 + phi * (1 - s.K_m) / (1 - phi) * glazed * upstream, 1 + (1 + s.K_m) * glazed * upstream, "arithmetic_mean")
    _both(model, "X", X_1 + w * phi * AFRtau_0 / mc * upstream, s.alpha_c * lit + s.U_tcp / U_p * absorbed + w / (2 * mc) * X_tail, "X_sum")
    _both(model, "Y", Y_1 + w * phi * s.AFRUL_1 / mc * upstream, s.U_tca + s.U_tcp * s.U_L2 / U_p + w / (2 * mc) * (s.AFRUL_m1 + (1 + s.K_m) * s.AFRUL_1 * upstream), "arithmetic_mean")
    _both(model, "Z", w * phi * s.K_p ** (s.N - 1), w * (1 + s.K_m) * s.K_p ** (s.N - 1) / 2, "arithmetic_mean")
    # fmt: on

    last, driving = s.eta_c.subs(s.i, s.N), s.X * s.I_b + s.Y * s.T_a + s.Z * s.T_fi
    feedback = 1 - s.eta_0 * s.beta_0 * s.I_b / U_c * (s.alpha + s.beta * s.gamma)
    printed = sp.Eq(last, s.eta_0 * (1 - s.beta_0 / U_c * (driving - s.T_0)) / feedback)
    corrected = sp.Eq(last, s.eta_0 * (1 - s.beta_0 * (driving / U_c - s.T_0)) / feedback)
    model.claim("eq11_printed", printed, erratum="reference_temperature", source="eq. 11")
    model.claim("eq11_one_collector", corrected, assume={"N": 1}, source="eq. 11, corrected")
    model.claim("eq11_any_N", corrected, erratum="same_efficiency", source="eq. 11, corrected")


def _exact_outlet(model: eq.Model, s: SimpleNamespace) -> None:
    """Eq. 10 makes each efficiency affine in that collector's inlet, so the step from inlet to outlet stays affine."""
    define, mc, U_c = model.define, s.m_f * s.c_f, s.U_tca + s.U_tcp
    # fmt: off
    feedback = 1 - s.eta_0 * s.beta_0 * s.I_b * (s.alpha + s.beta) / U_c
    e_0 = define("e_0", "", s.eta_0 * (1 - s.beta_0 * ((s.X_1 * s.I_b + s.Y_1 * s.T_a) / U_c - s.T_0)) / feedback, "eta_c = e_0 - e_1 T_in")
    e_1 = define("e_1", "1/K", s.eta_0 * s.beta_0 * s.w * s.phi / (U_c * feedback), "eta_c = e_0 - e_1 T_in")
    dT_el = define("dT_el", "delta_degC", s.K_c * s.A_rm * s.F_Rm * s.PF_2 * s.PF_1 * s.rho * s.tau_g * s.beta_c * s.C * s.I_b / mc, "fall of the outlet per unit of cell efficiency")
    K_e = define("K_e", "", s.K_p + dT_el * e_1, "outlet per kelvin of inlet, with eq. 10")
    B_e = define("B_e", "K", (s.I_b * s.AFRtau_0 + s.T_a * s.AFRUL_1) / mc - dT_el * e_0, "T_fo = K_e T_in + B_e")
    model.claim("outlet_exact", sp.Eq(s.T_foN, B_e * (1 - K_e**s.N) / (1 - K_e) + K_e**s.N * s.T_fi), "eq. 7 with eq. 10 in each collector", source="not in the paper")
    last_inlet = B_e * (1 - K_e ** (s.N - 1)) / (1 - K_e) + K_e ** (s.N - 1) * s.T_fi
    model.claim("eq11", sp.Eq(s.eta_c.subs(s.i, s.N), e_0 - e_1 * last_inlet), "exact for any N", source="eq. 11, corrected")
    # fmt: on
