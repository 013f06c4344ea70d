"""Layered walls, probes and the error of a grid, against closed forms."""

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq

k = eq.constant
SPELLINGS = {
    "whole": lambda c, T, x: sp.Derivative(c * T.diff(x), x),
    "multiplied out": lambda c, T, x: (c * T.diff(x)).diff(x),
}


def wall(spelling, is_defined, growth=0):
    model = eq.Model("wall")
    L, interface = model.parameter("L", "25 cm"), model.parameter("interface", "20 cm")
    x = model.coordinate("x", L, cells=model.size("n", 10))
    c = sp.Piecewise((k("2 W/(m*K)"), x < interface), (k("0.04 W/(m*K)"), True))
    T = model.variable("T", "degC", over=x)
    c *= 1 + growth * (T - k("0 degC")) / k("1 K")
    c = model.define("c", "W/(m*K)", c) if is_defined else c
    model.equation("conduction", sp.Eq(SPELLINGS[spelling](c, T, x), 0))
    model.boundary("inside", sp.Eq(T.subs(x, 0), k("20 degC")))
    model.boundary("outside", sp.Eq(T.subs(x, L), k("0 degC")))
    model.define("q", "W/m^2", -c * T.diff(x))
    model.define("q_in", "W/m^2", (-c * T.diff(x)).subs(x, 0))
    model.define("probe", "degC", T.subs(x, k("3 cm")))
    model.define("T_interface", "degC", T.subs(x, interface))
    model.define("q_interface", "W/m^2", (-c * T.diff(x)).subs(x, interface))
    return model


@pytest.mark.parametrize("is_defined", [False, True])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_flux_through_layers_is_exact_wherever_the_interface_lies(spelling, is_defined):
    model = wall(spelling, is_defined)
    for interface in (0.2, 0.137, 0.004, 0.249):
        found, flux = eq.solve(model, {"interface": f"{interface} m"}), 20 / (interface / 2 + (0.25 - interface) / 0.04)
        assert [found["q_in"].m, *found["q"].m] == pytest.approx([flux] * 11, rel=1e-9)
        assert [found["T_interface"].m, found["q_interface"].m] == pytest.approx([20 - flux * interface / 2, flux])
        assert interface < 0.1 or found["probe"].m == pytest.approx(20 - flux * 0.015)
        assert found.derivative("q_in", "interface").m_as("W/m^3") == pytest.approx(flux**2 / 20 * 24.5, rel=1e-6)


def test_a_thin_layer_whose_conductivity_follows_the_temperature():
    """By Kirchhoff's transform, the flux is that of the mean conductivity."""
    found = eq.solve(wall("whole", True, 0.05), {"interface": "24.8 cm"})
    assert found["q_in"].m == pytest.approx(1.5 * 20 / (0.124 + 0.05), rel=1e-3)


def test_a_source_in_one_layer_keeps_its_total():
    model = eq.Model("heated")
    L, end = model.parameter("L", "10 cm"), model.parameter("end", "10.5 mm")
    T = model.variable("T", "degC", over=(x := model.coordinate("x", L, cells=40)))
    model.equation("e", sp.Eq(k("1 W/(m*K)") * T.diff(x, 2), -sp.Piecewise((k("10 kW/m^3"), x < end), (0, True))))
    model.boundary("left", sp.Eq(T.diff(x).subs(x, 0), 0))
    model.boundary("right", sp.Eq(T.subs(x, L), k("0 degC")))
    assert eq.solve(model)[-T.diff(x).subs(x, L)].m == pytest.approx(105)


def carried(method, cells, Pe):
    model = eq.Model("layer")
    L, Pe = model.parameter("L", 1), model.parameter("Pe", Pe)
    x = model.coordinate("x", L, cells=model.size("n", cells), method=method)
    u = model.variable("u", "", over=x)
    model.equation("e", sp.Eq(Pe * u.diff(x), u.diff(x, 2)))
    model.boundary("start", sp.Eq(u.subs(x, 0), 0))
    model.boundary("end", sp.Eq(u.subs(x, L), 1))
    place = model.parameter("place", 0.37)
    model.define("probe", "", u.subs(x, place))
    model.define("gradient", "", u.diff(x).subs(x, k(0.37)))
    return model


def test_a_probe_at_any_place_and_none_outside():
    found = eq.solve(model := carried("collocation", 14, 2))
    assert [found["probe"].m, found["gradient"].m] == pytest.approx(
        np.array([np.expm1(0.74), 2 * np.exp(0.74)]) / np.expm1(2)
    )
    assert found.derivative("probe", "place").m == pytest.approx(found["gradient"].m)
    assert not found.warnings
    assert np.isnan(eq.solve(model, {"place": 1.2})["probe"].m)


def test_a_grid_that_is_too_coarse_names_its_size():
    with pytest.warns(eq.ValidityWarning, match="too coarse.*Raise n"):
        eq.solve(carried("collocation", 30, 1000))
    assert "Raise n" in eq.sweep(carried("collocation", 30, 1), {"Pe": [1, 3, 1000, 5]}).attrs["warnings"]


def test_overshoot_at_a_front_is_warned_of():
    model = eq.Model("front")
    t, L = model.time(), model.parameter("L", "1 m")
    x = model.coordinate("x", L, cells=60)
    u = model.variable("u", "", over=x)
    model.equation("e", sp.Eq(u.diff(t) + k("1 m/s") * u.diff(x), 0))
    model.boundary("inlet", sp.Eq(u.subs(x, 0), 1))
    assert "u overshoots" in eq.simulate(model, "0.7 s", initial={"u": 0}).attrs["warnings"]


def test_plancks_integral_has_a_derivative():
    model = eq.Model("planck")
    T, end = model.parameter("T", "300 K"), model.parameter("end", "200 um")
    x = model.coordinate("x", end, cells=4000)
    power = k("3.741771852e-16 W*m^2") / (x**5 * (sp.exp(k("0.01438776877 m*K") / (x * T)) - 1))
    model.define("E", "W/m^2", sp.Integral(power, (x, 0, end)))
    assert eq.solve(model).derivative("E", "T").m == pytest.approx(4 * 5.670374e-8 * 300**3, rel=1e-3)


@pytest.mark.parametrize("name", ["tripathi", "rosen", "ben_youssef", "stanley"])
def test_the_shipped_grids_pass(name):
    assert not [warning for warning in eq.solve(eq.load(name)).warnings if "Raise" in warning]
