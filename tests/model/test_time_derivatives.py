"""`.diff(t)` of any stored quantity is its time derivative, so the stored amount grows by what flows in."""

import math

import pytest
import sympy as sp

import eqmodel as eq
from equations import correlations, fluids

k = eq.constant
KELVIN, SECOND = k("300 K"), k("1 s")

STORED_QUANTITIES = {
    "range": lambda u: eq.valid(u**2, "fit", u=(u, 0, 9)),
    "two ranges": lambda u: u * eq.valid(u**2, "fit", u=(u, 0, 9), v=(2 * u, 0, 99)),
    "water": lambda u: u * fluids.water.heat_capacity(u * KELVIN) / k("4 kJ/(kg*K)"),
    "air": lambda u: k("1 kg/m^3") / fluids.air.density(u * KELVIN),
    "correlation": lambda u: correlations.dittus_boelter(2e4 * u, 5) / 100,
    "lookup": lambda u: eq.lookup([0, 1.05, 3], [0, 1, 4])(u),
    "tabulated": lambda u: eq.tabulate(math.exp, "", (0, 3))(u),
    "max": lambda u: u + sp.Max(0, u - 1.05),
    "abs": lambda u: 3 * u + sp.Abs(u - 1.05),
    "kink": lambda u: sp.Piecewise((u, u < 1.05), (3 * u - 2.1, True)),
    "lambert": lambda u: 3 * sp.LambertW(u),
    "bessel": lambda u: 2 * sp.besseli(0, u),
    "angle": lambda u: 3 * sp.atan2(u, 2),
    "matrix": lambda u: sp.Matrix([u, 2]).dot(sp.Matrix([u, u])),
}
SPELLINGS = {
    "method": lambda stored, t: stored.diff(t),
    "doit": lambda stored, t: sp.Derivative(stored, t).doit(),
    "expanded": lambda stored, t: sp.expand(sp.diff(stored, t)),
}


def gain(model):
    stored = eq.simulate(model, "1 s", initial={"u": 1})["stored"]
    return float(stored[-1] - stored[0])


@pytest.mark.parametrize("name", STORED_QUANTITIES)
def test_a_function_of_one_unknown(name):
    for rate in SPELLINGS.values():
        model = eq.Model("storage")
        stored = STORED_QUANTITIES[name](model.variable("u", "", guess=1))
        model.define("stored", "", stored)
        model.equation("balance", sp.Eq(SECOND * rate(stored, model.time()), 0.2))
        assert gain(model) == pytest.approx(0.2, rel=1e-5)


FIELDS = {
    "mean": lambda u, x, L: eq.mean(u**2),
    "peak": lambda u, x, L: eq.peak(u**2),
    "integral": lambda u, x, L: sp.Integral(u**2, (x, 0, L)) / L,
    "edge": lambda u, x, L: u.subs(x, L) ** 2,
    "range": lambda u, x, L: eq.mean(eq.valid(u**2, "fit", u=(u, 0, 9))),
    "range at an edge": lambda u, x, L: eq.valid(u**2, "fit", u=(u, 0, 9)).subs(x, L),
}


@pytest.mark.parametrize("time_first", [True, False])
@pytest.mark.parametrize("name", FIELDS)
def test_a_function_of_a_field(name, time_first):
    """The field rises from 1 to 2 everywhere, so its square gains 3."""
    model = eq.Model("bar")
    t = model.time() if time_first else None
    L = model.parameter("L", "2 m")
    x = model.coordinate("x", L, cells=4)
    u, total = model.variable("u", "", over=x), model.variable("stored", "")
    square = FIELDS[name](u, x, L)
    t = t or model.time()
    model.equation("rise", sp.Eq(SECOND * u.diff(t), 1))
    model.equation("follow", sp.Eq(total.diff(t), square.diff(t)))
    run = eq.simulate(model, "1 s", initial={"u": 1, "stored": 0})
    assert float(run["stored"][-1]) == pytest.approx(3, rel=1e-5)


def test_a_sum_over_a_series_with_a_value_for_each_unit():
    model = eq.Model("row")
    i, t = model.series("i", 3), model.time()
    weight = model.parameter("weight", [1, 2, 3], over=i)
    u, total = model.variable("u", "", over=i), model.variable("stored", "")
    model.equation("rise", sp.Eq(SECOND * u.diff(t), 1))
    model.equation("follow", sp.Eq(total.diff(t), sp.Sum(weight * u**2, (i, 1, 3)).diff(t)))
    run = eq.simulate(model, "1 s", initial={"u": 1, "stored": 0})
    assert float(run["stored"][-1]) == pytest.approx(6 * 3, rel=1e-5)


def test_the_second_derivative_of_a_product_starts_at_zero_or_as_given():
    model = eq.Model("spring")
    t, x, mass = model.time(), model.variable("x", "m"), model.parameter("m", "2 kg")
    model.equation("motion", sp.Eq(sp.Derivative(mass * x, t, 2), -k("2 N/m") * x))

    def after_a_second(initial):
        return float(eq.simulate(model, "1 s", initial={"x": "1 m"} | initial)["x"][-1])

    assert after_a_second({}) == pytest.approx(math.cos(1))
    assert after_a_second({sp.Derivative(mass * x, t): "2 kg*m/s"}) == pytest.approx(math.cos(1) + math.sin(1))
    with pytest.raises(eq.ModelError, match=r"These rates do: d\(m\*x\)/dt"):
        after_a_second({x.diff(t): "1 m/s"})


def row():
    model = eq.Model("row")
    i = model.series("i", 3)
    return model, model.time(), i, model.parameter("mass", [1, 2, 3], over=i)


def test_one_unknown_inside_a_sum():
    model, t, i, mass = row()
    u = model.variable("u", "")
    model.equation("balance", sp.Eq(SECOND * (u + sp.Sum(mass * u, (i, 1, 3))).diff(t), 14))
    assert float(eq.simulate(model, "1 s", initial={"u": 0})["u"][-1]) == pytest.approx(14 / 7)


@pytest.mark.parametrize(
    ("stored", "at_end"),
    [(lambda mass, i: mass, [2, 3, 4 / 3]), (lambda mass, i: sp.Sum(mass, (i, 1, 3)), [7 / 5] * 3)],
)
def test_a_units_parameter_may_vary(stored, at_end):
    """Each product of mass and u gains 1."""
    model, t, i, mass = row()
    u = model.variable("u", "", over=i)
    model.equation("balance", sp.Eq(SECOND * (stored(mass, i) * u).diff(t), 1))
    run = eq.simulate(model, table={"t [s]": [0, 1], "mass_2": [2, 1]}, initial={"u": 1})
    assert run["u"].values[-1] == pytest.approx(at_end, rel=1e-6)


def rising():
    model = eq.Model("rising")
    t, u, feed = model.time(), model.variable("u", ""), model.parameter("feed", 1)
    model.equation("balance", sp.Eq(SECOND * u.diff(t), feed))
    return model, t, u, feed


@pytest.mark.parametrize(
    "past",
    [
        lambda u, t: u - u.subs(t, 0),
        lambda u, t: u.subs(t, t - SECOND),
        lambda u, t: sp.integrate(u, (t, 0, t)) / SECOND,
        lambda u, t: sp.integrate(u.diff(t), (t, 0, t)),
    ],
)
def test_a_state_is_not_taken_as_constant_at_other_times(past):
    model, t, u, _ = rising()
    with pytest.raises(eq.ModelError, match="values at other times"):
        model.define("past", "", past(u, t))


@pytest.mark.parametrize(
    "past", [lambda feed, t: feed.subs(t, t - SECOND), lambda feed, t: sp.integrate(feed, (t, 0, t)) / SECOND]
)
def test_an_input_that_was_delayed_or_integrated_may_not_vary(past):
    model, t, _, feed = rising()
    model.define("past", "", past(feed, t))
    assert float(eq.simulate(model, "1 s", initial={"u": 0})["past"][-1]) == pytest.approx(1)
    with pytest.raises(eq.ModelError, match="feed changes in time"):
        eq.simulate(model, table={"t [s]": [0, 1], "feed": [0, 2]}, initial={"u": 0})
    with pytest.raises(eq.ModelError, match="feed changes in time"):
        model.connect(feed, t / SECOND)


def test_a_claim_may_take_a_state_at_the_start():
    model, t, u, feed = rising()
    assert eq.verify(model, sp.Eq(u - u.subs(t, 0), feed * t / SECOND), initial={"u": 3}).status == "proved"


def test_unevaluated_derivatives_in_a_matrix_stay_unevaluated():
    model = eq.Model("pair")
    t, mass = model.time(), model.parameter("mass", 2)
    stored = mass * sp.Matrix([model.variable("a", ""), model.variable("b", "")])
    model.equation("kept", sp.Eq(stored.applyfunc(lambda each: sp.Derivative(each, t)), sp.zeros(2, 1)))
    run = eq.simulate(model, table={"t [s]": [0, 1], "mass": [2, 1]}, initial={"a": 1, "b": 3})
    assert [float(run[name][-1]) for name in "ab"] == pytest.approx([2, 6])


def test_the_derivative_of_a_product_with_the_coordinate_at_the_far_edge():
    """u = 1 + b x, and (x u)' = 1 + 2 b L = 3 there."""
    model = eq.Model("rod")
    L = model.parameter("L", "2 m")
    x = model.coordinate("x", L, cells=6, method="collocation")
    u = model.variable("u", "", over=x)
    model.equation("linear", sp.Eq(u.diff(x, 2), 0))
    model.boundary("near", sp.Eq(u.subs(x, 0), 1))
    model.boundary("far", sp.Eq(sp.Derivative(x * u, x).subs(x, L), 3))
    assert eq.solve(model)[u.subs(x, L)].m == pytest.approx(2)


@pytest.mark.parametrize(
    "ratio",
    [lambda gear, angle: sp.Piecewise((3, gear < 2), (2, True)) * angle,
     lambda gear, angle: sp.Piecewise((3 * angle, angle > -2), (angle - 4, True))],
)  # fmt: skip
def test_lagranges_equation_sees_a_rate_inside_a_piecewise(ratio):
    """Two equal inertias, one geared three to one, on a spring: the frequency is 1/sqrt(10)."""
    model = eq.Model("gears")
    t, angle = model.time(), model.variable("angle", "")
    geared = ratio(model.parameter("gear", 1), angle)
    energy = SECOND**2 * (angle.diff(t) ** 2 + geared.diff(t) ** 2) / 2 - angle**2 / 2
    model.equation("lagrange", sp.Eq(energy.diff(angle.diff(t)).diff(t), energy.diff(angle)))
    assert float(eq.simulate(model, "5 s", initial={"angle": 1})["angle"][-1]) == pytest.approx(
        math.cos(5 / 10**0.5), abs=1e-6
    )


def test_a_rate_inside_a_piecewise_that_jumps_is_not_passed_over():
    _, t, u, _ = rising()
    with pytest.raises(eq.ModelError, match="Piecewise that jumps"):
        (sp.Piecewise((u, u < 1), (2 * u, True)).diff(t) ** 2).diff(u.diff(t))


def test_a_schedule_has_its_rate_in_the_steady_state():
    model = eq.Model("belt")
    t, speed, u = model.time(), model.parameter("speed", "2 m/s"), model.variable("u", "m/s")
    place = sp.Piecewise((speed * t, t < 5 * SECOND), (5 * speed * SECOND, True))
    model.equation("drag", sp.Eq(SECOND * u.diff(t), place.diff(t) - u))
    assert eq.solve(model)["u"].m == pytest.approx(2)
    with pytest.raises(eq.ModelError, match="cannot take the jumps"):
        model.define("kick", "m/s", sp.Piecewise((speed * t, t < SECOND), (0, True)).diff(t))


def test_the_bending_moment_of_a_deflection_in_two_pieces():
    """A cantilever with a point load P at a has the moment P a at its root."""
    model = eq.Model("beam")
    a, P, EI = model.parameter("a", "1 m"), model.parameter("P", "1 kN"), model.parameter("EI", "1e5 N*m^2")
    x = model.coordinate("x", 2 * a)
    deflection = P / (6 * EI) * sp.Piecewise((x**2 * (3 * a - x), x < a), (a**2 * (3 * x - a), True))
    model.define("moment", "N*m", (EI * deflection.diff(x, 2)).subs(x, 0))
    assert eq.solve(model)["moment"].m == pytest.approx(1000)


def test_sympy_works_on_a_formula_in_time():
    model = eq.Model("throw")
    t, v, g = model.time(), model.parameter("v", "20 m/s"), model.parameter("g", "10 m/s^2")
    height, decay, y = v * t - g * t**2 / 2, v * sp.exp(-g * t / v), sp.Function("y")
    assert sp.solve(height.diff(t), t) == [v / g]
    assert sp.simplify(decay.diff(t) + g / v * decay) == 0
    assert sp.dsolve(y(t).diff(t) + g / v * y(t), y(t), ics={y(0): v}).rhs == decay
    assert sp.limit(decay.diff(t), t, 0) == -g
    assert sp.expand(sp.integrate(height, t)).coeff(v) == t**2 / 2
    assert float(sp.integrate(height.diff(t) ** 2, (t, 0, v / g)).subs({v: 3, g: 1})) == pytest.approx(9)


def test_a_simplified_rate_is_not_used_where_its_parameter_varies():
    model, t, _, feed = rising()
    model.define("wave", "", sp.simplify(SECOND * (feed * sp.sin(t / SECOND)).diff(t)))
    assert float(eq.simulate(model, "1 s", initial={"u": 0})["wave"][-1]) == pytest.approx(math.cos(1))
    with pytest.raises(eq.ModelError, match="feed changes in time"):
        eq.simulate(model, table={"t [s]": [0, 1], "feed": [0, 2]}, initial={"u": 0})
