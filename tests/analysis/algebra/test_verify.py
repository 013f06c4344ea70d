import math
import random

import pytest
import sympy as sp

import eqmodel as eq


def removal_factor(model):
    units = model["F_prime"] * model["U_L"] * model["W"] * model["L"] / (model["m"] * model["c"])
    return sp.Eq(model["F_R"], model["F_prime"] * (1 - sp.exp(-units)) / units)


def fin_efficiency(model):
    mL = sp.sqrt(2 * model["h"] / (model["k"] * model["w"])) * model["L"]
    return sp.Eq(model["eta"], sp.tanh(mL) / mL)


def test_textbook_formulas_are_proved(flat_collector, fin):
    assert eq.verify(flat_collector, removal_factor(flat_collector)).status == "proved"
    assert eq.verify(fin, fin_efficiency(fin)).status == "proved"


def test_a_balance_without_a_closed_form_still_proves_what_follows_from_it(plate):
    assert eq.verify(plate, "loss = alpha*G").status == "proved"
    verdict = eq.verify(eq.load("calise"), "G_PVT + Q_top = Q_f + P_gross + Q_loss")
    assert (verdict.status, verdict.reason) == ("proved", "as an identity from receiver")


def test_what_holds_at_the_declared_values_alone_is_refuted(plate):
    verdict = eq.verify(plate, "loss = 760 W/m^2")
    assert verdict.status == "refuted"
    loss = eq.solve(plate, verdict.counterexample)["loss"].magnitude
    assert abs(loss - 760) / max(loss, 760) == pytest.approx(verdict.error)


def test_an_assumption_narrows_a_claim(plate):
    assert eq.verify(plate, "loss = G").status == "refuted"
    assert eq.verify(plate, "loss = G", assume={"alpha": 1}).status == "proved"


def test_a_wrong_dimension_refutes(plate):
    verdict = eq.verify(plate, sp.Eq(plate["loss"], plate["G"] * plate["T"]))
    assert (verdict.status, verdict.reason[:12]) == ("refuted", "by dimension")


def test_numerical_agreement_is_not_called_a_proof():
    model = eq.Model("m")
    a = model.parameter("a", 0.5, bounds=(0.1, 0.9))
    x = model.variable("x", "")
    model.equation("e", sp.Eq(x, sp.asin(a) + sp.acos(a)))
    verdict = eq.verify(model, sp.Eq(x, sp.pi / 2))
    assert verdict.status == "agrees"
    assert verdict.error < 1e-12
    assert "no proof" in verdict.reason


def test_an_error_too_small_to_see_is_refuted_exactly(plate):
    verdict = eq.verify(plate, sp.Eq(plate["loss"], plate["alpha"] * plate["G"] * (1 + 1e-12)))
    assert (verdict.status, verdict.error) == ("refuted", pytest.approx(1e-12, rel=1e-3, abs=0))


def test_a_misprint_in_the_open_circuit_voltage_is_an_approximation():
    model = eq.Model("cell")
    I_L, I_0, V_t = (model.parameter(*each) for each in (("I_L", "5 A"), ("I_0", "1e-10 A"), ("V_t", "26 mV")))
    V = model.variable("V", "V", guess="0.6 V")
    model.equation("open circuit", sp.Eq(I_L, I_0 * (sp.exp(V / V_t) - 1)))
    assert eq.verify(model, "V = V_t*log(I_L/I_0 + 1)").status == "proved"
    verdict = eq.verify(model, "V = V_t*log(I_L/I_0 - 1)")
    assert verdict.status == "refuted" and "approximation" in verdict.reason
    assert verdict.error == pytest.approx(2 / 5e10 / math.log(5e10), rel=1e-3, abs=0)


def test_a_derivative_by_a_parameter_that_is_assumed():
    model = eq.Model("generator")
    E, R, R_L = (model.parameter(*each, bounds=(0, None)) for each in (("E", "9 V"), ("R", "2 ohm"), ("R_L", "5 ohm")))
    I = model.variable("I", "A")
    model.equation("loop", sp.Eq(E, I * (R + R_L)))
    model.define("P", "W", I**2 * R_L)
    assert eq.verify(model, "diff(P, R_L) = 0", assume={"R_L": "R"}).status == "proved"
    assert eq.verify(model, "diff(P, R_L) = E**2/R**2", assume={"R_L": "0 ohm"}).status == "proved"
    assert eq.verify(model, "diff(P, R_L) <= 0", assume={"R_L": "2*R"}).status == "proved"
    verdict = eq.verify(model, "diff(P, R_L) = 0", assume={"R_L": "2*R"})
    assert (verdict.status, set(verdict.counterexample)) == ("refuted", {"E", "R"})


def test_a_claim_that_fails_on_one_side_of_zero_is_refuted():
    model = eq.Model("m")
    a = model.parameter("a", 0.5, bounds=(-1, 1))
    x = model.variable("x", "")
    model.equation("e", sp.Eq(x, sp.sqrt(a**2)))
    assert eq.verify(model, sp.Eq(x, a)).status == "refuted"


def mutants(model, claim, draw):
    """A sign, a swapped symbol, a factor 1.001, and N - 1 for an exponent N."""
    rhs = claim.rhs
    sums = sorted(rhs.atoms(sp.Add), key=str)
    if sums:
        total = draw.choice(sums)
        yield rhs.xreplace({total: total - 2 * draw.choice(total.as_ordered_terms())})
    names = sorted(symbol.name for symbol in rhs.free_symbols if model.symbols[symbol.name].kind != "size")
    old = model.symbols[draw.choice(names)]
    alike = [e for e in model.symbols.values() if e.kind == "parameter" and e.unit.dimension == old.unit.dimension]
    if others := [entry for entry in alike if entry.name not in (old.name, "beta_0")]:
        yield rhs.xreplace({old.symbol: draw.choice(others).symbol})
    yield 1.001 * rhs
    for power in sorted(rhs.atoms(sp.Pow), key=str):
        if "N" in model and power.exp == model["N"]:
            yield rhs.xreplace({power: power.base ** (power.exp - 1)})


def test_every_mutant_of_a_textbook_formula_is_refuted(flat_collector, fin):
    for model, claim in ((flat_collector, removal_factor(flat_collector)), (fin, fin_efficiency(fin))):
        for mutant in mutants(model, claim, random.Random(1)):
            assert eq.verify(model, sp.Eq(claim.lhs, mutant)).status == "refuted", mutant


def test_every_mutant_of_the_collector_formulas_is_refuted():
    model, draw, count = eq.load("tripathi"), random.Random(2), 0
    for name in ("eq7", "outlet_exact", "eq5", "U_Lm", "F_Rm", "AFRtau_1"):
        claim = model.claims[name]
        for mutant in mutants(model, claim.equation, draw):
            verdict = eq.verify(model, sp.Eq(claim.equation.lhs, mutant), assume=claim.assume)
            assert verdict.status == "refuted", (name, mutant)
            count += 1
    assert count >= 18


def test_the_exit_status_tells_an_expected_refutation_from_a_surprise(run, tmp_path):
    path = tmp_path / "m.py"
    head = """import sympy as sp, eqmodel as eq
model = eq.Model("m")
a, x = model.parameter("a", 3.0), model.variable("x", "")
model.equation("e", sp.Eq(2 * x, a))
model.erratum("slip", printed="x = a", used="x = a/2", why="The 2 was lost.")
"""
    for claim, status in [
        ("x, a / 2)", 0),
        ("x, a)", 1),
        ("x, a), erratum='slip'", 0),
        ("x, a / 2), erratum='slip'", 1),
    ]:
        path.write_text(f"{head}model.claim('c', sp.Eq({claim})")
        assert run("verify", path).status == status, claim
    assert run("verify", path, "x = a/2").status == 0
    assert run("verify", path, "x = a/").status == 2
    assert run("verify", path, "x <= a").status == 1


def test_a_balance_is_proved_without_an_attempt_to_solve_its_deep_definitions():
    model = eq.Model("deep")
    a, T = model.parameter("a", 0.3, bounds=(0, 1)), model.variable("T", "", guess=1)
    level = T
    for number in range(7):
        level = model.define(f"u_{number}", "", sp.tanh(a * level) / (2 + level**2) + sp.exp(-level))
    model.equation("balance", sp.Eq(T, 1 + level))
    assert eq.verify(model, "T - u_6 = 1", time_limit=5).status == "proved"
    assert eq.verify(model, "T - u_5 = 1", time_limit=5).status == "refuted"
