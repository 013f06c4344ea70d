"""Fit the coefficients of equations/fluids.py to CoolProp, and print the largest errors of those in use.

python tools/fit_fluids.py                   the errors
python tools/fit_fluids.py --coefficients    a new fit, to paste into equations/fluids.py
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np
import sympy as sp
from CoolProp.CoolProp import PropsSI
from numpy.polynomial import polynomial

ZERO_CELSIUS = 273.15
KEYS = {"density": "D", "heat_capacity": "C", "viscosity": "V", "conductivity": "L", "prandtl": "Prandtl"}

# CoolProp's name, the second state variable, and the range in degC. Water starts at its triple point.
PURE = {
    "air": ("Air", ("P", 101325), (-40, 300)),
    "water": ("Water", ("Q", 0), (0.01, 240)),
    "propylene_glycol": ("PropyleneGlycol", ("Q", 0), (0, 180)),
}

# What each polynomial stands for, and its degree in temperature.
FITS = {
    "air": {
        "density": ("inverse", 1),
        "heat_capacity": ("plain", 2),
        "viscosity": ("plain", 3),
        "conductivity": ("plain", 3),
        "prandtl": ("plain", 2),
    },
    "water": {
        "density": ("plain", 4),
        "heat_capacity": ("plain", 4),
        "viscosity": ("inverse", 5),
        "conductivity": ("plain", 4),
        "prandtl": ("inverse", 5),
    },
    "propylene_glycol": {"density": ("plain", 2), "heat_capacity": ("plain", 2), "viscosity": ("log", 5)},
}

# For the mixture: the degree in mass fraction of each temperature coefficient.
MIXTURE_FITS = {
    "density": ("plain", (3, 3, 2)),
    "heat_capacity": ("plain", (4, 3, 1)),
    "viscosity": ("log", (5, 4, 3, 2)),
    "conductivity": ("plain", (3, 3, 2, 1)),
}
FRACTIONS = np.linspace(0, 0.6, 25)


def pure_reference(fluid: str, prop: str, points: int) -> tuple[np.ndarray, np.ndarray]:
    name, state, span = PURE[fluid]
    T = np.linspace(*span, points) + ZERO_CELSIUS
    return T, PropsSI(KEYS[prop], "T", T, *state, name)


def freezing_point(fraction: float) -> float:
    return PropsSI("T_freeze", "T", 300, "P", 3e5, f"INCOMP::MPG[{fraction:.3f}]")


def mixture_reference(prop: str, points: int) -> np.ndarray:
    """Rows of temperature, mass fraction and value, from freezing to 100 degC."""
    columns = []
    for fraction in FRACTIONS:
        T = np.linspace(freezing_point(fraction) + 0.01, ZERO_CELSIUS + 100, points)
        values = PropsSI(KEYS[prop], "T", T, "P", 3e5, f"INCOMP::MPG[{fraction:.3f}]")
        columns.append([T, np.full(points, fraction), values])
    return np.hstack(columns)


def fit(basis: np.ndarray, values: np.ndarray, form: str) -> np.ndarray:
    """Least squares on the relative error of the property."""
    if form == "log":
        return np.linalg.lstsq(basis, np.log(values))[0]
    target = 1 / values if form == "inverse" else values
    return np.linalg.lstsq(basis / target[:, None], np.ones_like(target))[0]


def as_text(coefficients: np.ndarray) -> str:
    return "(" + ", ".join(f"{c:.7g}" for c in coefficients) + ")"


def coefficients() -> Iterator[str]:
    for fluid, fits in FITS.items():
        for prop, (form, degree) in fits.items():
            T, values = pure_reference(fluid, prop, 100)
            basis = polynomial.polyvander((T - ZERO_CELSIUS) / 100, degree)
            yield f"{fluid}.{prop} {form}: {as_text(fit(basis, values, form))}"
    for prop, (form, degrees) in MIXTURE_FITS.items():
        T, fraction, values = mixture_reference(prop, 40)
        x = (T - ZERO_CELSIUS) / 100
        basis = np.column_stack([x**i * fraction**j for i, degree in enumerate(degrees) for j in range(degree + 1)])
        rows = np.split(fit(basis, values, form), np.cumsum(np.add(degrees, 1))[:-1])
        yield f"water_glycol.{prop} {form}: ({', '.join(map(as_text, rows))})"
    freezing = [freezing_point(fraction) - ZERO_CELSIUS for fraction in FRACTIONS]
    yield f"water_glycol.freezing plain: {as_text(polynomial.polyfit(FRACTIONS, freezing, 4))}"


def errors() -> Iterator[str]:
    """The library's own expressions against CoolProp, on more points than the fit uses."""
    from equations import fluids

    T, w = sp.symbols("T w", real=True)
    for fluid, fits in FITS.items():
        for prop in fits:
            at, values = pure_reference(fluid, prop, 701)
            ours = sp.lambdify(T, getattr(getattr(fluids, fluid), prop)(T))(at)
            yield f"{fluid:18}{prop:15}{np.abs(ours / values - 1).max():.2%}"
    for prop in KEYS:
        at, fraction, values = mixture_reference(prop, 151)
        ours = sp.lambdify((T, w), getattr(fluids.water_glycol(w), prop)(T))(at, fraction)
        yield f"{'water_glycol':18}{prop:15}{np.abs(ours / values - 1).max():.2%}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--coefficients", action="store_true", help="print a new fit instead of the errors")
    print(*(coefficients() if parser.parse_args().coefficients else errors()), sep="\n")
