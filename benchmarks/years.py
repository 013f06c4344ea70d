"""A steady year of models with fields, and of one without guesses, against a year of calise.

Usage: python benchmarks/years.py [NAME ...]. Reading the weather is included, and compiling is shown apart. The targets
are 5 times calise for tripathi and rosen, and 2 times for the diode. Some hours are solved again one by one.
"""

import sys
import time
import warnings

import numpy as np
import sympy as sp

import eqmodel as eq


def diode() -> eq.Model:
    """A single-diode PVT module at its maximum power point, in four equations and without a guess."""
    model = eq.Model("diode")
    values = {
        **{"G": "800 W/m^2", "T_a": "20 degC", "T_in": "30 degC", "A": "1.6 m^2", "U": "12 W/(m^2*K)"},
        **{"UA": "60 W/K", "C": "120 W/K", "I_sc": "9.5 A", "I_ref": "1e-10 A", "R_s": "0.35 ohm", "R_sh": "400 ohm"},
    }
    G, T_a, T_in, A, U, UA, C, I_sc, I_ref, R_s, R_sh = (model.parameter(*each) for each in values.items())
    T, T_out = model.variable("T", "degC"), model.variable("T_out", "degC")
    V, I = model.variable("V", "V"), model.variable("I", "A")
    T_ref = eq.constant("298.15 K")
    a = model.define("a", "V", eq.constant("1.55 V") * T / T_ref)
    I_0 = model.define("I_0", "A", I_ref * (T / T_ref) ** 3 * sp.exp(eq.constant("14000 K") * (1 / T_ref - 1 / T)))
    forward = model.define("forward", "A", I_0 * sp.exp((V + I * R_s) / a))
    slope = model.define("slope", "1/ohm", forward / a + 1 / R_sh)
    Q, P = model.define("Q", "W", C * (T_out - T_in)), model.define("P", "W", V * I)
    model.equation("cell", sp.Eq(I, I_sc * G / eq.constant("1000 W/m^2") - forward + I_0 - (V + I * R_s) / R_sh))
    model.equation("maximum_power", sp.Eq(I * (1 + R_s * slope), V * slope))
    model.equation("absorber", sp.Eq(0.9 * A * G, P + Q + U * A * (T - T_a)))
    model.equation("water", sp.Eq(Q, UA * (T - (T_in + T_out) / 2)))
    model.outdoors("fixed", {G: eq.weather.beam + eq.weather.diffuse, T_a: eq.weather.T_air}, heat=Q, electricity=P)
    return model


def largest_difference(model: eq.Model, year: object) -> float:
    """Between the year and single solves, in any unknown at 25 hours, as a fraction of its largest value."""
    driven = [name for name in year.coords if name in model and year[name].dims == ("time",)]
    unknowns = [name for name, entry in model.symbols.items() if entry.kind == "variable"]
    worst = 0.0
    for hour in np.random.default_rng(0).choice(year.sizes["time"], 25):
        alone = eq.solve(model, {name: year[name][hour] for name in driven})
        for name in unknowns:
            gap = np.abs(alone[name].magnitude - year[name].values[hour]).max()
            worst = max(worst, gap / np.abs(year[name].values).max())
    return worst


if __name__ == "__main__":
    warnings.simplefilter("ignore", eq.ValidityWarning)
    base = 0.0
    for name in ["calise", *(sys.argv[1:] or ["tripathi", "rosen", "diode", "ben_youssef"])]:
        model, seconds = diode() if name == "diode" else eq.load(name), []
        for _ in range(2 if name == "ben_youssef" else 4):
            start = time.perf_counter()
            year = eq.annual(model)
            seconds.append(time.perf_counter() - start)
        base = base or min(seconds)
        print(
            f"{name:<12}{min(seconds):6.2f} s, {min(seconds) / base:4.1f} times calise; {seconds[0]:.1f} s at first; "
            f"{float(year['hours_failed']):g} h failed; off single solves by {largest_difference(model, year):.0e}"
        )
