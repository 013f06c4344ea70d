"""Correlations against ht and fluids, or against values worked from the papers; then units, ranges and derivatives."""

import functools
import itertools
import math

import fluids
import ht
import numpy as np
import pytest
import sympy as sp

import eqmodel as eq
from equations import correlations as c
from equations.fluids import air

x = sp.Symbol("x", real=True)


def close(expression, reference, rel=1e-10):
    return float(expression) == pytest.approx(reference, rel=rel, abs=1e-15)


def curve(expression):
    return np.vectorize(sp.lambdify(x, expression, "math", cse=True), otypes=[float])


def stanley_nusselt(Re, Pr, ratio):
    """Stanley et al., eq. 2-12, with its kinks."""
    laminar_Re, turbulent_Re = min(Re, 2300), max(Re, 1e4)
    second = 1.953 * (laminar_Re * Pr * ratio) ** (1 / 3)
    third = 0.924 * Pr ** (1 / 3) * (laminar_Re * ratio) ** 0.5
    laminar = (83.326 + (second - 0.6) ** 3 + third**3) ** (1 / 3)
    f = (1.8 * math.log10(turbulent_Re) - 1.5) ** -2
    # ht has the form with Re - 1000.
    turbulent = ht.turbulent_Gnielinski(turbulent_Re + 1000, Pr, f) * (1 + ratio ** (2 / 3))
    return np.interp(Re, [2300, 1e4], [laminar, turbulent])


def test_reynolds_numbers():
    assert close(c.reynolds(998, 1.5, 0.02, 1e-3), fluids.Reynolds(V=1.5, D=0.02, rho=998, mu=1e-3))
    mass_flow = 998 * 1.5 * math.pi * 0.01**2
    assert close(c.pipe_reynolds(mass_flow, 0.02, 1e-3), fluids.Reynolds(V=1.5, D=0.02, rho=998, mu=1e-3))


@pytest.mark.parametrize(("Re", "Pr"), [(1e4, 0.7), (3e5, 7)])
def test_convection_matches_ht(Re, Pr):
    assert close(c.flat_plate_laminar(Re, Pr), ht.Nu_horizontal_plate_laminar_Baehr(Re, Pr))
    assert close(c.dittus_boelter(Re, Pr), ht.turbulent_Dittus_Boelter(Re, Pr))
    assert close(c.gnielinski(Re, Pr, 0.014), stanley_nusselt(Re, Pr, 0.014))


def test_gnielinski_matches_stanleys_eq_12():
    assert close(c.gnielinski(1e4, 8, 0.001), 38.5 * 8 / (1 + 12.7 * 0.00385**0.5 * 3) * 1.01, rel=1e-3)


def test_laminar_pipe_flow():
    assert close(c.pipe_laminar(1000, 5, 0), ht.laminar_Q_const(), rel=1e-4)
    # Eq. 5 gives 19.53 and eq. 6 gives 0.924 * 2 * 125^0.5 = 20.661.
    assert close(c.pipe_laminar(1000, 8, 0.125), (83.326 + 18.93**3 + 20.661**3) ** (1 / 3), rel=1e-4)


@pytest.mark.parametrize("Re", [2300, 3680, 9732, 1e4])
def test_transitional_pipe_flow(Re):
    assert close(c.pipe_transitional(Re, 16.2, 0.014), stanley_nusselt(Re, 16.2, 0.014), rel=1e-5)


@pytest.mark.parametrize(
    ("Pr", "ratio", "at_2300"), [(0.7, 0.014, 0.006), (7, 0.005, 0.01), (700, 0.014, 0.006), (1000, 0.001, 0.019)]
)
def test_pipe_nusselt_departs_from_the_paper_only_at_the_kinks(Pr, ratio, at_2300):
    Re = np.array([0, 69, 2253, 2280, 2300, 2320, 2347, 5000, 9799, 9900, 1e4, 10100, 10201, 1e6])
    error = np.abs(curve(c.pipe_nusselt(x, Pr, ratio))(Re) / [stanley_nusselt(at, Pr, ratio) for at in Re] - 1)
    allowed = np.select([np.abs(Re - 2300) < 46, np.abs(Re - 1e4) < 200], [at_2300, 0.002], 1e-5)
    assert np.all(error < allowed)


@pytest.mark.parametrize(
    ("law", "joins"),
    [
        (lambda: c.pipe_nusselt(x, 7, 0.01), [2254, 2300, 2346, 9800, 1e4, 10200]),
        (lambda: c.cylinder_cross_flow(x, 0.7), [3920, 4000, 4080]),
        (lambda: c.flat_plate(100 * x, 0.7), [4900, 5000, 5100]),
        (lambda: c.friction_factor(x) * x**2, [2300, 4000]),
    ],
    ids=["pipe", "cylinder", "plate", "friction loss"],
)
def test_regimes_join_without_a_jump_or_kink_and_rise_throughout(law, joins):
    f = curve(law())
    for join in joins:
        before, at, after = f([join - 0.01, join, join + 0.01])
        assert after - at == pytest.approx(at - before, rel=5e-3)
    assert np.all(np.diff(f(np.arange(1.0, 12_000, 5))) > 0)


def test_cylinder_in_cross_flow():
    # 1000^0.466 = 25.003 and 10000^0.618 = 296.48.
    assert close(c.cylinder_cross_flow(1000, 8), 0.683 * 25.003 * 2, rel=1e-4)
    assert close(c.cylinder_cross_flow(1e4, 8), 0.193 * 296.48 * 2, rel=1e-4)
    assert close(c.cylinder_cross_flow(4000, 1), (32.583 + 32.481) / 2, rel=1e-4)
    for Re in (100, 4000, 30_000):
        assert close(c.cylinder_cross_flow(Re, 0.7), ht.Nu_cylinder_Churchill_Bernstein(Re, 0.7), rel=0.12)


def test_flat_plate_in_any_regime():
    assert close(c.flat_plate(4.8e5, 0.7), ht.Nu_horizontal_plate_laminar_Baehr(4.8e5, 0.7))
    assert close(c.flat_plate(1e7, 8), (0.037 * 398_107.17 - 871) * 2, rel=1e-7)
    # The laminar start hardly counts on a long plate.
    assert close(c.flat_plate(1e8, 0.7), ht.Nu_horizontal_plate_turbulent_Kreith(1e8, 0.7), rel=0.02)
    Re = np.linspace(4.9e5, 5.1e5, 101)
    published = np.where(Re < 5e5, 0.664 * Re**0.5, 0.037 * Re**0.8 - 871)
    assert curve(c.flat_plate(x, 1))(Re) == pytest.approx(published, rel=0.003)


def test_rayleigh_number():
    Gr = fluids.Grashof(L=0.5, beta=1 / 300, T1=320, T2=280, rho=1.2, mu=2e-5)
    assert close(c.rayleigh(1.2, 1 / 300, 40, 0.5, 2e-5, 0.7), Gr * 0.7)


@pytest.mark.parametrize(("Ra", "Pr", "tolerance"), [(10, 0.7, 1e-3), (1e5, 0.7, 1e-10), (1e11, 7, 1e-10)])
def test_free_convection_matches_ht_warm_or_cold(Ra, Pr, tolerance):
    for signed in (Ra, -Ra):
        assert close(c.vertical_plate_free(signed, Pr), ht.Nu_vertical_plate_Churchill(Pr, Ra / Pr), tolerance)
        cylinder = ht.Nu_horizontal_cylinder_Churchill_Chu(Pr, Ra / Pr)
        assert close(c.horizontal_cylinder_free(signed, Pr), cylinder, tolerance)


def test_inclined_gap():
    for Ra in (1000, 3000, 1e4, 1e5, 1e6):
        # ht has Hollands's later form, for horizontal layers only.
        assert close(c.inclined_gap_free(Ra, 0), ht.Nu_Nusselt_Rayleigh_Hollands(0.71, Ra / 0.71), rel=0.015)
    # R = 8 * 5830, and sin(108 deg)^1.6 = 0.92285.
    worked = 1 + 1.44 * (1 - 0.92285 * 1708 / 46_640) * (1 - 1708 / 46_640) + 1
    assert close(c.inclined_gap_free(93_280, math.radians(60)), worked, rel=1e-6)
    assert close(c.inclined_gap_free(-1e6, 0.5), 1)
    assert close(c.inclined_gap_free(1708, 0), 1, rel=0.006)


def test_mixed_convection():
    assert close(c.mixed_convection(2, 3), 97**0.25)
    assert close(c.mixed_convection(0, 3), 3)


@pytest.mark.parametrize("law", [c.vertical_plate_free, c.horizontal_cylinder_free])
def test_free_convection_has_a_finite_second_derivative_at_equal_temperatures(law):
    assert np.isfinite(curve(law(x, 0.7).diff(x, 2))([-1e-9, 0, 1e-9])).all()


def intercept(ratio, degrees, sigma):
    return eq.solve(model_of("triangle_intercept"), given([ratio, f"{degrees} deg", f"{sigma} rad"]))["y"].magnitude


def traced_intercept(side, aperture, rim, sigma, rays=200_000):
    """Reflect rays at the parabola's own normal, and count those that cross a face. Points are complex numbers."""
    random = np.random.default_rng(12)
    focus = aperture / (4 * math.tan(rim / 2))
    across = random.uniform(side / 2, aperture / 2, rays) * random.choice([-1, 1], rays)
    start = across + 1j * across**2 / (4 * focus)
    tangent = np.exp(1j * np.arctan(across / (2 * focus)))
    direction = tangent**2 * np.conj(-1j) * np.exp(1j * random.normal(0, sigma, rays))
    corners = 1j * focus + side / math.sqrt(3) * np.exp(1j * np.radians([-90, 30, 150]))
    left_of_ray = ((corners[:, None] - start) / direction).imag > 0
    return np.mean(left_of_ray.any(axis=0) & ~left_of_ray.all(axis=0))


@pytest.mark.parametrize(
    ("side", "aperture", "degrees", "sigma"),
    [
        (0.06, 3, 80, 0.007),
        (0.02, 2.86, 80, 0.007),
        (0.02, 6, 90, 0.015),
        (0.03, 2, 45, 0.01),
        (0.05, 1, 20, 0.02),
        (0.2, 0.5, 80, 0.1),
    ],
)
def test_intercept_factor_matches_a_ray_trace(side, aperture, degrees, sigma):
    traced = traced_intercept(side, aperture, math.radians(degrees), sigma)
    assert intercept(side / aperture, degrees, sigma) == pytest.approx(traced, abs=0.003)


@pytest.mark.parametrize(
    ("ratio", "sigma", "expected"), [(0.06 / 3, 0.007, 0.9979), (0.02 / 2.86, 0.007, 0.7996), (0.06 / 3, 0.01, 0.9801)]
)
def test_intercept_factor_matches_a_separate_integration(ratio, sigma, expected):
    assert intercept(ratio, 80, sigma) == pytest.approx(expected, abs=5e-5)


def test_end_loss_is_the_mean_shift_of_the_rays():
    assert close(c.focal_length(4, math.pi / 2), 1)
    across = np.linspace(-2, 2, 2001)
    path = np.trapezoid(np.hypot(across, 1 - across**2 / 4), across) / 4
    kept = curve(c.end_loss_factor(x, 1, 4, 10))
    assert kept(np.radians([0, 45, -45])) == pytest.approx([1, 1 - path / 10, 1 - path / 10])
    assert not kept(np.radians([83, 90, 135, 180])).any()
    assert np.all(kept(np.radians(np.linspace(82, 83, 101))) >= 0)


def test_kays_duct_and_wind():
    assert close(c.kays_duct(1e5), 158)
    assert close(c.wind_coefficient(eq.constant("18 km/h")), 17.8)


def test_friction_factor():
    assert close(c.friction_factor(2000), fluids.friction_laminar(2000))
    assert close(c.friction_factor(1000, laminar_constant=96), 0.096)
    assert close(c.friction_factor(1e4), 0.0308, rel=1e-3)  # Stanley et al., eq. 12
    for Re in (4000, 1e4, 1e5, 1e6):
        assert close(c.friction_factor(Re), fluids.Colebrook(Re, 0), rel=0.015)


@pytest.mark.parametrize(("mass_flow", "tolerance"), [(0.01, 1e-10), (0.5, 0.015)])
def test_pressure_drop_in_a_pipe(mass_flow, tolerance):
    reference = fluids.one_phase_dP(mass_flow, 998, 1e-3, 0.02, L=3)
    assert close(c.pressure_drop(mass_flow, 998, 1e-3, 3, 0.02), reference, rel=tolerance)
    assert close(c.pressure_drop(-mass_flow, 998, 1e-3, 3, 0.02), -reference, rel=tolerance)


def test_pressure_drop_between_plates():
    def drop(speed):
        return c.pressure_drop(1.2 * speed * 0.01, 1.2, 2e-5, 3, 0.02, area=0.01, laminar_constant=96)

    # Plane Poiseuille flow in a gap of 1 cm: 12 mu v L / gap^2.
    assert close(drop(0.5), 12 * 2e-5 * 0.5 * 3 / 0.01**2)
    assert close(drop(10), fluids.dP_from_K(fluids.Colebrook(12_000, 0) * 3 / 0.02, 1.2, 10), rel=0.015)


def test_pump_power():
    assert close(c.pump_power(2, 1000, 1e5, 0.5), 400)  # 2 L/s against 1 bar is 200 W


def test_radiation_matches_ht():
    # ht has an older value of sigma.
    assert close(c.grey_body_flux(0.85, 400, 305), ht.q_rad(0.85, 400, 305), rel=1e-5)
    assert close(c.radiation_coefficient(0.85, 400, 305) * 95, ht.q_rad(0.85, 400, 305), rel=1e-5)


def test_effective_emissivity():
    assert close(c.parallel_plates_emissivity(0.5, 0.25), 1 / (2 + 3))
    assert close(c.parallel_plates_emissivity(0.5, 0.25, 2), 1 / (2 + 2 * 3))
    assert close(c.parallel_plates_emissivity(0.0, 0.0), 0)


def test_sky_temperature():
    assert close(c.sky_temperature(eq.constant("289 K")), 0.0552 * 17**3)


@pytest.mark.parametrize("ratio", [0, 0.0, 0.4, 0.9949, 0.9951, 0.9999, 1, 1.0])
def test_effectiveness_matches_ht(ratio):
    assert close(c.effectiveness(2.0, ratio), ht.effectiveness_from_NTU(2.0, ratio, "counterflow"))


@pytest.mark.parametrize("height", [1e-4, 0.0013, 0.0014, 0.025, 0.2])
def test_fin_efficiency_is_that_of_an_annular_fin_on_a_wide_tube(height):
    reference = ht.fin_efficiency_Kern_Kraus(25, 25 + 2 * height, 1e-3, 200, 58)
    assert close(c.fin_efficiency(58, 200, 1e-3, height), reference, rel=height / 25)


@pytest.mark.parametrize(
    ("degrees", "b0", "expected"),
    [
        (0, 0.28, 1),
        (45, 0.28, 1 - 0.28 * 0.41421),
        (60, 0.28, 0.72),
        (75, 0.14, (1 - 0.14 * 2.86370) / 2),
        (80, 0.28, 0),
        (75, 0, 0.5),
        (90, 0, 0),
        (100, 0.28, 0),
        (180, 0.28, 0),
    ],
)
def test_incidence_modifier(degrees, b0, expected):
    for sign in (1, -1):
        assert close(c.incidence_modifier(math.radians(sign * degrees), b0), expected, rel=1e-5)


def test_tabulated_modifier():
    degrees = np.arange(-180, 181, 2.5)
    modifier = curve(c.tabulated_modifier(x, [10, 30, 50, 70], [0.99, 0.99, 0.9, 0.6]))
    reference = np.interp(np.abs(degrees), [0, 10, 30, 50, 70], [1, 0.99, 0.99, 0.9, 0.6], right=0)
    assert modifier(np.radians(degrees)) == pytest.approx(reference)
    assert close(c.tabulated_modifier(0, [0, 90], [0.8, 0]), 0.8)


@pytest.mark.parametrize(
    ("angles", "values"),
    [([], []), ([0], [1]), ([10, 20], [1]), ([20, 10], [1, 1]), ([10, 10], [1, 1]), ([-10, 10], [1, 1]), ([200], [0])],
)
def test_a_bad_table_is_refused(angles, values):
    with pytest.raises(eq.ModelError, match="tabulated_modifier"):
        c.tabulated_modifier(x, angles, values)


def test_cell_efficiencies():
    assert close(c.triple_junction_efficiency(1, 298), 0.298)
    assert close(c.triple_junction_efficiency(math.e**2, 398), 0.298 + 0.0284 - 0.0715 + 0.01394)
    assert close(c.silicon_efficiency(0.18, 0.0045, 398, 298), 0.099)


def test_stream_exergy_is_the_work_of_carnot_engines_along_the_stream():
    T = np.linspace(310, 370, 2001)
    assert close(c.stream_exergy(50, 310, 370, 293), np.trapezoid(50 * (1 - 293 / T), T), rel=1e-7)


# For each function: the unit of its result, and for each argument the values that a solver can reach.
TEMPERATURES = ("300 K", "150 K", "1500 K")
REYNOLDS = (0, 1e-9, 6.8129, 2254, 2300, 4000, 1e4, 1e8)
PRANDTL = (0.7, 0.01, 2e4)
RAYLEIGH = (1e4, 0, -1e4, 1708, 5830, 1e14)
FLOWS = ("0.1 kg/s", "0 kg/s", "100 kg/s")
ANGLES = tuple(f"{angle} deg" for angle in (0, -90, 60, 70, 89.999999, 90, 135, 180))
REACHABLE = {
    "reynolds": ("", [("1 kg/m^3",), ("0 m/s", "5 m/s"), ("1 m",), ("1e-5 Pa*s",)]),
    "pipe_reynolds": ("", [FLOWS, ("2 cm",), ("1e-3 Pa*s",)]),
    "friction_factor": ("", [REYNOLDS[1:]]),
    "pressure_drop": ("Pa", [(*FLOWS, "-1 kg/s"), ("998 kg/m^3",), ("1e-3 Pa*s",), ("2 m",), ("2 cm",)]),
    "pump_power": ("W", [FLOWS, ("998 kg/m^3",), ("1 bar",), (0.5,)]),
    "flat_plate_laminar": ("", [REYNOLDS, PRANDTL]),
    "flat_plate": ("", [(*REYNOLDS, 5e5), PRANDTL]),
    "rayleigh": (
        "",
        [("1 kg/m^3",), ("0.003 1/K",), ("0 delta_degC", "-5 delta_degC"), ("1 m",), ("1e-5 Pa*s",), (0.7,)],
    ),
    "vertical_plate_free": ("", [RAYLEIGH, PRANDTL]),
    "horizontal_cylinder_free": ("", [RAYLEIGH, PRANDTL]),
    "inclined_gap_free": ("", [RAYLEIGH, ANGLES]),
    "mixed_convection": ("W/(m^2*K)", [("0 W/(m^2*K)", "10 W/(m^2*K)"), ("0 W/(m^2*K)", "5 W/(m^2*K)")]),
    "focal_length": ("m", [("3 m",), ("1 deg", "90 deg")]),
    "end_loss_factor": ("", [ANGLES, ("1 m",), ("3 m",), ("1 m", "10 m")]),
    "triangle_intercept": ("", [(1e-4, 0.02, 0.9), ("1 deg", "30 deg", "90 deg"), ("0.1 mrad", "50 mrad")]),
    "cylinder_cross_flow": ("", [REYNOLDS, PRANDTL]),
    "wind_coefficient": ("W/(m^2*K)", [("0 m/s", "30 m/s")]),
    "dittus_boelter": ("", [REYNOLDS, PRANDTL]),
    "kays_duct": ("", [REYNOLDS]),
    "pipe_laminar": ("", [REYNOLDS, PRANDTL, (0, 0.01)]),
    "pipe_transitional": ("", [REYNOLDS, PRANDTL, (0, 0.01)]),
    "gnielinski": ("", [REYNOLDS, PRANDTL, (0, 0.01)]),
    "pipe_nusselt": ("", [REYNOLDS, PRANDTL, (0, 0.01)]),
    "grey_body_flux": ("W/m^2", [(0.9,), TEMPERATURES, TEMPERATURES]),
    "radiation_coefficient": ("W/(m^2*K)", [(0.9,), TEMPERATURES, TEMPERATURES]),
    "parallel_plates_emissivity": ("", [(0, 1), (0, 1), (0.5, 2)]),
    "sky_temperature": ("degC", [TEMPERATURES]),
    "effectiveness": ("", [(0, 2, 1e6), (0, 0.5, 1 - 1e-12, 1)]),
    "fin_efficiency": ("", [("0 W/(m^2*K)", "1e6 W/(m^2*K)"), ("200 W/(m*K)",), ("1 mm",), ("0 m", "1 m")]),
    "incidence_modifier": ("", [ANGLES, (0, 0.28)]),
    "tabulated_modifier": ("", [ANGLES, (0.9,)]),
    "triple_junction_efficiency": ("", [(0.1, 1000), TEMPERATURES]),
    "silicon_efficiency": ("", [(0.18,), ("0.0045 1/K",), TEMPERATURES, ("25 degC",)]),
    "log_mean": ("delta_degC", [("1e-3 delta_degC", "20 delta_degC"), ("20 delta_degC", "20.1 delta_degC")]),
    "single_diode_current": (
        "A",
        [("0 V", "45 V"), ("0 A", "9 A"), ("1e-10 A",), ("0 ohm", "0.3 ohm"), ("400 ohm",), ("1.6 V",)],
    ),
    "stream_exergy": ("W", [("0 W/K", "50 W/K"), TEMPERATURES, TEMPERATURES, ("20 degC",)]),
}

# These hold a power of Re or d/l below one, whose derivative in that very argument is infinite at exactly 0.
POWER_LAWS = {
    "cylinder_cross_flow",
    "dittus_boelter",
    "flat_plate",
    "flat_plate_laminar",
    "gnielinski",
    "kays_duct",
    "pipe_laminar",
    "pipe_nusselt",
    "pipe_transitional",
}


@functools.cache
def model_of(name):
    unit, arguments = REACHABLE[name]
    model = eq.Model(name)
    symbols = [model.parameter(f"a{i}", values[0]) for i, values in enumerate(arguments)]
    if name == "tabulated_modifier":
        symbols[1:] = [[60, 90], [symbols[1], 0]]
    model.define("y", unit, getattr(c, name)(*symbols))
    return model


def given(values):
    return {f"a{i}": value for i, value in enumerate(values)}


@pytest.mark.parametrize("name", [name for name in c.__all__ if name != "SIGMA"])
def test_units_agree_and_values_and_derivatives_are_finite(name):
    model = model_of(name)
    for point in map(given, itertools.product(*REACHABLE[name][1])):
        solution = eq.solve(model, point)
        assert math.isfinite(solution["y"].magnitude), point
        for argument, value in point.items():
            derivative = solution.derivative("y", argument).magnitude
            assert math.isfinite(derivative) or (name in POWER_LAWS and value == 0 and derivative > 0), (
                point,
                argument,
            )


def test_derivatives_in_temperature_are_finite_in_still_air():
    model = eq.Model("still")
    T, v, d = model.parameter("T", "50 degC"), model.parameter("v", "0 m/s"), model.parameter("d", "3 cm")
    Re = model.define("Re", "", c.reynolds(air.density(T), v, d, air.viscosity(T)))
    Pr = model.define("Pr", "", air.prandtl(T))
    model.define("Nu", "", c.flat_plate_laminar(Re, Pr) + c.cylinder_cross_flow(Re, Pr) + c.pipe_nusselt(Re, Pr, 0.01))
    solution = eq.solve(model)
    assert close(solution["Nu"].magnitude, 4.364)
    assert solution.derivative("Nu", "T").magnitude == 0


@pytest.mark.parametrize(("start", "target"), [(500, 2300), (500, 1e4), (500, 30_000), (50_000, 2300), (50_000, 800)])
def test_an_optimiser_crosses_the_regimes_and_can_stop_on_a_join(start, target):
    model = eq.Model("pipe")
    Re = model.parameter("Re", start)
    model.define("Nu", "", c.pipe_nusselt(Re, 7, 0.014))
    needed = stanley_nusselt(target, 7, 0.014)
    best = eq.optimize(model, minimize="Re", vary={"Re": (100, 1e5)}, subject_to=[f"Nu >= {needed}"])
    assert close(best["Re"].magnitude, target, rel=0.006)


def test_pressure_drop_keeps_its_laminar_derivative_at_zero_flow():
    derivative = eq.solve(model_of("pressure_drop"), {"a0": "0 kg/s"}).derivative("y", "a0")
    assert close(derivative.to("Pa*s/kg").magnitude, fluids.one_phase_dP(1e-3, 998, 1e-3, 0.02, L=2) / 1e-3)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("flat_plate_laminar", (4e5, 0.7), [(6e5, 0.7), (4e5, 0.5)]),
        ("cylinder_cross_flow", (4000, 0.7), [(30, 0.7), (5e4, 0.7)]),
        ("flat_plate", (3e6, 0.7), [(2e8, 0.7), (3e6, 0.5)]),
        ("horizontal_cylinder_free", (-1e5, 0.7), [(2e12, 0.7), (-2e12, 0.7)]),
        ("inclined_gap_free", (1e4, "45 deg"), [(-1e4, "45 deg"), (1e4, "70 deg")]),
        ("triangle_intercept", (0.02, "90 deg", "7 mrad"), [(0.02, "100 deg", "7 mrad"), (2, "80 deg", "7 mrad")]),
        ("dittus_boelter", (2e4, 3), [(9000, 3), (2e4, 200)]),
        ("kays_duct", (5000,), [(2000,)]),
        ("pipe_laminar", (2000, 3, 0.01), [(2400, 3, 0.01)]),
        ("pipe_transitional", (5000, 3, 0.01), [(2000, 3, 0.01), (2e4, 3, 0.01)]),
        ("gnielinski", (2e4, 3, 0.01), [(9000, 3, 0.01), (2e6, 3, 0.01), (2e4, 2000, 0.01)]),
        ("pipe_nusselt", (50, 2000, 0.01), [(5000, 2000, 0.01), (2e6, 3, 0.01)]),
        ("friction_factor", (100,), [(2e6,)]),
        ("sky_temperature", ("50 degC",), [("60 degC",)]),
        ("effectiveness", (2, 1), [(2, 1.5)]),
        ("triple_junction_efficiency", (10, "400 K"), [(10, "1000 K")]),
        ("silicon_efficiency", (0.18, "0.0045 1/K", "240 degC"), [(0.18, "0.0045 1/K", "250 degC")]),
    ],
)
def test_a_correlation_warns_only_outside_its_range(name, inside, outside):
    model = model_of(name)
    assert not eq.solve(model, given(inside)).warnings
    for point in outside:
        assert len(eq.solve(model, given(point)).warnings) == 1, point
