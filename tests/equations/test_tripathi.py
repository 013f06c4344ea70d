import math

import numpy as np
import pytest
import sympy as sp
from reference import tripathi as reference

import eqmodel as eq

SUN = {"I_b": "700 W/m^2"}
LOSSLESS = {"U_tca": "0 W/(m^2*K)", "U_tpa": "0 W/(m^2*K)", "beta_0": "0 1/K"}


@pytest.fixture(scope="module")
def model():
    return eq.load("tripathi")


@pytest.mark.parametrize(
    ("given", "in_si"),
    [({}, {}), ({"beta_0": "0 1/K"}, {"beta_0": 0}), ({"pv_fraction": 0.75}, {"pv_fraction": 0.75})],
)
def test_values_of_an_independent_implementation(model, given, in_si):
    solution, expected = eq.solve(model, SUN | given), reference.solve(I_b=700, **in_si)
    assert solution["T_foN"].m_as("K") == pytest.approx(expected["T_foN"], abs=0.02)
    for name in ("Ex_th", "P_el", "Ex_total", "Ex_total_printed"):
        assert solution[name].m_as("W") == pytest.approx(expected[name], abs=0.4)


def test_derived_coefficients_match_the_papers_table(model):
    solution = eq.solve(model)
    for name, value in {"PF_1": 0.3782, "PF_c": 0.9842, "U_L1": 3.47, "U_Lm": 7.87, "PF_2": 0.9512}.items():
        assert solution[name].magnitude == pytest.approx(value, rel=1e-3)


def test_the_closed_form_reads_like_eq_7_and_equals_the_solution_collector_by_collector(model):
    found = eq.derive(model, "T_foN", steps=True, time_limit=60)
    assert found.to_dict()["groups"].keys() >= {"K_p", "F_Rm", "U_Lm"}
    assert str(found.general) == "B_e*(1 - K_e**N)/(1 - K_e) + K_e**N*T_fi"
    assert any("recurrence" in title for title, _ in found.steps)
    compare_by_count(model, found, {}, (1, 2, 3, 7, 20, 50))
    compare_by_count(model, found, LOSSLESS, (1, 7, 50))


def compare_by_count(model, found, given, counts):
    values = {e.symbol: e.value for e in model.symbols.values() if e.kind == "parameter"}
    values |= {model[name]: 0.0 for name in given}
    for count in counts:
        known = {symbol: sp.Rational(str(value)) for symbol, value in values.items()} | {model["N"]: count}
        for group, value in found.groups.items():
            exact = value.xreplace(known)
            known[group] = exact if exact.is_Rational else exact.evalf(30)
        solved = eq.solve(model, given | {"N": count})["T_foN"].m_as("K")
        assert float(found.result.xreplace(known)) == pytest.approx(solved, rel=1e-9)


def test_without_losses_all_absorbed_light_is_heat_or_power(model):
    s = eq.solve(model, LOSSLESS)
    absorbed = s["N*((S_c + S_p)*A_rm + S_pc*A_rc)"].m_as("W")
    assert s["Q_u + P_el"].m_as("W") == pytest.approx(absorbed, rel=1e-9)


@pytest.mark.parametrize("fraction", [0, 1])
def test_a_section_may_have_no_length(model, fraction):
    outlets = [eq.solve(model, {"pv_fraction": f})["T_foN"].magnitude for f in (fraction, abs(fraction - 1e-7))]
    assert math.isclose(*outlets, abs_tol=1e-4)


def test_values_per_collector(model):
    outlets = eq.solve(model, {"N": 5})["T_fo"].magnitude
    assert outlets.shape == (5,)
    assert np.all(np.diff(outlets) > 0)
    assert eq.solve(model, {"N": 3})["T_foN"].magnitude == pytest.approx(outlets[2], rel=1e-10)


def test_printed_forms_are_refuted_and_corrected_ones_proved(model):
    verdicts = eq.verify(model)
    for name, verdict in verdicts.items():
        assert verdict.status == ("refuted" if verdict.claim.erratum else "proved"), name
    assert all(verdicts[name].reason.startswith("by dimension") for name in ("eq2_printed", "eq3_printed"))
    assert "induction" in verdicts["eq7"].reason
    assert "K_p != 1" in verdicts["eq7"].conditions


def excess(solution, claim):
    """How far the paper's side of a claim lies above the model's, in SI units and in % of it."""
    ours, theirs = (solution[side].to_base_units().m for side in (claim.equation.lhs, claim.equation.rhs))
    return theirs - ours, 100 * (theirs / ours - 1)


def test_five_claims_are_approximations_with_the_errors_stated(model):
    close = {name: claim for name, claim in model.claims.items() if claim.departure == "approximation"}
    assert close.keys() == {"eq7_with_eq10", "eq11_any_N", "gamma_printed", "Y_printed", "Z_printed"}
    first, second = (eq.solve(model, {"pv_fraction": fraction}) for fraction in (0.25, 0.75))
    percent = {name: excess(first, claim)[1] for name, claim in close.items()}
    assert all(np.all(np.abs(error) < 0.6) for error in percent.values())
    efficiency, mean = (model.errata[name].error for name in ("same_efficiency", "arithmetic_mean"))
    assert f"within {np.abs(excess(first, close['eq7_with_eq10'])[0]).max():.2g} K" in efficiency
    assert f"low by {-percent['eq11_any_N']:.2g} %" in efficiency
    assert f"gamma is {percent['gamma_printed']:.2g} % high, Y {-percent['Y_printed']:.2g} % low" in mean
    assert f"Z {percent['Z_printed']:.2g} % high" in mean
    assert f"case ii gamma is {excess(second, close['gamma_printed'])[1]:.2g} % high" in mean


@pytest.mark.parametrize(("name", "U_values"), [("tripathi", {}), ("tripathi_wind", reference.appendix_coefficients())])
def test_the_stated_error_of_counting_the_front_twice(name, U_values):
    model = eq.load(name)
    once = model.copy()
    S_p, U_tcp, U_tpa, T_c, T_p, T_f, T_a = (model[n] for n in ("S_p", "U_tcp", "U_tpa", "T_c", "T_p", "T_f", "T_a"))
    front = 1 / (1 / model["U_tca"] + 1 / U_tcp)
    to_water, back = model["F_prime"] * model["h_pf"] * (T_p - T_f), (U_tpa - front) * (T_p - T_a)
    once.redefine("plate", sp.Eq(S_p + U_tcp * (T_c - T_p), to_water + back))
    record = model.errata["upward_loss"]
    assert record.kind == "approximation"
    heats = [reference.solve(front_loss_once=corrected, **U_values)["Q_u"] for corrected in (False, True)]
    for variant, heat in zip((model, once), heats, strict=True):
        assert eq.solve(variant)["Q_u"].m == pytest.approx(heat, abs=1)
        assert f"{heat:.0f} W" in record.error


def test_beta_as_printed_is_a_mistake_and_not_only_the_arithmetic_mean(model):
    assert model.claims["beta_printed"].departure == "slip"
    assert excess(eq.solve(model), model.claims["beta_printed"])[1] > 5


@pytest.mark.parametrize(("name", "fraction", "table"), [("F_Rm", 1, 0.8110), ("F_Rc", 0, 0.8693)])
def test_the_tables_removal_factors_are_for_a_whole_receiver_at_a_lower_flow(model, name, fraction, table):
    assert eq.solve(model, {"pv_fraction": fraction, "m_f": "0.005 kg/s"})[name].m == pytest.approx(table, abs=2e-4)
