"""The numerical evidence for a verdict: its span of time, its place, other roots and models without a solution."""

import json
import math
import re
import time

import pytest
import sympy as sp
from scipy import stats
from scipy.integrate import solve_ivp
from textbook import declare

import eqmodel as eq

k = eq.constant
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def span(verdict):
    """The end of the span of time that a verdict states, in seconds."""
    value, unit = re.match(r"t from .+? to (\S+) (\w+)", verdict.assumptions[-1]).groups()
    return float(value) * SECONDS[unit]


def heated(source, **more):
    """A body with a time constant of 1e5 s."""
    model, s = declare(C="1 MJ/K", G="2 kW", UA="10 W/K", T_a="20 degC", **more)
    T, t = model.variable("T", "degC"), model.time()
    gain = model.define("gain", "W", s.G * source(s, t))
    model.equation("balance", sp.Eq(s.C * T.diff(t), gain - s.UA * (T - s.T_a)))
    return model


def sunny():
    return heated(lambda s, t: sp.Max(0, sp.sin(2 * sp.pi * t / k("24 h"))))


def lag():
    model, s = declare(tau="10 s", T_m="20 degC", a="5 delta_degC", w="0.3 1/s")
    T, t = model.variable("T", "degC"), model.time()
    model.equation("lag", sp.Eq(s.tau * T.diff(t), s.T_m + s.a * sp.cos(s.w * t) - T))
    return model


def tank():
    model, s = declare(tau="2e5 s", tau_s="5 s", T_a="20 degC")
    T, T_s, t = model.variable("T", "degC"), model.variable("T_s", "degC"), model.time()
    model.equation("tank", sp.Eq(s.tau * T.diff(t), s.T_a - T))
    model.equation("sensor", sp.Eq(s.tau_s * T_s.diff(t), T - T_s))
    return model


HOT = {"T": "60 degC", "T_s": "60 degC"}


def slab():
    model, s = declare(alpha="1e-6 m^2/s", L="10 cm", theta="50 delta_degC", T_s="20 degC")
    x = model.coordinate("x", s.L)
    T = model.variable("T", "degC", over=x)
    model.equation("conduction", sp.Eq(T.diff(model.time()), s.alpha * T.diff(x, 2)))
    model.boundary("left", sp.Eq(T.subs(x, 0), s.T_s))
    model.boundary("right", sp.Eq(T.subs(x, s.L), s.T_s))
    return model


MODE = {"T": "T_s + theta*sin(pi*x/L)"}


def test_a_forced_model_has_no_steady_state():
    with pytest.raises(eq.ModelError, match=r"balance, which depends on the time.*initial"):
        eq.verify(sunny(), "T <= T_a")
    with pytest.raises(eq.ModelError, match=r"lag, which depends on the time.*initial"):
        eq.derive(lag(), "T")


def test_what_does_not_rest_on_the_forcing_keeps_its_steady_state():
    model = tank()
    y = model.variable("y", "degC")
    model.equation("driven", sp.Eq(y, model["T"] + k("1 delta_degC") * sp.sin(model["t"] / model["tau"])))
    verdict = eq.verify(model, "T_s = T_a")
    assert (verdict.status, verdict.assumptions) == ("proved", ["steady state"])
    with pytest.raises(eq.ModelError, match="initial"):
        eq.verify(model, "y = T_a")
    assert eq.verify(lag(), "T = T_m", assume={"a": 0}).status != "refuted"


def test_forcing_at_a_boundary_is_found():
    model = slab()
    model.redefine("left", sp.Eq(model["T"].subs(model["x"], 0), model["T_s"] + model["t"] * k("1 K/s")))
    with pytest.raises(eq.ModelError, match="left, which depends on the time"):
        eq.verify(model, "T = T_s")


def test_a_forced_model_is_followed_from_its_initial_values():
    verdict = eq.verify(sunny(), "T <= T_a", initial={"T": "T_a"})
    assert verdict.status == "refuted"
    verdict = eq.verify(model := sunny(), model["T"] <= k("80 degC"), initial={"T": "T_a"})

    def rate(t, T):
        return (2000 * max(0, math.sin(2 * math.pi * t / 86400)) - 10 * (T - 20)) / 1e6

    run = solve_ivp(rate, (0, 1e6), [20.0], events=lambda t, T: T[0] - 80, rtol=1e-9, max_step=600)
    assert verdict.place["t"].m_as("s") == pytest.approx(run.t_events[0][0], rel=2e-3)


def test_the_slowest_mode_is_sampled():
    verdict = eq.verify(model := tank(), model["T"] >= k("55 degC"), initial=HOT)
    assert verdict.status == "refuted"
    assert verdict.place["t"].m_as("s") == pytest.approx(2e5 * math.log(40 / 35), rel=5e-3)
    assert "t = 7.4" in verdict.reason
    assert span(verdict) >= 5 * 2e5
    assert json.loads(json.dumps(verdict.to_dict()))["place"]["t"]["unit"] == "s"
    assert eq.solve(model, verdict.counterexample)["T"].m == pytest.approx(20)


def test_a_bound_that_is_approached_is_not_refuted():
    verdict = eq.verify(model := tank(), model["T_s"] > model["T_a"], initial=HOT, assume={"T_a": "20 degC"})
    assert verdict.status != "refuted"
    assert eq.verify(model, model["T"] < k("60 degC"), initial=HOT).place["t"].m == 0


@pytest.mark.parametrize(
    "source",
    [
        lambda s, t: sp.Piecewise((1, t > s.t_on), (0, True)),
        lambda s, t: sp.Piecewise((1, (t > s.t_on) & (t < s.t_on + k("1 min"))), (0, True)),
        lambda s, t: (1 + sp.tanh((t - s.t_on) / k("1 min"))) / 2,
        lambda s, t: eq.lookup([0, 1, 1.001], [0, 0, 1])(sp.Min(t / s.t_on, 1.001)),
    ],
)
def test_a_late_switch_is_passed(source):
    verdict = eq.verify(heated(source, t_on="3000 d"), "T <= T_a", initial={"T": "T_a"})
    assert verdict.status == "refuted"
    assert verdict.place["t"].m_as("d") == pytest.approx(3000, rel=1e-3)


def test_a_switch_in_the_claim_is_passed():
    model = heated(lambda s, t: 0)
    wrong = sp.Piecewise((k("1 delta_degC"), abs(model["t"] - k("3000 d")) < k("1 h")), (0, True))
    verdict = eq.verify(model, sp.Eq(model["T"], model["T_a"] + wrong), initial={"T": "T_a"})
    assert verdict.place["t"].m_as("d") == pytest.approx(3000, abs=1 / 24)


def test_a_state_that_only_drifts_is_followed():
    model, s = declare(C="1 GJ/K", Q="10 W")
    T = model.variable("T", "degC")
    model.equation("balance", sp.Eq(s.C * T.diff(model.time()), s.Q))
    verdict = eq.verify(model, k("100 degC") >= T, initial={"T": "20 degC"})
    assert verdict.place["t"].m_as("s") == pytest.approx(80 * 1e8, rel=1e-2)


def test_the_delays_of_a_chain_add_up():
    model, s = declare(tau="100 s")
    i, t = model.series("i", model.size("N", 40)), model.time()
    u = model.variable("u", "", over=i)
    model.equation("first", sp.Eq(s.tau * u.subs(i, 1).diff(t), 1 - u.subs(i, 1)))
    model.equation("next", sp.Eq(s.tau * u.subs(i, i + 1).diff(t), u - u.subs(i, i + 1)))
    verdict = eq.verify(model, u.subs(i, model["N"]) <= 0.9, initial={"u": 0}, assume={"N": 40})
    assert verdict.place["t"].m_as("s") == pytest.approx(stats.gamma.ppf(0.9, 40, scale=100), rel=1e-3)


def test_a_periodic_solution_agrees_and_a_small_error_is_refuted():
    wave = "(cos(w*t) + w*tau*sin(w*t) - {}*exp(-t/tau))/(1 + (w*tau)**2)"
    assert eq.verify(lag(), f"T = T_m + a*{wave.format(1)}", initial={"T": "T_m"}).status != "refuted"
    assert eq.verify(lag(), f"T = T_m + a*{wave.format(1.01)}", initial={"T": "T_m"}).status == "refuted"


def test_a_run_ends_where_the_solution_does():
    model, s = declare(c="1 1/s", y_0=2.0)
    y = model.variable("y", "", guess=1)
    model.equation("emptying", sp.Eq(y * y.diff(model.time()), -s.c))
    verdict = eq.verify(model, "sin(y) <= y + y_0*cos(y)**2", initial={"y": "y_0"}, assume={"y_0": 2, "c": "1 1/s"})
    assert verdict.status == "agrees"
    assert span(verdict) == pytest.approx(2, rel=1e-3)
    assert "cannot be continued" in verdict.assumptions[-1]


def test_a_proof_in_time_states_no_span():
    verdict = eq.verify(heated(lambda s, t: 1), "T = T_a + G/UA*(1 - exp(-UA*t/C))", initial={"T": "T_a"})
    assert (verdict.status, verdict.assumptions) == ("proved", ["T = T_a at t = 0"])


def test_derivatives_and_initial_values_in_a_claim():
    model, initial = heated(lambda s, t: 1), {"T": "T_a"}
    T, t, G = model["T"], model["t"], model["G"]
    rise = (1 - sp.exp(-model["UA"] * t / model["C"])) / model["UA"]
    for left, right in [(sp.Derivative(T, G), rise), (T - T.subs(t, 0), G * rise), (T.diff(t), G * rise.diff(t))]:
        assert eq.verify(model, sp.Eq(left, right), initial=initial).status != "refuted"
        assert eq.verify(model, sp.Eq(left, 1.01 * right), initial=initial).status == "refuted"


def test_a_field_is_followed_through_its_slowest_mode():
    claim = "T = T_s + theta*sin(pi*x/L)*exp(-{}*pi**2*alpha*t/L**2)"
    assert eq.verify(slab(), claim.format(1), initial=MODE).status != "refuted"
    assert eq.verify(slab(), claim.format(1.01), initial=MODE).status == "refuted"
    verdict = eq.verify(slab(), "T >= T_s + theta*sin(pi*x/L)/2", initial=MODE)
    assert verdict.place["t"].m_as("s") == pytest.approx(math.log(2) * 1e4 / math.pi**2, rel=1e-2)
    assert 0 < verdict.place["x"].m_as("m") < 0.1
    assert "x = " in verdict.reason


def test_the_error_of_a_grid_is_no_counterexample():
    """After a step at its faces, a polynomial overshoots the slab's initial temperature."""
    assume = {"theta": "50 delta_degC"}
    assert eq.verify(slab(), "T <= T_s + theta", initial={"T": "T_s + theta"}, assume=assume).status != "refuted"


def test_the_time_limit_holds_for_a_run_of_many_periods():
    model, start = heated(lambda s, t: abs(sp.sin(t * k("314 1/s")))), time.monotonic()
    try:
        verdict = eq.verify(model, model["T"] <= model["T_a"] + k("50 delta_degC"), initial={"T": "T_a"}, time_limit=2)
    except eq.SolveError:
        pass
    else:
        assert verdict.status == "refuted" or "too short for the slowest mode" in verdict.assumptions[-1]
    assert time.monotonic() - start < 15


def test_a_counterexample_names_the_unit_of_a_series():
    model, s = declare(a=2.0)
    i = model.series("i", model.size("N", 5))
    u = model.variable("u", "", over=i)
    model.equation("each", sp.Eq(u, s.a * i))
    verdict = eq.verify(model, "u <= 4*a")
    assert verdict.place["i"].m == 5
    assert "i = 5" in verdict.reason


def load(**bounds):
    model, s = declare(E="12 V", R="1 ohm", P="20 W")
    current = model.variable("I", "A", guess="1 A", **bounds)
    model.equation("power", sp.Eq(s.P, (s.E - current * s.R) * current))
    model.define("V", "V", s.E - current * s.R)
    return model


@pytest.mark.parametrize("claim", ["I = (E + sqrt(E**2 - 4*P*R))/(2*R)", "V = (E - sqrt(E**2 - 4*P*R))/2"])
def test_another_root_is_told_and_not_repaired(claim):
    verdict = eq.verify(load(), claim)
    assert (verdict.status, verdict.repairs) == ("refuted", [])
    assert verdict.reason.endswith("another solution of the equations")
    assert "I = 10 A lies outside its bounds" in eq.verify(load(bounds=(0, "6 A")), claim).reason


def test_a_misprint_is_not_another_root():
    verdict = eq.verify(load(), "I = (E - sqrt(E**2 - 2*P*R))/(2*R)")
    assert verdict.status == "refuted"
    assert "another" not in verdict.reason


@pytest.mark.parametrize("positive", [abs, lambda value: sp.Max(value, 0)])
def test_a_claim_along_a_coordinate_must_be_real(positive):
    model, s = declare(a=3.0, b=1.0, L="1 m")
    x = model.coordinate("x", s.L)
    u = model.variable("u", "", over=x)
    model.equation("slope", sp.Eq(s.L * u.diff(x), sp.sqrt(positive(s.a - s.b))))
    model.boundary("start", sp.Eq(u.subs(x, 0), 0))
    verdict = eq.verify(model, "u = sqrt(a - b)*x/L")
    assert verdict.status == "refuted"
    assert verdict.counterexample["a"] < verdict.counterexample["b"]
    assert "no real value" in verdict.reason


def test_a_bound_on_an_unknown_is_no_premise():
    model, s = declare(Q="1 kW", T_h="350 K", T_c="300 K")
    S = model.variable("S", "W/K", bounds=(0, None))
    model.equation("entropy", sp.Eq(S, s.Q / s.T_h - s.Q / s.T_c))
    verdict = eq.verify(model, "S >= 0")
    assert verdict.status == "refuted"
    assert f"S = {1000 / 350 - 1000 / 300:.3g} W/K lies outside its bounds" in verdict.reason


def test_nothing_follows_from_a_model_without_a_solution():
    model, s = declare(C="1 kJ/K", Q="10 W")
    T = model.variable("T", "K")
    model.equation("balance", sp.Eq(s.C * T.diff(model.time()), s.Q))
    with pytest.raises(eq.SolveError, match="has no solution"):
        eq.verify(model, "Q*T = 2*Q*T")
    model, s = declare(a=1.0)
    y = model.variable("y", "")
    model.equation("square", sp.Eq(y**2 + s.a**2, -1, evaluate=False))
    with pytest.raises(eq.SolveError, match="has no solution"):
        eq.verify(model, "y**2 = -1 - a**2")


def test_an_initial_value_may_be_given_for_a_defined_quantity():
    model, s = declare(tau="500 s", T_a="20 degC", d="30 delta_degC")
    T = model.variable("T", "degC")
    model.equation("cooling", sp.Eq(s.tau * T.diff(model.time()), s.T_a - T))
    model.define("excess", "delta_degC", T - s.T_a)
    claims = ("excess = d*exp(-t/tau)", "excess = d*exp(-2*t/tau)")
    assert [eq.verify(model, claim, initial={"excess": "d"}).status for claim in claims] == ["proved", "refuted"]
