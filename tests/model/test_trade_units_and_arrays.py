"""Units that people type, what sympy evaluates early, and arrays."""

import math
import pickle

import numpy as np
import pint
import pytest
import sympy as sp

import eqmodel as eq

k = eq.constant


def given(declared, value):
    model = eq.Model("m")
    model.parameter("x", f"1 {declared}")
    return eq.solve(model, {"x": value})["x"]


@pytest.mark.parametrize(
    ("declared", "value", "expected"),
    [
        ("EUR/MWh", "3 ct/kWh", 30),
        ("kEUR", "2500 €", 2.5),
        ("USD/kWh", "10 $/MMBtu", 10 / 293.07107),
        ("bar", "2 barg", 3.01325),
        ("psig", "1 atm", 0),
        ("kPa", "30 psig", 308.1677),
        ("L/min", "1 gpm", 3.785411784),
        ("m^3/h", "100 cfm", 169.9011),
        ("J/(kg*K)", "4.18 kJ/kg°C", 4180),
        ("W/(m^2*K)", "1 Btu/h-ft2-°F", 5.678263),
        ("kW", "1 TR", 3.516853),
        ("rad/s", "60 rpm", 2 * math.pi),
        ("Hz", "3000 1/min", 50),
    ],
)
def test_units_convert(declared, value, expected):
    assert pickle.loads(pickle.dumps(given(declared, value))).magnitude == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("declared", "value", "message"),
    [
        ("Hz", "3000 rpm", "2π"),
        ("rpm", "3000 1/min", "2π"),
        ("rad/s", "50 Hz", "2π"),
        ("EUR", "1 USD", "does not convert"),
        ("kWh", "1 MBtu", "thousand"),
        ("kWh", "1 kwh", "Did you mean kWh"),
        ("Pa", "1 pascall", "Did you mean pascal"),
    ],
)
def test_units_are_refused(declared, value, message):
    with pytest.raises(eq.UnitError, match=message):
        given(declared, value)


def test_a_spread_in_a_gauge_unit_has_no_offset():
    model = eq.Model("m")
    model.define("z", "bar", model.parameter("p", "5 barg"))
    assert eq.uncertainty(model, {"p": "5+-0.1 barg"}).standard["z"].m_as("bar") == pytest.approx(0.1)


def test_money_in_a_model_leaves_the_users_registry_alone():
    model = eq.Model("bill")
    model.define("cost", "EUR", model.parameter("price", "0.3 EUR/kWh") * model.parameter("E", "2 MWh"))
    assert eq.solve(model)["cost/E"].m_as("EUR/kWh") == pytest.approx(0.3)
    assert eq.solve(model).derivative("cost", "E").m_as("EUR/kWh") == pytest.approx(0.3)
    assert eq.sweep(model, {"price": eq.Quantity([10, 20], "ct/kWh")})["cost"].values == pytest.approx([200, 400])
    assert "EUR" not in pint.get_application_registry()
    assert isinstance(eq.solve(model)["E"], eq.Quantity)


def test_a_rate_of_turning_is_no_frequency_in_an_equation():
    model = eq.Model("shaft")
    n = model.parameter("n", "3000 rpm")
    with pytest.raises(eq.UnitError, match="2π"):
        model.define("f", "Hz", n)
    model.define("f", "Hz", n / (2 * sp.pi))
    assert eq.solve(model)["f"].m == pytest.approx(50)
    with pytest.warns(eq.ValidityWarning, match="2π already"):
        model.define("P", "W", 2 * sp.pi * n * k("1 N*m"))


@pytest.mark.parametrize(
    "build",
    [
        lambda: sp.Max(k("1 m"), k("0.5 s")),
        lambda: sp.Min(2 * k("1 m"), 3 * k("5 s")),
        lambda: sp.Max(k("1 m"), 0.5),
        lambda: sp.Piecewise((k("1 m"), k("1 m") > k("0.5 s")), (0, True)),
    ],
)
def test_what_sympy_evaluates_early_is_checked(build):
    with pytest.raises(eq.UnitError):
        eq.Model("m").define("x", "m", build())


def test_logarithms_whose_units_cancel():
    model = eq.Model("m")
    L, D, t = model.parameter("L", "3 m"), model.parameter("D", "2 cm"), model.parameter("tau", "1 s")
    model.define("x", "s", t * sp.log(L) - t * sp.log(D))
    assert eq.solve(model)["x"].m == pytest.approx(math.log(150))
    for wrong in (sp.log(L) + sp.log(D), sp.log(L) - sp.log(t), sp.log(L)):
        with pytest.raises(eq.UnitError):
            model.define("y", "", wrong)


def test_names_with_dots_above_work_in_text():
    model = eq.Model("m")
    model.define("Q̇", "W", model.parameter("m\u0307", "2 kg/s") * k("3 J/kg"))
    assert eq.solve(model, {"\u1e41": "3 kg/s"})["2*Q̇/\u1e41"].m == pytest.approx(6)


def test_a_parameter_with_a_value_for_each_unit():
    model = eq.Model("row")
    i = model.series("i", N := model.size("N", 3))
    gain = model.parameter("gain", eq.Quantity([1, 2, 4], "delta_degC"), over=i)
    T = model.variable("T", "degC", over=i)
    model.equation("first", sp.Eq(T.subs(i, 1), k("20 degC") + gain.subs(i, 1)))
    model.equation("next", sp.Eq(T.subs(i, i + 1), T + gain.subs(i, i + 1)))
    model.define("end", "degC", T.subs(i, N))
    assert eq.solve(model)["T"].m == pytest.approx([21, 23, 27])
    assert eq.solve(model, {"gain": ["3 K", "2 K", "1 K"]})["T"].m == pytest.approx([23, 25, 26])
    assert eq.solve(model, {"end": "30 degC"}, free=["gain_2"])["gain"].m == pytest.approx([1, 5, 4])
    with pytest.raises(eq.ModelError, match="3 values, but the series has 4"):
        eq.solve(model, {"N": 4})


def test_a_matrix_equation_declares_one_for_each_entry():
    model, A = eq.Model("m"), np.array([[3, 1, 0], [1, 4, 2], [0, 2, 5]])
    x = sp.Matrix([model.variable(f"x{n}", "") for n in range(3)])
    model.equation("system", sp.Eq(sp.Matrix(A) * x, sp.Matrix([1, 2, 3])))
    assert list(model.equations) == ["system[1]", "system[2]", "system[3]"]
    assert [eq.solve(model)[each].m for each in x] == pytest.approx(np.linalg.solve(A, [1, 2, 3]))


def test_outdoors_takes_expressions():
    model = eq.Model("m")
    G, modifier = model.parameter("G", "1 W/m^2"), eq.lookup(eq.Quantity([0, 90], "deg"), [1, 0])
    model.outdoors("fixed", {G: eq.weather.beam * modifier(eq.weather.incidence)}, heat=k("2 m^2") * G)
    table = {"time": ["2021-01-01 10:00", "2021-01-01 11:00"], "beam [W/m^2]": [600, 900], "incidence [deg]": [45, 30]}
    table |= {"diffuse [W/m^2]": [0, 0], "T_air [degC]": [0, 0], "wind [m/s]": [0, 0]}
    assert float(eq.annual(model, table)["annual_heat"]) == pytest.approx(1.8)


def test_gauge_pressures_that_would_be_off_by_an_atmosphere():
    model = eq.Model("valve")
    before, after = model.parameter("before", "3 barg"), model.parameter("after", "1 barg")
    unknown = model.variable("unknown", "psig")
    for mistake in (before - after, before + after):
        with pytest.raises(eq.UnitError, match=r"off by an atmosphere. .* in bar"):
            model.define("mistake", "barg", mistake)
        with pytest.raises(eq.UnitError, match=r"off by an atmosphere. .* in psi"):
            model.equation("mistake", sp.Eq(mistake, unknown))
    model.equation("mean", sp.Eq(unknown, (before + after) / 2))
    model.define("lower", "barg", after - model.define("drop", "bar", before - after) / 4)
    solution = eq.solve(model)
    assert [solution[name].m for name in ("unknown", "lower")] == pytest.approx([2 * 14.50377, 0.5])
