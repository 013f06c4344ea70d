"""Parts, connections and variants, against closed forms and against the parts solved one after another."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import sympy as sp
import xarray as xr

import eqmodel as eq


def heater():
    """T_out = T_in + Q/C."""
    model = eq.Model("heater")
    T_in, Q = model.parameter("T_in", "20 degC"), model.parameter("Q", "100 W")
    C = model.parameter("C", "10 W/K", bounds=(0, None))
    model.define("T_out", "degC", T_in + Q / C)
    return model


def cooler():
    """T_out = T_a + keep (T_in - T_a)."""
    model = eq.Model("cooler")
    T_in, T_a = model.parameter("T_in", "60 degC"), model.parameter("T_a", "20 degC")
    model.define("T_out", "degC", T_a + model.parameter("keep", 0.75) * (T_in - T_a))
    return model


def tank():
    model = eq.Model("tank")
    T_in, C, M = model.parameter("T_in", "20 degC"), model.parameter("C", "10 W/K"), model.parameter("M", "1 kJ/K")
    T = model.variable("T", "degC", guess=T_in)
    model.equation("balance", sp.Eq((M * T).diff(model.time()), C * (T_in - T)))
    return model


def pipe():
    model = eq.Model("pipe")
    L, T_in = model.parameter("L", "2 m"), model.parameter("T_in", "80 degC")
    T_a, decay = model.parameter("T_a", "20 degC"), model.parameter("decay", "0.25 1/m")
    x = model.coordinate("x", L, cells=model.size("n", 8), method="collocation")
    T = model.variable("T", "degC", over=x, guess=T_in)
    model.equation("loss", sp.Eq(T.diff(x), -decay * (T - T_a)))
    model.boundary("inlet", sp.Eq(T.subs(x, 0), T_in))
    model.define("T_out", "degC", T.subs(x, L))
    return model


def row():
    model = eq.Model("row")
    N, T_in, gain = model.size("N", 3), model.parameter("T_in", "20 degC"), model.parameter("gain", "5 delta_degC")
    i = model.series("i", N)
    T = model.variable("T", "degC", over=i)
    model.equation("first", sp.Eq(T.subs(i, 1), T_in + gain))
    model.equation("next", sp.Eq(T.subs(i, i + 1), T + gain))
    model.define("T_out", "degC", T.subs(i, N))
    return model


def chain(first, second, outlet="T_out"):
    plant = eq.Model("plant")
    a, b = plant.part("a", first), plant.part("b", second)
    plant.connect(b["T_in"], a[outlet])
    return plant


@pytest.fixture
def collectors():
    plant = eq.Model("plant")
    a = plant.part("a", eq.load("iso9806"), {"A": "2 m^2"})
    b = plant.part("b", eq.load("iso9806"))
    plant.connect(b["T_in"], a["T_out"])
    plant.define("Q", "W", a["Q_th"] + b["Q_th"])
    return plant


def test_two_collectors_in_series_equal_two_solves(collectors):
    first = eq.solve(eq.load("iso9806"), {"A": "2 m^2", "T_in": "30 degC"})
    second = eq.solve(eq.load("iso9806"), {"T_in": first["T_out"]})
    both = eq.solve(collectors, {"a.T_in": "30 degC"})
    assert both["b.T_out"].m == pytest.approx(second["T_out"].m)
    assert both["Q - a.Q_th"].m == pytest.approx(second["Q_th"].m)
    assert both.to_dict()["values"]["b.T_in"] == {"value": pytest.approx(first["T_out"].m), "unit": "degC"}


def test_a_loop_of_definitions_is_solved_and_derived():
    plant = chain(heater(), cooler())
    plant.connect("a.T_in", "b.T_out")
    assert eq.solve(plant)["a.T_out"].m == pytest.approx(20 + 10 / (1 - 0.75))
    assert eq.verify(plant, "a.T_out = b.T_a + a.Q/(a.C*(1 - b.keep))").status == "proved"
    plant.redefine("a.T_in", "b.T_a")
    assert eq.solve(plant)["a.T_out"].m == pytest.approx(30)


def test_a_loop_through_a_tank_gains_what_the_heater_gives():
    plant = chain(heater(), tank())
    plant.connect("a.T_in", "b.T")
    run = eq.simulate(plant, "100 s", initial={"b.T": "20 degC"})
    assert run["b.T"].values == pytest.approx(20 + 0.1 * run["t"].values, abs=1e-4)


def test_parts_share_one_time():
    run = eq.simulate(chain(tank(), tank(), "T"), "300 s", initial={"a.T": "30 degC", "b.T": "20 degC"})
    s = run["t"].values / 100
    assert run["b.T"].values == pytest.approx(20 + 10 * s * np.exp(-s), abs=1e-4)


def test_parts_nest_with_fields_and_series():
    plant = eq.Model("site")
    one, two = plant.part("one", chain(pipe(), row())), plant.part("two", chain(row(), pipe()), {"a.N": 2})
    plant.connect(two["a.T_in"], one["b.T_out"])
    expected = 20 + (60 * np.exp(-0.5) + 25) * np.exp(-0.5)
    assert eq.solve(plant)["two.b.T_out"].m == pytest.approx(expected)
    assert eq.sweep(plant, {"one.b.N": [3, 4]})["two.b.T_out"].values[0] == pytest.approx(expected)


def test_a_closed_form_across_two_fields():
    plant = chain(pipe(), pipe())
    claim = "b.T_out = b.T_a + (a.T_a - b.T_a + (a.T_in - a.T_a)*exp(-a.decay*a.L))*exp(-b.decay*b.L)"
    assert eq.verify(plant, claim).status == "proved"


def test_a_long_chain_declared_against_the_flow():
    plant, unit = eq.Model("chain"), heater()
    parts = [plant.part(f"p{k}", unit) for k in range(300)]
    for later, earlier in pairwise(parts):
        plant.connect(later["T_in"], earlier["T_out"])
    assert eq.solve(plant)["p0.T_out"].m == pytest.approx(3020)


def test_optimize_fit_and_uncertainty_take_the_names_of_parts():
    plant = chain(heater(), cooler())
    best = eq.optimize(plant, maximize="a.Q", vary={"a.Q": ("0 W", "1 kW")}, subject_to=["b.T_out <= 50 degC"])
    assert best["a.Q"].m == pytest.approx(400)
    table = {"a.Q [W]": [100, 200], "b.T_out [degC]": [25, 30]}
    assert eq.fit(plant, table, estimate=["b.keep"], measured=["b.T_out"])["b.keep"].m == pytest.approx(0.5)
    spread = eq.uncertainty(plant, {"a.Q": "100+-10 W"}, outputs=["b.T_out"])
    assert spread.standard["b.T_out"].m == pytest.approx(0.75)


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".nc"])
def test_results_of_parts_are_read_back(tmp_path, ending):
    plant, path = chain(heater(), cooler()), tmp_path / f"out{ending}"
    eq.save(eq.sweep(plant, {"a.Q": ["100 W", "200 W"]}), path)
    assert eq.sweep(plant, table=path)["b.T_out"].values == pytest.approx([27.5, 35])
    if ending == ".nc":
        assert "b.T_out" in xr.load_dataset(path)


def test_the_profiles_of_parts_are_saved_side_by_side(tmp_path):
    eq.save(eq.solve(chain(pipe(), row())), tmp_path / "s.csv")
    saved = pd.read_csv(tmp_path / "s.csv")
    assert len(saved) == 8
    assert saved["b.T [degC]"].dropna().values == pytest.approx(20 + 60 * np.exp(-0.5) + np.array([5, 10, 15]))


def test_show_groups_by_part(collectors):
    shown = eq.show(collectors)
    assert str(shown).index("b.T_in = a.T_out") < str(shown).index("Part a (iso9806)") < str(shown).index("Part b")
    assert r"\mathrm{b}.T_{\mathrm{in}}" in shown.latex() and "<math" in shown.html()
    assert "Part b (iso9806): unknowns" in str(eq.solve(collectors))


def test_parts_bring_their_weather_and_keep_their_mountings():
    def facing(azimuth):
        model = eq.Model("panel")
        G = model.parameter("G", "0 W/m^2")
        Q = model.define("Q", "W", eq.constant("1 m^2") * G)
        model.outdoors("fixed", {G: eq.weather.beam}, heat=Q, tilt="90 deg", azimuth=azimuth)
        return model

    plant, sides = eq.Model("house"), {"north": facing("0 deg"), "south": facing("180 deg")}
    for name, side in sides.items():
        plant.part(name, side)
    apart = sum(float(eq.annual(side)["annual_heat"]) for side in sides.values())
    assert float(eq.annual(plant)["annual_heat"]) == pytest.approx(apart)


@pytest.mark.parametrize(
    ("parameter", "expression", "message"),
    [
        ("b.T_a", "a.Q", "declared as degC"),
        ("b.T_a", "a.T_out - a.T_in", "temperature difference"),
        ("a.T_out", "b.T_a", "takes a parameter first"),
        ("b.T_in", "b.T_a", "already connected"),
        ("b.T_a", "b.T_a", "itself"),
        ("a.T_in", "b.T", "does not vary along b.x"),
        ("b.L", "1 m * b.T_out / b.T_a", "length of b.x"),
    ],
)
def test_a_bad_connection_is_refused_and_changes_nothing(parameter, expression, message):
    plant = chain(heater(), pipe())
    with pytest.raises(eq.ModelError, match=message):
        plant.connect(parameter, expression)
    assert eq.solve(plant)["b.T_out"].m == pytest.approx(20 + 10 * np.exp(-0.5))


def test_a_connected_value_outside_its_bounds_warns():
    plant = chain(heater(), heater())
    plant.connect("b.C", "-a.C")
    assert "b.C" in eq.solve(plant).warnings[0]


def test_a_variant_leaves_its_original_and_earlier_results_alone(plate):
    before, variant = eq.solve(plate), plate.copy()
    extra = variant.parameter("extra", "6 W/(m^2*K)")
    variant.redefine("loss", (plate["h"] + extra) * (plate["T"] - plate["T_a"]))
    assert eq.solve(variant)["T"].m == pytest.approx(25 + 760 / 16)
    variant.redefine("balance", sp.Eq(plate["G"], plate["loss"]))
    assert eq.solve(variant)["T"].m == pytest.approx(75)
    assert eq.solve(plate)["T"] == before["T"]
    plate.redefine("loss", plate["h"] * (plate["T"] - plate["T_a"]))
    assert before[plate["loss"]].m == pytest.approx(760)


def test_a_redefinition_drops_the_old_range_of_validity():
    variant = eq.load("calise")
    for surface in ("PVT", "top", "conc"):
        variant.redefine(f"h_c_{surface}", eq.constant("10 W/(m^2*K)"))
    assert not eq.solve(variant).warnings


@pytest.mark.parametrize(
    ("name", "expression", "message"),
    [("loss", "2*loss", "on itself"), ("h", "2*h", "connect"), ("loss", "T", "declared as"), ("balance", "G", "sp.Eq")],
)
def test_a_bad_redefinition(plate, name, expression, message):
    with pytest.raises(eq.ModelError, match=message):
        plate.redefine(name, expression)
