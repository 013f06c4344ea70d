"""Fluid properties against CoolProp and Stanley et al., Table 2, and their behaviour outside their ranges."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from CoolProp.CoolProp import PropsSI

import eqmodel as eq
from equations.fluids import air, propylene_glycol, water, water_glycol

T = sp.Symbol("T", real=True)
KEYS = {"density": "D", "heat_capacity": "C", "viscosity": "V", "conductivity": "L", "prandtl": "Prandtl"}
UNITS = {
    "density": "kg/m^3",
    "heat_capacity": "J/(kg*K)",
    "viscosity": "Pa*s",
    "conductivity": "W/(m*K)",
    "prandtl": "",
}


def kelvin(low, high):
    return np.linspace(low, high, 83) + 273.15


def evaluate(fluid, name, temperatures):
    return sp.lambdify(T, getattr(fluid, name)(T))(np.asarray(temperatures))


def model_of(fluid_in):
    model = eq.Model("fluid")
    temperature = model.parameter("T", "50 degC")
    fluid = fluid_in(model)
    for name, unit in UNITS.items():
        model.define(name, unit, getattr(fluid, name)(temperature))
    return model


@pytest.fixture(scope="module")
def models():
    return {
        "air": model_of(lambda _: air),
        "water": model_of(lambda _: water),
        "propylene glycol": model_of(lambda _: propylene_glycol),
        "water-glycol": model_of(lambda model: water_glycol(model.parameter("w", 0.4))),
    }


@pytest.mark.parametrize("name", KEYS)
def test_air_matches_coolprop(name):
    at = kelvin(-40, 300)
    assert evaluate(air, name, at) == pytest.approx(PropsSI(KEYS[name], "T", at, "P", 101325, "Air"), rel=0.0015)


@pytest.mark.parametrize("pressure", [60e3, 200e3])
def test_air_density_follows_pressure(pressure):
    density = air.density(eq.constant("10 degC"), eq.constant(f"{pressure} Pa"))
    assert float(density) == pytest.approx(PropsSI("D", "T", 283.15, "P", pressure, "Air"), rel=0.0015)


@pytest.mark.parametrize("name", KEYS)
@pytest.mark.parametrize(("state", "tolerance"), [(("Q", 0), 0.0025), (("P", 40e5), 0.015)])
def test_water_matches_coolprop_saturated_and_under_pressure(name, state, tolerance):
    at = kelvin(0.01, 240)
    assert evaluate(water, name, at) == pytest.approx(PropsSI(KEYS[name], "T", at, *state, "Water"), rel=tolerance)


@pytest.mark.parametrize("name", ["density", "heat_capacity", "viscosity"])
def test_propylene_glycol_matches_coolprop(name):
    at = kelvin(0, 180)
    reference = PropsSI(KEYS[name], "T", at, "Q", 0, "PropyleneGlycol")
    assert evaluate(propylene_glycol, name, at) == pytest.approx(reference, rel=0.0025)


@pytest.mark.parametrize(
    ("name", "table", "tolerance"),
    [
        ("density", [1037, 929], 0.005),
        ("heat_capacity", [2458, 3244], 0.03),
        ("conductivity", [0.20, 0.19], 1e-6),
        ("prandtl", [700, 16.2], 0.05),
    ],
)
def test_propylene_glycol_matches_stanley_at_20_and_150_degc(name, table, tolerance):
    assert evaluate(propylene_glycol, name, [293.15, 423.15]) == pytest.approx(table, rel=tolerance)


@pytest.mark.parametrize("fraction", [0, 0.13, 0.37, 0.6])
def test_water_glycol_matches_coolprop_from_freezing_up(fraction):
    mixture = f"INCOMP::MPG[{fraction}]"
    at = np.linspace(PropsSI("T_freeze", "T", 300, "P", 3e5, mixture) + 0.01, 373.15, 40)
    for name, key in KEYS.items():
        reference = PropsSI(key, "T", at, "P", 3e5, mixture)
        assert evaluate(water_glycol(fraction), name, at) == pytest.approx(reference, rel=0.01), name


def test_the_mass_fraction_can_be_solved_for(models):
    viscosity = PropsSI("V", "T", 323.15, "P", 3e5, "INCOMP::MPG[0.27]")
    solution = eq.solve(models["water-glycol"], {"viscosity": f"{viscosity} Pa*s"}, free=["w"])
    assert solution["w"].magnitude == pytest.approx(0.27, abs=0.005)


def test_a_percentage_is_refused_as_a_mass_fraction():
    with pytest.raises(eq.ModelError, match="from 0 to 1"):
        water_glycol(40)


def test_a_bare_number_is_refused_as_a_temperature():
    with pytest.raises(eq.UnitError):
        eq.Model("bare").define("mu", "Pa*s", air.viscosity(300))


@pytest.mark.parametrize("fluid", [air, water, propylene_glycol, water_glycol(0), water_glycol(1)], ids=repr)
def test_properties_stay_positive_and_finite_far_outside_the_range(fluid):
    for name in KEYS:
        values = evaluate(fluid, name, np.arange(5.0, 3000))
        assert np.all(np.isfinite(values) & (values > 0)), name


@pytest.mark.parametrize("name", KEYS)
def test_air_stays_within_a_factor_of_1_6_from_150_to_1500_k(name):
    at = np.linspace(150, 1500, 28)
    ratio = evaluate(air, name, at) / PropsSI(KEYS[name], "T", at, "P", 101325, "Air")
    assert np.all((ratio > 1 / 1.6) & (ratio < 1.6))


def test_derivatives_are_finite_far_outside_the_range(models):
    for model in models.values():
        for temperature in (150, 263.15, 300, 553.15, 1500):
            solution = eq.solve(model, {"T": f"{temperature} K"})
            assert all(np.isfinite(solution.derivative(name, "T").magnitude) for name in KEYS)


@pytest.mark.parametrize(
    ("fluid", "inside", "outside"),
    [
        ("air", (-39, 299), (-41, 301)),
        ("water", (1, 239), (-1, 241)),
        ("propylene glycol", (1, 179), (-1, 181)),
        ("water-glycol", (-20, 99), (-21, 101)),  # CoolProp: 40 % glycol freezes at -20.6 degC
    ],
)
def test_a_fluid_warns_only_outside_its_range(models, fluid, inside, outside):
    for celsius in inside:
        assert not eq.solve(models[fluid], {"T": f"{celsius} degC"}).warnings
    for celsius in outside:
        (warning,) = eq.solve(models[fluid], {"T": f"{celsius} degC"}).warnings
        assert f"{fluid} properties" in warning


def test_too_much_glycol_warns(models):
    (warning,) = eq.solve(models["water-glycol"], {"w": 0.7}).warnings
    assert "mass_fraction" in warning


def test_the_script_reproduces_the_coefficients_in_use():
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "fit_fluids.py"))
    (line,) = (line for line in script["coefficients"]() if line.startswith("water.viscosity inverse"))
    coefficients = [float(number) for number in line.partition("(")[2].rstrip(")").split(",")]
    at = kelvin(0, 240)
    refitted = 1 / np.polynomial.polynomial.polyval((at - 273.15) / 100, coefficients)
    assert evaluate(water, "viscosity", at) == pytest.approx(refitted, rel=1e-4)
