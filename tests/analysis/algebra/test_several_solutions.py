"""Models with a trivial root, a root that is a pole, or a root of either sign."""

import math

import pytest
import sympy as sp
from test_soundness import at, single

import eqmodel as eq


def test_a_condition_must_hold_on_a_real_solution_and_not_on_the_trivial_one():
    """Lotka and Volterra's equilibrium, with both populations bounded away from zero."""
    model = eq.Model("predation")
    a, b = model.parameter("a", 2, bounds=(1.8, 2.2)), model.parameter("b", 1, bounds=(0.9, 1.1))
    prey, predators = (model.variable(name, "", bounds=(0.1, None)) for name in "yz")
    model.equation("prey", sp.Eq(a * prey, prey * predators))
    model.equation("predators", sp.Eq(prey * predators, b * predators))
    assert eq.verify(model, "z = a").status == "proved"
    assert eq.verify(model, "y*z = a*y*(1 + 1e-12)").status != "proved"


def test_no_proof_rests_on_a_condition_that_the_boundary_contradicts():
    """A heated slab whose conductivity is linear in the temperature, by Kirchhoff's transformation."""
    model = eq.Model("slab")
    b, q, L = (model.parameter(name, value, bounds=(0, None)) for name, value in {"b": 0.1, "q": 1, "L": 1}.items())
    x = model.coordinate("x", L)
    y = model.variable("y", "", over=x)
    model.equation("conduction", sp.Eq(sp.Derivative((1 + b * y) * y.diff(x), x), -q))
    model.boundary("middle", sp.Eq(y.diff(x).subs(x, 0), 0))
    model.boundary("wall", sp.Eq(y.subs(x, L), 0))
    claim = "y + b*y**2/2 = q*(L**2 - x**2)/2"
    assert (eq.verify(model, claim).status, eq.verify(model, claim).conditions) == ("proved", [])
    assert eq.verify(model, f"{claim} + (q/1000)**12").status != "proved"


def test_a_symbolic_power_may_have_a_negative_root():
    model = single(lambda y, a, n: sp.Eq(y**n, a), a=4, n=2)
    assert "y > 0" in eq.derive(model, "y", steps=True).conditions


def test_a_root_that_cancels_against_a_pole_is_excluded():
    model = single(lambda y, S: sp.Eq((1 - y**2) / (1 - y), S), guess=3, S=5)
    assert eq.verify(model, "y = S - 1").conditions == ["S != 2"]


@pytest.mark.parametrize(
    ("equation", "bounds", "root"),
    [
        (lambda y, a: sp.Eq(sp.sqrt(y) + 1, a), (0, None), 1),
        (lambda y, a: sp.Eq(y * sp.exp(y), a * math.e / 2), None, 1),
        (lambda y, a: sp.Eq(y + a * sp.log(y), 1), None, 1),
        (lambda y, a: sp.Eq(sp.log(sp.Abs(y)), a), (None, 0), -(math.e**2)),
        (lambda y, a: sp.Eq(sp.log(sp.Abs(y)), a), None, -(math.e**2)),
        (lambda y, a: sp.Eq(sp.sqrt(sp.Abs(y)), a), (None, 0), -4),
    ],
)
def test_the_root_that_the_model_has_is_derived(equation, bounds, root):
    model = single(equation, bounds, guess=root * 1.1, a=2)
    assert at(model, eq.derive(model, "y")) == pytest.approx(root)


@pytest.mark.parametrize(("a", "flow"), [(12, 2), (-12, -2)])
def test_flow_through_a_pipe_in_either_direction(a, flow):
    model = single(lambda y, a, k: sp.Eq(k * y * sp.Abs(y), a), a=2, k=3)
    assert at(model, eq.derive(model, "y"), a=a) == pytest.approx(flow)


def test_a_positive_pressure_drives_no_flow_backwards():
    model = eq.Model("pipe")
    drop, k = model.parameter("drop", 12, bounds=(0, None)), model.parameter("k", 3, bounds=(0, None))
    flow = model.variable("flow", "")
    model.equation("friction", sp.Eq(k * flow * sp.Abs(flow), drop))
    assert at(model, eq.derive(model, "flow")) == pytest.approx(2)
    assert eq.verify(model, "flow = sqrt(drop/k)").status == "proved"


def test_a_formula_for_another_root_than_the_solvers_is_withheld():
    with pytest.raises(eq.SolveError, match="withheld"):
        eq.derive(single(lambda y, a, n: sp.Eq(y**n, a), guess=-1, a=4, n=2), "y")
