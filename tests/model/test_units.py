import math

import pint
import pytest
import sympy as sp

import eqmodel as eq


def emitter():
    model = eq.Model("emitter")
    T = model.parameter("T", "0 degC")
    model.define("E", "W/m^2", eq.constant("5.670374419e-8 W/(m^2*K^4)") * T**4)
    return model


@pytest.mark.parametrize("value", ["25 degC", "25 °C", "77 degF", "298.15K", pint.UnitRegistry().Quantity(25, "degC")])
def test_celsius_in_a_law_is_absolute(value):
    assert eq.solve(emitter(), {"T": value})["E"].m == pytest.approx(448.08, abs=0.006)


@pytest.mark.parametrize(
    "value", ["4 W/(m^2*degC)", "4 W/m²·°C", "4 W/m2K", "4 W/m^2 K", "4 W m-2 K-1", "0.4 mW/(cm**2*K)"]
)
def test_celsius_inside_a_unit_is_a_difference(value):
    model = eq.Model("m")
    model.parameter("h", value)
    assert eq.solve(model)["h"].m_as("W/(m^2*K)") == pytest.approx(4)


def stream():
    model = eq.Model("stream")
    return model, model.parameter("T_in", "20 degC"), model.parameter("T_out", "40 degC")


def test_absolute_temperature_against_difference():
    model, T_in, T_out = stream()
    model.define("rise", "delta_degC", T_out - T_in)
    model.define("middle", "degC", (T_out + T_in) / 2)
    solution = eq.solve(model)
    assert (solution["rise"].m, solution["middle"].m) == pytest.approx((20, 30))
    assert solution["T_out - T_in"].m_as("K") == pytest.approx(20)
    assert solution["(T_out + T_in)/2"].m == pytest.approx(30)


def test_mixing_up_absolute_temperature_and_difference_is_refused():
    model, T_in, T_out = stream()
    with pytest.raises(eq.UnitError, match="delta_degC"):
        model.define("rise", "degC", T_out - T_in)
    with pytest.raises(eq.UnitError, match="absolute temperature"):
        model.define("middle", "delta_degC", (T_out + T_in) / 2)
    with pytest.raises(eq.UnitError, match="absolute temperature"):
        model.equation("rise", sp.Eq(model.variable("dT", "degC"), T_out - T_in))
    with pytest.raises(eq.UnitError, match="difference"):
        eq.solve(stream()[0], {"T_in": "5 delta_degC"})


@pytest.mark.parametrize(("value", "kelvin"), [("10 degC", 10), ("18 degF", 10), ("10 K", 10)])
def test_difference_given_as_an_absolute_temperature(value, kelvin):
    model = eq.Model("m")
    model.parameter("dT", "5 delta_degC")
    assert eq.solve(model, {"dT": value})["dT"].m_as("K") == pytest.approx(kelvin)


@pytest.mark.parametrize(("name", "value", "shown"), [("T_in", 70, "T_in=70 degC"), ("theta", "30", "theta=30 deg")])
def test_missing_unit_shows_how_to_write_it(name, value, shown):
    with pytest.raises(eq.UnitError, match=shown):
        eq.solve(eq.load("calise"), {name: value})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"G": "3 m"}, "W/m\\^2"),
        ({"T_a": "20 C"}, "degC"),
        ({"alpha": "30 deg"}, "pure number"),
        ({"alpha": math.nan}, "finite"),
        ({"G": "inf W/m^2"}, "finite"),
        ({"alpha": 1.5}, "at most 1"),
        ({"T_a": "-300 degC"}, "at least"),
        ({"G": "1,5 kW/m^2"}, "decimal point"),
        ({"G": "1 W/m^9^9^9"}, "Cannot read"),
        ({"G": "1 blarg"}, "blarg"),
        ({"g": "1 W/m^2"}, "Did you mean G"),
        ({"alpha": [0.1, 0.2]}, "sweep"),
        ({"alpha": None}, "expected text"),
    ],
)
def test_bad_values(plate, given, message):
    with pytest.raises(eq.ModelError, match=message):
        eq.solve(plate, given)


def test_float_exponents():
    model = eq.Model("pipe")
    units = {"rho": "1000 kg/m^3", "v": "1 m/s", "d": "2 cm", "mu": "1e-3 Pa*s", "k": "0.6 W/(m*K)", "Pr": 7}
    rho, v, d, mu, k, Pr = (model.parameter(name, value) for name, value in units.items())
    model.define("h", "W/(m^2*K)", (rho * v * d / mu) ** 0.8 * Pr**0.4 * k / d)
    model.define("h_expanded", "W/(m^2*K)", rho**0.8 * v**0.8 * d**0.8 * mu**-0.8 * Pr**0.4 * k / d)
    solution = eq.solve(model)
    assert [solution["h"].m, solution["h_expanded"].m] == pytest.approx([20000**0.8 * 7**0.4 * 30] * 2)


def test_zero_has_any_dimension():
    model = eq.Model("m")
    Q, P = model.variable("Q", "W"), model.parameter("P", "-2 W")
    model.equation("none", sp.Eq(Q, 0))
    model.define("gain", "W", sp.Max(P, 0) + sp.Piecewise((P, P > 0), (0, True)))
    solution = eq.solve(model)
    assert (solution["Q"].m, solution["gain"].m) == (0, 0)


def test_bare_coefficient_names_the_term_and_shows_constant():
    model = eq.Model("m")
    h, v = model.variable("h", "W/(m^2*K)"), model.parameter("v", "1 m/s")
    with pytest.raises(eq.UnitError, match=r'2\.8 is a pure number(?s:.*)eq.constant\("2.8 W/\(m\^2\*K\)"\)'):
        model.equation("wind", sp.Eq(h, 2.8 + 3 * v))
    with pytest.raises(eq.UnitError, match=r"3\*v(?s:.*)constant"):
        model.define("h_w", "W/(m^2*K)", 2.8 + 3 * v)


def test_mismatch_shows_both_terms_and_units(plate):
    with pytest.raises(eq.UnitError, match=r"G is in W/m\^2\n.*h is in W/\(m\^2\*K\)"):
        plate.equation("wrong", sp.Eq(plate["G"], plate["h"]))
    with pytest.raises(eq.UnitError, match="exp takes a pure number"):
        plate.define("wrong", "", sp.exp(plate["T"]))
    with pytest.raises(eq.UnitError, match="disagree"):
        plate.define("wrong", "", sp.Piecewise((1, plate["T"] > 300), (0, True)))
    assert list(plate.equations) == ["balance"]
    assert "wrong" not in plate
