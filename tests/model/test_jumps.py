"""`.diff` of a Piecewise must not lose what its jump stores or carries."""

import pytest
import sympy as sp

import eqmodel as eq
from eqmodel.cli import main
from equations.correlations import log_mean

k = eq.constant
pytestmark = pytest.mark.filterwarnings("error")


def storage(heat):
    """Heated at 1 kW from 20 degC."""
    model = eq.Model("storage")
    C, latent = model.parameter("C", "2 kJ/K"), model.parameter("latent", "100 kJ")
    T, t = model.variable("T", "degC"), model.time()
    model.equation("balance", sp.Eq(heat(model, C, latent, T).diff(t), k("1 kW")))
    return model


def heated(model, duration):
    return float(eq.simulate(model, duration, initial={"T": "20 degC"})["T"][-1])


MELTS = k("30 degC")


@pytest.mark.parametrize(
    "heat",
    [
        lambda m, C, latent, T: sp.Piecewise((C * T, T < MELTS), (C * T + latent, True)),
        lambda m, C, latent, T: C * T + latent * sp.Piecewise((0, T < MELTS), (1, True)),
        lambda m, C, latent, T: C * T + sp.Piecewise((0, (T / MELTS) ** 4 < 1), (latent, True)),
        lambda m, C, latent, T: C * T + sp.Piecewise((0, m.define("over", "K", T - MELTS) < 0), (latent, True)),
        lambda m, C, latent, T: C * T + sp.Piecewise((0, T < MELTS), (latent / 1000, True)),
        lambda m, C, latent, T: eq.valid(sp.Piecewise((C, T < MELTS), (2 * C, True)), "fit", T=(T, "0 K", "900 K")) * T,
    ],
)
def test_a_state_variable_does_not_cross_a_jump(heat):
    """It reaches the melting point after 20 s."""
    with pytest.warns(eq.ValidityWarning, match="integration failed at t = 20"):
        run = eq.simulate(storage(heat), "60 s", step="1 s", initial={"T": "20 degC"})
    assert not run.attrs["completed"]
    assert float(run["T"].max()) <= 30 + 1e-6


def test_a_jump_beside_an_expanded_rate_stops_the_run_too():
    model = eq.Model("storage")
    C, T, t = model.parameter("C", "2 kJ/K"), model.variable("T", "degC"), model.time()
    latent = sp.Piecewise((0, T < MELTS), (k("100 kJ"), True))
    model.equation("balance", sp.Eq((C * T).diff(t) + latent.diff(t), k("1 kW")))
    with pytest.warns(eq.ValidityWarning, match="jumps there"):
        assert not eq.simulate(model, "60 s", initial={"T": "20 degC"}).attrs["completed"]


def test_energy_is_conserved_where_a_heat_capacity_jumps_in_time():
    model = storage(lambda m, C, latent, T: T * sp.Piecewise((C, m["t"] < k("1 min")), (2 * C, True)))
    assert heated(model, "100 s") + 273.15 == pytest.approx((2 * 293.15 + 100) / 4)


def test_latent_heat_over_a_ramp_is_stored():
    def heat(model, C, latent, T):
        band = k("2 K")
        return C * T + latent * sp.Piecewise((0, T < MELTS), ((T - MELTS) / band, MELTS + band > T), (1, True))

    assert heated(storage(heat), "200 s") == pytest.approx(20 + (200 - 100) / 2, abs=1e-5)


def test_a_kink_that_only_the_definitions_show_to_be_one():
    def heat(model, C, latent, T):
        at_melting = model.define("H_m", "J", C * MELTS)
        return sp.Piecewise((C * T, T < MELTS), (at_melting + 2 * C * (T - MELTS), True))

    assert heated(storage(heat), "60 s") == pytest.approx(30 + (60 - 20) / 4, abs=1e-5)


def test_a_library_function_with_a_series_near_its_middle_passes():
    model = storage(lambda m, C, latent, T: C * log_mean(T, MELTS))
    assert heated(model, "1 s") > 20


def test_a_jump_is_not_lost_when_the_parameter_in_its_condition_varies():
    model = storage(lambda m, C, latent, T: T * sp.Piecewise((C, m.parameter("full", 0) < 0.5), (2 * C, True)))
    with pytest.raises(eq.ModelError, match="only while full is constant"):
        model.connect("full", model["t"] / k("1 min"))


def duct():
    model = eq.Model("duct")
    x = model.coordinate("x", model.parameter("L", "2 m"), cells=200)
    u = model.variable("u", "", over=x)
    model.boundary("inlet", sp.Eq(u.subs(x, 0), 1))
    return model, x, u, sp.Piecewise((1, x < k("1 m")), (4, True))


def test_mass_is_conserved_across_a_step_in_the_area_of_a_duct():
    model, x, u, area = duct()
    model.equation("mass", sp.Eq((area * u).diff(x), 0))
    assert eq.solve(model)["u"].m[-1] == pytest.approx(1 / 4)


def test_a_piecewise_formula_has_its_derivative_at_a_point():
    _, x, _, area = duct()
    derivative = (area * x**2).diff(x)
    assert float(derivative.subs(x, 3)) == sp.lambdify(x, derivative)(3) == 4 * 2 * 3


def test_a_wall_may_be_differentiated_long_before_its_balance():
    model, x, u, conductivity = duct()
    net = (conductivity * u.diff(x)).diff(x)
    model.define("flux", "1/m", -conductivity * u.diff(x))
    model.boundary("far", sp.Eq(u.subs(x, model["L"]), 0))
    model.equation("conduction", sp.Eq(net, 0))
    assert eq.solve(model)["flux"].m == pytest.approx(1 / (1 + 1 / 4))


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_a_conductivity_that_jumps_with_temperature():
    """By Kirchhoff's transformation, the flux is the integral of the conductivity over u, by the length."""
    model, x, u, _ = duct()
    flux = sp.Piecewise((1.2, u < 0.5), (1, True)) * u.diff(x)
    model.boundary("far", sp.Eq(u.subs(x, model["L"]), 0))
    model.equation("conduction", sp.Eq(flux.diff(x), 0))
    assert eq.solve(model)[-eq.mean(flux)].m == pytest.approx(1.1 / 2, rel=2e-3)


def test_the_second_derivative_of_a_piecewise_linear_lookup_is_refused():
    model = eq.Model("table")
    u = model.parameter("u", 0.2)
    with pytest.raises(eq.ModelError, match="would lose those jumps"):
        model.define("curvature", "", eq.lookup([0, 0.5, 1], [0, 1, 4])(u).diff(u, 2))


def test_a_piecewise_linear_lookup_as_a_conductivity_stays_unevaluated():
    """The flux is the integral of the conductivity over u, by the length."""
    model, x, u, _ = duct()
    flux = eq.lookup([-1, 0.5, 2], [1, 1, 10])(u) * u.diff(x)
    model.boundary("far", sp.Eq(u.subs(x, model["L"]), 0))
    model.equation("conduction", sp.Eq(flux.diff(x), 0))
    assert eq.solve(model)[-eq.mean(flux)].m == pytest.approx(1.75 / 2, rel=1e-3)


@pytest.mark.parametrize("stairs", [sp.sign, sp.floor])
def test_a_jump_that_sympy_keeps_is_refused_by_its_name(stairs):
    with pytest.raises(eq.ModelError, match=r"has met a jump.* Write sp.Derivative"):
        storage(lambda m, C, latent, T: C * T + latent * stairs(T / MELTS - 1))


DENSITY = """
import eqmodel as eq

model = eq.Model("gas")
T = model.parameter("T", "300 K")
rho = model.define("rho", "kg/m^3", eq.constant("350 kg*K/m^3") / T)
model.define("beta", "1/K", -{}.diff(T) / rho)
"""


def test_a_definition_that_hides_a_derivative_is_warned_of(tmp_path, capsys):
    path = tmp_path / "gas.py"
    path.write_text(DENSITY.format("rho"))
    with pytest.raises(SystemExit):
        main(["solve", str(path)])
    assert ".diff(T) has taken rho as constant" in capsys.readouterr().err
    path.write_text(DENSITY.format('model.symbols["rho"].expression'))
    assert eq.solve(eq.load(path))["beta"].m == pytest.approx(1 / 300)
