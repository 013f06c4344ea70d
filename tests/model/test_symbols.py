"""Whose symbol it is, and what its derivative by time is."""

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq


def test_another_models_symbol_is_never_taken_by_name():
    model, foreign = eq.Model("iso9806"), eq.load("iso9806")["A"]
    model.parameter("A", "5 m^2")
    solution = eq.solve(model)
    for use in (
        lambda: model.define("twice", "m^2", 2 * foreign),
        lambda: model.equation("e", sp.Eq(foreign, model["A"])),
        lambda: model.claim("c", sp.Eq(foreign, model["A"])),
        lambda: model.coordinate("x", sp.sqrt(foreign)),
        lambda: eq.solve(model, {foreign: "1 m^2"}),
        lambda: solution[2 * foreign],
    ):
        with pytest.raises(eq.ModelError, match="another model's symbol"):
            use()


def test_copies_share_only_what_was_declared_before(plate):
    one, two = plate.copy(), plate.copy()
    extra = one.parameter("extra", 1.0)
    two.parameter("extra", 2.0)
    two.define("fine", "W/m^2", 2 * plate["G"])
    with pytest.raises(eq.ModelError, match="another model's"):
        two.define("wrong", "", extra)


def test_the_weather_and_the_time_are_not_a_models_own():
    model = eq.Model("m")
    model.parameter("wind", "1 m/s"), model.parameter("t", "2 s")
    for unit, symbol in (("m/s", eq.weather.wind), ("s", eq.Model("other").time())):
        with pytest.raises(eq.ModelError, match="another model's"):
            model.define("v", unit, symbol)


def test_a_plain_sympy_symbol_is_a_name(plate):
    assert eq.solve(plate)[2 * sp.Symbol("G")].m == 1600
    assert eq.derive(plate, "loss").subs(sp.Symbol("G", real=True), 2) == 2 * plate["alpha"]


@pytest.mark.parametrize(
    "storage",
    [
        lambda model, m, c, T, t: m * c * T.diff(t),
        lambda model, m, c, T, t: (m * c * T).diff(t),
        lambda model, m, c, T, t: sp.diff(m * c * T, t),
        lambda model, m, c, T, t: sp.Derivative(m * c * T, t).doit(),
        lambda model, m, c, T, t: sp.simplify(m * c * sp.Derivative(T, t)),
        lambda model, m, c, T, t: (m * c * T**2).diff(t) / (2 * T),
        lambda model, m, c, T, t: model.define("H", "J", m * c * T).diff(t),
        lambda model, m, c, T, t: (model.define("C", "J/K", m * c) * T).diff(t),
        lambda model, m, c, T, t: sp.Matrix([m * c * T]).diff(t)[0],
    ],
)
def test_every_spelling_of_storage_gives_the_cooling_curve(storage):
    model = eq.Model("body")
    m, c, UA = model.parameter("m", "2 kg"), model.parameter("c", "500 J/(kg*K)"), model.parameter("UA", "5 W/K")
    T, T_a = model.variable("T", "degC"), model.parameter("T_a", "20 degC")
    model.equation("balance", sp.Eq(storage(model, m, c, T, model.time()), -UA * (T - T_a)))
    assert float(eq.simulate(model, "200 s", initial={"T": "80 degC"})["T"][-1]) == pytest.approx(
        20 + 60 / np.e, abs=1e-3
    )


def test_fields_sums_and_higher_derivatives_keep_their_rates(fin):
    t, T, x = fin.time(), fin["T"], fin["x"]
    lumped = fin.variable("u", "")
    assert T.diff(t) == sp.Derivative(T, t)
    assert lumped.diff(t, 2) == lumped.diff(t).diff(t) == sp.Derivative(lumped, t, 2)
    for total in (sp.Integral(T, (x, 0, fin["L"])), sp.Sum(T, (x, 1, 3)), eq.mean(T), T.diff(x).subs(x, 0)):
        assert total.diff(t) != 0
    fin.define("drift", "W/(m*K*s)", fin["k"].diff(t))
    assert fin.symbols["drift"].expression == 0


def test_a_connected_parameter_has_a_rate_and_a_derived_formula_has_no_time(plate):
    t = plate.time()
    assert {s.name for s in eq.derive(plate, "h", keep=["T"]).free_symbols} == {"G", "T", "T_a", "alpha"}
    assert plate.connect("T_a", plate["T"] / 2 + plate["T"] / 3).diff(t) != 0


@pytest.mark.parametrize("order", ["connect later", "redefine later", "connect first"])
def test_what_was_constant_under_a_rate_may_start_to_change(order):
    """With C = b T the stored energy is b T^2."""
    model, b = eq.Model("body"), eq.constant("0.01 J/K^2")
    c, T, t = model.parameter("c", "1 J/K"), model.variable("T", "K"), model.time()
    C = model.define("C", "J/K", c)
    if order == "connect first":
        model.connect(c, b * T)
    model.equation("balance", sp.Eq((C * T).diff(t), eq.constant("1 W")))
    if order == "connect later":
        model.connect(c, b * T)
    if order == "redefine later":
        model.redefine(C, b * T)
    assert float(eq.simulate(model, "700 s", initial={"T": "300 K"})["T"][-1]) == pytest.approx(400)
