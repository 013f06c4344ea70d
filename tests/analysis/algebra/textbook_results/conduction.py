"""Steady and transient conduction, fins and radiation."""

import sympy as sp

from .problem import INCROPERA, Problem, coordinate, declare, result

RADII = {"r_1": ("2 cm", "5 mm", "3 cm"), "r_2": ("5 cm", "3.5 cm", "20 cm")}


@result(f"{INCROPERA}: the composite wall")
def composite_wall():
    model, s = declare(
        h_i="8 W/(m^2*K)", h_o="25 W/(m^2*K)", L_A="10 cm", L_B="4 cm", k_A="0.7 W/(m*K)", k_B="0.05 W/(m*K)",
        T_i="20 degC", T_o="-5 degC",
    )  # fmt: skip
    q = model.variable("q", "W/m^2")
    T_1, T_2, T_3 = (model.variable(name, "degC") for name in ("T_1", "T_2", "T_3"))
    model.equation("inside", sp.Eq(q, s.h_i * (s.T_i - T_1)))
    model.equation("layer A", sp.Eq(q, s.k_A * (T_1 - T_2) / s.L_A))
    model.equation("layer B", sp.Eq(q, s.k_B * (T_2 - T_3) / s.L_B))
    model.equation("outside", sp.Eq(q, s.h_o * (T_3 - s.T_o)))
    return Problem(model, "q = (T_i - T_o)/(1/h_i + L_A/k_A + L_B/k_B + 1/h_o)")


def shell(model, s, area):
    """Add conduction between the radii r_1 and r_2, through a surface of `area(r)`."""
    x = coordinate(model, "x", s.r_2 - s.r_1)
    T = model.variable("T", "degC", over=x)
    model.equation("conduction", sp.Eq(sp.Derivative(s.k * area(s.r_1 + x) * T.diff(x), x), 0))
    model.boundary("inner", sp.Eq(T.subs(x, 0), s.T_1))
    model.boundary("outer", sp.Eq(T.subs(x, s.r_2 - s.r_1), s.T_2))
    model.define("q", "W", -s.k * area(s.r_1) * T.diff(x).subs(x, 0))


@result(f"{INCROPERA}: radial conduction in a cylinder")
def cylindrical_wall():
    model, s = declare(**RADII, L="2 m", k="0.06 W/(m*K)", T_1="150 degC", T_2="30 degC")
    shell(model, s, lambda r: 2 * sp.pi * r * s.L)
    return Problem(model, "q = 2*pi*L*k*(T_1 - T_2)/log(r_2/r_1)")


@result(f"{INCROPERA}: radial conduction in a sphere")
def spherical_shell():
    model, s = declare(**RADII, k="0.06 W/(m*K)", T_1="150 degC", T_2="30 degC")
    shell(model, s, lambda r: 4 * sp.pi * r**2)
    return Problem(model, "q = 4*pi*k*(T_1 - T_2)/(1/r_1 - 1/r_2)")


@result(f"{INCROPERA}: the plane wall with heat generation")
def wall_with_generation():
    model, s = declare(q_v="1.5e6 W/m^3", L="5 cm", k="25 W/(m*K)", T_s="100 degC")
    x = coordinate(model, "x", s.L)
    T = model.variable("T", "degC", over=x)
    model.equation("conduction", sp.Eq(s.k * T.diff(x, 2) + s.q_v, 0))
    model.boundary("midplane", sp.Eq(T.diff(x).subs(x, 0), 0))
    model.boundary("surface", sp.Eq(T.subs(x, s.L), s.T_s))
    return Problem(model, "T = q_v*L**2/(2*k)*(1 - x**2/L**2) + T_s")


def fin(**more):
    """Return a fin of uniform section that lacks its tip condition."""
    model, s = declare(
        h="100 W/(m^2*K)", k="60 W/(m*K)", P="3 cm", A_c="0.7 cm^2", L="4 cm", T_b="100 degC", T_inf="25 degC", **more
    )
    x = coordinate(model, "x", s.L)
    T = model.variable("T", "degC", over=x)
    model.equation("conduction", sp.Eq(s.k * s.A_c * T.diff(x, 2), s.h * s.P * (T - s.T_inf)))
    model.boundary("base", sp.Eq(T.subs(x, 0), s.T_b))
    model.define("m", "1/m", sp.sqrt(s.h * s.P / (s.k * s.A_c)))
    model.define("q_f", "W", -s.k * s.A_c * T.diff(x).subs(x, 0))
    return model, s, x, T


@result(f"{INCROPERA}: fins of uniform cross-section, adiabatic tip")
def fin_adiabatic_tip():
    model, s, x, T = fin()
    model.boundary("tip", sp.Eq(T.diff(x).subs(x, s.L), 0))
    return Problem(model, "(T - T_inf)/(T_b - T_inf) = cosh(m*(L - x))/cosh(m*L)")


@result(f"{INCROPERA}: fins of uniform cross-section, convection at the tip")
def fin_convective_tip():
    model, s, x, T = fin()
    model.boundary("tip", sp.Eq(-s.k * T.diff(x).subs(x, s.L), s.h * (T.subs(x, s.L) - s.T_inf)))
    return Problem(
        model,
        "q_f = sqrt(h*P*k*A_c)*(T_b - T_inf)*(sinh(m*L) + h/(m*k)*cosh(m*L))/(cosh(m*L) + h/(m*k)*sinh(m*L))",
    )


@result(f"{INCROPERA}: fins of uniform cross-section, prescribed tip temperature")
def fin_prescribed_tip():
    model, s, x, T = fin(T_L="50 degC")
    model.boundary("tip", sp.Eq(T.subs(x, s.L), s.T_L))
    return Problem(model, "q_f = sqrt(h*P*k*A_c)*(T_b - T_inf)*(cosh(m*L) - (T_L - T_inf)/(T_b - T_inf))/sinh(m*L)")


@result(f"{INCROPERA}: the efficiency of an annular fin")
def annular_fin():
    model, s = declare(**RADII, h="60 W/(m^2*K)", k="180 W/(m*K)", w="0.8 mm", T_b="120 degC", T_inf="25 degC")
    x = coordinate(model, "x", s.r_2 - s.r_1)
    T, r = model.variable("T", "degC", over=x), s.r_1 + x
    m = model.define("m", "1/m", sp.sqrt(2 * s.h / (s.k * s.w)))
    model.equation("conduction", sp.Eq(T.diff(x, 2) + T.diff(x) / r, m**2 * (T - s.T_inf)))
    model.boundary("base", sp.Eq(T.subs(x, 0), s.T_b))
    model.boundary("tip", sp.Eq(T.diff(x).subs(x, s.r_2 - s.r_1), 0))
    q = model.define("q", "W", -2 * sp.pi * s.r_1 * s.w * s.k * T.diff(x).subs(x, 0))
    model.define("eta", "", q / (2 * sp.pi * (s.r_2**2 - s.r_1**2) * s.h * (s.T_b - s.T_inf)))
    return Problem(
        model,
        "eta = 2*r_1/(m*(r_2**2 - r_1**2))*(besselk(1, m*r_1)*besseli(1, m*r_2) - besseli(1, m*r_1)*besselk(1, m*r_2))"
        "/(besseli(0, m*r_1)*besselk(1, m*r_2) + besselk(0, m*r_1)*besseli(1, m*r_2))",
    )


@result(f"{INCROPERA}: the critical radius of insulation on a tube")
def critical_radius_cylinder():
    model, s = declare(k="0.055 W/(m*K)", h="5 W/(m^2*K)", r_i="5 mm")
    r = model.variable("r", "m", guess="1 cm", bounds=(0, None))
    resistance = sp.log(r / s.r_i) / (2 * sp.pi * s.k) + 1 / (2 * sp.pi * r * s.h)
    model.equation("least resistance", sp.Eq(resistance.diff(r), 0))
    return Problem(model, "r = k/h")


@result("Cengel, Heat Transfer: the critical radius of insulation on a sphere")
def critical_radius_sphere():
    model, s = declare(k="0.13 W/(m*K)", h="20 W/(m^2*K)", r_i="2.5 mm", r="4 mm", T_i="50 degC", T_inf="15 degC")
    q, T_s = model.variable("q", "W"), model.variable("T_s", "degC")
    model.equation("insulation", sp.Eq(q, 4 * sp.pi * s.k * (s.T_i - T_s) / (1 / s.r_i - 1 / s.r)))
    model.equation("surface", sp.Eq(q, 4 * sp.pi * s.r**2 * s.h * (T_s - s.T_inf)))
    return Problem(model, "diff(q, r) = 0", assume={"r": "2*k/h"})


@result(f"{INCROPERA}: the lumped capacitance method")
def lumped_cooling():
    model, s = declare(
        rho="8500 kg/m^3", c="400 J/(kg*K)", V="1 cm^3", A_s="5 cm^2", h="200 W/(m^2*K)", T_i="200 degC",
        T_inf="25 degC",
    )  # fmt: skip
    T = model.variable("T", "degC")
    model.equation("energy", sp.Eq(s.rho * s.V * s.c * T.diff(model.time()), -s.h * s.A_s * (T - s.T_inf)))
    claim = "(T - T_inf)/(T_i - T_inf) = exp(-h*A_s*t/(rho*V*c))"
    return Problem(model, claim, initial={"T": s.T_i}, duration="100 s")


@result("Coughanowr, Process Systems Analysis and Control: the ramp response of a thermometer")
def thermometer_ramp():
    model, s = declare(C="0.6 J/K", hA="0.05 W/K", b="0.5 K/s", T_0="20 degC")
    T, t = model.variable("T", "degC"), model.time()
    model.equation("energy", sp.Eq(s.C * T.diff(t), s.hA * (s.T_0 + s.b * t - T)))
    model.define("tau", "s", s.C / s.hA)
    return Problem(model, "T = T_0 + b*(t - tau) + b*tau*exp(-t/tau)", initial={"T": s.T_0}, duration="60 s")


@result(f"{INCROPERA}: a radiation shield between parallel plates")
def radiation_shield():
    model, s = declare(
        sigma="5.670374419e-8 W/(m^2*K^4)", T_1="600 K", T_2="300 K", eps_1=(0.8, 0, 1), eps_2=(0.5, 0, 1),
        eps_3=(0.1, 0, 1),
    )  # fmt: skip
    q, T_3 = model.variable("q", "W/m^2"), model.variable("T_3", "K", guess="500 K", bounds=(0, None))
    model.equation("first gap", sp.Eq(q, s.sigma * (s.T_1**4 - T_3**4) / (1 / s.eps_1 + 1 / s.eps_3 - 1)))
    model.equation("second gap", sp.Eq(q, s.sigma * (T_3**4 - s.T_2**4) / (1 / s.eps_3 + 1 / s.eps_2 - 1)))
    return Problem(model, "q = sigma*(T_1**4 - T_2**4)/(1/eps_1 + 1/eps_2 + 2*(1 - eps_3)/eps_3)")


@result(f"{INCROPERA}: Planck's distribution and Wien's displacement law", "Lambert W")
def wien_displacement():
    model, s = declare(C_1="3.742e8 W*um^4/m^2", C_2="14388 um*K", T="5800 K")
    lam = model.variable("lam", "um", guess="0.5 um", bounds=(0, None))
    emission = s.C_1 / (lam**5 * (sp.exp(s.C_2 / (lam * s.T)) - 1))
    model.equation("peak", sp.Eq(emission.diff(lam), 0))
    return Problem(model, "lam*T = C_2/(5 + LambertW(-5*exp(-5)))")


def solid(power, **more):
    """Return a solid cylinder (`power` 1) or sphere (2) with heat generation, which lacks its surface condition."""
    model, s = declare(q_v="2e7 W/m^3", r_o="1 cm", k="15 W/(m*K)", **more)
    r = coordinate(model, "r", s.r_o)
    T = model.variable("T", "degC", over=r)
    model.equation("conduction", sp.Eq(sp.Derivative(s.k * r**power * T.diff(r), r) / r**power + s.q_v, 0))
    model.boundary("centre", sp.Eq(T.diff(r).subs(r, 0), 0))
    return model, s, r, T


@result(f"{INCROPERA}: a solid cylinder with heat generation", "from r = 0")
def cylinder_with_generation():
    model, s, r, T = solid(1, T_s="100 degC")
    model.boundary("surface", sp.Eq(T.subs(r, s.r_o), s.T_s))
    return Problem(model, "T = q_v*r_o**2/(4*k)*(1 - r**2/r_o**2) + T_s")


@result(f"{INCROPERA}: a solid sphere with heat generation", "from r = 0")
def sphere_with_generation():
    model, s, r, T = solid(2, h="2000 W/(m^2*K)", T_inf="40 degC")
    model.boundary("surface", sp.Eq(-s.k * T.diff(r).subs(r, s.r_o), s.h * (T.subs(r, s.r_o) - s.T_inf)))
    model.define("T_c", "degC", T.subs(r, 0))
    return Problem(model, "T_c = T_inf + q_v*r_o/(3*h) + q_v*r_o**2/(6*k)")


@result("Carslaw and Jaeger, Conduction of Heat in Solids: quasi-steady growth of ice", "separable ODE")
def stefan_ice_growth():
    model, s = declare(
        k="2.2 W/(m*K)", rho="917 kg/m^3", h_sf="334 kJ/kg", delta_0="1 cm", T_m=("0 degC", "-2 degC", "1 degC"),
        T_s=("-10 degC", "-60 degC", "-3 degC"),
    )  # fmt: skip
    delta = model.variable("delta", "m", guess=s.delta_0, bounds=(0, None))
    model.equation("front", sp.Eq(s.rho * s.h_sf * delta.diff(model.time()), s.k * (s.T_m - s.T_s) / delta))
    claim = "delta = sqrt(delta_0**2 + 2*k*(T_m - T_s)*t/(rho*h_sf))"
    return Problem(model, claim, initial={"delta": s.delta_0}, duration="1 d")


@result("Holman, Heat Transfer: a plane wall whose conductivity is linear in temperature", "separable ODE")
def variable_conductivity():
    model, s = declare(k_0="0.8 W/(m*K)", beta="0.002 1/K", L="20 cm", T_1="800 K", T_2="350 K")
    x = coordinate(model, "x", s.L)
    T = model.variable("T", "K", over=x, guess=s.T_2, bounds=(0, None))
    flux = -s.k_0 * (1 + s.beta * T) * T.diff(x)
    model.equation("conduction", sp.Eq(sp.Derivative(flux, x), 0))
    model.boundary("hot face", sp.Eq(T.subs(x, 0), s.T_1))
    model.boundary("cold face", sp.Eq(T.subs(x, s.L), s.T_2))
    model.define("q", "W/m^2", flux.subs(x, 0))
    return Problem(model, "q = k_0/L*((T_1 - T_2) + beta/2*(T_1**2 - T_2**2))")


@result("Carslaw and Jaeger, Conduction of Heat in Solids: a slab with a sinusoidal initial temperature", "PDE")
def heat_equation_mode():
    model, s = declare(alpha="1e-5 m^2/s", L="10 cm", theta_0="50 delta_degC", T_s="20 degC")
    x = coordinate(model, "x", s.L)
    T = model.variable("T", "degC", over=x)
    model.equation("conduction", sp.Eq(T.diff(model.time()), s.alpha * T.diff(x, 2)))
    model.boundary("left", sp.Eq(T.subs(x, 0), s.T_s))
    model.boundary("right", sp.Eq(T.subs(x, s.L), s.T_s))
    claim = "T = T_s + theta_0*sin(pi*x/L)*exp(-pi**2*alpha*t/L**2)"
    return Problem(model, claim, initial={"T": s.T_s + s.theta_0 * sp.sin(sp.pi * x / s.L)}, duration="200 s")


@result("Holman, Heat Transfer: a rectangular plate with a sinusoidal temperature on one edge", "PDE")
def laplace_plate():
    model, s = declare(W="30 cm", H="20 cm", theta_m="50 delta_degC", T_1="20 degC")
    x, y = coordinate(model, "x", s.W), coordinate(model, "y", s.H)
    T = model.variable("T", "degC", over=(x, y))
    model.equation("conduction", sp.Eq(T.diff(x, 2) + T.diff(y, 2), 0))
    model.boundary("left", sp.Eq(T.subs(x, 0), s.T_1))
    model.boundary("right", sp.Eq(T.subs(x, s.W), s.T_1))
    model.boundary("bottom", sp.Eq(T.subs(y, 0), s.T_1))
    model.boundary("top", sp.Eq(T.subs(y, s.H), s.T_1 + s.theta_m * sp.sin(sp.pi * x / s.W)))
    return Problem(model, "T = theta_m*sinh(pi*y/W)/sinh(pi*H/W)*sin(pi*x/W) + T_1")
