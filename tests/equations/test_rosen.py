import numpy as np
import pytest
from fluids import square_edge_screen
from reference import rosen as reference

import eqmodel as eq


@pytest.fixture(scope="module")
def model():
    return eq.load("rosen")


@pytest.mark.parametrize("fins", [0, 24])
def test_values_of_an_independent_implementation(model, fins):
    s, expected = eq.solve(model, {"n_fin": f"{fins} 1/m"}), reference.solve(n_fin=fins)
    assert s["T_pm"].m_as("K") == pytest.approx(expected["T_pm"], abs=0.1)
    assert s["T_fo"].m_as("K") == pytest.approx(expected["T_fo"], abs=0.02)
    assert (s["eta_th"].m, s["eta_el"].m) == pytest.approx((expected["eta_th"], expected["eta_el"]), abs=2e-4)


def test_energy_closes(model):
    s = eq.solve(model, {"n_x": 4, "T_in": "50 degC"})
    assert s["Q_f + P_el + Q_loss"].magnitude == pytest.approx(s["Q_abs"].magnitude, rel=1e-10)


def test_the_grid_converges_to_the_closed_form(model):
    solutions = [eq.solve(model, {"n_x": n, "m_f": "0.01 kg/s"}) for n in (20, 40, 80)]
    errors = np.array([abs(s["T_fo - (M_1 + M_2 + S)"].magnitude) for s in solutions])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx([2, 2], abs=0.25)


def test_derive_gives_the_two_exponentials(model):
    found = eq.derive(model, "T_f2", keep=["h_rg2s", "h_rg1g2", "h_rpg1", "h_rps2", "eta_el"], steps=True)
    assert str(found.result).count("exp(") == 2


def test_the_closed_form_is_proved_and_its_misprint_refuted(model):
    statuses = {name: verdict.status for name, verdict in eq.verify(model).items()}
    assert all(statuses[f"eq{number}"] == "proved" for number in range(14, 23))
    assert {status for name, status in statuses.items() if name.endswith("printed")} == {"refuted"}


@pytest.mark.parametrize("fins", [0, 24])
def test_overall_efficiency_counts_electricity_per_collector_area(model, fins):
    s = eq.solve(model, {"n_fin": f"{fins} 1/m"})
    assert s["eta_area"].m == pytest.approx(s["P_el"].m / 800)
    assert s["eta_total"].m == pytest.approx(reference.solve(n_fin=fins)["eta_total"], abs=4e-4)


@pytest.mark.parametrize(
    ("given", "broken"),
    [
        ({}, []),
        ({"n_fin": "0 1/m"}, []),
        ({"n_fin": "0 1/m", "H_2": "2 cm"}, []),
        ({"H_2": "2.5 cm"}, ["fins_fit"]),
        ({"H_2": "2 cm"}, ["fins_fit"]),
        ({"w_fin": "5 cm"}, ["fins_apart"]),
    ],
    ids=str,
)
def test_fins_must_fit_their_channel(model, given, broken):
    s = eq.solve(model, given)
    assert len(s.warnings) == len(broken)
    assert all(name in warning for name, warning in zip(broken, s.warnings, strict=True))
    assert np.isfinite(s["P_fan"].m)


@pytest.mark.parametrize("given", [{"n_fin": "0 1/m"}, {"H_fin": "0 m"}], ids=str)
def test_no_fins_have_no_drag(model, given):
    assert eq.solve(model, given)["dp_fin"].m == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("opening", [0.2, 0.4, 0.6])
def test_a_lone_fin_against_blevins_table_for_sharp_edged_plates(model, opening):
    s = eq.solve(model, {"n_fin": "1 1/m", "H_fin": f"{0.03 * (1 - opening)} m"})
    head = (0.06 / 0.03) ** 2 / (2 * 1.18)
    assert s["dp_fin"].m == pytest.approx(square_edge_screen(opening) * head, rel=0.1)


@pytest.mark.parametrize(("gap", "factor"), [(0.001, 1.4), (0.005, 2)])
def test_the_row_of_fins_is_a_little_below_vermes_law_for_labyrinth_seals(model, gap, factor):
    # As given in the LabyrinthSeal of ROSS, for small pressure drops and teeth with a discharge coefficient of 0.66.
    carried_over = 8.52 / ((1 / 24 - 0.001) / gap + 7.23)
    seal = (1 + 23 * (1 - carried_over)) * (0.06 / (0.66 * gap)) ** 2 / (2 * 1.18)
    s = eq.solve(model, {"H_2": f"{0.025 + gap} m"})
    assert seal / factor < s["dp_fin"].m < seal
    assert s["P_fan"].m == pytest.approx(0.06 * s["dp_1 + dp_2 + dp_fin"].m / (1.18 * 0.5))


def test_the_optimum_leaves_a_gap_and_beats_its_neighbours(model):
    vary = {"m_f": ("0.01 kg/s", "0.3 kg/s"), "H_2": ("2.5 cm", "10 cm")}
    best = eq.optimize(model, maximize="Ex_net", vary=vary, subject_to=["Re_1 >= 2300"], starts=1)
    assert best["H_2"].m > 0.028
    for factor in (0.95, 1.05):
        assert eq.solve(model, {"m_f": best["m_f"], "H_2": factor * best["H_2"]})["Ex_net"] < best["Ex_net"]


def test_departures_have_their_kinds(model):
    kinds = {name: erratum.kind for name, erratum in model.errata.items() if erratum.kind != "slip"}
    assert kinds == {"convection": "choice", "fin_drag": "choice"}


def test_the_rises_that_table_3_implies_follow_from_eq_24(model):
    rises = np.array([0.48, 0.55]) * 800 / (0.06 * 1005)
    assert "{:.2f} and {:.2f} K".format(*rises) in model.errata["air_rise"].why
