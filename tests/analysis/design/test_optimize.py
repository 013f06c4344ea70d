import numpy as np
import pytest
import sympy as sp

import eqmodel as eq


def can():
    model = eq.Model("can")
    r, volume = model.parameter("r", "3 cm"), model.parameter("volume", "1 L")
    height = model.variable("height", "m", bounds=(0, "50 cm"))
    model.equation("holds", sp.Eq(sp.pi * r**2 * height, volume))
    model.define("area", "m^2", 2 * sp.pi * r * (r + height))
    return model


def area(r):
    return 2 * np.pi * r**2 + 2e-3 / r


def area_derivative(r):
    return 4 * np.pi * r - 2e-3 / r**2


def test_interior_optimum_of_a_can(capfd):
    best = eq.optimize(can(), minimize="area", vary={"r": ("1 mm", "10 m")})
    radius = (1e-3 / (2 * np.pi)) ** (1 / 3)
    assert (best["r"].m_as("m"), best.objective.m_as("m^2")) == pytest.approx((radius, area(radius)), rel=1e-7)
    assert best.agreed
    assert best.active == {}
    assert best.start["r"].m == pytest.approx(3)
    assert capfd.readouterr() == ("", "")


def test_lagrange_multiplier_of_a_bound():
    best = eq.optimize(can(), minimize="area", vary={"r": ("3 cm", "4 cm")})
    assert best["r"].m == 4
    assert best.active["r <= 4 cm"].m_as("m^2/m") == pytest.approx(area_derivative(0.04), rel=1e-6)


@pytest.mark.parametrize("constraint", ["height >= 20 cm", "height = 20 cm"])
def test_lagrange_multiplier_of_a_constraint_when_maximising(constraint):
    best = eq.optimize(can(), maximize="-area", vary={"r": ("3 cm", "10 cm")}, subject_to=[constraint])
    r = (1e-3 / (np.pi * 0.2)) ** 0.5
    assert best["r"].m_as("m") == pytest.approx(r)
    assert best.active[constraint].m_as("m") == pytest.approx(area_derivative(r) * r / 0.4, rel=1e-5)


def test_a_declared_bound_on_an_unknown_limits_the_design():
    best = eq.optimize(can(), minimize="r", vary={"r": ("1 cm", "10 cm")})
    assert best["height"].m == pytest.approx(0.5)
    assert list(best.active) == ["height <= 0.5 m (its declared bound)"]


def test_several_starts_find_the_deeper_well_and_say_that_they_disagree():
    model = eq.Model("wells")
    x = model.parameter("x", 1)
    best = eq.optimize(model, minimize=(x**2 - 1) ** 2 + 0.3 * x, vary={x: (-2, 2)})
    assert best["x"].m == pytest.approx(min(np.roots([4, 0, -4, 0.3])))
    assert not best.agreed
    assert "disagreed" in str(best)


def test_a_temperature_difference_may_be_limited_in_celsius(plate):
    limits = {"h": ("5 W/(m^2*K)", "25 W/(m^2*K)")}
    for constraint in ("T - T_a >= 45 degC", "T >= T_a + 45 degC", "T >= 70 degC"):
        assert eq.optimize(plate, maximize="h", vary=limits, subject_to=constraint)["T"].m == pytest.approx(70)


def test_infeasible_problem_names_the_constraint(plate):
    with pytest.raises(eq.SolveError, match="infeasible(?s:.*)T <= 30 degC is violated by") as error:
        eq.optimize(
            plate, maximize="T", vary={"h": ("5 W/(m^2*K)", "25 W/(m^2*K)")}, subject_to=["T <= 30 degC", "alpha <= 1"]
        )
    assert "alpha" not in str(error.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"alpha": (0, 1)}}, "one objective"),
        ({"maximize": "T", "vary": {}}, "what may vary"),
        ({"maximize": "T", "vary": {"alpha": (1, 0)}}, "lower to a higher"),
        ({"maximize": "T", "vary": {"alpha": (0, 2)}}, "bounds"),
        ({"maximize": "T + G", "vary": {"alpha": (0, 1)}}, "disagree"),
        ({"maximize": "T", "vary": {"alpha": (0, 1)}, "subject_to": ["T"]}, "compare"),
        ({"maximize": "T", "vary": {"alpha": (0, 1)}, "subject_to": ["T <= 100"]}, "pure number"),
    ],
)
def test_bad_requests(plate, arguments, message):
    with pytest.raises(eq.ModelError, match=message):
        eq.optimize(plate, **arguments)
