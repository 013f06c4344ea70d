"""Schedules, conditions on states and switches with a memory, against closed forms."""

import math

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq

k = eq.constant
s = k("1 s")


def heated(power, UA="0 W/K"):
    """1 kJ/K, with a heater that is a function of the model, t and T."""
    model = eq.Model("tank")
    t, T = model.time(), model.variable("T", "degC")
    Q = model.define("Q", "W", model.parameter("P", "1 kW") * power(model, t, T))
    model.equation("balance", sp.Eq(k("1 kJ/K") * T.diff(t), Q - model.parameter("UA", UA) * (T - k("20 degC"))))
    return model


def when(condition):
    return sp.Piecewise((1, condition), (0, True))


def thermostat(model, t, T):
    return model.switch("heater", on=k("40 degC") > T, off=k("50 degC") < T)


SCHEDULES = {
    "window": (lambda t: when((t > 1010 * s) & (t < 1020 * s)), 10),
    "distance": (lambda t: when(sp.Abs(t - 1015 * s) < 0.05 * s), 0.1),
    "parabola": (lambda t: when((t - 1010 * s) * (t - 1010.1 * s) < 0), 0.1),
    "tent": (lambda t: sp.Max(0, 1 - sp.Abs(t / s - 1015) / 0.2), 0.2),
    "Mod": (lambda t: when(sp.Mod(t, 100 * s) < 0.25 * s), 9),
    "floor": (lambda t: when(sp.Eq(sp.floor(t / s), 2001)), 1),
    "ceiling": (lambda t: sp.ceiling(t / (1000 * s)) / 1000, 8.4),
    "Heaviside": (lambda t: sp.Heaviside(t - 7 * s) - sp.Heaviside(t - 7.5 * s), 0.5),
    "sine": (lambda t: when(sp.sin(2 * sp.pi * t / (36 * s)) > 0.9999), 3600 * math.acos(0.9999) / math.pi),
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_no_pulse_is_stepped_over_whatever_the_step(name):
    power, rise = SCHEDULES[name]
    model = heated(lambda model, t, T: power(t))
    ends = [eq.simulate(model, "1 h", initial={"T": "20 degC"}, step=step)["T"].values[-1] for step in ("1 h", "7 s")]
    assert ends[0] == ends[1] == pytest.approx(20 + rise, abs=1e-5)


def test_a_narrow_window_in_a_state_is_located():
    model = heated(lambda model, t, T: 0.01 - 0.0099 * when(sp.Abs(T - k("30 degC")) < k("0.01 K")))
    end = eq.simulate(model, "2000 s", initial={"T": "20 degC"}, step="2000 s")["T"].values[-1]
    assert end == pytest.approx(20 + 0.01 * (2000 - 198), abs=1e-5)


def test_an_input_that_rests_on_the_threshold_is_on_its_own_side():
    model = heated(lambda model, t, T: when((u := model.parameter("u", 0)) > 0) + 10 * sp.sign(u))
    run = eq.simulate(model, table={"t [s]": [0, 1, 2, 3, 4], "u": [0, 0, 1, 0, 0]}, initial={"T": "0 degC"})
    assert run["T"].values == pytest.approx([0, 0, 11, 22, 22], abs=1e-6)


def test_hysteresis_gives_the_cycle_of_the_closed_form():
    run = eq.simulate(heated(thermostat, "10 W/K"), "1000 s", initial={"T": "40 degC", "heater": 1}, step="1 s")
    rising, falling = 100 * math.log(80 / 70), 100 * math.log(30 / 20)
    phase = run["t"].values % (rising + falling)
    expected = np.where(phase < rising, 120 - 80 * np.exp(-phase / 100), 20 + 30 * np.exp((rising - phase) / 100))
    assert run["T"].values == pytest.approx(expected, abs=1e-3)
    assert (run["heater"].values == (phase < rising)).all()


@pytest.mark.parametrize(("start", "state"), [("45 degC", 0), ("30 degC", 1)])
def test_a_switch_starts_off_unless_on_holds(start, state):
    assert eq.simulate(heated(thermostat), "1 s", initial={"T": start})["heater"][0] == state


def test_a_switch_in_a_steady_state():
    model = heated(thermostat, "40 W/K")
    assert [eq.solve(model)[name].m for name in ("heater", "T")] == pytest.approx([1, 45])
    assert eq.solve(model, {"heater": 0})["T"].m == pytest.approx(20)
    with pytest.raises(eq.SolveError, match="the switch heater cycles"):
        eq.solve(model, {"UA": "10 W/K"})
    UA = np.linspace(10, 100, 301)
    swept = eq.sweep(model, {"UA": eq.Quantity(UA, "W/K")})
    assert swept["T"].values == pytest.approx(np.where(UA > 1000 / 30, 20 + 1000 / UA, np.nan), nan_ok=True)
    with pytest.raises(eq.ModelError, match="has a memory"):
        eq.derive(model, "T")


def test_chatter_is_named_with_its_equation(run, tmp_path):
    model = heated(lambda model, t, T: when(k("50 degC") > T), "10 W/K")
    with pytest.warns(eq.ValidityWarning, match=r"at t = 35\.667.* T < \(50 degC\) in Q chatters"):
        found = eq.simulate(model, "1 h", initial={"T": "20 degC"})
    assert not found.attrs["completed"]
    assert found["converged"].values.tolist() == [True, True] + [False] * 199


@pytest.mark.parametrize("size", [1e-9, 1, 1e12])
def test_tolerances_follow_the_magnitude_of_each_state(size):
    model = eq.Model("decay")
    t, x, y = model.time(), model.variable("x", "kg"), model.variable("y", "kg")
    model.equation("decay", sp.Eq(x.diff(t), -x / s))
    model.equation("daughter", sp.Eq(y.diff(t), (x - y) / s))
    run = eq.simulate(model, "3 s", initial={"x": f"{size} kg", "y": "0 kg"})
    assert [run[name].values[-1] / size for name in "xy"] == pytest.approx([math.exp(-3), 3 * math.exp(-3)], rel=1e-6)


@pytest.mark.parametrize("spelling", ["twice", "nested", "defined"])
def test_a_second_derivative(spelling):
    model = eq.Model("spring")
    t, x = model.time(), model.variable("x", "m")
    speed = model.define("v", "m/s", x.diff(t))
    ways = {"twice": x.diff(t, 2), "nested": sp.Derivative(2 * x.diff(t), t) / 2, "defined": speed.diff(t)}
    model.equation("spring", sp.Eq(s**2 * ways[spelling], -x))
    run = eq.simulate(model, "20 s", initial={"x": "1 m", "v" if spelling == "defined" else x.diff(t): "2 m/s"})
    times = run["t"].values
    assert run["x"].values == pytest.approx(np.cos(times) + 2 * np.sin(times), abs=1e-6)
    assert run["v"].values == pytest.approx(2 * np.cos(times) - np.sin(times), abs=1e-6)


def test_the_transistor_amplifier_has_a_singular_mass_matrix():
    """Problem and reference solution: Mazzia and Magherini, Test Set for IVP Solvers, release 2.4."""
    model = eq.Model("amplifier")
    t, y = model.time(), [model.variable(f"y{n}", "") for n in range(1, 9)]
    C, R, rate = [n * 1e-6 for n in range(6)], 9000, [s * each.diff(t) for each in y]
    first, second = (1e-6 * (sp.exp((y[a] - y[a + 1]) / 0.026) - 1) for a in (1, 4))
    sides = [
        (C[1] * (rate[1] - rate[0]), (y[0] - 0.1 * sp.sin(200 * sp.pi * t / s)) / 1000),
        (C[1] * (rate[0] - rate[1]), (2 * y[1] - 6) / R + 0.01 * first),
        (-C[2] * rate[2], y[2] / R - first),
        (C[3] * (rate[4] - rate[3]), (y[3] - 6) / R + 0.99 * first),
        (C[3] * (rate[3] - rate[4]), (2 * y[4] - 6) / R + 0.01 * second),
        (-C[4] * rate[5], y[5] / R - second),
        (C[5] * (rate[7] - rate[6]), (y[6] - 6) / R + 0.99 * second),
        (C[5] * (rate[6] - rate[7]), y[7] / R),
    ]
    for number, (left, right) in enumerate(sides):
        model.equation(f"node {number}", sp.Eq(left, right))
    start = dict(zip(y, [0, 3, 3, 6, 3, 3, 6, 0], strict=True))
    run = eq.simulate(model, "0.2 s", initial=start)
    expected = [-0.0055621450, 3.0065224719, 2.8499587886, 2.9264225362]
    expected += [2.7046178650, 2.7618377784, 4.7709276316, 1.2369958681]
    assert [run[each.name].values[-1] for each in y] == pytest.approx(expected, abs=1e-6)
    with pytest.raises(eq.SolveError, match="contradict"):
        eq.simulate(model, "0.2 s", initial=start | {y[0]: 1})


def test_rates_that_no_equation_holds_and_a_capacity_that_varies():
    model = eq.Model("m")
    t, T = model.time(), model.variable("T", "K", guess="300 K")
    C = model.define("C", "J/K", k("2 J/K^2") * T)
    model.equation("balance", sp.Eq((C * T).diff(t), k("1 kW")))
    model.define("cubed", "K^3/s", sp.Derivative(T**3, t))
    run = eq.simulate(model, "100 s", initial={"T": "300 K"})
    expected = np.sqrt(300**2 + 500 * run["t"].values)
    assert run["T"].values == pytest.approx(expected, rel=1e-7)
    assert run["cubed"].values == pytest.approx(750 * expected, rel=1e-7)


PEAKS = {
    "Gauss": lambda z: sp.exp(-(z**2)) / sp.sqrt(sp.pi),
    "cosh": lambda z: 1 / sp.cosh(z) ** 2 / 2,
    "table": lambda z: eq.lookup([-1, 0, 1], [0, 1, 0])(z),
}


@pytest.mark.parametrize("shape", PEAKS)
@pytest.mark.parametrize("width", [1, 0.02])
def test_a_smooth_peak_of_heat_capacity_takes_its_latent_heat(shape, width):
    model = eq.Model("wax")
    T, w = model.variable("T", "degC"), k(f"{width} K")
    capacity = k("2 kJ/K") + k("200 kJ") / w * PEAKS[shape]((T - k("58 degC")) / w)
    model.equation("balance", sp.Eq(capacity * T.diff(model.time()), k("25 W")))
    assert eq.simulate(model, "4 h", initial={"T": "20 degC"})["T"].values[-1] == pytest.approx(100, abs=0.05)


def test_a_capacity_that_is_zero_at_first_is_not_dropped():
    model = eq.Model("m")
    t, x = model.time(), model.variable("x", "")
    model.equation("e", sp.Eq(s * sp.Max(0, x - 2) * x.diff(t), 1))
    assert eq.simulate(model, "4 s", initial={"x": 3})["x"].values[-1] == pytest.approx(5)


def test_a_free_parameter_follows_a_given_course():
    model = heated(lambda model, t, T: 1, "10 W/K")
    run = eq.simulate(model, table={"t [s]": [0, 50, 100], "T [degC]": [20, 25, 30]}, free=["P"])
    assert run["P"].values == pytest.approx([0.1, 0.15, 0.2])


def test_an_empty_tank_fills_although_its_derivative_is_infinite():
    model = eq.Model("m")
    t, h = model.time(), model.variable("h", "")
    model.equation("level", sp.Eq(s * h.diff(t), when(t > 100 * s) - sp.sqrt(h)))
    root = math.sqrt(eq.simulate(model, "102 s", initial={"h": 0})["h"].values[-1])
    assert -2 * (root + math.log(1 - root)) == pytest.approx(2, rel=1e-6)


def test_an_input_that_falls_to_zero_does_not_pass_it():
    model = heated(lambda model, t, T: sp.sqrt(model.parameter("wind", 1)) / 1e6)
    wind = np.tile([0, 2.6], 40) * np.linspace(1, 2, 80)
    run = eq.simulate(model, table={"t [h]": 900.5 + np.arange(80), "wind": wind}, initial={"T": "0 degC"})
    assert run["T"].values[-1] == pytest.approx(2 / 3 * 3600e-6 * np.sqrt(wind[1:] + wind[:-1]).sum(), rel=1e-3)


def test_a_failure_gives_its_true_cause():
    model = eq.Model("m")
    t, x = model.time(), model.variable("x", "")
    model.equation("drain", sp.Eq(s * x.diff(t), -1 - sp.sqrt(x)))
    assert "The equation drain has no value" in eq.simulate(model, "2 s", initial={"x": 1}).attrs["warnings"]


def test_a_parameter_under_a_rate_may_vary():
    model = eq.Model("m")
    t, m, x = model.time(), model.parameter("m", 1), model.variable("x", "")
    model.equation("e", sp.Eq(s * (m * x).diff(t), 1))
    run = eq.simulate(model, table={"t [s]": [0, 1], "m": [1, 2]}, initial={"x": 0})
    assert float(run["x"][-1]) == pytest.approx(1 / 2)


def test_a_fit_moves_the_time_of_a_switch():
    model = heated(lambda model, t, T: when(t > model.parameter("t_on", "4.3 s")) - 0.5 * when(k("25.2 degC") < T))
    times = np.arange(20.0)
    rise = np.maximum(times - 6.5, 0)
    table = {"t [s]": times, "T [degC]": 20 + np.minimum(rise, 5.2 + (rise - 5.2) / 2)}
    found = eq.fit(model, table, estimate=["t_on"], measured=["T"])
    assert found["t_on"].m == pytest.approx(6.5, abs=1e-5)


def test_robertsons_stiff_reactions_over_eleven_decades():
    """The reference is that of the same test set, at 1e11 s."""
    model = eq.Model("robertson")
    t, (a, b, c) = model.time(), (model.variable(name, "") for name in "abc")
    model.equation("a", sp.Eq(s * a.diff(t), -0.04 * a + 1e4 * b * c))
    model.equation("b", sp.Eq(s * b.diff(t), 0.04 * a - 1e4 * b * c - 3e7 * b**2))
    model.equation("sum", sp.Eq(a + b + c, 1))
    assert eq.simulate(model, "1e11 s", initial={"a": 1, "b": 0})["a"].values[-1] == pytest.approx(2.08334e-8, rel=1e-3)


def test_a_bar_with_a_flux_says_that_its_grid_is_too_coarse():
    model = eq.Model("bar")
    t, L, conductivity = model.time(), model.parameter("L", "1 m"), model.parameter("k", "1 W/(m*K)")
    x = model.coordinate("x", L, cells=model.size("n", 8))
    T = model.variable("T", "K", over=x)
    model.equation("heat", sp.Eq(k("1 MJ/(m^3*K)") * T.diff(t), conductivity * T.diff(x, 2)))
    model.boundary("heated", sp.Eq(-conductivity * T.diff(x).subs(x, 0), k("10 kW/m^2")))
    model.boundary("back", sp.Eq(T.diff(x).subs(x, L), 0))
    model.define("T_s", "K", T.subs(x, 0))
    with pytest.warns(eq.ValidityWarning, match="T_s.*Raise n"):
        eq.simulate(model, "1 h", initial={"T": "300 K"})


@pytest.mark.parametrize("rate", [sp.Derivative, sp.diff])
@pytest.mark.parametrize("band", [1, 1e-3])
def test_latent_heat_in_a_narrow_band_of_a_lookup(rate, band):
    """Of 100 units of heat, 50 melt it."""
    heat = eq.lookup([250, 320, 320 + band, 500], [250, 320, 370 + band, 550])
    model = eq.Model("wax")
    T = model.variable("T", "", guess=300)
    model.equation("balance", sp.Eq(s * rate(heat(T), model.time()), 1))
    assert float(eq.simulate(model, "100 s", initial={"T": 300})["T"][-1]) == pytest.approx(350, abs=1e-6)


def test_a_steep_kink_in_a_state_variable():
    model = eq.Model("steep")
    T = model.variable("T", "", guess=300)
    model.equation("balance", sp.Eq(s * sp.Derivative(T + 500 * (T - 320 + sp.Abs(T - 320)), model.time()), 1))
    assert float(eq.simulate(model, "100 s", initial={"T": 300})["T"][-1]) == pytest.approx(320 + 80 / 1001)
