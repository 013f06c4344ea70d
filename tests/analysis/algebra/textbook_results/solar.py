"""Solar geometry, covers, collectors and cells."""

import sympy as sp

from .problem import DUFFIE, Problem, coordinate, declare, result

COLLECTOR = {"S": "700 W/m^2", "U_L": "6 W/(m^2*K)", "A_c": "2 m^2", "T_a": "15 degC"}


@result(f"{DUFFIE}: the collector heat removal factor")
def heat_removal_factor():
    model, s = declare(**COLLECTOR, F_p=(0.9, 0, 1), mdot="0.01 kg/s", c_p="4190 J/(kg*K)", L="2 m", T_i="40 degC")
    y = coordinate(model, "y", s.L)
    T = model.variable("T", "degC", over=y)
    model.equation("fluid", sp.Eq(s.mdot * s.c_p * T.diff(y), s.A_c / s.L * s.F_p * (s.S - s.U_L * (T - s.T_a))))
    model.boundary("inlet", sp.Eq(T.subs(y, 0), s.T_i))
    Q_u = model.define("Q_u", "W", s.mdot * s.c_p * (T.subs(y, s.L) - s.T_i))
    model.define("F_R", "", Q_u / (s.A_c * (s.S - s.U_L * (s.T_i - s.T_a))))
    return Problem(model, "F_R = mdot*c_p/(A_c*U_L)*(1 - exp(-A_c*U_L*F_p/(mdot*c_p)))")


@result(f"{DUFFIE}: identical collectors in series")
def collectors_in_series():
    model, s = declare(**COLLECTOR, F_R=(0.8, 0, 1), C="60 W/K", T_i="40 degC")
    N = model.size("N", 3)
    i = model.series("i", N)
    inlet, outlet = model.variable("inlet", "degC", over=i), model.variable("outlet", "degC", over=i)
    model.equation("gain", sp.Eq(s.C * (outlet - inlet), s.A_c * s.F_R * (s.S - s.U_L * (inlet - s.T_a))))
    model.equation("first", sp.Eq(inlet.subs(i, 1), s.T_i))
    model.equation("next", sp.Eq(inlet.subs(i, i + 1), outlet))
    model.define("K", "", s.A_c * s.F_R * s.U_L / s.C)
    model.define("F_RN", "", s.C * (outlet.subs(i, N) - s.T_i) / (N * s.A_c * (s.S - s.U_L * (s.T_i - s.T_a))))
    return Problem(model, "F_RN = F_R*(1 - (1 - K)**N)/(N*K)")


@result(f"{DUFFIE}: the useful gain of a collector whose pump runs only when it gains")
def controlled_collector():
    model, s = declare(**COLLECTOR, h="60 W/(m^2*K)", T_f="50 degC")
    T_p, Q_u = model.variable("T_p", "degC"), model.variable("Q_u", "W")
    model.equation("plate with flow", sp.Eq(s.S, s.U_L * (T_p - s.T_a) + s.h * (T_p - s.T_f)))
    model.equation("controller", sp.Eq(Q_u, sp.Piecewise((s.A_c * s.h * (T_p - s.T_f), T_p > s.T_f), (0, True))))
    return Problem(model, "Q_u = A_c/(1 + U_L/h)*Max(0, S - U_L*(T_f - T_a))")


@result(f"{DUFFIE}: the transmittance-absorptance product")
def transmittance_absorptance():
    model, s = declare(G="800 W/m^2", tau=(0.85, 0, 1), alpha=(0.9, 0, 1), rho_d=(0.16, 0, 1))
    down, up = model.variable("down", "W/m^2"), model.variable("up", "W/m^2")
    model.equation("cover", sp.Eq(down, s.tau * s.G + s.rho_d * up))
    model.equation("plate", sp.Eq(up, (1 - s.alpha) * down))
    model.define("tau_alpha", "", (down - up) / s.G)
    return Problem(model, "tau_alpha = tau*alpha/(1 - (1 - alpha)*rho_d)")


@result(f"{DUFFIE}: the sunset hour angle", "inverted relation")
def sunset_hour_angle():
    model, s = declare(phi=("43 deg", "-66 deg", "66 deg"), delta=("15 deg", "-23.45 deg", "23.45 deg"))
    omega_s = model.variable("omega_s", "deg", guess="90 deg", bounds=("0 deg", "180 deg"))
    cos_zenith = sp.cos(s.phi) * sp.cos(s.delta) * sp.cos(omega_s) + sp.sin(s.phi) * sp.sin(s.delta)
    model.equation("horizon", sp.Eq(cos_zenith, 0))
    return Problem(model, "omega_s = acos(-tan(phi)*tan(delta))")


@result(f"{DUFFIE}: the transmittance of N covers that do not absorb", "series of two values")
def covers_in_series():
    model, s = declare(G="800 W/m^2", r=(0.0434, 0, 1))
    N = model.size("N", 3)
    i = model.series("i", N)
    # The fluxes that arrive at each cover from above and from below, and the two inside its glass.
    above, below, down, up = (model.variable(name, "W/m^2", over=i) for name in ("above", "below", "down", "up"))
    model.equation("upper face", sp.Eq(down, (1 - s.r) * above + s.r * up))
    model.equation("lower face", sp.Eq(up, (1 - s.r) * below + s.r * down))
    passed = model.define("passed", "W/m^2", (1 - s.r) * down + s.r * below)
    returned = model.define("returned", "W/m^2", (1 - s.r) * up + s.r * above)
    model.equation("sun", sp.Eq(above.subs(i, 1), s.G))
    model.equation("downwards", sp.Eq(above.subs(i, i + 1), passed))
    model.equation("upwards", sp.Eq(below, returned.subs(i, i + 1)))
    model.equation("black plate", sp.Eq(below.subs(i, N), 0))
    model.define("tau", "", passed.subs(i, N) / s.G)
    return Problem(model, "tau = (1 - r)/(1 + (2*N - 1)*r)")


@result("Green, Solar Cells: the maximum-power point of an ideal cell, here solved with Lambert W", "Lambert W")
def maximum_power_point():
    model, s = declare(I_L="3 A", I_0="1e-7 A", V_t="35 mV")
    V = model.variable("V", "V", guess="0.55 V", bounds=(0, None))
    current = s.I_L - s.I_0 * (sp.exp(V / s.V_t) - 1)
    model.equation("maximum power", sp.Eq((V * current).diff(V), 0))
    return Problem(model, "V = V_t*(LambertW(exp(1)*(I_L/I_0 + 1)) - 1)")
