"""Cycles, compressors and the second law."""

import sympy as sp

from .problem import Problem, declare, result

CENGEL = "Cengel and Boles, Thermodynamics: An Engineering Approach"
MORAN = "Moran and Shapiro, Fundamentals of Engineering Thermodynamics"
RESERVOIRS = {"T_H": ("900 K", "400 K", "2000 K"), "T_C": ("300 K", "200 K", "350 K")}
GAMMA = (1.4, 1.05, 1.67)


def temperatures(model, *names):
    return [model.variable(name, "K", guess="600 K", bounds=(0, None)) for name in names]


@result(f"{CENGEL}: the efficiency of the Otto cycle")
def otto_efficiency():
    model, s = declare(r=(8, 1, 25), gamma=GAMMA, c_v="718 J/(kg*K)", q_in="800 kJ/kg", T_1="300 K")
    T_2, T_3, T_4 = temperatures(model, "T_2", "T_3", "T_4")
    model.equation("compression", sp.Eq(T_2, s.T_1 * s.r ** (s.gamma - 1)))
    model.equation("heating", sp.Eq(s.q_in, s.c_v * (T_3 - T_2)))
    model.equation("expansion", sp.Eq(T_4, T_3 * (1 / s.r) ** (s.gamma - 1)))
    model.define("eta", "", (s.q_in - s.c_v * (T_4 - s.T_1)) / s.q_in)
    return Problem(model, "eta = 1 - 1/r**(gamma - 1)")


@result(f"{MORAN}: the Carnot limit of a power cycle")
def carnot_limit():
    model, s = declare(**RESERVOIRS, Q_H="1 kW", S_gen="0.5 W/K")
    W, Q_C = model.variable("W", "W"), model.variable("Q_C", "W")
    model.equation("energy", sp.Eq(s.Q_H, W + Q_C))
    model.equation("entropy", sp.Eq(s.Q_H / s.T_H + s.S_gen, Q_C / s.T_C))
    model.define("eta", "", W / s.Q_H)
    return Problem(model, "eta <= 1 - T_C/T_H")


@result("Bejan, Advanced Engineering Thermodynamics: the efficiency of an engine at maximum power")
def efficiency_at_maximum_power():
    model, s = declare(**RESERVOIRS, UA="50 W/K")
    (T_w,) = temperatures(model, "T_w")
    heat = s.UA * (s.T_H - T_w)
    power = heat * (1 - s.T_C / T_w)
    model.equation("maximum power", sp.Eq(power.diff(T_w), 0))
    model.define("eta", "", power / heat)
    return Problem(model, "eta = 1 - sqrt(T_C/T_H)")


@result(f"{MORAN}: the entropy produced when two equal masses reach one temperature")
def entropy_of_equilibration():
    model, s = declare(C="4 kJ/K", T_1="360 K", T_2="290 K")
    (T_f,) = temperatures(model, "T_f")
    S_gen = model.variable("S_gen", "J/K")
    model.equation("energy", sp.Eq(s.C * (T_f - s.T_1) + s.C * (T_f - s.T_2), 0))
    model.equation("entropy", sp.Eq(S_gen, s.C * sp.log(T_f / s.T_1) + s.C * sp.log(T_f / s.T_2)))
    return Problem(model, "S_gen >= 0")


@result(f"{MORAN}: the pressure ratio of a Brayton cycle for maximum net work", "symbolic exponent")
def brayton_pressure_ratio():
    model, s = declare(
        T_1=("300 K", "200 K", "350 K"), T_3=("1300 K", "700 K", "2000 K"), gamma=GAMMA, c_p="1 kJ/(kg*K)"
    )
    r_p = model.variable("r_p", "", guess=10, bounds=(1, None))
    T_2, T_4 = s.T_1 * r_p ** ((s.gamma - 1) / s.gamma), s.T_3 / r_p ** ((s.gamma - 1) / s.gamma)
    work = s.c_p * (s.T_3 - T_4) - s.c_p * (T_2 - s.T_1)
    model.equation("maximum work", sp.Eq(work.diff(r_p), 0))
    return Problem(model, "r_p = (T_3/T_1)**(gamma/(2*(gamma - 1)))")


@result(f"{CENGEL}: the best pressure between two compressor stages with intercooling", "symbolic exponent")
def intercooling_pressure():
    model, s = declare(p_1="100 kPa", p_x="250 kPa", p_2="900 kPa", n=(1.3, 1.05, 1.67), R="287 J/(kg*K)", T_1="300 K")
    T_a, T_b = temperatures(model, "T_a", "T_b")
    w = model.variable("w", "J/kg")
    model.equation("first stage", sp.Eq(T_a, s.T_1 * (s.p_x / s.p_1) ** ((s.n - 1) / s.n)))
    model.equation("second stage", sp.Eq(T_b, s.T_1 * (s.p_2 / s.p_x) ** ((s.n - 1) / s.n)))
    model.equation("work", sp.Eq(w, s.n * s.R / (s.n - 1) * ((T_a - s.T_1) + (T_b - s.T_1))))
    return Problem(model, "diff(w, p_x) = 0", assume={"p_x": "sqrt(p_1*p_2)"})
