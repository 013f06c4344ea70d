"""Mistakes and hard requests that must not end in a plausible wrong number."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import eqmodel as eq


@pytest.fixture
def exchanger():
    model = eq.Model("counterflow")
    U, L = model.parameter("U", "200 W/mK"), model.parameter("L", "5 m")
    C_h, C_c = model.parameter("C_h", "0.4 kW/K"), model.parameter("C_c", "600 W/K")
    hot, cold = eq.constant("90 degC"), eq.constant("15 degC")
    x = model.coordinate("x", L, cells=40)
    T_h, T_c = (model.variable(name, "degC", over=x) for name in ("T_h", "T_c"))
    model.equation("hot", sp.Eq(C_h * T_h.diff(x), -U * (T_h - T_c)))
    model.equation("cold", sp.Eq(-C_c * T_c.diff(x), U * (T_h - T_c)))
    model.boundary("hot inlet", sp.Eq(T_h.subs(x, 0), hot))
    model.boundary("cold inlet", sp.Eq(T_c.subs(x, L), cold))
    model.define("eff", "", (hot - T_h.subs(x, L)) / (hot - cold))
    return model


def length(eff):
    """By effectiveness and NTU, at a capacity ratio of 2/3."""
    return 2 * 3 * np.log((1 - 2 / 3 * eff) / (1 - eff))


def test_an_exchanger_is_sized_and_an_unbounded_one_is_no_solution(exchanger):
    assert eq.solve(exchanger, {"eff": 0.9}, free="L")["L"].m_as("m") == pytest.approx(length(0.9), rel=2e-3)
    found = eq.sweep(exchanger, {"eff": [0.5, 0.95, 1.1]}, free="L")
    assert found["L"].values == pytest.approx([length(0.5), length(0.95), np.nan], rel=2e-3, nan_ok=True)


def test_a_large_value_that_is_pinned_down_is_a_solution():
    model = eq.Model("m")
    model.equation("e", sp.Eq(sp.sqrt(model.variable("x", "")), model.parameter("a", 1e7)))
    assert eq.sweep(model, {"a": np.geomspace(1, 1e7, 40)})["x"].values == pytest.approx(np.geomspace(1, 1e14, 40))


def test_a_length_cannot_be_negative(exchanger):
    with pytest.raises(eq.ModelError, match="at least 0 m"):
        eq.solve(exchanger, {"L": "-5 m"})


def test_a_profile_is_saved_cell_by_cell(exchanger, tmp_path):
    eq.save(eq.solve(exchanger), tmp_path / "profile.csv")
    profile = pd.read_csv(tmp_path / "profile.csv")
    assert profile["x [m]"].values == pytest.approx((np.arange(40) + 0.5) / 8)
    assert (profile["T_h [degC]"] > profile["T_c [degC]"]).all()


def test_two_absolute_temperatures_do_not_add_up_to_one(plate):
    rise = plate.parameter("rise", "5 degC")
    with pytest.raises(eq.UnitError, match="adds absolute temperatures"):
        plate.equation("warmer", sp.Eq(plate["T"], plate["T_a"] + rise))
    with pytest.raises(eq.UnitError, match="adds absolute temperatures"):
        plate.define("warmer", "degC", plate["T_a"] + rise)
    with pytest.raises(eq.UnitError, match='"60 degC"\\) for an absolute temperature'):
        plate.define("excess", "K", plate["T"] - 60)


def test_a_unit_in_the_wrong_place_or_without_its_degree(plate):
    with pytest.raises(eq.UnitError, match='"2 m\\^2"'):
        plate.parameter("A", 2, "m^2")
    with pytest.raises(eq.UnitError, match="degC"):
        plate.parameter("T_b", "20 C")


def test_clock_times_in_a_table():
    run = eq.simulate(eq.load("iso9806"), table={"time": ["9:58", "10:00:30"], "G [W/m^2]": [800, 900]})
    assert run["t"].values.tolist() == [35880, 36030]


def near_zero_over_zero(form):
    """As u falls to 0, each quotient tends to a limit that is too small. There is no root for a > 0.5."""
    model = eq.Model("quotient")
    a = model.parameter("a", 0.1)
    if form == "unknown":
        u = model.variable("u", "", guess=1, bounds=(0, None))
        model.equation("balance", sp.Eq((1 - sp.exp(-u)) / u, 0.5 + a))
        return model
    T = model.variable("T", "", guess=160)
    u = model.define("u", "", T / 100 - a)
    F_R = model.define("F_R", "", (1 - sp.exp(-u / 100)) / (u / 100) * sp.tanh(sp.sqrt(u) / 10) / (sp.sqrt(u) / 10))
    sides = (T, 40 + 1000 * (1 - F_R) / u) if form == "quotient" else (T + 1000 * F_R / u, 40 + 1000 / u)
    model.equation("balance", sp.Eq(*sides))
    return model


@pytest.mark.parametrize("form", ["unknown", "quotient", "two poles"])
def test_terms_that_grow_near_zero_over_zero_make_no_root(form):
    model, values = near_zero_over_zero(form), np.r_[np.linspace(0.05, 0.45, 30), np.linspace(0.55, 1.55, 60)]
    for a in values[30::10]:
        with pytest.raises(eq.SolveError):
            eq.solve(model, {"a": a})
    assert eq.sweep(model, {"a": values})["converged"].values.tolist() == (values < 0.5).tolist()
