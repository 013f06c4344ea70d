"""Chemical reactors and catalyst pellets."""

import sympy as sp

from .problem import Problem, coordinate, declare, result

LEVENSPIEL = "Levenspiel, Chemical Reaction Engineering"


@result(f"{LEVENSPIEL}: equal mixed-flow reactors in series, with a first-order reaction")
def tanks_in_series():
    model, s = declare(C_0="100 mol/m^3", k="0.01 1/s", V="0.5 m^3", v="0.008 m^3/s")
    N = model.size("N", 4)
    i = model.series("i", N)
    feed, C = model.variable("feed", "mol/m^3", over=i), model.variable("C", "mol/m^3", over=i)
    model.equation("moles", sp.Eq(s.v * (feed - C), s.k * C * s.V))
    model.equation("first", sp.Eq(feed.subs(i, 1), s.C_0))
    model.equation("next", sp.Eq(feed.subs(i, i + 1), C))
    model.define("X", "", 1 - C.subs(i, N) / s.C_0)
    return Problem(model, "X = 1 - 1/(1 + k*V/v)**N")


@result(f"{LEVENSPIEL}: two first-order reactions in series")
def consecutive_reactions():
    model, s = declare(C_A0="100 mol/m^3", k_1="0.05 1/s", k_2="0.02 1/s")
    C_A, C_R, t = model.variable("C_A", "mol/m^3"), model.variable("C_R", "mol/m^3"), model.time()
    model.equation("reactant", sp.Eq(C_A.diff(t), -s.k_1 * C_A))
    model.equation("intermediate", sp.Eq(C_R.diff(t), s.k_1 * C_A - s.k_2 * C_R))
    claim = "C_R = C_A0*k_1/(k_2 - k_1)*(exp(-k_1*t) - exp(-k_2*t))"
    return Problem(model, claim, initial={"C_A": s.C_A0, "C_R": "0 mol/m^3"}, duration="150 s")


@result(f"{LEVENSPIEL}: axial dispersion with a first-order reaction (Wehner and Wilhelm)")
def axial_dispersion():
    model, s = declare(C_0="100 mol/m^3", k="0.02 1/s", u="0.02 m/s", D="0.01 m^2/s", L="1.5 m")
    z = coordinate(model, "z", s.L)
    C = model.variable("C", "mol/m^3", over=z)
    model.equation("moles", sp.Eq(s.D * C.diff(z, 2) - s.u * C.diff(z), s.k * C))
    model.boundary("inlet", sp.Eq(s.u * s.C_0, s.u * C.subs(z, 0) - s.D * C.diff(z).subs(z, 0)))
    model.boundary("outlet", sp.Eq(C.diff(z).subs(z, s.L), 0))
    model.define("C_L", "mol/m^3", C.subs(z, s.L))
    model.define("Pe", "", s.u * s.L / s.D)
    model.define("a", "", sp.sqrt(1 + 4 * s.k * s.D / s.u**2))
    return Problem(model, "C_L/C_0 = 4*a*exp(Pe/2)/((1 + a)**2*exp(a*Pe/2) - (1 - a)**2*exp(-a*Pe/2))")


def pellet(power):
    """Return a long cylinder (`power` 1) or a sphere (2) of catalyst with a first-order reaction."""
    model, s = declare(C_s="10 mol/m^3", k="0.6 1/s", D_e="1e-6 m^2/s", R="3 mm")
    r = coordinate(model, "r", s.R)
    C = model.variable("C", "mol/m^3", over=r)
    model.equation("moles", sp.Eq(s.D_e * (C.diff(r, 2) + power / r * C.diff(r)), s.k * C))
    model.boundary("centre", sp.Eq(C.diff(r).subs(r, 0), 0))
    model.boundary("surface", sp.Eq(C.subs(r, s.R), s.C_s))
    model.define("phi", "", s.R * sp.sqrt(s.k / s.D_e))
    model.define("eta", "", (power + 1) / s.R * s.D_e * C.diff(r).subs(r, s.R) / (s.k * s.C_s))
    return model


@result("Fogler, Elements of Chemical Reaction Engineering: the effectiveness factor of a sphere", "from r = 0")
def thiele_sphere():
    return Problem(pellet(2), "eta = 3/phi**2*(phi*coth(phi) - 1)")


@result("Aris, The Mathematical Theory of Diffusion and Reaction in Permeable Catalysts: the cylinder", "from r = 0")
def thiele_cylinder():
    return Problem(pellet(1), "eta = 2*besseli(1, phi)/(phi*besseli(0, phi))")


@result(f"{LEVENSPIEL}: a second-order reaction in a batch reactor", "separable ODE")
def second_order_kinetics():
    model, s = declare(C_0="100 mol/m^3", k="4e-4 m^3/(mol*s)")
    C = model.variable("C", "mol/m^3", guess=s.C_0, bounds=(0, None))
    model.equation("moles", sp.Eq(C.diff(model.time()), -s.k * C**2))
    return Problem(model, "1/C = 1/C_0 + k*t", initial={"C": s.C_0}, duration="100 s")
