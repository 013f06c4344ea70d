import numpy as np
import pytest
import sympy as sp

import eqmodel as eq


@pytest.fixture
def wall():
    model = eq.Model("wall")
    U, A = model.parameter("U", "2 W/(m^2*K)"), model.parameter("A", "3 m^2")
    T, share = model.parameter("T", "70 degC"), model.parameter("share", 1.0, bounds=(0, 1))
    model.equation("loss", sp.Eq(model.variable("Q", "kW"), share**3 * U * A * (T - eq.constant("20 degC"))))
    return model


def test_inputs_are_ranked_by_the_effect_of_a_small_rise(wall):
    found = eq.sensitivity(wall, "Q")
    assert list(found.effects)[:2] == ["share", "T"]
    assert {name: effect.m_as("W") for name, effect in found.effects.items()} == pytest.approx(
        {"share": 9, "T": 6, "U": 3, "A": 3}
    )
    assert found.derivatives["T"].m_as("W/K") == pytest.approx(6)


@pytest.mark.parametrize("T", ["70+-2 degC", "70 degC +- 2 K", "158 ± 3.6 degF", ("70 degC", "2 delta_degC")])
def test_variances_add_and_samples_agree(wall, T):
    found = eq.uncertainty(wall, {"U": "2 W/(m^2*K) +- 3 %", "T": T}, samples=20_000)
    assert found.standard["Q"].m_as("W") == pytest.approx(300 * np.hypot(0.03, 0.04))
    assert found.shares["Q"] == pytest.approx({"U": 0.36, "T": 0.64})
    assert found.sampled["Q"].m_as("W") == pytest.approx(15, rel=0.02)
    assert not found.warnings


def test_samples_are_seeded_and_show_what_first_order_misses(wall):
    first, again, other = (eq.uncertainty(wall, {"share": "0.1+-0.1"}, seed=seed) for seed in (1, 1, 2))
    assert first.sampled == again.sampled != other.sampled
    assert "outside the bounds" in first.warnings[0] and "not linear" in first.warnings[1]


@pytest.mark.parametrize(
    "given", [{"U": "2 W/(m^2*K)"}, {"T": "70+-1"}, {"T": "70 degC+-1 m"}, {"T": "70 degC+-1 %"}, {"share": "1+--1"}]
)
def test_bad_uncertainties(wall, given):
    with pytest.raises(eq.ModelError):
        eq.uncertainty(wall, given)


def test_the_commands(run, tmp_path):
    ran = run("uncertainty", "calise", "--set", "eta_opt=0.9+-0.03", "--show", "G_PVT", "--plot", tmp_path / "u.png")
    assert ran.status == 0 and "288" in ran.out
    ran = run("sensitivity", "calise", "G_PVT", "--json", "--plot", tmp_path / "s.png")
    assert ran.values["d(G_PVT)/d(eta_opt)"] == pytest.approx(12 * 800)


def heater(law):
    model = eq.Model("heater")
    T_set, T_a = model.parameter("T_set", "20 degC"), model.parameter("T_a", "20 degC")
    demand = model.parameter("UA", "100 W/K") * law(T_set - T_a)
    model.equation("balance", sp.Eq(model.variable("Q", "W"), demand))
    return model


@pytest.mark.parametrize(
    ("law", "derivatives"),
    [
        (lambda rise: sp.Max(rise, 0), [100, 0]),
        (lambda rise: sp.Min(rise, 0), [0, -100]),
        (sp.Abs, [100, 100]),
        (eq.lookup(["-5 K", "0 K"], ["-5 K", "0 K"]), [0, -100]),
        (lambda rise: sp.Piecewise((eq.constant("1 K"), rise > 0), (0, True)), [0, 0]),
    ],
)
def test_on_a_kink_the_derivatives_are_those_of_a_rise_and_say_so(law, derivatives):
    with pytest.warns(eq.ValidityWarning, match="kink or a jump in T_set, T_a"):
        found = eq.sensitivity(heater(law), "Q")
    assert [found.derivatives[name].m for name in ("T_set", "T_a")] == pytest.approx(derivatives, abs=1e-6)
    assert "kink" in found.to_dict()["warnings"][-1]
    with pytest.warns(eq.ValidityWarning, match="kink"):
        assert found.solution.derivative("Q", "T_set").m == pytest.approx(derivatives[0], abs=1e-6)


def test_a_smooth_minimum_is_no_kink():
    found = eq.sensitivity(heater(lambda rise: sp.Abs(rise) ** 2.5 / eq.constant("1 K") ** 1.5), "Q")
    assert (found.solution.warnings, found.derivatives["T_set"].m) == ([], pytest.approx(0, abs=1e-9))


def test_at_a_lower_bound_the_derivative_is_that_inside():
    model = eq.Model("night")
    model.define("gain", "", 3 * sp.Max(model.parameter("G", 0, bounds=(0, None)), 0))
    found = eq.sensitivity(model, "gain")
    assert (found.solution.warnings, found.derivatives["G"].m) == ([], pytest.approx(3))


def test_the_derivative_of_an_exchanger_at_equal_capacity_rates():
    """In counterflow at Cr = 1, d eps/d Cr = -NTU^2 / (2 (1 + NTU)^2)."""
    model = eq.Model("counterflow")
    NTU, Cr = model.parameter("NTU", 2), model.parameter("Cr", 1)
    decay = sp.exp(-NTU * (1 - Cr))
    model.define("eps", "", sp.Piecewise((NTU / (1 + NTU), sp.Eq(Cr, 1)), ((1 - decay) / (1 - Cr * decay), True)))
    found = eq.sensitivity(model, "eps")
    assert [found.derivatives[name].m for name in ("Cr", "NTU")] == pytest.approx([-2 / 9, 1 / 9], rel=1e-4)
    assert found.solution.warnings == []
    assert eq.uncertainty(model, {"Cr": "1+-0.01"}).standard["eps"].m == pytest.approx(0.02 / 9, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "derivative"),
    [
        (lambda p: 3 * sp.Max(p, 0) + 3 * sp.Min(p, 0), 3),
        (lambda p: sp.sign(p) * eq.lookup([0, 1, 2], [0, 3, 4])(sp.Abs(p)), 3),
        (lambda p: sp.Piecewise((p / (1 - sp.exp(-p)), sp.Abs(p) > 0), (1, True)), 0.5),
    ],
)
def test_switches_that_meet_without_a_kink(law, derivative):
    model = eq.Model("joined")
    model.define("y", "", law(model.parameter("p", 0)))
    found = eq.sensitivity(model, "y")
    assert (found.solution.warnings, found.derivatives["p"].m) == ([], pytest.approx(derivative, rel=1e-4))
