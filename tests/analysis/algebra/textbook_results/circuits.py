"""Electric circuits."""

import sympy as sp

from .problem import Problem, declare, result

NILSSON = "Nilsson and Riedel, Electric Circuits"


@result(f"{NILSSON}: the unbalanced Wheatstone bridge, by its Thevenin equivalent")
def wheatstone_bridge():
    model, s = declare(V_s="10 V", R_1="100 ohm", R_2="220 ohm", R_3="330 ohm", R_4="150 ohm", R_g="50 ohm")
    V_a, V_b, I_g = model.variable("V_a", "V"), model.variable("V_b", "V"), model.variable("I_g", "A")
    model.equation("node a", sp.Eq((s.V_s - V_a) / s.R_1, V_a / s.R_2 + I_g))
    model.equation("node b", sp.Eq((s.V_s - V_b) / s.R_3 + I_g, V_b / s.R_4))
    model.equation("galvanometer", sp.Eq(V_a - V_b, s.R_g * I_g))
    return Problem(
        model, "I_g = V_s*(R_2/(R_1 + R_2) - R_4/(R_3 + R_4))/(R_1*R_2/(R_1 + R_2) + R_3*R_4/(R_3 + R_4) + R_g)"
    )


def generator():
    model, s = declare(V_s="12 V", R="2 ohm", R_L="5 ohm")
    I, V = model.variable("I", "A"), model.variable("V", "V")
    model.equation("source", sp.Eq(V, s.V_s - s.R * I))
    model.equation("load", sp.Eq(V, s.R_L * I))
    model.define("P", "W", V * I)
    return model


@result(f"{NILSSON}: maximum power transfer")
def matched_load():
    return Problem(generator(), "diff(P, R_L) = 0", assume={"R_L": "R"})


@result(f"{NILSSON}: the greatest power that a source can deliver")
def available_power():
    return Problem(generator(), "P <= V_s**2/(4*R)")


@result(f"{NILSSON}: the step response of an RC circuit")
def rc_step():
    model, s = declare(V_s="12 V", V_0="2 V", R="10 kohm", C="100 uF")
    v, i = model.variable("v", "V"), model.variable("i", "A")
    model.equation("loop", sp.Eq(s.V_s, s.R * i + v))
    model.equation("capacitor", sp.Eq(s.C * v.diff(model.time()), i))
    return Problem(model, "v = V_s + (V_0 - V_s)*exp(-t/(R*C))", initial={"v": s.V_0}, duration="4 s")


@result(f"{NILSSON}: the critically damped step response of a series RLC circuit")
def rlc_critical_damping():
    model, s = declare(V_s="48 V", R="280 ohm", L="0.1 H", C="0.4 uF")
    v, i, t = model.variable("v", "V"), model.variable("i", "A"), model.time()
    model.equation("loop", sp.Eq(s.L * i.diff(t) + s.R * i + v, s.V_s))
    model.equation("capacitor", sp.Eq(s.C * v.diff(t), i))
    claim = "v = V_s*(1 - (1 + R*t/(2*L))*exp(-R*t/(2*L)))"
    return Problem(model, claim, assume={"R": "2*sqrt(L/C)"}, initial={"v": "0 V", "i": "0 A"}, duration="1 ms")


@result(f"{NILSSON}: an RL circuit switched onto a sinusoidal source")
def rl_sinusoid():
    model, s = declare(V_m="100 V", R="8 ohm", L="40 mH", omega="314 1/s")
    i, t = model.variable("i", "A"), model.time()
    model.equation("loop", sp.Eq(s.L * i.diff(t) + s.R * i, s.V_m * sp.cos(s.omega * t)))
    claim = "i = V_m/sqrt(R**2 + omega**2*L**2)*(cos(omega*t - atan(omega*L/R)) - cos(atan(omega*L/R))*exp(-R*t/L))"
    return Problem(model, claim, initial={"i": "0 A"}, duration="40 ms")


@result("Banwell and Jayakumar, Electronics Letters (2000): a diode with a series resistance", "Lambert W")
def diode_with_resistor():
    model, s = declare(V_s="0.9 V", R="100 ohm", I_s="1e-8 A", V_t="45 mV")
    I, V_d = model.variable("I", "A", guess="3 mA"), model.variable("V_d", "V", guess="0.6 V")
    model.equation("loop", sp.Eq(s.V_s, s.R * I + V_d))
    model.equation("diode", sp.Eq(I, s.I_s * (sp.exp(V_d / s.V_t) - 1)))
    return Problem(model, "I = V_t/R*LambertW(I_s*R/V_t*exp((V_s + I_s*R)/V_t)) - I_s")
