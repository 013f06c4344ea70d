"""Fronts, designs for many operating points, and whole sizes."""

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq

Q = eq.Quantity
TROUGH = {"L_rec": ("2 cm", "20 cm"), "L_ap": ("0.6 m", "4 m"), "r_top": ("1e-4 m^2*K/W", "1 m^2*K/W")}
COOL = ["T_PVT <= 100 degC"]


def curve(second):
    model = eq.Model("curve")
    x, y = model.parameter("x", 0.5), model.parameter("y", 0.5)
    model.equation("e", sp.Eq(model.variable("g", ""), second(x, y)))
    return model


def test_a_front_that_no_weighted_sum_can_trace_is_evenly_spread():
    front = eq.pareto(
        curve(lambda x, y: 1 - x**2 + (y - 0.3) ** 2), minimize=["x", "g"], vary={"x": (0, 1), "y": (0, 1)}
    )
    f, g = front["objective_1"].values, front["objective_2"].values
    assert g == pytest.approx(1 - f**2, abs=1e-6)
    assert f - g == pytest.approx(np.linspace(-1, 1, 11), abs=1e-4)


def test_a_broken_front_keeps_no_dominated_point():
    model = curve(lambda x, y: 1 - x + 0.15 * sp.sin(12 * x))
    front = eq.pareto(model, minimize=["x", "g"], vary={"x": (0, 1)}, points=25)
    assert (np.diff(front["objective_1"]) > 0).all() and (np.diff(front["objective_2"]) < 0).all()
    x = np.linspace(0, 1, 5001)
    lowest = np.minimum.accumulate(1 - x + 0.15 * np.sin(12 * x))
    assert front["objective_2"].values == pytest.approx(np.interp(front["objective_1"], x, lowest), abs=1e-3)


def test_objectives_that_agree_give_one_design():
    front = eq.pareto(curve(lambda x, y: x), minimize=["x", "g"], vary={"x": (0, 1)})
    assert front.sizes["point"] == 1 and "do not conflict" in front.attrs["warnings"]


@pytest.mark.parametrize(("first", "second", "sign"), [("eta_el", "eta_th", 1), ("Ex_total", "A_PVT", -1)])
def test_no_point_of_a_dense_sweep_beats_the_troughs_front(first, second, sign):
    model = eq.load("calise")
    goals = {"maximize": [first, second]} if sign > 0 else {"maximize": first, "minimize": second}
    front = eq.pareto(model, **goals, vary=TROUGH, subject_to=COOL, points=7)
    over = {"L_rec": Q(np.linspace(2, 20, 90), "cm"), "L_ap": Q(np.linspace(0.6, 4, 90), "m")}
    dense = eq.sweep(model, over | {"r_top": Q(np.geomspace(1e-4, 1, 9), "m^2*K/W")})
    a, b = (dense[name].values[dense["T_PVT"] <= 100] for name in (first, second))
    assert front.sizes["point"] == 7
    for f, g in zip(front[first].values, front[second].values, strict=True):
        assert not ((a > f * (1 + 1e-6)) & (sign * b > sign * g + 1e-6)).any()
        assert np.hypot((a - f) / np.ptp(a), (b - g) / np.ptp(b)).min() < 0.03


def test_the_pareto_command(run, tmp_path):
    arguments = ["pareto", "calise", "--maximize", "eta_el", "--vary", "L_rec=2..20 cm", "--points", 3]
    ran = run(*arguments, "--maximize", "eta_th", "--json", "--plot", tmp_path / "f.png", "-o", tmp_path / "f.csv")
    assert ran.values["L_rec"][::2] == pytest.approx([0.02, 0.2])
    assert run(*arguments).status == 2


def test_one_design_for_the_rows_of_a_table():
    model, y = curve(lambda x, y: (x - y) ** 2), np.linspace(0, 1, 101) ** 2
    problem = {"minimize": "g", "vary": {"x": (-2, 2)}, "table": {"y": y}}
    assert eq.optimize(model, **problem)["x"].magnitude == pytest.approx(y.mean())
    held = eq.optimize(model, **problem, subject_to=["y - x <= 0.5"])
    assert held.objective.magnitude == pytest.approx(((0.5 - y) ** 2).sum())
    assert held.active["y - x <= 0.5"].magnitude == pytest.approx(-2 * (0.5 - y).sum(), rel=1e-5)


def test_the_best_trough_for_a_year_is_cool_in_every_hour_and_beats_its_neighbours(shared_data):
    model, weather = eq.load("calise").copy({"shading": 1}), shared_data / "weather" / "IND_New_Delhi_421810_TMYx.epw"
    best = eq.optimize(model, maximize="exergy/A_ap", vary=TROUGH, subject_to=COOL, weather=weather)

    def year(**changes):
        found = eq.annual(model, weather, given=best.design | changes)
        return float(found["annual_exergy"] / found["A_ap"][0]), float(found["T_PVT"].max())

    exergy, hottest = year()
    assert (best.objective.m_as("kWh/m^2"), hottest) == pytest.approx((exergy, 100), rel=1e-6)
    for name, factor in [("L_rec", 1.1), ("L_ap", 0.95), ("L_ap", 1.05), ("r_top", 1000)]:
        other, heat = year(**{name: best.design[name] * factor})
        assert other < exergy or heat > 100


def test_a_whole_size_is_enumerated():
    model = eq.load("tripathi")
    problem = {"maximize": "Ex_net/N", "subject_to": ["T_foN >= 60 degC"], "starts": 1}
    best = eq.optimize(model, vary={"N": (2, 6), "m_f": ("0.004 kg/s", "0.05 kg/s")}, **problem)
    grid = eq.sweep(model, {"N": range(2, 7), "m_f": Q(np.geomspace(0.004, 0.05, 40), "kg/s")})
    beaten = float((grid["Ex_net"] / grid["N"]).where(grid["T_foN"] >= 60).max())
    assert best["N"].magnitude % 1 == 0
    assert beaten - 1e-6 <= best.objective.magnitude < 1.01 * beaten
