"""The closed form of Rosen and Kumar as claims. The paper leaves X_1 to Y_3 out; the toolkit derives them."""

from types import SimpleNamespace

import sympy as sp

import eqmodel as eq

# name: (as printed, as used, why)
MISPRINTS = {
    "upper_air": ("Eq. 3 differentiates T_f2", "T_f1", "It is the balance of the upper channel, and gives eq. 14."),
    "lower_air": (
        "Eq. 4 has no minus sign, and h_cg2f2 for the back plate",
        "A minus sign, and the lower channel's coefficient",
        "The air comes back towards x = 0, and the upper cover does not touch it.",
    ),
    "M_2": (
        "Eq. 22 is two fractions, with N_2 in the first exponent",
        "One fraction, with N_1 there",
        "Only then do eq. 16 and 17 meet at x = L, as eq. 23b demands.",
    ),
    "fin_thickness": (
        "0.1 cm in section 4, and 0.0001 m in Table 2",
        "0.1 cm",
        "The two disagree. The thinner fin leaves the cells about 1 K warmer.",
    ),
    "overall_efficiency": (
        "Eq. 27 has the symbol of eq. 25, the efficiency of the cells",
        "Electricity per sunlight on the whole collector",
        "The prose on Fig. 7 counts it so. The cells' efficiency would make Table 3's 58 and 66 % into 85 and 94 %.",
    ),
    "air_rise": (
        "Table 3: the air warms by 6 and 7.5 K, at thermal efficiencies of 48 and 55 %",
        "The efficiencies; the calibration does not use the rises",
        "By eq. 24 those efficiencies are rises of 6.37 and 7.30 K, and no one rounding gives both 6 and 7.5.",
    ),
}
# name: (in the paper, ours, why)
CHOICES = {
    "convection": (
        "A correlation of Kays's data, not printed",
        "Nu = 0.0158 Re^0.8 on each channel's hydraulic diameter, with or without fins",
        "It is the usual form for air heaters. It is for turbulent flow, and we use it from Re 2300.",
    ),
    "fin_drag": (
        "No pressure loss; the fins must not inhibit the flow",
        "Wall friction and an estimate of the fins' drag, in the fan power alone",
        "Otherwise an optimum closes the channel with its fins. No temperature or efficiency depends on it.",
    ),
}


def add_claims(model: eq.Model) -> None:
    for name, (printed, used, why) in MISPRINTS.items():
        model.erratum(name, printed=printed, used=used, why=why)
    for name, (printed, used, why) in CHOICES.items():
        model.erratum(name, printed=printed, used=used, why=why, kind="choice")
    s = SimpleNamespace(**{name: model[name] for name in model.symbols})
    define, claim, x, L, T_f1, T_f2 = model.define, model.claim, s.x, s.L, s.T_f1, s.T_f2
    # The paper holds these constant along the heater.
    keep = [T_f1, T_f2, s.h_rg2s, s.h_rg1g2, s.h_rpg1, s.h_rps2, s.eta_el]

    def terms(letter: str, air: sp.Expr, equation: str) -> list[sp.Expr]:
        parts = [("K/m", None, "constant term"), ("1/m", T_f1, "factor on T_f1"), ("1/m", T_f2, "factor on T_f2")]
        return [
            model.coefficient(f"{letter}_{number}", unit, air.diff(x), f"{what} in {equation}", per=per, keep=keep)
            for number, (unit, per, what) in enumerate(parts, 1)
        ]

    X_1, X_2, X_3 = terms("X", T_f1, "eq. 14")
    Y_1, Y_2, Y_3 = terms("Y", T_f2, "eq. 15")
    # fmt: off
    root = sp.sqrt((X_2 - Y_3) ** 2 + 4 * X_3 * Y_2)
    S    = define("S", "K", (Y_2 * X_1 - X_2 * Y_1) / (X_2 * Y_3 - Y_2 * X_3), "where T_f2 would settle", source="eq. 18")
    N_1  = define("N_1", "1/m", (X_2 + Y_3 + root) / 2, "first eigenvalue", source="eq. 19")
    N_2  = define("N_2", "1/m", (X_2 + Y_3 - root) / 2, "second eigenvalue", source="eq. 20")
    at_inlet, at_turn = S * Y_3 + Y_1 + Y_2 * s.T_in, (S * Y_3 + Y_1 + Y_2 * S) * (N_1 - Y_3)
    first, second = (N_2 - Y_3) * (N_1 - Y_3 - Y_2) * sp.exp(N_1 * L), (N_1 - Y_3) * (N_2 - Y_3 - Y_2) * sp.exp(N_2 * L)
    M_2 = define("M_2", "K", (at_inlet * (N_1 - Y_3 - Y_2) * sp.exp(N_1 * L) - at_turn) / (first - second), "second amplitude", source="eq. 22, corrected")
    M_1 = define("M_1", "K", at_inlet / (N_1 - Y_3) - (N_2 - Y_3) / (N_1 - Y_3) * M_2, "first amplitude", source="eq. 21")

    gain_1, gain_2 = s.h_c1 * (s.T_g1 - T_f1) + s.h_c1 * (s.T_g2 - T_f1), s.h_c2 * s.K_1 * (s.T_p - T_f2) + s.h_c2 * (s.T_s2 - T_f2)
    claim("eq3_printed", sp.Eq(s.m_f * s.c_f / s.W * T_f2.diff(x), gain_1), erratum="upper_air", source="eq. 3")
    claim("eq4_printed", sp.Eq(s.m_f * s.c_f / s.W * T_f2.diff(x), gain_2), erratum="lower_air", source="eq. 4")
    claim("eq14", sp.Eq(T_f1.diff(x), X_1 + X_2 * T_f1 + X_3 * T_f2), source="eq. 14")
    claim("eq15", sp.Eq(T_f2.diff(x), Y_1 + Y_2 * T_f1 + Y_3 * T_f2), source="eq. 15")
    claim("eq16", sp.Eq(T_f1, ((N_1 - Y_3) * M_1 * sp.exp(N_1 * x) + (N_2 - Y_3) * M_2 * sp.exp(N_2 * x) - Y_3 * S - Y_1) / Y_2), source="eq. 16")
    claim("eq17", sp.Eq(T_f2, M_1 * sp.exp(N_1 * x) + M_2 * sp.exp(N_2 * x) + S), source="eq. 17")

    # Eq. 14-15 as one equation of second order: T_f2'' - trace T_f2' + determinant T_f2 = Y_2 X_1 - X_2 Y_1.
    trace, determinant, first_derivative = X_2 + Y_3, X_2 * Y_3 - X_3 * Y_2, Y_1 + Y_2 * T_f1 + Y_3 * T_f2
    second_derivative = Y_2 * T_f1.diff(x) + Y_3 * T_f2.diff(x)
    claim("eq18", sp.Eq(S, T_f2 + (second_derivative - trace * first_derivative) / determinant), "what is left of T_f2 without its two exponentials", source="eq. 18")
    claim("eq19", sp.Eq(N_1**2 + determinant, trace * N_1), "N_1 is an eigenvalue of eq. 14-15", source="eq. 19")
    claim("eq20", sp.Eq(N_2**2 + determinant, trace * N_2), "and so is N_2", source="eq. 20")
    # The amplitudes that the solution has, from its value and derivative at x = 0.
    offset, start = s.T_fo - S, Y_1 + Y_2 * s.T_in + Y_3 * s.T_fo
    amplitude_1, amplitude_2 = (start - N_2 * offset) / (N_1 - N_2), (N_1 * offset - start) / (N_1 - N_2)
    claim("eq21", sp.Eq(amplitude_1, at_inlet / (N_1 - Y_3) - (N_2 - Y_3) / (N_1 - Y_3) * amplitude_2), "the solution's amplitudes meet eq. 21", source="eq. 21")
    claim("eq22_printed", sp.Eq(amplitude_2, at_inlet * (N_1 - Y_3 - Y_2) * sp.exp(N_2 * L) / first - at_turn / second), erratum="M_2", source="eq. 22")
    claim("eq22", sp.Eq(amplitude_2, M_2), "the solution's second amplitude", source="eq. 22, corrected")
    # fmt: on
