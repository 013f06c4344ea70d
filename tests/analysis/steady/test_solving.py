import math

import pytest
import sympy as sp
from conftest import SIGMA
from scipy.optimize import brentq

import eqmodel as eq


def plate_temperature(G=800, h=10):
    return brentq(lambda T: 0.95 * G - h * (T - 298.15) - 0.9 * SIGMA * (T**4 - 298.15**4), 200, 700, xtol=1e-13)


def test_plate_and_its_sensitivities(plate):
    solution, T = eq.solve(plate, {"G": "1 kW/m^2"}), plate_temperature(G=1000)
    conductance = 10 + 3.6 * SIGMA * T**3
    assert solution["T"].m == pytest.approx(T - 273.15, abs=1e-10)
    assert solution.derivative("T", "G").m_as("K*m^2/W") == pytest.approx(0.95 / conductance, rel=1e-12)
    assert solution.derivative("T", "T_a").m_as("") == pytest.approx((10 + 3.6 * SIGMA * 298.15**3) / conductance)
    assert solution.derivative("loss", "alpha").m_as("W/m^2") == pytest.approx(1000)
    with pytest.raises(eq.ModelError, match="given value"):
        solution.derivative("G", "T")


def test_any_known_and_unknown_swap(plate):
    h = (760 - 0.9 * SIGMA * (333.15**4 - 298.15**4)) / 35
    swapped = eq.solve(plate, {"T": "60 degC"}, free=["h"])
    assert swapped["h"].m == pytest.approx(h)
    assert swapped.derivative("h", "T").m_as("W/(m^2*K^2)") == pytest.approx(-(h + 3.6 * SIGMA * 333.15**3) / 35)
    by_definition = eq.solve(plate, {"loss": "475 W/m^2"}, free="G")
    assert (by_definition["G"].m, by_definition.derivative("G", "loss").m) == pytest.approx((500, 1 / 0.95))


def one_equation(left, right, guess, **options):
    model = eq.Model("m")
    x = model.variable("x", "", guess=guess, **options)
    model.equation("only", sp.Eq(left(x), model.parameter("c", right)))
    return model


@pytest.mark.parametrize(
    ("left", "right", "guess", "root"),
    [
        (lambda x: x**2, 4, 0, 2),
        (sp.sqrt, 2, -1, 4),
        (sp.sqrt, 2, 0, 4),
        (sp.atan, 0, 20, 0),
        (sp.log, 0, 50, 1),
        (lambda x: x**3, 0, 1, 0),
        (lambda x: x * 10**20, 1, 1, 1e-20),
        (sp.exp, 1e30, 1, 30 * math.log(10)),
    ],
)
def test_hard_starts_reach_a_true_root(left, right, guess, root):
    assert abs(eq.solve(one_equation(left, right, guess))["x"].m) == pytest.approx(
        root, rel=1e-9, abs=1e-12 * (not root)
    )


@pytest.mark.parametrize(
    ("left", "right", "guess"),
    [
        (lambda x: x**2, -1, 1),
        (sp.sqrt, -1, 1),
        (sp.exp, 0, 1),
        (lambda x: 1 / (x - 1), 0, 1 + 1e-13),
        (sp.sign, 0.5, 1),
    ],
)
def test_no_false_success(left, right, guess):
    with pytest.raises(eq.SolveError, match="only"):
        eq.solve(one_equation(left, right, guess))


def test_bounds_choose_the_root_and_failure_names_the_one_hit(plate):
    assert eq.solve(one_equation(lambda x: x**2, 4, None, bounds=(-5, 0)))["x"].m == pytest.approx(-2)
    with pytest.raises(eq.SolveError, match=r"Block 1 of 1 failed: balance, for T(?s:.*)T = 400 degC is at its upper"):
        eq.solve(plate, {"G": "100 kW/m^2"})


def test_failure_names_the_block_that_failed():
    model = eq.Model("m")
    a, b, c = (model.variable(name, "") for name in "abc")
    model.equation("last", sp.Eq(c, b))
    model.equation("impossible", sp.Eq(b**2, a))
    model.equation("first", sp.Eq(a, -1))
    with pytest.raises(eq.SolveError, match="Block 2 of 3 failed: impossible, for b"):
        eq.solve(model)


def test_continuation_reaches_a_root_that_no_start_does():
    model = eq.Model("narrow")
    a, x = model.parameter("a", 0), model.variable("x", "", guess=0.5)
    model.equation("well", sp.Eq(sp.Piecewise((x - a, sp.Abs(x - a) < 40), (1, True)), 0))
    assert eq.solve(model, {"a": 500})["x"].m == pytest.approx(500)


def test_infinite_derivatives():
    model = eq.Model("m")
    q, wind = model.parameter("q", 0), model.parameter("wind", 0)
    dT, T = model.variable("dT", "", guess=0), model.variable("T", "")
    drive = model.parameter("drive", 0)
    model.define("natural", "", drive * sp.Abs(drive) ** 0.25)
    model.equation("free", sp.Eq(dT * sp.Abs(dT) ** 0.25, q))
    model.equation("forced", sp.Eq((1 + sp.sqrt(wind * T)) * T, 2))
    assert eq.solve(model)["dT"].m == 0
    solution = eq.solve(model, {"q": 32})
    assert (solution["dT"].m, solution["T"].m) == pytest.approx((16, 2))
    assert solution.derivative("natural", "drive").m == 0
    assert solution.derivative("T", "wind").m == -math.inf


def test_an_undefined_output_leaves_the_rest_solved(plate):
    plate.define("rise_per_sun", "K*m^2/W", plate["T"] / plate["G"])
    solution = eq.solve(plate, {"G": "0 W/m^2"})
    assert solution["T"].m == pytest.approx(25)
    assert math.isnan(solution["rise_per_sun"].m)
    assert solution.warnings == ["Undefined at this point: rise_per_sun."]
    assert solution.derivative("T", "T_a").m == pytest.approx(1)


def test_singular_structure_names_both_parts():
    model = eq.Model("m")
    x, y, z = (model.variable(name, "") for name in "xyz")
    model.equation("one", sp.Eq(x, 1))
    model.equation("two", sp.Eq(2 * x, 2))
    model.equation("three", sp.Eq(y + z, 3))
    with pytest.raises(
        eq.StructureError, match=r"Over-determined by 1: one, two, .* x\..*\n.*Under.*y, z, with only three"
    ):
        eq.solve(model)


def test_a_swap_needs_both_halves(plate):
    with pytest.raises(eq.StructureError, match="Over-determined by 1: balance"):
        eq.solve(plate, {"T": "60 degC"})
    with pytest.raises(eq.StructureError, match="Under-determined by 1: h, T"):
        eq.solve(plate, free=["h"])
    with pytest.raises(eq.ModelError, match="both given and free"):
        eq.solve(plate, {"h": "3 W/(m^2*K)"}, free=["h"])


def test_dependent_equations_warn():
    model = eq.Model("m")
    x, y = model.variable("x", ""), model.variable("y", "")
    model.equation("once", sp.Eq(x + y, 1))
    model.equation("twice", sp.Eq(2 * x + 2 * y, 2))
    assert "once, twice is singular" in eq.solve(model).warnings[0]
