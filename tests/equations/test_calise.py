"""Expected values are computed by tests/reference/calise.py, which takes SI units and kelvin."""

import numpy as np
import pytest
from reference import calise as reference

import eqmodel as eq
from equations.correlations import flat_plate
from equations.fluids import air

DESIGN = {"L_rec": ("2 cm", "20 cm"), "L_ap": ("0.6 m", "4 m"), "r_top": ("1e-4 m^2*K/W", "1 m^2*K/W")}


@pytest.fixture(scope="module")
def calise():
    return eq.load("calise")


def test_defaults(calise):
    s, expected = eq.solve(calise), reference.solve()
    for name in ("T_out", "T_PVT", "T_conc"):
        assert s[name].m_as("K") == pytest.approx(expected[name], abs=0.03)
    for name in ("eta_th", "eta_el"):
        assert s[name].m == pytest.approx(expected[name], abs=1e-4)
    assert any("Re <= 500000" in warning for warning in s.warnings)


@pytest.mark.parametrize("length", [4, 16])
def test_length(calise, length):
    s, expected = eq.solve(calise, {"L_tube": f"{length} m"}), reference.solve(L_tube=length)
    assert s["Q_f"].m_as("W") == pytest.approx(expected["Q_f"], rel=5e-4)
    assert s["P_net"].m_as("W") / 0.81 == pytest.approx(expected["P_gross"], rel=5e-4)


@pytest.mark.parametrize(("name", "metres"), [("L_rec", 0.03), ("L_rec", 0.2), ("L_ap", 0.6), ("L_ap", 4)])
def test_geometry(calise, name, metres):
    s, expected = eq.solve(calise, {name: f"{metres} m"}), reference.solve(**{name: metres})
    assert [s["eta_th"].m, s["eta_el"].m] == pytest.approx([expected["eta_th"], expected["eta_el"]], abs=6e-4)


@pytest.mark.parametrize(("irradiance", "pays"), [(200, True), (240, False)])
def test_top_insulation_pays_only_in_weak_sun(calise, irradiance, pays):
    sun = {"I_tot": f"{irradiance} W/m^2", "I_b": f"{0.8 * irradiance} W/m^2"}
    bare, insulated = (eq.solve(calise, sun | {"r_top": f"{r} m^2*K/W"})["eta_th"].m for r in (1e-4, 1))
    assert (insulated > bare) == pays


@pytest.mark.parametrize(("objective", "heat_weight"), [("eta_el", 0), ("eta_el + 0.3*eta_th", 0.3)])
def test_optima(calise, objective, heat_weight):
    value, design = reference.optimum(heat_weight)
    best = eq.optimize(calise, maximize=objective, vary=DESIGN, subject_to=["T_PVT <= 100 degC"])
    assert best.objective.m == pytest.approx(value, abs=3e-5)
    assert [best[name].m for name in DESIGN] == pytest.approx([design[name] for name in DESIGN], rel=3e-3)
    assert "T_PVT <= 100 degC" in best.active


def test_flow_for_a_wanted_outlet(calise):
    flow = eq.solve(calise, {"T_out": "90 degC"}, free=["m_f"])["m_f"]
    assert eq.solve(calise, {"m_f": flow})["T_out"].m == pytest.approx(90, abs=1e-9)


def test_shadow_takes_the_receivers_width_off_the_beam(calise):
    assert eq.solve(calise, {"shading": 1})["G_PVT"].m == pytest.approx((1.2 - 0.06) * 10 * 800 * 0.9)


def test_random_points_converge_and_conserve_energy(calise):
    random = np.random.default_rng(7)
    for _ in range(1000):
        beam = random.uniform(0, 1000) * (random.random() > 0.15)
        total = beam * random.uniform(1, 1.4)
        T_a = random.uniform(-20, 45)
        given = {
            "I_b": f"{beam} W/m^2",
            "I_tot": f"{total} W/m^2",
            "w_a": f"{random.uniform(0, 15) * (random.random() > 0.15)} m/s",
            "theta": f"{random.uniform(-130, 130)} deg",
            "T_a": f"{T_a} degC",
            "T_sky": f"{T_a - random.uniform(0, 30)} degC",
            "T_in": f"{random.uniform(5, 150)} degC",
            "m_f": f"{10 ** random.uniform(-2, 0)} kg/s",
            "L_rec": f"{random.uniform(2, 20)} cm",
            "L_ap": f"{random.uniform(0.6, 4)} m",
            "r_top": f"{10 ** random.uniform(-4, 0)} m^2*K/W",
        }
        s = eq.solve(calise, given)
        # Receiver and mirror together, which is no single equation of the model.
        gains = [s["G_PVT"].m, s["Q_top"].m, total * s["A_ap"].m * 0.03]
        spent = [
            s[name].m
            for name in (
                "Q_f",
                "P_gross",
                "Q_refl",
                "Q_top_sky",
                "Q_conv_PVT",
                "Q_conv_top",
                "Q_conc_sky",
                "Q_conv_conc",
            )
        ]
        assert abs(sum(gains) - sum(spent)) <= 1e-9 * np.abs(spent).sum(), given
        assert s["G_PVT"].m >= 0


def test_misprints_approximations_and_choices_are_kept_apart(calise):
    others = {name: erratum.kind for name, erratum in calise.errata.items() if erratum.kind != "slip"}
    assert others == {"laminar_wind": "approximation", "shadow": "approximation", "incidence": "choice"}


def test_the_stated_error_of_the_shadow(calise):
    lit, shaded = (eq.solve(calise, {"shading": shading})["G_PVT"].m for shading in (0, 1))
    assert f"takes {100 * (1 - shaded / lit):.1f} %" in calise.errata["shadow"].error


def test_the_stated_error_of_the_laminar_wind(calise):
    turbulent = calise.copy()
    for surface in ("PVT", "top", "conc"):
        T_film = calise[f"T_film_{surface}"]
        Nu = flat_plate(calise[f"Re_{surface}"], air.prandtl(T_film))
        turbulent.redefine(f"h_c_{surface}", Nu * air.conductivity(T_film) / calise["L_tube"])
    theirs, ours = eq.solve(calise), eq.solve(turbulent)
    error = calise.errata["laminar_wind"].error
    assert f"{ours['h_c_PVT'].m / theirs['h_c_PVT'].m:.1f} times" in error
    assert f"{100 * (theirs['eta_th'].m - ours['eta_th'].m):.1f} points lower" in error
