"""Heat exchangers. The hot stream has the smaller capacity rate."""

import sympy as sp

from .problem import INCROPERA, Problem, coordinate, declare, result

STREAMS = {
    "C_h": ("400 W/K", "50 W/K", "600 W/K"),
    "C_c": ("900 W/K", "650 W/K", "5000 W/K"),
    "T_hi": ("120 degC", "60 degC", "300 degC"),
    "T_ci": ("15 degC", "0 degC", "50 degC"),
}


def rating(model, s, T_ho, T_co):
    """Define the outlet temperatures, the duty and the dimensionless groups."""
    model.define("T_ho", "degC", T_ho)
    model.define("T_co", "degC", T_co)
    model.define("q", "W", s.C_h * (s.T_hi - s.T_ho))
    model.define("eps", "", s.q / (s.C_h * (s.T_hi - s.T_ci)))
    model.define("NTU", "", s.UA / s.C_h)
    model.define("C_r", "", s.C_h / s.C_c)


def double_pipe(model, s, *, counterflow):
    x = coordinate(model, "x", s.L)
    T_h = model.variable("T_h", "degC", over=x, guess=s.T_hi)
    T_c = model.variable("T_c", "degC", over=x, guess=s.T_ci)
    direction, inlet, outlet = (-1, s.L, 0) if counterflow else (1, 0, s.L)
    model.equation("hot", sp.Eq(s.C_h * T_h.diff(x), -s.UA / s.L * (T_h - T_c)))
    model.equation("cold", sp.Eq(direction * s.C_c * T_c.diff(x), s.UA / s.L * (T_h - T_c)))
    model.boundary("hot inlet", sp.Eq(T_h.subs(x, 0), s.T_hi))
    model.boundary("cold inlet", sp.Eq(T_c.subs(x, inlet), s.T_ci))
    rating(model, s, T_h.subs(x, s.L), T_c.subs(x, outlet))


@result(f"{INCROPERA}: the effectiveness of a parallel-flow exchanger")
def parallel_flow():
    model, s = declare(**STREAMS, UA="600 W/K", L="3 m")
    double_pipe(model, s, counterflow=False)
    return Problem(model, "eps = (1 - exp(-NTU*(1 + C_r)))/(1 + C_r)")


@result(f"{INCROPERA}: the log mean temperature difference in counterflow")
def log_mean_difference():
    model, s = declare(**STREAMS, UA="600 W/K", L="3 m")
    double_pipe(model, s, counterflow=True)
    model.define("dT_1", "delta_degC", s.T_hi - s.T_co)
    model.define("dT_2", "delta_degC", s.T_ho - s.T_ci)
    return Problem(model, "q = UA*(dT_2 - dT_1)/log(dT_2/dT_1)")


@result(f"{INCROPERA}: the effectiveness in counterflow with equal capacity rates")
def balanced_counterflow():
    model, s = declare(**STREAMS | {"C_h": "400 W/K", "C_c": "900 W/K"}, UA="600 W/K", L="3 m")
    double_pipe(model, s, counterflow=True)
    return Problem(model, "eps = NTU/(1 + NTU)", assume={"C_c": "C_h"})


@result(f"{INCROPERA}: NTU from effectiveness in counterflow", "inverted relation")
def ntu_from_effectiveness():
    model, s = declare(**STREAMS, E=(0.7, 0, 1), L="3 m")
    model.variable("UA", "W/K", guess=s.C_h, bounds=(0, None))
    double_pipe(model, s, counterflow=True)
    model.equation("required effectiveness", sp.Eq(s.eps, s.E))
    return Problem(model, "NTU = 1/(C_r - 1)*log((E - 1)/(E*C_r - 1))")


@result("Kays and London, Compact Heat Exchangers: identical passes in overall counterflow", "series of two values")
def exchangers_in_counterflow():
    model, s = declare(**STREAMS, eps_1=(0.4, 0, 1))
    N = model.size("N", 3)
    i = model.series("i", N)
    hot_in, cold_in = model.variable("hot_in", "degC", over=i), model.variable("cold_in", "degC", over=i)
    q = model.define("q", "W", s.eps_1 * s.C_h * (hot_in - cold_in))
    hot_out = model.define("hot_out", "degC", hot_in - q / s.C_h)
    cold_out = model.define("cold_out", "degC", cold_in + q / s.C_c)
    model.equation("hot inlet", sp.Eq(hot_in.subs(i, 1), s.T_hi))
    model.equation("hot link", sp.Eq(hot_in.subs(i, i + 1), hot_out))
    model.equation("cold inlet", sp.Eq(cold_in.subs(i, N), s.T_ci))
    model.equation("cold link", sp.Eq(cold_in, cold_out.subs(i, i + 1)))
    model.define("C_r", "", s.C_h / s.C_c)
    model.define("eps", "", (s.T_hi - hot_out.subs(i, N)) / (s.T_hi - s.T_ci))
    return Problem(model, "eps = (((1 - eps_1*C_r)/(1 - eps_1))**N - 1)/(((1 - eps_1*C_r)/(1 - eps_1))**N - C_r)")


def shell_and_tube():
    """Return an exchanger with one pass of the hot stream in the shell, and two of the cold stream in the tubes."""
    model, s = declare(**STREAMS, UA="600 W/K", L="3 m")
    x = coordinate(model, "x", s.L)
    T, T_1, T_2 = (model.variable(name, "degC", over=x) for name in ("T", "T_1", "T_2"))
    per_pass = s.UA / (2 * s.L)
    model.equation("shell", sp.Eq(s.C_h * T.diff(x), -per_pass * (T - T_1) - per_pass * (T - T_2)))
    model.equation("first pass", sp.Eq(s.C_c * T_1.diff(x), per_pass * (T - T_1)))
    model.equation("second pass", sp.Eq(-s.C_c * T_2.diff(x), per_pass * (T - T_2)))
    model.boundary("shell inlet", sp.Eq(T.subs(x, 0), s.T_hi))
    model.boundary("tube inlet", sp.Eq(T_1.subs(x, 0), s.T_ci))
    model.boundary("return bend", sp.Eq(T_2.subs(x, s.L), T_1.subs(x, s.L)))
    rating(model, s, T.subs(x, s.L), T_2.subs(x, 0))
    return model, s


@result("Shah and Sekulic, Fundamentals of Heat Exchanger Design: the 1-2 exchanger", "1-2 exchanger")
def shell_and_tube_effectiveness():
    model, _ = shell_and_tube()
    return Problem(model, "eps = 2/(1 + C_r + sqrt(1 + C_r**2)*coth(NTU*sqrt(1 + C_r**2)/2))")


@result("Kern, Process Heat Transfer: the correction factor of the 1-2 exchanger", "1-2 exchanger")
def shell_and_tube_correction():
    model, s = shell_and_tube()
    dT_1, dT_2 = s.T_hi - s.T_co, s.T_ho - s.T_ci
    model.define("R", "", (s.T_hi - s.T_ho) / (s.T_co - s.T_ci))
    model.define("P", "", (s.T_co - s.T_ci) / (s.T_hi - s.T_ci))
    model.define("F", "", s.q / (s.UA * (dT_1 - dT_2) / sp.log(dT_1 / dT_2)))
    return Problem(
        model,
        "F = sqrt(R**2 + 1)*log((1 - P)/(1 - R*P))"
        "/((R - 1)*log((2 - P*(R + 1 - sqrt(R**2 + 1)))/(2 - P*(R + 1 + sqrt(R**2 + 1)))))",
    )
