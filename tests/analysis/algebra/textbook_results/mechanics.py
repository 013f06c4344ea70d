"""Vibration, rigid bodies, beams and fluids."""

import sympy as sp

from .problem import Problem, coordinate, declare, result

RAO = "Rao, Mechanical Vibrations"
SERWAY = "Serway and Jewett, Physics for Scientists and Engineers"
WHITE = "White, Fluid Mechanics"
GRAVITY = "9.81 m/s^2"


@result(f"{RAO}: free vibration with viscous damping below the critical value")
def damped_oscillator():
    # The bounds keep the damping ratio below 1.
    model, s = declare(
        m=("2 kg", "1 kg", "10 kg"), k=("200 N/m", "100 N/m", "1000 N/m"), c=("6 N*s/m", "0 N*s/m", "18 N*s/m"),
        x_0="5 cm",
    )  # fmt: skip
    x, t = model.variable("x", "m"), model.time()
    model.equation("motion", sp.Eq(s.m * x.diff(t, 2) + s.c * x.diff(t) + s.k * x, 0))
    omega_n = model.define("omega_n", "1/s", sp.sqrt(s.k / s.m))
    zeta = model.define("zeta", "", s.c / (2 * s.m * omega_n))
    model.define("omega_d", "1/s", omega_n * sp.sqrt(1 - zeta**2))
    claim = "x = x_0*exp(-zeta*omega_n*t)*(cos(omega_d*t) + zeta/sqrt(1 - zeta**2)*sin(omega_d*t))"
    return Problem(model, claim, initial={"x": s.x_0, "diff(x, t)": "0 m/s"}, duration="2 s")


@result(f"{RAO}: the amplitude of a damped system under a harmonic force")
def forced_amplitude():
    model, s = declare(m="2 kg", k="200 N/m", c="6 N*s/m", F_0="10 N", omega="7 1/s")
    # The response is a cos(omega t) + b sin(omega t), and the terms in cos and sin balance separately.
    a, b = model.variable("a", "m"), model.variable("b", "m")
    model.equation("cosine terms", sp.Eq((s.k - s.m * s.omega**2) * a + s.c * s.omega * b, s.F_0))
    model.equation("sine terms", sp.Eq((s.k - s.m * s.omega**2) * b, s.c * s.omega * a))
    model.define("X", "m", sp.sqrt(a**2 + b**2))
    return Problem(model, "X = F_0/sqrt((k - m*omega**2)**2 + c**2*omega**2)")


@result(f"{SERWAY}: a block pulled up a rough incline by a hanging mass")
def block_on_incline():
    model, s = declare(m_1="3 kg", m_2="5 kg", mu=(0.2, 0, 1), theta=("30 deg", "0 deg", "90 deg"), g=GRAVITY)
    a, T, F_n = model.variable("a", "m/s^2"), model.variable("T", "N"), model.variable("F_n", "N")
    model.equation("across the incline", sp.Eq(F_n, s.m_1 * s.g * sp.cos(s.theta)))
    model.equation("along the incline", sp.Eq(s.m_1 * a, T - s.m_1 * s.g * sp.sin(s.theta) - s.mu * F_n))
    model.equation("hanging mass", sp.Eq(s.m_2 * a, s.m_2 * s.g - T))
    return Problem(model, "a = g*(m_2 - m_1*(sin(theta) + mu*cos(theta)))/(m_1 + m_2)")


@result(f"{SERWAY}: the range of a projectile")
def projectile_range():
    model, s = declare(v_0="20 m/s", theta=("35 deg", "1 deg", "89 deg"), g=GRAVITY)
    t_a, R = model.variable("t_a", "s"), model.variable("R", "m")
    model.equation("apex", sp.Eq(s.v_0 * sp.sin(s.theta) - s.g * t_a, 0))
    model.equation("landing", sp.Eq(R, s.v_0 * sp.cos(s.theta) * 2 * t_a))
    return Problem(model, "R = v_0**2*sin(2*theta)/g")


@result("Gere, Mechanics of Materials: the deflection of a simple beam under a uniform load")
def beam_deflection():
    model, s = declare(q="5 kN/m", L="4 m", E="200 GPa", I="2000 cm^4")
    x = coordinate(model, "x", s.L)
    M, v = model.variable("M", "N*m", over=x), model.variable("v", "m", over=x)
    model.equation("equilibrium", sp.Eq(M.diff(x, 2), -s.q))
    model.equation("curvature", sp.Eq(s.E * s.I * v.diff(x, 2), M))
    for end, place in (("left", 0), ("right", s.L)):
        model.boundary(f"{end} moment", sp.Eq(M.subs(x, place), 0))
        model.boundary(f"{end} support", sp.Eq(v.subs(x, place), 0))
    model.define("delta", "m", -v.subs(x, s.L / 2))
    return Problem(model, "delta = 5*q*L**4/(384*E*I)")


@result(f"{WHITE}: flow between a fixed and a moving plate with a pressure gradient")
def couette_poiseuille():
    model, s = declare(mu="0.1 Pa*s", U="0.5 m/s", h="5 mm", dpdx=("-8 kPa/m", "-100 kPa/m", "100 kPa/m"))
    y = coordinate(model, "y", s.h)
    u = model.variable("u", "m/s", over=y)
    model.equation("momentum", sp.Eq(s.mu * u.diff(y, 2), s.dpdx))
    model.boundary("fixed plate", sp.Eq(u.subs(y, 0), 0))
    model.boundary("moving plate", sp.Eq(u.subs(y, s.h), s.U))
    return Problem(model, "u = U*y/h - dpdx*h**2/(2*mu)*(y/h)*(1 - y/h)")


@result(f"{WHITE}: the flow through a Venturi tube")
def venturi_flow():
    model, s = declare(
        rho="998 kg/m^3", dp="20 kPa", A_1=("80 cm^2", "50 cm^2", "500 cm^2"), A_2=("30 cm^2", "5 cm^2", "45 cm^2")
    )
    V_1, V_2 = (model.variable(name, "m/s", guess="3 m/s", bounds=(0, None)) for name in ("V_1", "V_2"))
    model.equation("continuity", sp.Eq(s.A_1 * V_1, s.A_2 * V_2))
    model.equation("Bernoulli", sp.Eq(s.dp + s.rho * V_1**2 / 2, s.rho * V_2**2 / 2))
    model.define("Q", "m^3/s", s.A_1 * V_1)
    return Problem(model, "Q = A_2*sqrt(2*dp/(rho*(1 - (A_2/A_1)**2)))")


@result(f"{WHITE}: a tank that drains by Torricelli's law", "separable ODE")
def draining_tank():
    model, s = declare(A="1 m^2", A_o="10 cm^2", h_0="2 m", g=GRAVITY)
    h = model.variable("h", "m", guess=s.h_0, bounds=(0, None))
    model.equation("volume", sp.Eq(s.A * h.diff(model.time()), -s.A_o * sp.sqrt(2 * s.g * h)))
    # Max stands for the words "until the tank is empty". Without it the formula rises again.
    return Problem(model, "h = Max(0, sqrt(h_0) - A_o/A*sqrt(g/2)*t)**2", initial={"h": s.h_0}, duration="300 s")
