"""The batch solvers agree with closed forms and with single solves."""

import numpy as np
import pytest
import sympy as sp
from scipy.special import lambertw

import eqmodel as eq
from eqmodel.numeric.batch import fallback


def test_fields_in_groups_match_the_closed_form_and_single_solves(flat_collector):
    random = np.random.default_rng(0)
    m, U_L = random.uniform(0.004, 0.05, 400), random.uniform(1, 20, 400)
    m[:50], U_L[:50], m[77] = m[50:100], U_L[50:100], np.nan
    table = {"m [kg/s]": m, "U_L [W/(m^2*K)]": U_L}
    found = eq.sweep(flat_collector, table=table)
    assert np.flatnonzero(~found["converged"].values).tolist() == [77]
    expected = m * 4180 / (2 * U_L) * (1 - np.exp(-2 * U_L * 0.9 / (m * 4180)))
    assert found["F_R"].values == pytest.approx(expected, rel=1e-3, nan_ok=True)
    for row in (0, 50, 123, 399):
        alone = eq.solve(flat_collector, {"m": f"{m[row]} kg/s", "U_L": f"{U_L[row]} W/(m^2*K)"})
        assert found["T"].values[row] == pytest.approx(alone["T"].magnitude, rel=1e-10)


def test_a_nonlinear_series_over_decades_of_its_input():
    model = eq.Model("stack")
    a, i = model.parameter("a", 1.0), model.series("i", 70)
    x = model.variable("x", "", guess=1, over=i)
    model.equation("each", sp.Eq(x * sp.exp(x), a * i))
    values = np.geomspace(1e-4, 1e4, 300)
    found = eq.sweep(model, {"a": values})
    assert found["x"].values == pytest.approx(lambertw(np.outer(values, np.arange(1, 71))).real, rel=1e-10)


@pytest.mark.parametrize("scale", [1.0, 1e60])
def test_a_long_sweep_is_exact_though_it_starts_in_single_precision(scale):
    model = eq.Model("diode")
    a, x = model.parameter("a", 1.0), model.variable("x", "", guess=1)
    model.equation("balance", sp.Eq(scale * x * sp.exp(x), scale * a))
    values = np.random.default_rng(0).uniform(0.01, 30, 45_001)
    assert np.allclose(eq.sweep(model, {"a": values})["x"].values, lambertw(values).real, rtol=1e-11, atol=0)


@pytest.fixture
def window():
    """It has a root for a < 1 only, behind a hill that Newton's method does not climb from the guess."""
    model = eq.Model("window")
    a, x = model.parameter("a", 5.0), model.variable("x", "", guess=1)
    model.equation("balance", sp.Eq(sp.Min((x - 1.3) ** 2 + 1, (x + 60) ** 2 / 100 + a - 1), 0, evaluate=False))
    return model


def test_a_hard_point_among_unsolvable_ones_is_found(window):
    values = np.linspace(2, 9, 400)
    values[[173, 391]] = 0.75, 0.36
    found = eq.sweep(window, {"a": values})
    assert np.flatnonzero(found["converged"].values).tolist() == [173, 391]
    assert np.abs(found["x"].values[[173, 391]] + 60) == pytest.approx([5, 8])


def test_searching_together_solves_the_points_that_single_searches_do(monkeypatch):
    model = eq.Model("circle")
    c, s = model.parameter("c", 0.5), model.parameter("s", 1.0)
    x, y = model.variable("x", "", guess=0.3), model.variable("y", "", guess=2, bounds=(0, None))
    model.equation("circle", sp.Eq(x**2 + y**2, 1))
    model.equation("line", sp.Eq(y, s * x + c))
    random = np.random.default_rng(1)
    slope, height = random.uniform(-3, 3, 300), random.uniform(-6, 6, 300)
    monkeypatch.setattr(fallback, "_FAILURES", 0)
    found = eq.sweep(model, {"c": height, "s": slope}, grid=False)
    room = 1 + slope**2 - height**2
    highest = (height + np.abs(slope) * np.sqrt(np.abs(room))) / (1 + slope**2)
    assert found["converged"].values.tolist() == ((room > 0) & (highest > 0)).tolist()


def test_a_long_chain_of_single_equations_and_a_sum_over_all():
    model = eq.Model("chain")
    first = model.parameter("first", 2.0)
    x = [model.variable(f"x_{k}", "", guess=1) for k in range(70)]
    for k, (before, own) in enumerate(zip([first, *x], x, strict=False)):
        model.equation(f"link_{k}", sp.Eq(own**2, before**2 + 1))
    model.equation("sum", sp.Eq(model.variable("total", ""), sum(own**2 for own in x)))
    solution = eq.solve(model)
    assert solution["total"].magnitude == pytest.approx(70 * 4 + 70 * 71 / 2, rel=1e-12)
    assert solution.derivative("total", "first").magnitude == pytest.approx(70 * 4)
    starts = np.linspace(1, 3, 40)
    assert eq.sweep(model, {"first": starts})["x_69"].values == pytest.approx(np.sqrt(starts**2 + 70), rel=1e-11)


def test_a_sweep_keeps_to_the_root_that_each_guess_selects():
    model = eq.Model("branches")
    a, i = model.parameter("a", 1.0), model.series("i", 3)
    model.equation("square", sp.Eq(model.variable("y", "", guess=a, over=i) ** 2, a**2 + 0.01))
    for values in (np.linspace(-2, 3, 40), np.array([-1, 2.0])):
        expected = np.sign(values) * np.sqrt(values**2 + 0.01)
        assert eq.sweep(model, {"a": values})["y"].values[:, 0] == pytest.approx(expected)


def test_a_sweep_does_not_jump_to_a_far_root():
    model = eq.Model("sine")
    model.equation("sine", sp.Eq(sp.sin(model.variable("u", "", guess=1.4)), model.parameter("a", 0.5)))
    values = np.linspace(-0.9, 0.9, 200)
    alone = [eq.solve(model, {"a": value})["u"].magnitude for value in values]
    assert eq.sweep(model, {"a": values})["u"].values == pytest.approx(alone)


def test_small_residuals_are_not_enough_where_an_equation_is_flat_or_a_grid_fine(fin):
    model = eq.Model("flat")
    model.equation("flat", sp.Eq(sp.tanh(model.variable("u", "", guess=1)), model.parameter("a", 0.5)))
    values = 1 - np.geomspace(1e-7, 0.5, 21_000)
    assert np.allclose(eq.sweep(model, {"a": values})["u"].values, np.arctanh(values), rtol=2e-9, atol=0)
    h = np.geomspace(0.1, 30, 40)
    found, mL = eq.sweep(fin, {"h": eq.Quantity(h, "W/(m^2*K)")}, given={"n": 4000}), np.sqrt(2 * h / 0.2) * 0.05
    assert found["T"].values.mean(axis=1) == pytest.approx(20 + 70 * np.tanh(mL) / mL, rel=2e-8)
