"""Small models on which a false claim looks true, or a true one false."""

import json
import math

import pytest
import sympy as sp
from textbook import CASES, counterflow, declare, straight_fin, symbols

import eqmodel as eq
from eqmodel.model.model import declarations_of
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.checker.witness import Witness
from eqmodel.symbolic.proofs.driver import prove

k = eq.constant


def at(model, formula, **values):
    known = {e.symbol: values.get(e.name, e.value) for e in model.symbols.values() if e.kind in ("parameter", "size")}
    known |= {model[name]: value for name, value in values.items()}
    return float(formula.subs({symbol: sp.Rational(str(value)) for symbol, value in known.items()}).evalf())


def proved_without_sampling(model, lhs, rhs):
    declared = {entry.name: entry.value for entry in model.symbols.values() if entry.kind == "parameter"}
    return prove(Statement(declarations_of(model), lhs, sp.sympify(rhs)), [Witness(declared)])


def pipe(loss):
    model, s = declare(v="0.5 m/s", U_0="5 W/(m*K)", q="400 W/m", C="40 W/K", L="10 m", T_a="10 degC", T_in="80 degC")
    x = model.coordinate("x", s.L)
    T = model.variable("T", "degC", over=x)
    model.equation("cooling", sp.Eq(s.C * T.diff(x), loss(s, T)))
    model.boundary("inlet", sp.Eq(T.subs(x, 0), s.T_in))
    model.define("T_out", "degC", T.subs(x, s.L))
    return model


def body():
    model, s = declare(C="1 kJ/K", UA="2 W/K", T_a="20 degC", T_0="80 degC")
    T = model.variable("T", "degC")
    model.equation("cooling", sp.Eq(s.C * T.diff(model.time()), -s.UA * (T - s.T_a)))
    return model


def test_a_term_that_is_zero_at_the_declared_values_only():
    model = pipe(lambda s, T: -k("2 W*s/(m^2*K)") * sp.Max(0, s.v - k("4 m/s")) * (T - s.T_a))
    assert at(model, eq.derive(model, "T_out"), v=8) == pytest.approx(283.15 + 70 * math.exp(-2))
    assert eq.verify(model, "T_out = T_in").status == "refuted"
    assert eq.verify(model, "T_out = T_a + (T_in - T_a)*exp(-(2 W*s/(m^2*K))*max(0, v - 4 m/s)*L/C)").status == "proved"


@pytest.mark.parametrize("threshold", ["600 W", "1 GW"])
def test_a_branch_far_from_the_declared_values(threshold):
    model, s = declare(Q="120 W", g="4 W/K", c="0.1 W/K^2")
    dT = model.variable("dT", "delta_degC")
    model.equation("e", sp.Eq(s.Q, s.g * dT + sp.Piecewise((s.c, k(threshold) < s.Q), (0, True)) * dT**2))
    assert eq.verify(model, "dT = Q/g").status == "refuted"


def test_a_narrow_window_and_nested_switches():
    model, s = declare(a=1.0, b=1.0)
    model.define("window", "", sp.Piecewise((1, (s.a > 700) & (s.a < 701)), (0, True)))
    model.define("nested", "", sp.Piecewise((1, (s.a > 1e4) & (s.b < 1e-4)), (0, True)))
    assert [eq.verify(model, f"{name} = 0").status for name in ("window", "nested")] == ["refuted"] * 2


def test_claims_in_time():
    model = body()
    curve = "T = T_a + (T_0 - T_a)*exp(-UA*t/C)"
    for claim in ("exp(-UA*t/C) = 1", curve, "diff(T, t) = 0"):
        with pytest.raises(eq.ModelError, match="initial"):
            eq.verify(model, claim)
    assert eq.verify(model, curve, initial={"T": model["T_0"]}).status == "proved"
    assert eq.verify(model, "exp(-UA*t/C) = 1", initial={"T": "T_0"}).status == "refuted"
    assert eq.verify(model, curve.replace("-UA", "-1.01*UA"), initial={"T": "T_0"}).status == "refuted"
    assert at(model, eq.derive(model, "T", initial={"T": "70 degC"}), t=500) == pytest.approx(293.15 + 50 / math.e)


def test_an_oscillator_from_its_place_and_speed():
    model, s = declare(w="2 1/s", x_0="1 m")
    x, t = model.variable("x", "m"), model.time()
    model.equation("spring", sp.Eq(x.diff(t, 2), -(s.w**2) * x))
    assert eq.verify(model, "x = x_0*cos(w*t)", initial={x: s.x_0, x.diff(t): 0}).status == "proved"


@pytest.mark.parametrize("declared", [0, 2])
def test_a_branch_on_an_equality(declared):
    model, s = declare(m=declared, NTU=3.0)
    model.define("Nu", "", sp.Piecewise((3.66, sp.Eq(s.m, 0)), (10 * s.NTU, True)))
    assert eq.verify(model, "Nu = 10*NTU").status == "refuted"


def test_a_root_follows_the_bounds():
    model, s = declare(P="8 W", R="2 ohm")
    I = model.variable("I", "A", bounds=(0, None))
    model.equation("e", sp.Eq(s.P / I, I * s.R))
    assert at(model, eq.derive(model, "I")) == 2
    assert eq.verify(model, "I = sqrt(P/R)").status == "proved"
    assert eq.verify(model, "I = -sqrt(P/R)").status == "refuted"


def test_a_derivative_where_the_formula_has_a_special_case():
    model = pipe(lambda s, T: s.q - s.U_0 * (T - s.T_a))
    assert at(model, eq.derive(model, "T_out", by="U_0"), U_0=0) == pytest.approx(-30)
    assert at(model, eq.derive(model, "T_out"), U_0=0) == pytest.approx(353.15 + 100)


def test_a_claim_that_sympy_has_decided(plate):
    with pytest.raises(eq.ModelError, match="collapsed"):
        eq.verify(plate, sp.Eq(plate["T"].diff(plate["G"]), 0))
    assert eq.verify(plate, "diff(T, G) = 0").status == "refuted"


def test_rounding_and_overflow_refute_nothing():
    assert eq.verify(counterflow(), "Q = UA*(d1 - d2)/log(d1/d2)").status == "proved"
    model, s = declare(b=200.0, G="800 W", T_a="20 degC")
    T, net = model.variable("T", "degC"), model.variable("net", "W")
    loss = k("5.1e-8 W/K^4") * (T**4 - s.T_a**4) + k("3 W/K") * (T - s.T_a)
    model.equation("rest", sp.Eq(net, s.G - loss))
    model.equation("balance", sp.Eq(s.G, loss))
    assert eq.verify(model, "net = 0").status == "proved"
    assert eq.verify(model, "tanh(b) = sinh(b)/cosh(b)").status == "proved"


def test_a_line_and_a_parabola():
    line = pipe(lambda s, T: s.q)
    assert eq.derive(line, "T_out") == line["T_in"] + line["L"] * line["q"] / line["C"]
    model, s = declare(q="1e5 W/m^3", c="2 W/(m*K)", L="0.1 m", T_s="20 degC")
    x = model.coordinate("x", s.L)
    T = model.variable("T", "degC", over=x)
    model.equation("e", sp.Eq(s.c * T.diff(x, 2) + s.q * (1 + x / s.L), 0))
    model.boundary("middle", sp.Eq(T.diff(x).subs(x, 0), 0))
    model.boundary("face", sp.Eq(T.subs(x, s.L), s.T_s))
    assert at(model, eq.derive(model, "T"), x=0) == pytest.approx(293.15 + 500 * (1 / 2 + 1 / 6))


@pytest.mark.parametrize("on_wind", [True, False])
def test_each_branch_is_solved_and_proved(on_wind):
    model, s = declare(G="100 W/m^2", h1="5 W/(m^2*K)", h2="20 W/(m^2*K)", v="1 m/s", T_a="20 degC")
    T = model.variable("T", "degC")
    calm = s.v < k("3 m/s") if on_wind else s.T_a > T
    model.equation("e", sp.Eq(s.G, sp.Piecewise((s.h1 * (T - s.T_a), calm), (s.h2 * (T - s.T_a), True))))
    formula = eq.derive(model, "T")
    assert [at(model, formula, v=v) - 293.15 for v in (1, 5)] == pytest.approx([20, 5] if on_wind else [5, 5])
    claim = sp.Piecewise((s.T_a + s.G / s.h1, calm), (s.T_a + s.G / s.h2, True)) if on_wind else s.T_a + s.G / s.h2
    assert eq.verify(model, sp.Eq(T, claim)).status == "proved"


def test_conditions_are_in_the_models_symbols():
    model, s = declare(a=3.0, b=2.0)
    model.equation("e", sp.Eq(model.variable("y", "") * (s.a - s.b), s.a**2 - s.b**2))
    assert eq.verify(model, "y = a + b").conditions == ["a != b"] == eq.derive(model, "y", steps=True).conditions


@pytest.mark.parametrize("name", CASES)
def test_textbook_forms_are_proved_and_derived_as_briefly(name):
    make, target, book = CASES[name]
    model = make()
    form, formula = book(symbols(model)), eq.derive(model, target)
    assert eq.verify(model, sp.Eq(model[target], form)).status == "proved"
    assert at(model, formula) == pytest.approx(at(model, form))
    assert sp.count_ops(formula) <= 2 * sp.count_ops(form)


def test_equal_capacity_rates():
    model = counterflow()
    assert eq.verify(model, "eps = UA/(UA + C_c)", assume={"C_h": "C_c"}).status == "proved"
    assert at(model, eq.derive(model, "eps", assume={"C_h": model["C_c"]})) == pytest.approx(100 / 180)
    assert at(model, eq.derive(model, "eps"), C_h=80) == pytest.approx(100 / 180)


def test_the_diode_by_lamberts_function():
    from pvlib.pvsystem import i_from_v

    model, s = declare(I_L="5 A", I_0="1e-9 A", R_s="0.3 ohm", R_sh="300 ohm", V_t="1.6 V", V="30 V")
    I = model.variable("I", "A")
    junction = s.V + I * s.R_s
    model.equation("diode", sp.Eq(I, s.I_L - s.I_0 * (sp.exp(junction / s.V_t) - 1) - junction / s.R_sh))
    formula = eq.derive(model, "I")
    assert at(model, formula) == pytest.approx(i_from_v(30, 5, 1e-9, 0.3, 300, 1.6))
    assert eq.verify(model, sp.Eq(I, formula)).status == "proved"


@pytest.mark.parametrize(
    ("claim", "status"),
    [("eta <= 1", "proved"), ("eta >= 0", "proved"), ("diff(eta, L) <= 0", "proved"), ("eta <= 0.9", "refuted"),
     ("eta >= 0.1", "refuted"), ("diff(eta, k) <= 0", "refuted")],
)  # fmt: skip
def test_inequalities_of_a_fin(claim, status):
    assert eq.verify(straight_fin(), claim).status == status


def test_inequalities_without_a_closed_form(plate):
    assert [eq.verify(plate, claim).status for claim in ("T >= T_a", "diff(T, G) >= 0", "loss <= G")] == ["proved"] * 3
    assert eq.verify(plate, "T <= 300 degC").status == "refuted"


def test_a_sum_of_nonlinear_balances():
    model, s = declare(P=2.0, A=3.0)
    u, v = model.variable("u", ""), model.variable("v", "")
    model.equation("first", sp.Eq(s.P, sp.exp(u) * v + (u**4 - v**4) * u))
    model.equation("second", sp.Eq(s.A * u * (u**4 - v**4), v**1.25 + u * v))
    assert eq.verify(model, sp.Eq(s.P, sp.exp(u) * v + (v**1.25 + u * v) / s.A)).status == "proved"


@pytest.mark.parametrize(
    ("printed", "change"),
    [
        ("C_c*(1 + exp(UA/C_c - UA/C_h))/(C_c - C_h*exp(UA/C_c - UA/C_h))", "sign of"),
        ("C_h*(1 - exp(UA/C_c - UA/C_h))/(C_c - C_h*exp(UA/C_c - UA/C_h))", "C_c in place of the"),
        ("C_h*(1 - exp(UA/C_c - UA/C_h))/(C_c + C_h*exp(UA/C_c - UA/C_h))", " and "),
    ],
)
def test_misprints_are_repaired(printed, change):
    model = counterflow()
    verdict = eq.verify(model, f"eps = {printed}")
    assert at(model, verdict.repairs[0].rhs) == pytest.approx(eq.solve(model)["eps"].m, rel=1e-3)
    assert change in verdict.to_dict()["repairs"][0]["change"]


def test_an_approximation_and_errors_in_kelvin():
    model, s = declare(a=0.01, T_a="20 degC")
    model.define("y", "", sp.sin(s.a))
    close = eq.verify(model, "y = a")
    assert close.status == "refuted" and 0.05**2 / 6 < close.approximation <= 0.1**2 / 6
    assert eq.verify(model, "y = 2*a").approximation is None
    warm = eq.verify(body(), "T = T_a + 3 K")
    assert (warm.error, warm.error_unit) == (pytest.approx(3), "K") and "differ by 3 K" in warm.reason


@pytest.mark.parametrize(
    ("command", "key"),
    [(["show"], "symbols"), (["show", "--blocks"], "sections"), (["check"], "ok"),
     (["derive", "eta_th", "--keep", "T_m"], "result"),
     (["verify", "Q_th = m_dot*cp*(T_out - T_amb)"], "repairs")],
)  # fmt: skip
def test_json_and_a_hundred_columns(run, command, key):
    arguments = [command[0], "iso9806", *command[1:]]
    assert json.loads(run(*arguments, "--json").out)[key]
    assert max(map(len, run(*arguments).out.splitlines())) <= 100


def along(derivative, **values):
    """T' = derivative from T(0) = 0, in pure numbers."""
    model = eq.Model("line")
    s = {name: model.parameter(name, value) for name, value in (values | {"L": 1}).items()}
    x = model.coordinate("x", s["L"])
    T = model.variable("T", "", over=x)
    model.equation("derivative", sp.Eq(T.diff(x), derivative(x=x, T=T, **{name: s[name] for name in values})))
    model.boundary("start", sp.Eq(T.subs(x, 0), 0))
    model.define("end", "", T.subs(x, s["L"]))
    return model


def single(equation, bounds=None, guess=1, **values):
    model = eq.Model("single")
    s = {name: model.parameter(name, value) for name, value in values.items()}
    model.equation("e", equation(y=model.variable("y", "", guess=guess, bounds=bounds), **s))
    return model


@pytest.mark.parametrize(
    ("derivative", "condition"),
    [(lambda x, T, a: 1 / (x - a) ** 2, "a*(a - L) > 0"), (lambda x, T, a: x**a, "a + 1 > 0")],
)
def test_an_integral_says_that_no_pole_may_lie_on_the_way(derivative, condition):
    assert condition in eq.derive(along(derivative, a=2), "end", steps=True).conditions


def test_equal_rates_resonate():
    model = along(lambda x, T, a, b: sp.exp(-b * x) - a * T, a=2, b=3)
    assert at(model, eq.derive(model, "end", assume={"a": "b"})) == pytest.approx(math.exp(-3))


def test_a_derivative_is_stated_away_from_jumps_and_kinks():
    jump = single(lambda y, a: sp.Eq(y, sp.Piecewise((a, a < 3), (a - 2, True))), a=2)
    assert eq.verify(jump, sp.Derivative(jump["y"], jump["a"]) > 0).conditions[0].startswith("a != 3")
    kink = single(lambda y, a, b: sp.Eq(y, sp.Max(a, b)), a=2, b=3)
    assert [at(kink, eq.derive(kink, "y", by="a"), a=a) for a in (2, 4)] == [0, 1]


def test_a_pole_of_the_equation_is_no_root():
    model = single(lambda y, a, b: sp.Eq((y**2 - a**2) / (y - a), b), a=2, b=3)
    assert at(model, eq.derive(model, "y"), b=5) == 3


def test_a_formula_for_the_other_branch_is_withheld():
    model = single(lambda y, a: sp.Eq(y * sp.exp(y), a), (None, -1), -3, a=-0.2)
    with pytest.raises(eq.SolveError, match="more than one root"):
        eq.derive(model, "y")


def test_a_case_that_is_empty_only_off_a_bound_says_so():
    model = eq.Model("corner")
    d, x, z = model.parameter("d", 1, bounds=(0, None)), model.parameter("x", 2), model.parameter("z", 1)
    y = model.define("y", "", sp.Piecewise((5, (x < z) & (d * (x - z) >= 0)), (0, True)))
    # Sampling finds d = 0 as well, so the prover is asked alone.
    assert proved_without_sampling(model, y, 0).conditions[0].startswith("d != 0")


def test_a_claim_is_tested_on_the_border_between_two_cases():
    model = eq.Model("relief")
    a, b, c = (model.parameter(name, 2, bounds=(0, None)) for name in "abc")
    y = model.variable("y", "")
    model.equation("e", sp.Eq(a * y + b * sp.Max(0, y - 3), c))
    verdict = eq.verify(model, sp.Eq(y, sp.Piecewise((c / a, c <= 3 * a), ((c + 3 * b) / (a + b), True))))
    assert verdict.status == "proved"
    assert sorted(condition.split(", where")[0] for condition in verdict.conditions) == ["a != 0", "a + b != 0"]
    jump = model.define("jump", "", sp.Piecewise((1, y >= 3), (0, True)))
    wrong_at_the_border = sp.Eq(jump, sp.Piecewise((0, c <= 3 * a), (1, True)))
    assert proved_without_sampling(model, *wrong_at_the_border.args) is None


def test_a_field_has_no_one_derivative_by_its_own_length():
    model = pipe(lambda s, T: -s.U_0 * (T - s.T_a))
    with pytest.raises(eq.ModelError, match="whether the place moves too"):
        eq.verify(model, "diff(T, L) = 0")
    with pytest.raises(eq.ModelError, match="whether the place moves too"):
        eq.derive(model, "T", by="L")


def test_a_connected_parameter_may_leave_its_bounds():
    model = eq.Model("valve")
    opening, signal = model.parameter("opening", 0.5, bounds=(0, 1)), model.parameter("signal", 0.3, bounds=(-3, 3))
    model.define("flow", "", sp.Min(opening, 1))
    model.connect(opening, signal)
    assert eq.verify(model, "flow = signal").status == "refuted"


def test_one_narrow_peak_of_a_lookup_is_found():
    model = eq.Model("spike")
    spike = eq.lookup(list(range(201)), [9 if row == 137 else 1 for row in range(201)])
    model.define("y", "", spike(model.parameter("a", 10.0, bounds=(0, 200))))
    assert eq.verify(model, "y <= 2").status == "refuted"


def test_a_switch_on_a_formula_with_a_special_case():
    model = body()
    model.define("excess", "delta_degC", sp.Max(model["T"] - model["T_a"], 0))
    model.redefine("cooling", sp.Eq(model.equations["cooling"].lhs, model.equations["cooling"].rhs + k("10 W")))
    formula = eq.derive(model, "excess", initial={"T": "T_0"})
    assert at(model, formula, t=500) == pytest.approx(5 + 55 * math.exp(-1))


def test_a_derivative_along_an_assumed_tie_has_no_kink():
    model = single(lambda y, a, b: sp.Eq(y, sp.Max(a, b)), a=2, b=3)
    found = eq.derive(model, "y", by="a", assume={"b": "a"}, steps=True)
    assert (at(model, found.expression), [each for each in found.conditions if "kink" in each]) == (1, [])
