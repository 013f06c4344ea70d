"""Dynamic years, against scipy, closed forms and the conservation of energy."""

import json

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import eqmodel as eq

k = eq.constant


def weather(days, start="2021-01-01"):
    times = pd.date_range(f"{start} 00:30", periods=24 * days, freq="h")
    hour = np.arange(len(times)) + 0.5
    beam = 800 * np.maximum(0, -np.cos(hour * np.pi / 12)) * (0.7 + 0.3 * np.sin(hour // 24))
    columns = {"beam [W/m^2]": beam, "diffuse [W/m^2]": 0, "incidence [deg]": 0, "T_air [degC]": 10, "wind [m/s]": 1}
    return pd.DataFrame({"time": times} | columns)


def plant():
    model = eq.Model("plant")
    G, T_a = model.parameter("G", "500 W/m^2"), model.parameter("T_a", "10 degC")
    A, C = model.parameter("A", "4 m^2", bounds=(0, None)), model.parameter("C", "1254 kJ/K", bounds=(0, None))
    model.parameter("unused", 2)
    T = model.variable("T", "degC")
    Q = model.define("Q", "W", A * sp.Max(0, 0.7 * G - k("4 W/(m^2*K)") * (T - T_a)))
    load = model.define("load", "W", k("12 W/K") * (T - T_a))
    model.equation("tank", sp.Eq(sp.Derivative(C * T, model.time()), Q - load))
    model.outdoors("fixed", {G: eq.weather.beam, T_a: eq.weather.T_air}, heat=Q)
    return model


def by_scipy(table, start, A=4, rtol=1e-7):
    middles, beam = 3600 * (np.arange(len(table)) + 0.5), table["beam [W/m^2]"].to_numpy()

    def rates(t, y):
        gain = A * max(0, 0.7 * np.interp(t, middles, beam) - 4 * (y[0] - 10))
        return [(gain - 12 * (y[0] - 10)) / 1254e3, gain / 3.6e6]

    return solve_ivp(rates, (0, 3600 * len(table)), [start, 0], max_step=1800, rtol=rtol).y


def test_a_settled_start_and_totals_equal_scipys():
    table = weather(20)
    year = eq.annual(plant(), table, dynamic=True)
    T, heat = by_scipy(table, by_scipy(table, 20)[0, -1])
    assert float(year["annual_heat"]) == pytest.approx(heat[-1], rel=2e-3)
    assert float(year["annual_load"]) == pytest.approx(heat[-1], rel=2e-3)
    assert float(year["T"].max()) == pytest.approx(T.max(), abs=0.5)
    assert 0 < year["integration_error"] < 5e-3
    assert "not a whole year" in year.attrs["warnings"]


def test_from_initial_values_in_annual_and_simulate():
    table = weather(3)
    T, heat = by_scipy(table, 80, rtol=1e-11)
    year = eq.annual(plant(), table, dynamic=True, initial={"T": "80 degC"})
    assert float(year["annual_Q"]) == pytest.approx(heat[-1], rel=2e-3)
    run = eq.simulate(plant(), weather=table, initial={"T": "80 degC"})
    assert run["t"].values.tolist() == [3600 * hour for hour in range(73)]
    assert float(run["T"][-1]) == pytest.approx(T[-1], abs=2e-3)
    with pytest.raises(eq.ModelError, match="lasts 3 d"):
        eq.simulate(plant(), "4 d", weather=table)


def test_a_steady_year_says_that_it_drops_the_storage():
    with pytest.warns(eq.ValidityWarning, match="time constant of 29 h"):
        eq.annual(plant(), weather(2))
    assert "time constant" not in eq.annual(plant(), weather(2), given={"C": "10 kJ/K"}).attrs["warnings"]


def test_a_state_that_does_not_settle_is_named():
    model = plant()
    ground = model.variable("ground", "degC")
    model.equation(
        "ground", sp.Eq(k("1 GJ/K") * ground.diff(model.time()), model["load"] + k("1e-9 W/K^2") * ground**2)
    )
    with pytest.warns(eq.ValidityWarning, match="ground had not settled"):
        eq.annual(model, weather(2), dynamic=True)


def test_a_short_smooth_pulse_and_a_stiff_gain_are_added_up_rightly():
    model = plant()
    clock = sp.Mod(model.time(), k("1 d"))
    model.define("pulse", "W", k("1 kW") * sp.exp(-(((clock - k("2.2 h")) / k("3 min")) ** 2)))
    year = eq.annual(model, weather(4), dynamic=True, given={"A": "1800 m^2"})
    assert float(year["annual_pulse"]) == pytest.approx(4 * np.sqrt(np.pi) / 20, rel=5e-3)
    assert float(year["annual_Q"]) == pytest.approx(float(year["annual_load"]), rel=5e-3)


def test_two_years_give_their_mean():
    table = weather(365)
    twice = pd.concat([table, table.assign(time=table["time"] + pd.Timedelta(days=365))], ignore_index=True)
    one, two = (eq.annual(plant(), each) for each in (table, twice))
    assert two["monthly_heat"].values == pytest.approx(one["monthly_heat"].values)
    assert "mean year" in two.attrs["warnings"]


def test_a_sweep_and_an_optimum_agree_with_scipy():
    table, price = weather(4), 0.6

    def gain(A):
        settled = by_scipy(table, by_scipy(table, by_scipy(table, 40, A)[0, -1], A)[0, -1], A)
        return settled[1, -1]

    swept = eq.sweep(plant(), {"A": ["2 m^2", "6 m^2"]}, weather=table, dynamic=True)
    assert swept["annual_heat"].values == pytest.approx([gain(2), gain(6)], rel=5e-3)
    best = eq.optimize(
        plant(),
        maximize=f"heat - A*({price / 0.096} W/m^2)",
        vary={"A": (0, None), "unused": (1, 5)},
        weather=table,
        dynamic=True,
    )
    A = best.design["A"].m
    assert best.objective.m == pytest.approx(gain(A) - price * A, rel=1e-2)
    assert gain(A) - price * A > max(gain(other) - price * other for other in (0.8 * A, 1.25 * A))
    assert best["unused"].m == 2
    assert "unused has no effect" in str(best)
    assert json.loads(json.dumps(best.to_dict()))["values"]["A"]["value"] == A


def test_a_limit_holds_at_all_times_and_an_unbounded_gain_is_refused():
    table = weather(4)
    options = {"maximize": "heat", "vary": {"A": (0, None)}, "weather": table, "dynamic": True}
    best = eq.optimize(plant(), subject_to=["T <= 50 degC"], **options)
    A = best.design["A"].m
    assert by_scipy(table, by_scipy(table, by_scipy(table, 40, A)[0, -1], A)[0, -1], A)[0].max() == pytest.approx(
        50, abs=0.5
    )
    assert list(best.active) == ["T <= 50 degC"]
    with pytest.raises(eq.SolveError, match="no optimum|No optimum"):
        eq.optimize(plant(), **options)


def test_the_water_heater_conserves_energy_and_comes_near_sam():
    """SAM's module Swh gives 2,847 kWh and a solar fraction of 0.732, with a need of 3,158 kWh."""
    year = eq.annual(eq.load("water_heater"), dynamic=True)
    total = {name.removeprefix("annual_"): float(year[name]) for name in year if name.startswith("annual_")}
    losses = total["riser.Q_loss"] + total["downcomer.Q_loss"] + total["tank.Q_loss"]
    assert total["collector.Q_th"] == pytest.approx(total["Q_delivered"] + losses, rel=1e-3)
    assert total["draw.Q_need"] == pytest.approx(3158, rel=1e-3)
    assert total["Q_delivered"] == pytest.approx(2847, rel=0.06)
    assert total["Q_saved"] / total["draw.Q_need"] == pytest.approx(0.732, abs=0.03)
    assert float(year["hours_pumping"]) * 0.045 / 0.85 == pytest.approx(total["P_pump"], rel=1e-3)


@pytest.mark.parametrize("name", ["mixed_tank", "stratified_tank"])
def test_a_tank_that_is_drawn_off_follows_the_tanks_in_series_formula(name):
    given = {"m_source": "0 kg/s", "U": "0 W/(m^2*K)", "m_load": "0.1 kg/s"}
    layers, given = (1, given) if name == "mixed_tank" else (4, given | {"N": 4, "k": "0 W/(m*K)"})
    run = eq.simulate(eq.load(name), "2 h", given=given, initial={"T": "65 degC"})
    passed = layers * run["t"].values / 3000
    left = np.exp(-passed) * sum(passed**n / float(sp.factorial(n)) for n in range(layers))
    assert run["T_top"].values == pytest.approx(15 + 50 * left, abs=1e-4)


def test_the_exchanger_and_the_pipe_against_their_formulas():
    found = eq.solve(eq.load("heat_exchanger"))
    assert [found[name].m for name in ("Q", "T_hot_out", "T_cold_out")] == pytest.approx([9000, 30, 42.5])
    assert eq.solve(eq.load("heat_exchanger"), {"C_hot": "0 W/K"})["T_cold_out"].m == pytest.approx(20)
    units = 2 * np.pi * 0.03 * 5 / np.log(31 / 19) / (0.09 * 4182)
    assert eq.solve(eq.load("insulated_pipe"))["T_out"].m == pytest.approx(20 + 40 * np.exp(-units), abs=1e-3)


def test_a_state_that_holds_the_weather_gains_nothing_where_the_year_repeats():
    model = eq.Model("wall")
    t, T, T_a = model.time(), model.variable("T", "degC"), model.parameter("T_a", "10 degC")
    gain, C = model.define("gain", "W", k("10 W/K") * (T_a - T)), k("100 kJ/K")
    model.equation("balance", sp.Eq(sp.Derivative(C * (T - T_a), t) + C * sp.Derivative(T_a, t), gain))
    model.outdoors("fixed", {T_a: eq.weather.T_air}, heat=gain)
    warming = weather(12).assign(**{"T_air [degC]": np.linspace(0, 20, 12 * 24)})
    with pytest.warns(eq.ValidityWarning):
        year = eq.annual(model, warming, dynamic=True)
    assert abs(year["gain"].sum()) < 1e-2 * abs(year["gain"]).sum()
