"""The checker by itself: certificates written by hand, true ones and forged ones."""

import math

import pytest
import sympy as sp

import eqmodel as eq
from eqmodel.model.model import declarations_of
from eqmodel.symbolic.checker.certificate import (
    Average,
    Certificate,
    Induction,
    InitialValueProblem,
    MaximumPrinciple,
    Name,
    Rejected,
    Restate,
    Root,
    Solve,
)
from eqmodel.symbolic.checker.conclusions import proved
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.checker.witness import Witness

ONE = sp.S.One


def check(model, lhs, rhs, *steps, relation="=", solution=None, **parts):
    values = {entry.name: entry.value for entry in model.symbols.values() if entry.kind in ("parameter", "size")}
    statement = Statement(declarations_of(model), lhs, sp.sympify(rhs), relation)
    ranges = solution and (lambda symbol: (solution[symbol.name],) * 2)
    return proved(statement, [Certificate(steps, **parts)], [Witness(values, ranges)])


def single(equation, bounds=None, a=2.0, b=3.0):
    model = eq.Model("single")
    a, b = model.parameter("a", a, bounds=(0, None)), model.parameter("b", b)
    y = model.variable("y", "", bounds=bounds)
    model.equation("e", equation(y, a, b))
    return model, y, a, b


def along(balance, *conditions, L=1.0, b=0.3):
    model = eq.Model("line")
    L, b = model.parameter("L", L, bounds=(0, None)), model.parameter("b", b, bounds=(0.1, 0.9))
    x = model.coordinate("x", L)
    y = model.variable("y", "", over=x)
    model.equation("e", balance(y, x, b))
    for number, condition in enumerate(conditions):
        model.boundary(f"edge {number}", condition(y, x, L))
    return model, y, x, L, b


def rate_of(y):
    return sp.Function("dy/dx")(*y.args)


def test_a_linear_equation_needs_its_factor_to_be_non_zero():
    model, y, a, b = single(lambda y, a, b: sp.Eq(a * y, b))
    assert check(model, y, b / a, Solve("e", y, b / a, a)).conditions == ["a != 0"]


@pytest.mark.parametrize(
    "forge",
    [
        lambda y, a, b: [],
        lambda y, a, b: [Solve("e", y, 2 * b / a, a)],
        lambda y, a, b: [Solve("e", y, 2 * b / a, sp.S.Zero)],
        lambda y, a, b: [Solve("another", y, 2 * b / a, a)],
        lambda y, a, b: [Name(y, 2 * b / a)],
        lambda y, a, b: [Name(b, sp.S.Zero), Solve("e", y, b / a, a)],
        lambda y, a, b: [Solve("e", y, b / a, a), Restate(y, 2 * b / a)],
        lambda y, a, b: [Solve("e", y, b / a, a), Solve("e", y, 2 * b / a, a)],
        lambda y, a, b: [Solve("e", y, sp.Symbol("g"), a), Name(sp.Symbol("g"), 2 * b / a)],
        # The factor is zero on the solution, so that no solution meets the side condition.
        lambda y, a, b: [Solve("e", y, 2 * b / a, (a * y - b) / (y - 2 * b / a))],
    ],
)
def test_no_forged_step_proves_a_wrong_formula(forge):
    model, y, a, b = single(lambda y, a, b: sp.Eq(a * y, b))
    with pytest.raises(Rejected):
        check(model, y, 2 * b / a, *forge(y, a, b), solution={"y": 1.5 * (1 + 1e-15)})


def test_a_multiplier_may_not_divide_by_the_equation():
    model, y, a, b = single(lambda y, a, b: sp.Eq(a * y, b))
    with pytest.raises(Rejected, match="no solution was found"):
        check(model, y, 7, multipliers=(("e", (y - 7) / (a * y - b)),), solution={"y": 1.5 * (1 + 1e-15)})
    with pytest.raises(Rejected):
        check(model, y, 7, divisor=sp.S.Zero, solution={"y": 1.5})


def test_a_model_without_a_solution_proves_nothing():
    model = eq.Model("heater")
    C, Q, T = model.parameter("C", "1 J/K"), model.parameter("Q", "10 W"), model.variable("T", "K")
    model.equation("e", sp.Eq(C * T.diff(model.time()), Q))
    with pytest.raises(Rejected, match="no solution was found"):
        check(model, Q * T, 2 * Q * T, multipliers=(("e", T),))


def test_a_forced_model_has_no_steady_state():
    model = eq.Model("forced")
    w, y, t = model.parameter("w", "1 1/s"), model.variable("y", ""), model.time()
    model.equation("e", sp.Eq(y.diff(t) / w, sp.cos(w * t) - y))
    for value in (ONE, sp.cos(w * t)):
        with pytest.raises(Rejected, match="no steady state"):
            check(model, y, value, Solve("e", y, value, ONE), solution={"y": 1})


def test_the_bound_of_an_unknown_is_no_premise():
    model, y, a, b = single(lambda y, a, b: sp.Eq(y, a - b), bounds=(0, None), b=1.0)
    for steps in ([], [Solve("e", y, a - b, ONE)]):
        with pytest.raises(Rejected, match="sign"):
            check(model, y, 0, *steps, relation=">=", solution={"y": 1})


def test_a_bound_chooses_a_root_and_stands_among_the_conditions():
    model, y, a, _ = single(lambda y, a, b: sp.Eq(y**2, a), bounds=(0, None))
    assert "y >= 0" in check(model, y, sp.sqrt(a), Root("e", y, sp.sqrt(a), y**2 - a, ONE, (True, False))).conditions
    for value, bounds in [(sp.sqrt(a), (False, False)), (-sp.sqrt(a), (True, False)), (sp.sqrt(a), (False, True))]:
        with pytest.raises(Rejected):
            check(model, y, value, Root("e", y, value, y**2 - a, ONE, bounds), solution={"y": 2**0.5})


@pytest.mark.parametrize(
    ("function", "value"),
    [
        (lambda y, a: y**3 - a**2 * y, lambda a: a),
        (lambda y, a: sp.sin(y), lambda a: sp.S.Zero),
        # These two are monotonic between their poles.
        (lambda y, a: sp.tan(y), lambda a: sp.S.Zero),
        (lambda y, a: y - a**2 / y, lambda a: a),
    ],
)
def test_one_root_of_several_is_not_the_solution(function, value):
    model, y, a, _ = single(lambda y, a, b: sp.Eq(function(y, a), 0))
    with pytest.raises(Rejected):
        check(model, y, value(a), Root("e", y, value(a), function(y, a), ONE), solution={"y": float(value(2))})


def test_a_root_that_a_multiplier_removes_is_named():
    model, y, a, _ = single(lambda y, a, b: sp.Eq(y * (y - a), 0))
    assert any("y" in each for each in check(model, y, a, Root("e", y, a, y - a, 1 / y)).conditions)


def test_an_initial_value_problem():
    model, y, x, _, b = along(lambda y, x, b: sp.Eq(y.diff(x), -b * y**2), lambda y, x, L: sp.Eq(y.subs(x, 0), 1))

    def solved(formula):
        steps = Solve("e", rate_of(y), -b * y**2, ONE), InitialValueProblem(x, ((y, formula),), initial=("edge 0",))
        return check(model, y, formula, *steps, solution={"y": 1})

    assert solved(1 / (1 + b * x)).conditions == []
    # Another equation's solution, another initial value, and a formula that rests on itself.
    for formula in (sp.exp(-b * x), 2 / (1 + 2 * b * x), y + sp.Symbol("g")):
        with pytest.raises(Rejected):
            solved(formula)


def test_without_a_lipschitz_condition_a_solution_is_not_the_only_one():
    model, y, x, _, _ = along(lambda y, x, b: sp.Eq(y.diff(x), 2 * sp.sqrt(y)), lambda y, x, L: sp.Eq(y.subs(x, 0), 0))
    for formula in (sp.S.Zero, x**2):
        steps = Solve("e", rate_of(y), 2 * sp.sqrt(y), ONE), InitialValueProblem(x, ((y, formula),), (), ("edge 0",))
        with pytest.raises(Rejected):
            check(model, y, formula, *steps, solution={"y": 0})


def test_an_antiderivative_that_jumps_is_no_solution():
    model, y, x, _, b = along(
        lambda y, x, b: sp.Eq(y.diff(x), 1 / (1 + b * sp.cos(x))), lambda y, x, L: sp.Eq(y.subs(x, 0), 0), L=5.0
    )
    formula = 2 / sp.sqrt(1 - b**2) * sp.atan(sp.sqrt((1 - b) / (1 + b)) * sp.tan(x / 2))
    steps = (
        Solve("e", rate_of(y), 1 / (1 + b * sp.cos(x)), ONE),
        InitialValueProblem(x, ((y, formula),), (), ("edge 0",)),
    )
    with pytest.raises(Rejected, match="may jump"):
        check(model, y, formula, *steps, solution={"y": 1})


def test_a_mean_needs_an_antiderivative_without_a_pole():
    model, _, x, L, b = along(lambda y, x, b: sp.Eq(y, 0))
    assert check(model, eq.mean(x**2, x), L**2 / 3, Average(x, x**2, x**3 / 3, L**2 / 3)).conditions == ["L != 0"]
    for integrand, total, value in [
        (x**2, x**3 / 2, L**2 / 2),
        (x**2, x**3 / 3, L**2 / 2),
        (1 / (x - b) ** 2, 1 / (b - x), 1 / (b * (b - L))),
    ]:
        with pytest.raises(Rejected):
            check(model, eq.mean(integrand, x), value, Average(x, integrand, total, value))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_maximum_principle_holds_for_a_loss_and_not_for_a_gain(sign):
    """With a gain, y'' = -(pi/L)^2 y, any multiple of a sine may be added."""
    ends = [lambda y, x, L: sp.Eq(y.subs(x, 0), 0), lambda y, x, L: sp.Eq(y.subs(x, L), 0)]
    model, y, *_ = along(lambda y, x, b: sp.Eq(y.diff(x, 2), sign * b**2 * y), *ends, L=math.pi / 0.3)
    if sign > 0:
        assert check(model, y, 0, MaximumPrinciple("e", y, sp.S.Zero), solution={"y": 0}).conditions == []
    else:
        with pytest.raises(Rejected):
            check(model, y, 0, MaximumPrinciple("e", y, sp.S.Zero), solution={"y": 0})


def test_induction_needs_its_first_unit_and_its_step():
    model = eq.Model("doubling")
    N, r = model.size("N", 4), model.parameter("r", 2.0)
    i = model.series("i", N)
    y = model.variable("y", "", over=i)
    model.equation("first", sp.Eq(y.subs(i, 1), r))
    model.equation("next", sp.Eq(y.subs(i, i + 1), r * y))

    def summed(formula):
        step = Induction(i, ((y, formula),), ("next",), initial=("first",))
        return check(model, y.subs(i, N), formula.subs(i, N), step, solution={"y": 1})

    assert summed(r**i).method.startswith("by induction on N")
    for formula in (r ** (i - 1), r * i):
        with pytest.raises(Rejected):
            summed(formula)
    # The link does not hold at the last unit.
    with pytest.raises(Rejected):
        check(model, y.subs(i, i + 1), r * y, multipliers=(("next", ONE),), solution={"y": 1})


def test_a_link_that_holds_a_fixed_unit_is_no_induction_step():
    """Every straight line through zero is a solution."""
    model = eq.Model("line")
    i = model.series("i", model.size("N", 4))
    y = model.variable("y", "", over=i)
    model.equation("first", sp.Eq(y.subs(i, 1), 0))
    model.equation("next", sp.Eq(y.subs(i, i + 1), y + y.subs(i, 2) - y.subs(i, 1)))
    with pytest.raises(Rejected, match="another place"):
        check(model, y, 0, Induction(i, ((y, sp.S.Zero),), ("next",), initial=("first",)), solution={"y": 0})


def test_every_case_needs_a_certificate_and_an_empty_one_a_reason():
    model, y, a, _ = single(lambda y, a, b: sp.Eq(y, sp.Max(a, b)), b=1.0)
    statement, witnesses = Statement(declarations_of(model), y, a), [Witness({"a": 2, "b": 1}, lambda y: (2, 2))]
    good = Certificate((Solve("e", y, a, ONE),))
    for certificates in ([good], [good, good], [good, Certificate((), is_empty=True)]):
        with pytest.raises(Rejected):
            proved(statement, certificates, witnesses, by_cases=True)
