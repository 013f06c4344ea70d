"""Expected values are computed by ht, or by tests/reference/trough.py, which has no free convection."""

import math

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from reference import trough as reference

import eqmodel as eq
from equations.calise import model as calise
from equations.trough import model as trough

DESIGN = {"L_rec": ("2 cm", "20 cm"), "L_ap": ("0.6 m", "6 m"), "r_top": ("1e-4 m^2*K/W", "1 m^2*K/W")}
BEST = {"L_rec": "5.89 cm", "L_ap": "3.38 m"}
NIGHT = {"I_b": "0 W/m^2", "I_tot": "0 W/m^2", "theta": "90 deg"}
STILL = {"w_a": "0 m/s"}
ISOTHERMAL = NIGHT | STILL | {"T_in": "25 degC"}


def score(solution):
    return solution["eta_el"].m + 0.3 * solution["eta_th"].m


def reference_score(**given):
    found = reference.solve(**given)
    return found["eta_el"] + 0.3 * found["eta_th"]


def test_defaults():
    s, expected = eq.solve(trough), reference.solve()
    # Free convection may cost 0.005 of eta_th, which is 0.08 K of the water's rise.
    assert expected["eta_th"] - 0.005 < s["eta_th"].m < expected["eta_th"]
    for name in ("T_out", "T_PVT"):
        assert s[name].m_as("K") == pytest.approx(expected[name], abs=0.1)
    assert s["eta_el"].m == pytest.approx(expected["eta_el"], abs=1e-4)
    assert score(s) == pytest.approx(reference_score(), abs=0.002)
    assert not s.warnings


def test_defaults_without_free_convection():
    windy = trough.copy()
    for surface in ("PVT", "top", "conc"):
        windy.redefine(f"h_c_{surface}", windy[f"h_wind_{surface}"])
    s, expected = eq.solve(windy), reference.solve()
    for name in ("T_out", "T_PVT"):
        assert s[name].m_as("K") == pytest.approx(expected[name], abs=0.02)
    for name in ("eta_th", "eta_el"):
        assert s[name].m == pytest.approx(expected[name], abs=1e-4)
    bare, insulated = (score(eq.solve(windy, BEST | {"r_top": r})) for r in DESIGN["r_top"])
    assert bare == pytest.approx(reference.optimum(0.3)[0], abs=1e-4)
    assert bare > insulated


def test_top_insulation_is_a_tie_at_the_best_design():
    bare, insulated = (score(eq.solve(trough, BEST | {"r_top": r})) for r in DESIGN["r_top"])
    assert bare == pytest.approx(insulated, abs=2e-4)


@pytest.mark.parametrize(
    ("given", "in_si", "hot"),
    [
        ({}, {}, False),
        ({"sigma_opt": "10 mrad"}, {"sigma_opt": 0.01}, False),
        ({"r_PVT_sub": "2e-3 m^2*K/W"}, {"r_PVT_sub": 2e-3}, True),
        ({"I_b": "300 W/m^2", "I_tot": "375 W/m^2"}, {"I_b": 300, "I_tot": 375}, False),
    ],
)
def test_optima(given, in_si, hot):
    objective, design = reference.optimum(0.3, **in_si)
    goal = {"maximize": "eta_el + 0.3*eta_th", "subject_to": ["T_PVT <= 100 degC"]}
    best = eq.optimize(trough, vary=DESIGN, given=given, **goal)
    assert best.objective.m == pytest.approx(objective, abs=0.002)
    assert [best["L_rec"].m, best["L_ap"].m] == pytest.approx([design["L_rec"], design["L_ap"]], rel=0.08)
    # At the defaults a bare and an insulated top are almost equally good, and free convection decides between them.
    assert not given or best["r_top"].m == pytest.approx(design["r_top"], rel=0.08)
    assert (best["T_PVT"].m > 99.99) == hot


def test_the_optimum_of_calise_does_not_fit_and_misses_a_fifth_of_its_light():
    s = eq.solve(trough, {"L_rec": "2 cm", "L_ap": "2.86 m", "r_top": "1e-4 m^2*K/W"})
    assert score(s) == pytest.approx(reference_score(L_rec=0.02, L_ap=2.86, r_top=1e-4), abs=0.002)
    assert s["G_PVT"].m == pytest.approx(reference.intercept(0.02, 2.86) * 2.84 * 10 * 800 * 0.9, rel=1e-4)
    assert any("channel_fits" in warning for warning in s.warnings)


@pytest.mark.parametrize(
    ("model", "word", "fits", "too_small"),
    [(calise, "must fit", "5.2 cm", "5.19 cm"), (trough, "channel_fits", "5.89 cm", "5.88 cm")],
    ids=["calise", "trough"],
)
def test_a_channel_that_does_not_fit_warns(model, word, fits, too_small):
    assert word not in str(eq.solve(model, {"L_rec": fits}).warnings)
    assert word in str(eq.solve(model, {"L_rec": too_small}).warnings)


def test_a_receiver_that_cuts_the_mirror_warns():
    # The focus is 8.9 cm above the vertex, and the apex 11.5 cm below the focus.
    assert "receiver_clears_mirror" in str(eq.solve(trough, {"L_rec": "20 cm", "L_ap": "30 cm"}).warnings)


def test_end_loss_takes_light_and_leaves_the_concentration():
    # At a rim angle of 90 deg, the mean path is a third of the aperture.
    given = {"theta": "45 deg", "rim": "90 deg", "L_ap": "3 m"}
    short, endless = (eq.solve(trough, given | {"L_tube": length}) for length in ("4 m", "1e6 m"))
    for name in ("IAM_th", "IAM_el"):
        assert short[name].m == pytest.approx(0.75 * eq.solve(calise, {"theta": "45 deg"})[name].m)
    assert short["C_PVT"].m == pytest.approx(endless["C_PVT"].m)


def test_cost():
    s = eq.solve(trough)
    assert s["cost"].m == pytest.approx(3067 * 1.2 + 150 * 12 + 200 * 10)
    assert s["cost_per_year"].m == pytest.approx(0.1 * s["cost"].m)


@pytest.mark.parametrize(
    ("surface", "law", "length"),
    [
        ("PVT", ht.Nu_horizontal_cylinder_Churchill_Chu, 0.18 / math.pi),
        ("top", ht.Nu_horizontal_cylinder_Churchill_Chu, 0.18 / math.pi),
        ("conc", ht.Nu_vertical_plate_Churchill, 1.2),
    ],
)
def test_still_air_cools_as_ht_says(surface, law, length):
    s = eq.solve(trough, STILL)
    rise = s[f"T_{surface}"].m - 25
    film = 298.15 + rise / 2
    rho, mu, k, Pr = (PropsSI(name, "T", film, "P", 101e3, "Air") for name in ("D", "V", "L", "Prandtl"))
    Gr = 9.80665 * rise / film * length**3 * (rho / mu) ** 2
    assert s[f"h_c_{surface}"].m == pytest.approx(law(Pr, Gr) * k / length, rel=2e-3)


@pytest.mark.parametrize(
    "given",
    [{}, STILL, NIGHT, NIGHT | STILL, ISOTHERMAL, ISOTHERMAL | {"T_sky": "0 degC"}, NIGHT | STILL | {"T_in": "5 degC"}],
    ids=["day", "still", "night", "still night", "isothermal", "cold sky", "cold water"],
)
def test_energy_closes_and_derivatives_are_finite(given):
    s = eq.solve(trough, given)
    # Receiver and mirror together, which is no single equation of the model.
    gains = s["G_PVT"].m + s["Q_top"].m + s["I_tot"].m * 12 * 0.03
    spent = ("Q_f", "P_gross", "Q_refl", "Q_top_sky", "Q_conv_PVT", "Q_conv_top", "Q_conc_sky", "Q_conv_conc")
    assert sum(s[name].m for name in spent) == pytest.approx(gains, abs=1e-4)
    assert np.isfinite([s.derivative("Q_f", name).m for name in ("w_a", "T_in", "theta", *DESIGN)]).all()


def test_still_air_is_a_smooth_point():
    # A finite second derivative makes the first one grow in proportion to the wind.
    derivatives = [eq.solve(trough, {"w_a": f"{w} m/s"}).derivative("Q_f", "w_a").m for w in (0, 1e-3, 2e-3)]
    assert derivatives[0] == pytest.approx(0, abs=1e-12)
    assert derivatives[2] == pytest.approx(2 * derivatives[1], rel=1e-3)


def test_what_no_longer_applies_is_gone_and_calise_keeps_it():
    assert set(calise.errata) - set(trough.errata) == {"shadow", "laminar_wind"}
    assert not calise.limits
    with pytest.raises(eq.ModelError, match="shading"):
        eq.solve(trough, {"shading": 0})
