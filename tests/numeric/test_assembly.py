import math

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq
from eqmodel.analysis.problem.problem import posed
from eqmodel.numeric.backend.numpy_interpreter import Mapped

x, y = sp.symbols("x y", real=True)
UNARY = "exp log sqrt sin cos tan cot sec asin acos atan acot sinh cosh tanh coth asinh atanh erf erfc"
EXPRESSIONS = [
    *(getattr(sp, name)(x * y) for name in UNARY.split()),
    sp.acosh(1 + x * y),
    sp.atan2(x - 0.5, y - 0.5),
    sp.Abs(x - y) * x,
    sp.Min(x, y**2, 0.5) + sp.Max(2 * x, y),
    x**y + x**-2.5 / y**3 + 2**x + sp.pi * sp.E,
    sp.Piecewise((x**2, (x > 0.5) & (y < 0.5)), (y**3, (x < 0.3) | ~(y <= 0.7)), (x * y, True)),
    sp.Piecewise((sp.sqrt(x - y), x > y), (sp.log(y - x), True)),
]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_values_and_jacobian_match_sympy_singly_and_on_the_tape(expression):
    model = eq.Model("m")
    model.variable("x", ""), model.variable("y", "")
    model.equation("f", sp.Eq(expression, 7, evaluate=False))
    system = posed(model, {}).system
    function = Mapped(system.function("f", system.residual, system.jacobian))
    points = np.random.default_rng(1).uniform(0.1, 0.9, (2, 300))
    exact = sp.lambdify((x, y), [expression - 7, expression.diff(x), expression.diff(y)], "mpmath")
    expected = np.array([exact(*point) for point in points.T], dtype=float).T
    for count in (20, 300):
        assert np.vstack(function(points[:, :count], [1e-100], count=count)) == pytest.approx(
            expected[:, :count], rel=1e-11
        )


def test_sign_and_sparsity():
    model = eq.Model("chain")
    chain = [model.variable(f"x{k}", "") for k in range(30)]
    model.equation("first", sp.Eq(chain[0], -3))
    for k in range(1, 30):
        model.equation(f"link{k}", sp.Eq(chain[k], -sp.sign(chain[k - 1]) * k + chain[k - 1] / 10**9))
    assert posed(model, {}).system.jacobian.nnz() == 59
    assert eq.solve(model)["x29"].m == pytest.approx(29)


def test_shared_subexpressions_are_translated_once():
    model = eq.Model("m")
    level = model.parameter("a", 0.3)
    for k in range(40):
        level = model.define(f"d{k}", "", sp.sin(level) + sp.cos(level))
    expected = 0.3
    for _ in range(40):
        expected = math.sin(expected) + math.cos(expected)
    assert eq.solve(model)["d39"].m == pytest.approx(expected)


def test_compiled_once_for_each_choice_of_unknowns(plate):
    first = eq.solve(plate)._point.problem.system
    assert eq.solve(plate, {"G": "1 kW/m^2"})._point.problem.system is first
    assert eq.solve(plate, {"T": "60 degC"}, free=["h"])._point.problem.system is not first
    plate.define("twice", "W/m^2", 2 * plate["loss"])
    assert eq.solve(plate)["twice"].m == pytest.approx(1520)


def test_unknown_function_is_named():
    model = eq.Model("m")
    model.equation("f", sp.Eq(sp.airyai(model.variable("x", "")), 0.5))
    with pytest.raises(eq.ModelError, match="airyai"):
        eq.solve(model)


def test_unused_branch_has_no_effect_on_value_or_derivative():
    model = eq.Model("m")
    a = model.parameter("a", -1)
    root = model.define("root", "", sp.sqrt(a))
    model.equation("f", sp.Eq(model.variable("y", ""), sp.Piecewise((root, a > 0), (3 * a, True))))
    solution = eq.solve(model)
    assert (solution["y"].m, solution.derivative("y", "a").m) == (-3, 3)


def test_max_does_not_hide_an_undefined_argument():
    model = eq.Model("m")
    model.define("y", "", sp.Max(sp.log(model.parameter("a", -1)), 0))
    assert math.isnan(eq.solve(model)["y"].m)
