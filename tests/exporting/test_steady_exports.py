"""Each form, run outside eqmodel, against eqmodel's own solutions and against closed forms."""

import runpy
from functools import cache

import numpy as np
import pytest
import sympy as sp
from exporting.outside import FORMS, STEADY, in_c, needs_compiler
from scipy import special

import eqmodel as eq

k = eq.constant


@cache
def with_data():
    """Two parts in a circle, with lookups in one and two arguments and a tabulated function."""
    stage = eq.Model("stage")
    T_in, Q, m = stage.parameter("T_in", "30 degC"), stage.parameter("Q", "500 W"), stage.parameter("m", "0.02 kg/s")
    T = stage.variable("T", "degC")
    temperatures = eq.Quantity([0, 40, 80, 200], "degC")
    UA = eq.lookup(temperatures, eq.Quantity([2, 3, 5, 6], "W/K"))
    fraction = eq.lookup(
        (temperatures, eq.Quantity([0, 0.02, 0.1], "kg/s")), np.linspace(0.6, 0.9, 12).reshape(4, 3) ** 2
    )
    c = eq.tabulate(lambda T: 3000 + 900 * np.sqrt(T / 300), "J/(kg*K)", ("0 degC", "200 degC"))
    stage.equation("balance", sp.Eq(fraction(T, m) * Q, m * c(T) * (T - T_in) + UA(T) * (T - k("20 degC"))))
    plant = eq.Model("plant")
    a, b = plant.part("a", stage), plant.part("b", stage)
    plant.connect(b["T_in"], a["T"])
    plant.connect(a["T_in"], (b["T"] + k("20 degC")) / 2)
    return plant


CASES = {
    "trough": (
        lambda: eq.load("trough"),
        {"I_b": (0, 1000), "T_in": (285, 370), "w_a": (0, 10), "theta": (0, 1.4), "m_f": (0.1, 0.3)},
        ["T_out", "T_PVT", "P_net", "Ex_net"],
    ),
    "data": (with_data, {"a.Q": (0, 3000), "b.Q": (0, 3000), "b.m": (0.005, 0.09)}, ["a.T", "b.T"]),
}


def in_si(model, result, name):
    return model.symbols[name].unit.to_si(np.asarray(result[name]))


def swept(model, inputs, outputs, **options):
    over = {name: model.symbols[name].unit.quantity(values) for name, values in inputs.items()}
    result = eq.sweep(model, over, grid=False, **options)
    return {name: in_si(model, result, name) for name in outputs}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", CASES)
def test_a_thousand_seeded_points(case, form, tmp_path):
    build, ranges, outputs = CASES[case]
    model, random, path = build(), np.random.default_rng(0), tmp_path / f"own{form}"
    inputs = {name: random.uniform(*ends, 1000) for name, ends in ranges.items()}
    for number, (name, (low, _)) in enumerate(ranges.items()):
        inputs[name][number] = low
    eq.export(model, path, inputs=list(inputs), outputs=outputs)
    found, expected = STEADY[form](path, inputs, outputs), swept(model, inputs, outputs)
    for name in outputs:
        assert found[name] == pytest.approx(expected[name], rel=1e-8, abs=1e-8)
    for point in (0, 2, 999):
        alone = eq.solve(model, {name: model.symbols[name].unit.quantity(v[point]) for name, v in inputs.items()})
        assert found[outputs[0]][point] == pytest.approx(alone[outputs[0]].m_as("K"), rel=1e-8)


@pytest.mark.parametrize("form", FORMS)
def test_a_point_without_a_solution_or_outside_its_bounds_fails(form, tmp_path):
    model, path = eq.Model("root"), tmp_path / f"root{form}"
    a, x = model.parameter("a", 2.0, bounds=(None, 1e9)), model.variable("x", "", guess=1, bounds=(0, None))
    model.equation("square", sp.Eq(x**2, a))
    y = model.variable("y", "", guess=1)
    model.equation("never_reached", sp.Eq(1 / (1 + y**2), (a - 1) / a))
    eq.export(model, path, inputs=["a"])
    found = STEADY[form](path, {"a": [5.0, -4, 1, 0.5, 2e9, 1e6]}, ["x", "y"])
    assert found["x"] == pytest.approx([5**0.5, np.nan, np.nan, np.nan, np.nan, 1e3], nan_ok=True)
    assert abs(found["y"][0]) == pytest.approx(0.5)


@pytest.mark.parametrize("form", FORMS)
def test_terms_that_grow_near_zero_over_zero_make_no_root(form, tmp_path):
    model, path = eq.Model("quotient"), tmp_path / f"quotient{form}"
    u = model.variable("u", "", guess=1, bounds=(0, None))
    model.equation("balance", sp.Eq((1 - sp.exp(-u)) / u, model.parameter("a", 0.6)))
    eq.export(model, path, inputs=["a"])
    values = np.linspace(0.55, 2.05, 16)
    assert np.isfinite(STEADY[form](path, {"a": values}, ["u"])["u"]).tolist() == (values < 1).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_given_result_and_a_switch(form, plate, tmp_path):
    vent = plate.switch("vent", on=plate["G"] > k("600 W/m^2"), off=plate["G"] < k("500 W/m^2"))
    plate.redefine("loss", (1 + vent) * plate["h"] * (plate["T"] - plate["T_a"]))
    path = tmp_path / f"plate{form}"
    eq.export(plate, path, inputs=["T", "G"], outputs=["h", "vent"], given={"T": "60 degC"}, free=["h"])
    found = STEADY[form](path, {"T": [318.15, 338.15, 338.15], "G": [400, 550, 800]}, ["h", "vent"])
    assert found["vent"].tolist() == [0, 0, 1]
    assert found["h"] == pytest.approx([0.95 * 400 / 20, 0.95 * 550 / 40, 0.95 * 800 / 80], rel=1e-12)


FUNCTIONS = {
    sp.LambertW: lambda x: special.lambertw(x).real,
    sp.erfc: special.erfc,
    (lambda x: sp.besseli(0, x) / sp.besselk(1, x)): lambda x: special.i0(x) / special.k1(x),
    (lambda x: sp.besselj(2, x) + sp.bessely(0, x)): lambda x: special.jv(2, x) + special.y0(x),
    (lambda x: sp.coth(x) - sp.acot(x) * sp.atan2(x, 2)): lambda x: (
        1 / np.tanh(x) - np.arctan(1 / x) * np.arctan2(x, 2)
    ),
    (lambda x: sp.Mod(x, 0.7) * sp.floor(x) - x**-x): lambda x: x % 0.7 * np.floor(x) - x**-x,
    (lambda x: -sp.Max(x, 2, x**2 / 3) / sp.Abs(1 - x)): lambda x: -np.maximum(np.maximum(x, 2), x**2 / 3) / abs(1 - x),
    (lambda x: sp.Piecewise((sp.sqrt(2 - x), (x < 2) & (x > 0.5)), (sp.log(x), True))): lambda x: np.where(
        (x < 2) & (x > 0.5), np.sqrt(abs(2 - x)), np.log(x)
    ),
}


def test_each_function_and_its_derivative_in_python(tmp_path):
    model = eq.Model("functions")
    a, x = model.parameter("a", 1.5), model.variable("x", "", guess=1.5)
    model.equation("same", sp.Eq(x, a))
    for number, function in enumerate(FUNCTIONS):
        model.equation(f"e_{number}", sp.Eq(function(x), model.variable(f"y_{number}", "")))
    eq.export(model, tmp_path / "functions.py")
    module, points = runpy.run_path(tmp_path / "functions.py"), np.array([0.3, 0.9, 1.6, 2.4, 5.3])
    found = module["solve"](a=points)
    others = dict.fromkeys(set(module["UNKNOWNS"]) - {"x"}, 0.0)
    with np.errstate(invalid="ignore"):
        v = module["define"](module["SimpleNamespace"](a=points, x=points, **others))
        derivatives = module["jacobian"](v, module["SimpleNamespace"](x=1.0, **others))
    for number, expected in enumerate(FUNCTIONS.values()):
        assert found[f"y_{number}"] == pytest.approx(expected(points), rel=1e-10)
        assert derivatives[number + 1] == pytest.approx(
            (expected(points + 1e-6) - expected(points - 1e-6)) / 2e-6, rel=1e-6
        )


def test_the_module_on_floats(plate, tmp_path):
    plate.limit("cool", plate["T"] <= k("90 degC"))
    eq.export(plate, tmp_path / "plate.py", inputs=["G", "h"], outputs=["loss"])
    module = runpy.run_path(tmp_path / "plate.py")
    assert module["solve"](G=100) == {"loss": pytest.approx(95)}
    assert module["solve"](G=[[100], [200]], h=[5, 6, 7])["loss"].shape == (2, 3)
    with pytest.warns(UserWarning, match="The limit cool is broken"):
        module["solve"](G=5000)
    for inputs, error in [({"G": 1e6}, module["SolveError"]), ({"G": -1}, ValueError), ({"T_a": 300}, TypeError)]:
        with pytest.raises(error):
            module["solve"](**inputs)


@needs_compiler
def test_a_small_field_is_exported_to_c_and_refused_by_name_elsewhere(fin, tmp_path):
    eq.export(fin, tmp_path / "fin.c", inputs=["h"], outputs=["eta"])
    h = np.array([20, 50, 90.0])
    mL = np.sqrt(2 * h / 0.2) * 0.05
    assert in_c(tmp_path / "fin.c", {"h": h}, ["eta"])["eta"] == pytest.approx(np.tanh(mL) / mL, rel=1e-3)
    with pytest.raises(eq.ModelError, match="cannot hold fields, and this model has some: T"):
        eq.export(fin, tmp_path / "fin.py")
    with pytest.raises(eq.ModelError, match="Its fields are T"):
        eq.export(fin, tmp_path / "fin.fmu", given={"n": 500})
