"""Repairs of misprinted formulas. The expected formulas are those of the textbooks."""

import math

import pytest
import sympy as sp
from textbook_results import MISPRINTS, RESULTS
from textbook_results.numerical import is_same_claim

import eqmodel as eq


def verdict_on(problem, claim=None):
    options = {"assume": problem.assume or None, "initial": problem.initial or None, "time_limit": 8}
    verdict = eq.verify(problem.model, claim or problem.claim, **options)
    assert verdict.status == "refuted"
    return verdict


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("block_on_incline.swapped_function", "cos(theta) in place of sin(theta)"),
        ("sunset_hour_angle.swapped_function", "acos("),
        ("thiele_sphere.swapped_function", "coth(phi) in place of cot(phi)"),
        ("beam_deflection.wrong_integer", "5/384 in place of 5/348"),
        ("beam_deflection.wrong_exponent", "exponent"),
        ("thiele_cylinder.inside_a_function", "2*phi"),
        ("controlled_collector.inside_a_function", "sign"),
        ("efficiency_at_maximum_power.inside_a_function", "the exponent of"),
        ("parallel_flow.lost_brackets", "divided by 1 + C_r"),
        ("lumped_cooling.lost_brackets", "inverted"),
        ("consecutive_reactions.swapped_symbol", "k_1 in place of"),
    ],
)
def test_the_first_repair_is_the_formula_of_the_book(name, change):
    verdict = verdict_on(MISPRINTS[name]())
    assert is_same_claim(MISPRINTS[name].result(), verdict.repairs[0])
    assert change in verdict.to_dict()["repairs"][0]["change"]


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("projectile_range", "R = v_0**2*(1 - exp(-theta))/g"),
        ("projectile_range", "R = v_0**2*theta/g"),
        ("otto_efficiency", "eta = log(r)/(gamma + r)"),
        ("otto_efficiency", "eta = gamma"),
        ("parallel_flow", "eps = NTU/(1 + NTU)"),
        ("parallel_flow", "eps = (1 - exp(-NTU*(1 - C_r)))/(1 - C_r*exp(-NTU*(1 - C_r)))"),
        ("cylindrical_wall", "q = 4*pi*k*(T_1 - T_2)/(1/r_1 - 1/r_2)"),
        ("composite_wall", "q = (T_i - T_o)*(h_i + h_o + k_A/L_A + k_B/L_B)"),
        ("thiele_sphere", "eta = tanh(phi)/phi"),
        ("rc_step", "v = V_0 + (V_s - V_0)*t/(R*C + t)"),
        ("block_on_incline", "a = g*(sin(theta) - mu*cos(theta))"),
    ],
)
def test_a_different_formula_has_no_repair(name, claim):
    assert verdict_on(RESULTS[name](), claim).repairs == []


def defined(formula):
    model = eq.Model("formula")
    for name, value in {"a": 0.7, "b": 0.4, "c": 1.3}.items():
        model.parameter(name, value, bounds=(0, None))
    model.define("y", "", formula(model["a"], model["b"], model["c"]))
    return model


@pytest.mark.parametrize("claim", ["a = b", "y = a", "a*b = a**2", "a + b = a - b", "y*(a - b) = 0", "y*a = y*b"])
def test_no_repair_is_trivial(claim):
    assert eq.verify(defined(lambda a, b, c: c), claim).repairs == []


def test_no_number_is_fitted_to_a_single_point():
    model = defined(lambda a, b, c: a + b)
    assert eq.verify(model, "y = a*c", assume={"a": 1, "b": 2, "c": 5}).repairs == []


@pytest.mark.parametrize("printed", ["0.032*a**0.8*b**0.4", "0.023*a**0.6*b**0.4"])
def test_a_decimal_of_the_dittus_boelter_equation(printed):
    model = defined(lambda a, b, c: 0.023 * a**0.8 * b**0.4)
    repair = eq.verify(model, f"y = {printed}").repairs[0]
    assert float(repair.rhs.subs({model["a"]: 1e4, model["b"]: 5})) == pytest.approx(0.023 * 1e4**0.8 * 5**0.4)


def test_a_misprint_in_one_branch():
    model = defined(lambda a, b, c: sp.Piecewise((a * b, a > b), (a + c, True)))
    a, b, c, y = (model[name] for name in "abcy")
    repair = eq.verify(model, sp.Eq(y, sp.Piecewise((a / b, a > b), (a + c, True)))).repairs[0]
    assert repair.rhs == sp.Piecewise((a * b, a > b), (a + c, True))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("cot", 1 / math.tan(0.7)),
        ("sec", 1 / math.cos(0.7)),
        ("csc", 1 / math.sin(0.7)),
        ("coth", 1 / math.tanh(0.7)),
        ("sech", 1 / math.cosh(0.7)),
        ("csch", 1 / math.sinh(0.7)),
        ("erfc", math.erfc(0.7)),
    ],
)
def test_a_typed_function_is_solved_checked_and_printed(name, value):
    model = defined(lambda a, b, c: getattr(sp, name)(a))
    model.parameter("L", "1 m")
    assert eq.solve(model)["y"].m == pytest.approx(value)
    verdict = eq.verify(model, f"y = {name}(a)")
    assert verdict.status == "proved"
    assert f"{name}(a)" in str(verdict) and name in verdict._repr_markdown_()
    assert "takes a pure number" in eq.verify(model, f"y = {name}(L)").reason
