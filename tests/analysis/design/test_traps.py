"""Points that look optimal and are not, optima that do not look it, and what is reported around an optimum."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import linprog

import eqmodel as eq

x, y, z = sp.symbols("x y z")


def having(**starts):
    model = eq.Model("m")
    for name, start in starts.items():
        model.parameter(name, start, origin="assumed")
    return model


def found(objective, first, ends=None, constraints=(), **more):
    vary = dict.fromkeys(first, ends)
    return eq.optimize(having(**first), minimize=objective, vary=vary, subject_to=constraints, **more)


@pytest.mark.parametrize("starts", [1, None])
@pytest.mark.parametrize(
    ("objective", "start", "ends", "constraints", "expected"),
    [
        ((x - 0.5) ** 2, {"x": 2}, (0, 1e5), [], [0.5]),
        ((x - 0.5) ** 2, {"x": 2}, (0, None), [], [0.5]),
        ((x - 3) ** 2, {"x": 0}, (-1e6, 1e6), [x**2 <= 4], [2]),
        (1e9 + (x - 1) ** 2, {"x": 5}, None, [], [1]),
        (1e12 * (x - 1) ** 2 + 1e-6 * (y - 2) ** 2, {"x": 5, "y": 5}, None, [], [1, 2]),
        (x**4, {"x": 1}, None, [], [0]),
        (sp.sqrt(x), {"x": 1}, (0, 4), [], [0]),
        (1 + x * sp.log(x), {"x": 1e-20}, (1e-30, 4), [], [np.exp(-1)]),
        (1 + x**1.5 - x, {"x": 0}, (0, 4), [], [4 / 9]),
        ((x - 1) ** 3, {"x": 1}, (-2, 3), [], [-2]),
        ((x - 1) ** 3 + y**2, {"x": 2, "y": 1}, (-2, 3), [], [-2, 0]),
        (-x * y * z, {"x": 0, "y": 0, "z": 0}, (0, 1), [], [1, 1, 1]),
        (sp.Abs(x - 0.7), {"x": 0.1}, (0, 1), [], [0.7]),
        (sp.Abs(x), {"x": 3}, None, [], [0]),
        (x**2 - sp.Abs(x), {"x": 0}, (-0.2, 3), [], [None]),
        (sp.Max(x, 2 - x, x**2 - 3), {"x": 9}, None, [], [1]),
        (10 * sp.Abs(y - x**2) + (1 - x) ** 2, {"x": -1.2, "y": 1}, None, [], [1, 1]),
        (-x - 2 * y, {"x": 0, "y": 0}, None, [sp.Abs(x) + sp.Abs(y) <= 1], [0, 1]),
        (sp.Piecewise((-x, x < 1), (x, True)), {"x": 0}, (-5, 5), [], [1]),
        (-x - y, {"x": 0, "y": 0}, None, [x <= 1, y <= 1, x + y <= 2, 2 * x + y <= 3], [1, 1]),
    ],
)
def test_optima(objective, start, ends, constraints, expected, starts):
    best = found(objective, start, ends, constraints, starts=starts)
    if expected == [None]:
        assert best["x"].m in (pytest.approx(0.5), -0.2)
    else:
        assert [best[name].m for name in start] == pytest.approx(expected, abs=1e-6)
        assert best.objective.m == pytest.approx(best[objective].m)


@pytest.mark.parametrize(
    ("objective", "ends", "cause"),
    [
        (-x, (0, None), "as x rises without limit"),
        (x**3, None, "as x falls without limit"),
        (1 + 1 / x, (0.1, None), "as x rises without limit"),
        (sp.exp(-x), (0, None), "as x rises without limit"),
        (1 + sp.exp(-x), (0, None), "as x rises without limit"),
        (1e6 + sp.log((x - 3) ** 2), (0, 5), "No optimum could be confirmed"),
        (sp.sqrt(x - 7), (0, 5), r"sqrt\(x - 7\) is undefined, where x - 7 = -5"),
        (sp.log(3 - x), (0, 5), r"edge .* log\(3 - x\) is undefined"),
    ],
)
def test_what_has_no_optimum_is_refused_with_its_cause(objective, ends, cause):
    with pytest.raises(eq.SolveError, match=cause):
        found(objective, {"x": 2}, ends)


def test_least_absolute_errors_over_a_table_equal_the_linear_program():
    random, model = np.random.default_rng(0), having(a=0, b=0, x=0, y=0)
    xs = random.uniform(0, 5, 40)
    ys = 2 * xs + 1 + random.normal(size=40)
    best = eq.optimize(model, minimize="abs(y - a*x - b)", vary=["a", "b"], table={"x": xs, "y": ys})
    rows = np.column_stack([xs, np.ones(40), np.eye(40), -np.eye(40)])
    exact = linprog([0, 0, *[1] * 80], A_eq=rows, b_eq=ys, bounds=[(None, None)] * 2 + [(0, None)] * 80)
    assert [best["a"].m, best["b"].m, best.objective.m] == pytest.approx([*exact.x[:2], exact.fun])


def test_a_kink_of_a_peak_over_a_series():
    model = having(a=0.0)
    i = model.series("i", 5)
    best = eq.optimize(model, minimize=eq.peak((i - model["a"]) ** 2), vary=["a"])
    assert (best["a"].m, best.objective.m) == pytest.approx((3, 4))


def test_a_design_among_others_without_a_solution():
    model = having(a=10)
    model.equation("e", sp.Eq(model.variable("u", "", guess=1) ** 2, 1 - model["a"] ** 2))
    best = eq.optimize(model, maximize="u + a", vary={"a": (-1e3, 1e3)})
    assert best.objective.m == pytest.approx(2**0.5)


def test_an_idle_parameter_stays_and_is_named_and_a_valley_is_reported():
    model = having(x=2, off=0, M="300 kg", N="5 kg")
    best = eq.optimize(model, minimize="(x - 1)^2 + off*N/M", vary={"x": None, "M": ("1 kg", "999 kg"), "N": (0, None)})
    assert (best["M"].m, best["N"].m) == (300, 5)
    assert "without effect" in best.warnings[0] and "M, N" in best.warnings[0]
    assert "flat in x, y" in found((x + y - 1) ** 2, {"x": 2, "y": 3}).warnings[0]


def test_the_range_near_the_best_lets_the_other_variables_follow():
    shown = str(found(1000 + (x - 5) ** 2 + 100 * (y - x) ** 2, {"x": 2, "y": 3}))
    row = next(line for line in shown.splitlines() if line.startswith("  x "))
    assert "within 0.1 %" in shown
    assert [float(row.split()[k]) for k in (3, 5)] == pytest.approx([4, 6], abs=0.03)


def test_shifts_of_a_can_and_of_a_limited_one():
    model = having(r="3 cm", V="1 L", tallest="20 cm")
    height = model.variable("height", "m")
    model.equation("holds", sp.Eq(sp.pi * model["r"] ** 2 * height, model["V"]))
    problem = {"minimize": "r*(r + height)", "vary": {"r": (0, None)}}
    best = pickle.loads(pickle.dumps(eq.optimize(model, **problem)))
    r = (1e-3 / (2 * np.pi)) ** (1 / 3)
    assert best.shift("r", "V").m_as("1/m^2") == pytest.approx(r / 3e-3, rel=1e-6)
    assert best.shift("height", "V").m_as("1/m^2") == pytest.approx(2 * r / 3e-3, rel=1e-6)
    assert "r +0.33 %" in str(best)
    model.limit("shelf", height <= model["tallest"])
    assert "The limit shelf is broken" in eq.solve(model).warnings[0]
    held = eq.optimize(model, **problem, given={"tallest": "5 cm"})
    assert list(held.active) == ["shelf"] and not held.warnings
    assert held.shift("r", "tallest").m_as("") == pytest.approx(-held["r"].m_as("m") / 0.1, rel=1e-6)
    with pytest.raises(eq.ModelError, match="given value"):
        held.shift("height", "r")


def test_a_shift_follows_a_kink_and_is_refused_where_it_is_one_sided():
    model = having(x=0, p=2)
    assert eq.optimize(model, minimize="abs(x - 3*p) + x/2", vary=["x"]).shift("x", "p").m == pytest.approx(3)
    with pytest.raises(eq.SolveError, match="no single shift"):
        eq.optimize(model, minimize="(x - p)^2", vary={"x": (0, 2)}).shift("x", "p")


def test_open_ranges_on_the_command_line(run, tmp_path):
    path = tmp_path / "m.py"
    path.write_text('import eqmodel as eq\nmodel = eq.Model("m")\nmodel.parameter("x", "2 m")\nmodel.parameter("y", 1)')
    ran = run("optimize", path, "--minimize", "x/(1 m) + (y + 3)^2", "--vary", "x=0..", "--vary", "y", "--json")
    assert (ran.values["x"], ran.values["y"]) == pytest.approx((0, -3))


def line_fit(formula, data, **starts):
    model = having(x=0, **starts)
    model.define("y", "", formula)
    xs = np.linspace(0, 4, 9)
    return eq.fit(model, {"x": xs, "y": data(xs)}, estimate=list(starts), measured="y")


def test_a_fit_leaves_a_saddle_finds_a_kink_and_refuses_an_asymptote():
    a = sp.Symbol("a")
    assert abs(line_fit(a**2 * x, lambda xs: 4 * xs, a=0)["a"].m) == pytest.approx(2)
    assert line_fit(sp.Abs(a - 1) * x, lambda xs: -xs, a=3)["a"].m == pytest.approx(1, abs=1e-6)
    with pytest.raises(eq.SolveError, match="best fit"):
        line_fit(x / (1 + a**2), lambda xs: -xs, a=1)


@pytest.mark.parametrize(
    ("objective", "start", "ends", "expected"),
    [
        ((y - x**2) * (y - 3 * x**2), {"x": 0, "y": 0.5}, (-1, 1), -1 / 3),
        ((x - 1e6) ** 4 - (x - 1e6) ** 2, {"x": 1e6}, None, -0.25),
    ],
)
def test_a_curved_valley_and_a_narrow_maximum_are_left(objective, start, ends, expected):
    assert found(objective, start, ends, starts=1).objective.m == pytest.approx(expected)


def test_a_fold_of_the_solutions_is_no_optimum():
    model = having(x=2)
    u = model.variable("u", "", guess=1.5)
    model.equation("e", sp.Eq(u**3 - u, x))
    best = eq.optimize(model, minimize=(u - 0.3) ** 2, vary={x: (-3, 3)}, starts=2)
    assert best["u"].m == pytest.approx(0.3) and "another solution" in best.warnings[0]


def test_the_limit_may_stand_on_the_left():
    assert found(x**2, {"x": 3}, None, ["2 <= x"]).active["2 <= x"].m == pytest.approx(4)


@pytest.mark.parametrize(("constraints", "rate"), [(["x <= min(p, q)"], None), (["x <= p", "2*x <= 2*p"], 1)])
def test_shifts_where_limits_coincide(constraints, rate):
    best = eq.optimize(having(x=0, p=1, q=1), maximize="x", vary=["x"], subject_to=constraints)
    if rate is None:
        with pytest.raises(eq.SolveError, match="no single shift"):
            best.shift("x", "p")
    else:
        assert best.shift("x", "p").m == pytest.approx(rate)


def test_a_front_reaches_both_ends_and_takes_the_better_of_equal_ones():
    steep = eq.pareto(having(x=0.1), minimize=[x, 1e-10 / x**5], vary={x: (0.01, 1)}, points=3)
    assert steep["x"].values[[0, -1]] == pytest.approx([0.01, 1])
    wells = eq.pareto(having(x=-1.5), minimize=[(x**2 - 1) ** 2, (x - 2) ** 2], vary={x: (-3, 3)}, points=3)
    assert wells["x"].values[[0, -1]] == pytest.approx([1, 2])
