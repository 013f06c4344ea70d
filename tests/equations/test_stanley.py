"""Expected values are from the paper, conservation laws, closed forms, CoolProp and fluids."""

import itertools
import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from fluids import one_phase_dP
from scipy.constants import sigma

import eqmodel as eq
from equations.stanley import model

UNITS = {
    "G": "W/m^2",
    "T_hot_in": "degC",
    "T_cold_in": "degC",
    "T_a": "degC",
    "v_wind": "m/s",
    "V_hot": "L/min",
    "V_cold": "L/min",
}
TABLE_2 = [(650, 900), (20, 50, 80, 110, 130, 150), (20, 40, 60), (15, 25, 35), (2, 5, 10)]


def solve(*case, **named):
    """Solve at plain numbers, in the order and units of UNITS."""
    values = dict(zip(UNITS, case, strict=False)) | named
    return eq.solve(model, {name: f"{value} {UNITS[name]}" for name, value in values.items()})


def assert_energy_closes(s):
    """The whole receiver, which is no single equation of the model."""
    spent = np.array([s[name].m for name in ("Q_hot", "Q_cold", "P_el", "Q_loss")])
    assert abs(s["G"].m * 2.4 - spent.sum()) <= 1e-9 * max(np.abs(spent).sum(), 1), [s[name] for name in UNITS]


def liquid(key, T, fluid):
    return PropsSI(key, "T", T.m_as("K"), "P", 5e5, fluid)


@pytest.fixture(scope="module")
def table():
    return {case: solve(*case) for case in itertools.product(*TABLE_2)}


def test_every_case_of_table_2_conserves_energy_within_the_correlations_ranges(table):
    for s in table.values():
        assert_energy_closes(s)
        assert not s.warnings


@pytest.mark.parametrize(("G", "hot", "cells", "electricity"), [(650, 1092, 468, 140.4), (900, 1512, 648, 194.4)])
def test_spectral_split_of_table_1(G, hot, cells, electricity):
    s = solve(G)
    assert [s[name].m for name in ("G_hot", "G_PV", "P_el")] == pytest.approx([hot, cells, electricity])


@pytest.mark.parametrize(("hot", "cold", "Re_hot", "Re_cold"), [(20, 20, 69, 4595), (150, 60, 3680, 9732)])
def test_reynolds_numbers_of_table_2(hot, cold, Re_hot, Re_cold):
    # The table's are at the inlet temperatures, so no heat may reach either stream.
    apart = {"G": "0 W/m^2", "f_front": 1e-6, "K_silicone": "0 W/(m*K)", "K_mirror": "0 W/(m*K)"}
    s = eq.solve(model, apart | {"K_ins": "0 W/(m*K)", "T_hot_in": f"{hot} degC", "T_cold_in": f"{cold} degC"})
    assert s["Re_hot"].m == pytest.approx(Re_hot, rel=0.05)
    assert s["Re_cold"].m == pytest.approx(Re_cold, rel=0.005)


def test_cell_temperatures_that_were_calibrated_on(table):
    cells = {case: s["T_PV"].m for case, s in table.items()}
    assert [min(cells.values()), max(cells.values())] == pytest.approx([40, 92.5], abs=4)
    rises = [cells[G, 150, *rest] - T for (G, hot, *rest), T in cells.items() if hot == 20]
    assert rises == pytest.approx([16] * 54, abs=3)


def test_calibrated_values_are_the_least_squares_fit_that_their_source_names():
    def misfit(K_cell, K_silicone):
        def cell(*case):
            given = {name: f"{value} {UNITS[name]}" for name, value in zip(UNITS, case, strict=False)}
            return eq.solve(model, given | {"K_cell": K_cell, "K_silicone": K_silicone})["T_PV"].m

        coldest, hottest = cell(650, 20, 20, 15, 10), cell(900, 150, 60, 35, 2)
        return math.dist([coldest, hottest, cell(900, 150) - cell(900, 20)], [40, 92.5, 16])

    s = solve()
    steps = itertools.product((0.98, 1, 1.02), repeat=2)
    assert min(steps, key=lambda step: misfit(step[0] * s["K_cell"], step[1] * s["K_silicone"])) == (1, 1)


def test_predicted_efficiencies(table):
    calm, breezy, windy = (table[900, 150, 60, 25, wind]["eta_hot"].m for wind in TABLE_2[-1])
    assert calm > breezy > 0.5 > windy
    assert table[900, 110, 60, 25, 2]["eta_total"].m > 0.85


@pytest.mark.parametrize(
    ("name", "fluid", "bore", "flow"),
    [("hot", "PropyleneGlycol", 0.028, 2), ("hot", "PropyleneGlycol", 0.028, 20), ("cold", "Water", 0.0115, 2.5)],
)
def test_streams_against_coolprop_and_fluids(name, fluid, bore, flow):
    s = solve(**{f"V_{name}": flow})
    T_in, T, T_out = (s[f"T_{name}{end}"] for end in ("_in", "", "_out"))
    m, rho = liquid("D", T_in, fluid) * flow / 60e3, liquid("D", T, fluid)
    heat, entropy = (m * (liquid(key, T_out, fluid) - liquid(key, T_in, fluid)) for key in "HS")
    assert s[f"Q_{name}"].m == pytest.approx(heat, rel=0.005)
    assert s[f"Ex_{name}"].m == pytest.approx(heat - 298.15 * entropy, rel=0.005)
    drop = one_phase_dP(m, rho, liquid("V", T, fluid), bore, L=2)
    assert s[f"P_pump_{name}"].m == pytest.approx(m / rho * drop / 0.5, rel=0.02)


@pytest.mark.parametrize("wind", [2, 10])
def test_loss_from_eq_13_and_coolprop(wind):
    s = solve(v_wind=wind)
    loss = 0
    for surface, d, area in [("T_front", 0.032, math.pi * 0.032), ("T_ins", 0.055, 6 * 0.055)]:
        T = s[surface].m_as("K")
        rho, mu, k, Pr = (PropsSI(key, "T", (T + 298.15) / 2, "P", 101325, "Air") for key in ("D", "V", "L", "Prandtl"))
        Re = rho * wind * d / mu
        Nu = (0.683 * Re**0.466 if Re < 4000 else 0.193 * Re**0.618) * Pr ** (1 / 3)
        loss += area * (Nu * k / d * (T - 298.15) + 0.9 * sigma * (T**4 - 298.15**4))
    assert s["Q_loss"].m == pytest.approx(loss, rel=0.002)


def test_without_losses_or_mirrors_the_network_is_one_chain_of_resistances():
    s = eq.solve(model, {"v_wind": "0 m/s", "eps_glass": 0, "K_ins": "0 W/(m*K)", "K_mirror": "0 W/(m*K)"})
    tube = 1 / (s["h_hot"].m * math.pi * 0.028 * 2) + math.log(32 / 28) / (2 * math.pi * 1.2 * 2)
    above = 2 * tube + 1 / (2 * s["K_silicone"].m)
    below = 1 / (2 * s["K_cell"].m) + 1 / (s["h_cold"].m * math.pi * 0.0115 * 2)
    leak = (s["T_hot"].m - s["T_cold"].m - 453.6 * below) / (above + below)
    assert [s["Q_hot"].m, s["Q_cold"].m] == pytest.approx([1512 - leak, 453.6 + leak])
    assert s["T_PV"].m == pytest.approx(s["T_hot"].m - leak * above)
    assert [s["eta_hot"].m, s["eta_total"].m] == pytest.approx([1 - leak / 1512, 1])


def test_temperature_coefficient_and_optical_loss():
    s = eq.solve(model, {"beta": "0.004 1/K", "eta_opt": 0.8})
    assert s["P_el"].m == pytest.approx(0.8 * 194.4 * (1 - 0.004 * (s["T_PV"].m - 25)))
    assert_energy_closes(s)


@pytest.mark.parametrize(("name", "Re"), list(itertools.product(["hot", "cold"], [2300, 10_000])))
def test_solves_on_each_side_of_a_regime_change_without_a_jump(name, Re):
    flow = eq.solve(model, {f"Re_{name}": Re}, free=[f"V_{name}"])[f"V_{name}"].m
    across = [solve(**{f"V_{name}": flow * factor}) for factor in np.linspace(0.96, 1.04, 17)]
    assert across[0][f"Re_{name}"].m < 0.98 * Re < 1.02 * Re < across[-1][f"Re_{name}"].m
    for s in across:
        assert_energy_closes(s)
    # Nu grows more slowly than the cube of Re in every regime, and each step is 0.5 %.
    steps = np.diff(np.log([s[f"Nu_{name}"].m for s in across]))
    assert 0 < steps.min() <= steps.max() < 0.015


@pytest.mark.parametrize(("wind", "T_a"), list(itertools.product([0, 5], [-20, 45])))
def test_at_night_the_receiver_only_loses(wind, T_a):
    s = solve(G=0, v_wind=wind, T_a=T_a)
    assert_energy_closes(s)
    assert s["P_el"].m == 0
    assert s["Q_th"].m < 0
    assert T_a < s["T_PV"].m < 150
    assert np.isnan([s["eta_hot"].m, s["eta_total"].m]).all()


@pytest.mark.parametrize("wind", [0, 2])
def test_in_the_dark_at_one_temperature_nothing_happens(wind):
    s = solve(0, 25, 25, 25, wind)
    assert [s[name].m for name in ("T_hot_out", "T_cold_out", "T_PV")] == pytest.approx([25] * 3, abs=1e-9)


def test_random_points_converge_and_obey_both_laws():
    random = np.random.default_rng(5)
    for _ in range(300):
        G, wind = (random.uniform(0, top) * (random.random() > 0.25) for top in (1100, 15))
        hot, cold, T_a = random.uniform([5, 5, -20], [170, 90, 45])
        s = solve(G, hot, cold, T_a, wind, *10 ** random.uniform(-0.5, 1.5, 2))
        assert_energy_closes(s)
        # Light is worth no more than its energy, so in the dark exergy can only be destroyed.
        assert s["Ex_total"].m < G * 2.4


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        ({"V_hot": "0.02 L/min"}, "bulk mean of the hot"),
        ({"V_cold": "0 L/min"}, "bulk mean of the cold"),
        ({"f_UV": 0.8}, "spectral"),
    ],
)
def test_warns_where_the_model_stops_making_sense(given, warning):
    assert any(warning in text for text in eq.solve(model, given).warnings)


@pytest.mark.parametrize(("objective", "least_flow"), [("Ex_total", 1), ("Ex_net", 3)])
def test_exergy_optimum_is_found_from_turbulent_flow(objective, least_flow):
    vary = {"V_hot": (f"{least_flow} L/min", "20 L/min"), "T_hot_in": ("20 degC", "170 degC")}
    best = eq.optimize(model, maximize=objective, vary=vary, given={"V_hot": "20 L/min"}, starts=1)
    grid = [solve(V_hot=V, T_hot_in=T) for V in np.geomspace(least_flow, 20, 6) for T in range(20, 171, 10)]
    rival = max(grid, key=lambda s: s[objective].m)
    assert best.start["Re_hot"].m > 10_000
    assert best["Re_hot"].m < 2346
    assert rival[objective].m - 1e-6 <= best.objective.m < rival[objective].m + 1
    assert best["T_hot_in"].m == pytest.approx(rival["T_hot_in"].m, abs=10)
    assert best["Ex_net"].m == pytest.approx(
        sum(best[name].m for name in ("Ex_hot", "Ex_cold", "P_el")) - best["P_pump_hot"].m - best["P_pump_cold"].m
    )


def test_only_what_the_text_gets_wrong_is_a_misprint():
    misprints = {name for name, record in model.errata.items() if record.kind == "slip"}
    assert misprints == {"infrared_power", "hottest_cell", "numbering"}
