"""Lookups, tabulated functions and real fluids, against numpy, scipy, CoolProp and pvlib."""

import math
import pickle

import numpy as np
import pvlib
import pytest
import sympy as sp
from CoolProp.CoolProp import PropsSI
from scipy.interpolate import PchipInterpolator, RegularGridInterpolator

import eqmodel as eq
from equations import correlations as law
from equations.fluids import RealFluid

k = eq.constant
X, Y = np.array([1.0, 2, 4, 5, 9]), np.array([3.0, 1, 1.5, 6, 7])


def of(function, **values):
    model = eq.Model("m")
    found = function(*(model.parameter(name, value) for name, value in values.items()))
    model.equation("e", sp.Eq(model.variable("y", ""), found))
    return model


@pytest.mark.parametrize("count", [7, 900], ids=["few", "many"])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_lookup_in_a_sweep_equals_scipy_and_is_held_outside(smooth, count):
    model, x = of(eq.lookup(X[::-1], Y[::-1], smooth=smooth), x=3), np.linspace(0, 10, count)
    swept = eq.sweep(pickle.loads(pickle.dumps(model)), {"x": x})
    peer = PchipInterpolator(X, Y) if smooth else lambda x: np.interp(x, X, Y)
    assert swept["y"].values == pytest.approx(peer(x.clip(1, 9)), rel=1e-12)
    assert (swept["in_range"].values == ((x >= 1) & (x <= 9))).all()
    assert eq.solve(model).derivative("y", "x").m == pytest.approx((peer(3 + 1e-6) - peer(3 - 1e-6)) / 2e-6)


def test_two_dimensions_from_arrays_and_from_a_file(tmp_path):
    other, values = np.array([0.0, 1, 3]), np.random.default_rng(0).uniform(size=(5, 3))
    rows = [f"{X[i]},{other[j]},{values[i, j]}" for j in range(3) for i in range(5)]
    (tmp_path / "map.csv").write_text("\n".join(["a [cm],b,eta", *rows]))
    a, b = np.linspace(1, 9, 30), np.linspace(0, 3, 20)
    expected = RegularGridInterpolator((X, other), values)(tuple(np.meshgrid(a, b, indexing="ij")))
    for curve in (eq.lookup(eq.Quantity(X, "cm"), other, values), eq.lookup(tmp_path / "map.csv", "a", "b", "eta")):
        swept = eq.sweep(of(curve, a="1 m", b=1), {"a": eq.Quantity(10 * a, "mm"), "b": b})
        assert swept["y"].values == pytest.approx(expected)
    smooth = eq.lookup(X, other, np.outer(X, 2 + other), smooth=True)
    assert float(smooth(3.3, 2.2)) == pytest.approx(3.3 * 4.2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (([1, 1, 2], [1, 2, 3]), "2 values at 1"),
        (([1, 2], [1, np.nan]), "finite"),
        (([1, 2, 3], [1, 2]), "do not fit"),
        (([1], [1]), "at least two"),
        (({"a": [1, 2], "b": [1, 2]}, "a", "c"), "no column c"),
        (({"a": [1, 2], "b": [1, None]},), "empty cell"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(eq.ModelError, match=message):
        eq.lookup(*data)


def test_an_argument_is_unit_checked():
    eps = eq.lookup(["100 degC", "200 degC"], [0.06, 0.08])
    for value in ("1 m", "20 delta_degC"):
        with pytest.raises(eq.UnitError):
            of(eps, T=value)


def test_a_spectrum_is_integrated_over_a_coordinate():
    wavelength = np.linspace(0, 4000, 2000)
    density = 1 + np.sin(wavelength / 90) ** 2
    spectrum, model = eq.lookup(eq.Quantity(wavelength, "nm"), eq.Quantity(density, "W/(m^2*nm)")), eq.Model("sun")
    x = model.coordinate("x", end := model.parameter("end", "4000 nm"), cells=2000)
    model.define("G", "W/m^2", sp.Integral(spectrum(x), (x, 0, end)))
    assert eq.solve(model)["G"].m == pytest.approx(np.trapezoid(density, wavelength), rel=1e-5)


def test_a_tabulated_function_in_every_analysis():
    bump = eq.tabulate(lambda x: x * math.exp(-x), "", (0.1, 6), name="bump")
    model = pickle.loads(pickle.dumps(of(bump, x=3)))
    assert bump.error < 1e-6
    assert f"{bump.error:.1e}" in str(eq.show(model))
    assert eq.optimize(model, maximize="y", vary={"x": (0.1, 6)}).design["x"].m == pytest.approx(1, abs=1e-4)
    assert eq.solve(model, {"y": 2 * math.exp(-2)}, free=["x"])["x"].m == pytest.approx(2, rel=1e-5)
    derivative = eq.derive(model, "y", by="x")
    assert (str(eq.derive(model, "y")), str(derivative)) == ("bump(x)", "bump'(x)")
    assert sp.lambdify(model["x"], derivative)(2.0) == pytest.approx(-math.exp(-2), rel=1e-4)
    assert eq.verify(model, sp.Eq(2 * model["y"], 2 * bump(model["x"]))).status == "proved"
    assert eq.verify(model, sp.Eq(model["y"], bump(2 * model["x"]))).status == "refuted"
    z = model.variable("z", "")
    model.equation("z", sp.Eq(k("1 s") * z.diff(t := model.time()), bump(1 + t / k("1 s"))))
    end = eq.simulate(model, "4 s", initial={"z": 0})["z"].values[-1]
    assert end == pytest.approx(2 / math.e - 6 * math.exp(-5), rel=1e-5)


def test_a_change_of_phase_is_refused_with_its_place():
    with pytest.raises(eq.ModelError, match=r"(near|at) 99\.97"):
        eq.tabulate(lambda T: PropsSI("H", "T", T, "P", 101325, "Water"), "J/kg", ("20 degC", "150 degC"))


@pytest.mark.parametrize("call", [np.exp, math.exp, lambda x: np.interp(x, X, Y)])
def test_a_symbol_in_numpy_points_to_them(call):
    x = eq.Model("m").parameter("x", 1)
    with pytest.raises(eq.ModelError, match="lookup.*tabulate"):
        call(x)
    assert np.float64(2) * x == 2.0 * x


@pytest.mark.parametrize(("name", "T"), [("INCOMP::TVP1", 600), ("INCOMP::S800", 450), ("INCOMP::NaK", 700)])
def test_oils_and_salt_equal_coolprop(name, T):
    fluid, at = RealFluid(name), k(f"{T} K")
    for key, ours in {"D": fluid.density, "V": fluid.viscosity, "H": fluid.enthalpy, "PRANDTL": fluid.prandtl}.items():
        assert float(ours(at)) == pytest.approx(PropsSI(key, "T", T, "P", 2e6, name), rel=3e-6)


def test_a_gas_over_pressures_and_saturation():
    gas = RealFluid("Nitrogen", ("0 degC", "300 degC"), ("1 bar", "50 bar"))
    assert float(gas.entropy(k("400 K"), k("7 bar"))) == pytest.approx(PropsSI("S", "T", 400, "P", 7e5, "N2"), rel=1e-5)
    water = RealFluid("Water", ("10 degC", "200 degC"))
    assert float(water.saturation_temperature(k("1 atm"))) == pytest.approx(373.124, abs=1e-3)
    assert float(water.saturation_pressure(k("150 degC"))) == pytest.approx(476160, rel=1e-4)


@pytest.mark.parametrize("R_s", [0, 0.35])
def test_the_single_diode_equals_pvlib(R_s):
    values = {"V": "30 V", "I_L": "9 A", "I_0": "2e-10 A", "R_s": f"{R_s} ohm", "R_sh": "300 ohm", "a": "1.6 V"}
    model, V = of(lambda *cell: law.single_diode_current(*cell) / k("1 A"), **values), np.linspace(-5, 42, 300)
    swept = eq.sweep(model, {"V": eq.Quantity(V, "V")})
    assert swept["y"].values == pytest.approx(pvlib.pvsystem.i_from_v(V, 9, 2e-10, R_s, 300, 1.6), abs=1e-9)
    best = eq.optimize(model, maximize="y*V", vary={"V": ("0 V", "42 V")})
    assert best.objective.m == pytest.approx(pvlib.pvsystem.singlediode(9, 2e-10, R_s, 300, 1.6)["p_mp"], rel=1e-7)


@pytest.mark.parametrize("b", [30.3, 30.3 + 4e-15, 30.31, 30.9, 31, 3e5])
def test_the_log_mean_is_smooth_at_equal_ends(b):
    found = eq.solve(of(law.log_mean, a=30.3, b=b))
    exact = 30.3 if b == 30.3 else (b - 30.3) / math.log1p((b - 30.3) / 30.3)
    assert found["y"].m == pytest.approx(exact, rel=1e-13)
    assert b > 30.4 or found.derivative("y", "a").m == pytest.approx(0.5, abs=1e-3)


def test_special_functions_equal_scipy():
    from scipy import special

    x = np.geomspace(0.01, 40, 300)
    pairs = {sp.besselj: special.jv, sp.bessely: special.yv, sp.besseli: special.iv, sp.besselk: special.kv}
    for ours, theirs in pairs.items():
        swept = eq.sweep(of(lambda x: ours(1, x), x=1), {"x": x})  # noqa: B023
        assert swept["y"].values == pytest.approx(theirs(1, x), rel=1e-9)
    assert eq.sweep(of(sp.LambertW, x=1), {"x": x})["y"].values == pytest.approx(special.lambertw(x).real, rel=1e-13)
    assert eq.solve(of(lambda x: sp.Mod(x, 3), x=-7.5))["y"].m == 1.5
