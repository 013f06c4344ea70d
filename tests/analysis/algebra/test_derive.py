"""Derivations against textbook results, and against numerical solutions of the same balances."""

import threading
import time

import pytest
import sympy as sp
from textbook_results import RESULTS

import eqmodel as eq


def at_declared(model, expression):
    values = {entry.symbol: entry.value for entry in model.symbols.values() if entry.kind in ("parameter", "size")}
    return float(expression.subs(values))


def same(model, derived, expected):
    """Equal at the declared values and at two other points."""
    for factor in (1, 1.3, 0.6):
        symbols = sorted(derived.free_symbols | expected.free_symbols, key=str)
        point = {s: model.symbols[s.name].value * factor ** (k % 3) for k, s in enumerate(symbols)}
        assert float(derived.subs(point)) == pytest.approx(float(expected.subs(point)), rel=1e-9)


def scalar_model(balance, **variable):
    model = eq.Model("m")
    a, b = model.parameter("a", 2.0), model.parameter("b", 3.0)
    model.equation("balance", balance(model.variable("x", "", **variable), a, b))
    return model


def test_a_balance_fixes_a_defined_quantity_although_its_unknown_has_no_formula(plate):
    assert eq.derive(plate, "loss") == plate["alpha"] * plate["G"]


def test_a_linear_network_is_eliminated():
    model = eq.Model("wall")
    T_1, T_2 = model.parameter("T_1", "80 degC"), model.parameter("T_2", "10 degC")
    U = [model.parameter(f"U_{k}", f"{k + 2} W/(m^2*K)") for k in range(3)]
    T_a, T_b = model.variable("T_a", "degC"), model.variable("T_b", "degC")
    q = model.define("q", "W/m^2", U[0] * (T_1 - T_a))
    model.equation("first", sp.Eq(q, U[1] * (T_a - T_b)))
    model.equation("second", sp.Eq(q, U[2] * (T_b - T_2)))
    assert sp.simplify(eq.derive(model, "q") - (T_1 - T_2) / sum(1 / u for u in U)) == 0


def test_kept_symbols_stay_and_a_parameter_can_be_the_target(plate):
    h = eq.derive(plate, "h", keep=["T"])
    T = eq.solve(plate)["T"].m_as("K")
    assert at_declared(plate, h.subs(plate["T"], T)) == pytest.approx(10, rel=1e-9)


def test_a_quadratic_takes_the_root_that_the_model_has():
    for guess, sign in ((5, 1), (-5, -1)):
        model = scalar_model(lambda x, a, b: sp.Eq(x**2 + a * x, b), guess=guess)
        found = eq.derive(model, "x", steps=True)
        assert at_declared(model, found.expression) == pytest.approx(-1 + 2 * sign)
        assert any("roots" in condition for condition in found.conditions)


def test_invertible_functions_are_peeled_off():
    model = scalar_model(lambda x, a, b: sp.Eq(a * sp.exp(2 * x + 1), b))
    same(model, eq.derive(model, "x"), (sp.log(model["b"] / model["a"]) - 1) / 2)


@pytest.mark.parametrize(
    ("balance", "cause"),
    [
        (lambda x, a, b: sp.Eq(0.37 * x**4 + a * x, b), "degree 4"),
        (lambda x, a, b: sp.Eq(0.37 * sp.sin(x) + a * x, b), "cannot be isolated"),
    ],
)
def test_where_there_is_no_closed_form_the_block_is_named(balance, cause):
    with pytest.raises(eq.SolveError, match=f"block of balance, for x.*{cause}"):
        eq.derive(scalar_model(balance), "x")


def test_implicit_differentiation_matches_the_exact_numerical_derivative(plate):
    solution = eq.solve(plate)
    derivative = eq.derive(plate, "T", by="h").subs(plate["T"], solution["T"].m_as("K"))
    assert at_declared(plate, derivative) == pytest.approx(solution.derivative("T", "h").magnitude, rel=1e-9)


def test_the_hottel_whillier_removal_factor(flat_collector):
    s = {name: flat_collector[name] for name in flat_collector.symbols}
    units = s["F_prime"] * s["U_L"] * s["W"] * s["L"] / (s["m"] * s["c"])
    same(flat_collector, eq.derive(flat_collector, "F_R"), s["F_prime"] * (1 - sp.exp(-units)) / units)


def test_the_efficiency_of_a_fin(fin):
    mL = sp.sqrt(2 * fin["h"] / (fin["k"] * fin["w"])) * fin["L"]
    same(fin, eq.derive(fin, "eta"), sp.tanh(mL) / mL)


def test_a_recurrence_is_summed_for_symbolic_n():
    model = eq.Model("savings")
    N, rate, pay = model.size("N", 10), model.parameter("rate", 0.04), model.parameter("pay", 100.0)
    i = model.series("i", N)
    held = model.variable("held", "", over=i)
    model.equation("first", sp.Eq(held.subs(i, 1), pay))
    model.equation("next", sp.Eq(held.subs(i, i + 1), (1 + rate) * held + pay))
    model.define("total", "", held.subs(i, N))
    total = eq.derive(model, "total")
    assert total.has(N)
    assert at_declared(model, total) == pytest.approx(100 * (1.04**10 - 1) / 0.04)
    assert at_declared(model, total.subs(rate, 0)) == pytest.approx(1000)


def test_the_time_limit_holds_outside_the_main_thread():
    """A notebook may run a cell in any thread, where signals do not arrive."""
    model, errors = eq.load("tripathi"), []
    model.parameter("unused", 1.0)

    def derive():
        try:
            eq.derive(model, "T_foN", time_limit=0.01)
        except eq.SolveError as error:
            errors.append(str(error))

    before = threading.active_count()
    worker = threading.Thread(target=derive)
    worker.start()
    worker.join()
    time.sleep(0.05)
    assert "time limit of 0.01 s" in errors[0]
    assert threading.active_count() == before


def test_the_command_shows_the_steps(run):
    ran = run("derive", "tripathi", "U_Lm")
    assert ran.status == 0
    assert "1. " in ran.out and "Result" in ran.out
    refused = run("derive", "calise", "T_out")
    assert (refused.status, "the block of receiver" in refused.err) == (1, True)
    assert "Did you mean T_out" in run("derive", "calise", "T_outt").err


def test_a_mean_has_the_sign_of_a_height_that_is_declared_positive():
    model = eq.Model("view")
    z, z_0, L = model.parameter("z", 3.0), model.parameter("z_0", 1.0), model.parameter("L", 1.0, bounds=(0, None))
    h, x = model.define("h", "", z - z_0), model.coordinate("x", L)
    model.define("F", "", eq.mean(h**3 / (h**2 + x**2) ** 1.5))
    assert float(eq.derive(model, "F").subs({z: -1, z_0: 1, L: 1})) == pytest.approx(-2 / 5**0.5)
    assert eq.verify(model, "F = h/sqrt(L**2 + h**2)").status == "proved"
    assert eq.verify(model, "F = 1/sqrt(L**2/h**2 + 1)").status == "refuted"


def test_an_antiderivative_that_jumps_is_not_released():
    model = eq.Model("orbit")
    b, L = model.parameter("b", 0.3, bounds=(0.1, 0.9)), model.parameter("L", 1.0, bounds=(0, None))
    x = model.coordinate("x", L)
    y = model.variable("y", "", over=x)
    model.equation("e", sp.Eq(y.diff(x), 1 / (1 + b * sp.cos(x))))
    model.boundary("start", sp.Eq(y.subs(x, 0), 0))
    with pytest.raises(eq.SolveError):
        eq.derive(model, "y")
    assert eq.verify(model, "y = 2/sqrt(1 - b**2)*atan(sqrt((1 - b)/(1 + b))*tan(x/2))").status == "refuted"


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("maximum_power_point", "V"),
        ("brayton_pressure_ratio", "r_p"),
        ("sunset_hour_angle", "omega_s"),
        ("covers_in_series", "tau"),
        ("thiele_sphere", "eta"),
        ("stefan_ice_growth", "delta"),
        ("damped_oscillator", "x"),
        ("rl_sinusoid", "i"),
    ],
)
def test_a_derived_formula_has_the_books_value(name, target):
    problem = RESULTS[name]()
    model, formula = problem.model, eq.derive(problem.model, target, initial=problem.initial or None)
    book = sp.sympify(problem.claim.partition(" = ")[2], {name: model[name] for name in model.symbols})
    for _ in range(3):
        book = book.subs({e.symbol: e.expression for e in model.symbols.values() if e.kind == "definition"})
    moment = {model["t"]: 0.003} if problem.initial else {}
    assert at_declared(model, formula.subs(moment)) == pytest.approx(at_declared(model, book.subs(moment)))


def test_a_fins_efficiency_from_its_mean_temperature_has_no_cancellation():
    model = eq.Model("fin")
    m, L = model.parameter("m", 22.0), model.parameter("L", 0.05)
    x = model.coordinate("x", L)
    y = model.variable("y", "", over=x)
    model.equation("conduction", sp.Eq(y.diff(x, 2), 2 * m * y))
    model.boundary("base", sp.Eq(y.subs(x, 0), 1))
    model.boundary("tip", sp.Eq(y.diff(x).subs(x, L), 0))
    model.define("eta", "", eq.mean(y))
    efficiency = sp.lambdify((m, L), eq.derive(model, "eta"))
    assert efficiency(50.0, 4.0) == pytest.approx(1 / 40)
