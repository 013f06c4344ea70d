"""Finite volumes against manufactured solutions and closed forms."""

import numpy as np
import pytest
import sympy as sp

import eqmodel as eq

METRE = eq.constant("1 m")


def orders(errors):
    return np.log2(np.array(errors[:-1]) / np.array(errors[1:]))


def manufactured(operator, exact, edges, dimensions=1):
    """A model whose source is made so that `exact` solves it. `edges` are (axis, end, order of the condition)."""
    model = eq.Model("made")
    n, L = model.size("n", 10), model.parameter("L", "1 m")
    axes = [model.coordinate(name, L, cells=n) for name in "xy"[:dimensions]]
    u, solution = model.variable("u", "", over=axes), exact(*(axis / METRE for axis in axes))
    model.equation("balance", sp.Eq(operator(u, *axes), operator(solution, *axes).doit()))
    for number, end, order in edges:
        axis, place = axes[number], L if end else 0
        sides = [(METRE * f.diff(axis) if order else f).subs(axis, place) for f in (u, solution)]
        model.boundary(f"edge {number} {end}", sp.Eq(*sides))
    model.define("error", "", sp.sqrt(eq.mean((u - solution) ** 2)))
    return model


def wave(x, y=0):
    return 2 + sp.sin(3 * x + 1) * sp.cos(2 * y)


CASES = {
    "conduction": (lambda u, x: METRE**2 * u.diff(x, 2), [(0, 0, 0), (0, 1, 1)]),
    "nonlinear flux": (lambda u, x: METRE**2 * sp.Derivative(u * u.diff(x), x), [(0, 0, 0), (0, 1, 0)]),
    "flow forwards": (lambda u, x: METRE * u.diff(x) + u, [(0, 0, 0)]),
    "flow backwards": (lambda u, x: -METRE * u.diff(x) + u, [(0, 1, 0)]),
    "both": (lambda u, x: 5 * METRE * u.diff(x) - METRE**2 * u.diff(x, 2), [(0, 0, 0), (0, 1, 1)]),
    "two dimensions": (
        lambda u, x, y: METRE**2 * (u.diff(x, 2) + u.diff(y, 2)) - u**2,
        [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)],
        2,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_convergence_is_of_second_order(case):
    operator, *rest = CASES[case]
    model = manufactured(operator, wave, *rest)
    errors = [eq.solve(model, {"n": n})["error"].magnitude for n in (40, 80, 160)]
    assert orders(errors) == pytest.approx([2, 2], abs=0.2)


@pytest.mark.parametrize("speed", [500, -500])
def test_upwinding_follows_the_flow(speed):
    """Central differences would swing between the two ends' values at this Peclet number."""
    model = eq.Model("front")
    v, L = model.parameter("v", f"{speed} 1/m"), model.parameter("L", "1 m")
    x = model.coordinate("x", L, cells=20)
    u = model.variable("u", "", over=x)
    model.equation("transport", sp.Eq(v * u.diff(x), u.diff(x, 2)))
    model.boundary("left", sp.Eq(u.subs(x, 0), 0))
    model.boundary("right", sp.Eq(u.subs(x, L), 1))
    upstream = eq.solve(model)["u"].magnitude[:: np.sign(speed)][:15]
    assert upstream == pytest.approx(np.full(15, float(speed < 0)), abs=1e-6)


def test_what_enters_a_fin_leaves_it_on_any_grid(fin):
    s = eq.solve(fin, {"n": 3})
    assert s["q"].m_as("W/m") == pytest.approx(s["2*h*L*(mean(T) - T_a)"].m_as("W/m"), rel=1e-11)


def test_a_gradient_is_in_kelvin_per_metre(fin):
    derivative = eq.solve(fin, {"n": 400})[fin["T"].diff(fin["x"]).subs(fin["x"], 0)]
    m = np.sqrt(2 * 50 / (200 * 0.001))
    assert derivative.m_as("K/m") == pytest.approx(-70 * m * np.tanh(m * 0.05), rel=1e-4)
    with pytest.raises(eq.UnitError, match="K/m"):
        fin.equation("wrong", sp.Eq(fin["T"].diff(fin["x"]), fin["T_a"]))


def test_integrals_and_peaks(fin):
    x, T, m = fin["x"], fin["T"], np.sqrt(500)
    s = eq.solve(fin, {"n": 400})
    assert s[sp.Integral(T - fin["T_a"], (x, 0, fin["L"]))].m_as("K*m") == pytest.approx(70 * np.tanh(m / 20) / m, 1e-4)
    assert s[eq.peak(T)].m_as("degC") == pytest.approx(90, abs=0.1)


def test_swapping_derivatives_and_optimising_with_a_length(fin):
    m, fine = np.sqrt(500), {"n": 200}
    assert eq.solve(fin, fine | {"eta": np.tanh(1)}, free="L")["L"].m_as("m") == pytest.approx(1 / m, rel=1e-4)
    derivative = eq.solve(fin, fine).derivative("q", "L").m_as("W/m^2")
    assert derivative == pytest.approx(2 * 50 * 70 / np.cosh(m * 0.05) ** 2, rel=1e-4)
    # For a given profile area, the best rectangular fin has mL = 1.4192.
    vary = {"L": ("1 cm", "20 cm"), "w": ("0.1 mm", "5 mm")}
    best = eq.optimize(fin, maximize="q", vary=vary, subject_to=["L*w <= 50 mm^2"], given=fine)
    assert best["sqrt(2*h/(k*w))*L"].magnitude == pytest.approx(1.4192, abs=1e-3)


def test_a_missing_or_surplus_condition_names_the_field_and_the_edge(fin):
    extra = fin.copy()
    extra.boundary("again", sp.Eq(fin["T"].subs(fin["x"], fin["L"]), fin["T_a"]))
    with pytest.raises(eq.StructureError, match="again, on T at x = L, is one too many"):
        eq.solve(extra)
    bare = manufactured(CASES["conduction"][0], wave, [(0, 0, 0)])
    with pytest.raises(eq.StructureError, match="u lacks a boundary condition at x = L"):
        eq.solve(bare)


def test_a_grid_past_the_limit_is_refused(fin):
    with pytest.raises(eq.ModelError, match="limit is 500,000"):
        eq.solve(fin, {"n": 10**9})
