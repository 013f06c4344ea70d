"""A double-pass air heater: air runs between two glass covers, turns, and comes back under a finned PV absorber.

As in the paper, coefficients and cell efficiency are taken at mean temperatures. Its closed form is in claims.py.
"""

import sympy as sp

import eqmodel as eq
from equations import correlations as law
from equations.rosen.claims import add_claims
from equations.rosen.drag import fin_row_loss

model = eq.Model(
    "rosen",
    "Double-pass PV/T air heater with fins",
    source="Rosen and Kumar (2011), Performance of a photovoltaic/thermal solar air heater: "
    "Effect of vertical fins on a double pass system",
)
parameter, variable, define = model.parameter, model.variable, model.define
POSITIVE, FRACTION, CONDUCTANCE = (0, None), (0, 1), "W/(m^2*K)"
LEAST_OPENING = 0.01  # of the lower channel's height, under the fins

# fmt: off
n_x = model.size("n_x", 20, "cells along the heater", origin="assumed")

I_t    = parameter("I_t", "800 W/m^2", "total irradiance", bounds=POSITIVE, origin="paper", source="Table 3")
m_f    = parameter("m_f", "0.06 kg/s", "air flow", bounds=POSITIVE, origin="paper", source="Table 3")
T_in   = parameter("T_in", "25 degC", "inlet temperature", origin="paper", source="Table 3")
T_a    = parameter("T_a", "25 degC", "ambient temperature", origin="assumed")
T_sky  = parameter("T_sky", "19 degC", "sky temperature", origin="assumed")
v_wind = parameter("v_wind", "1 m/s", "wind speed", bounds=POSITIVE, origin="assumed")

L     = parameter("L", "1 m", "length", bounds=POSITIVE, origin="paper", source="Table 1")
W     = parameter("W", "1 m", "width", bounds=POSITIVE, origin="paper", source="Table 1")
H_1   = parameter("H_1", "0.10 m", "height of the upper channel", bounds=POSITIVE, origin="paper", source="Table 1")
H_2   = parameter("H_2", "0.03 m", "height of the lower channel", bounds=POSITIVE, origin="paper", source="Table 1")
P     = parameter("P", 0.5, "packing factor", bounds=FRACTION, origin="paper", source="section 7")
n_fin = parameter("n_fin", "24 1/m", "fins per length; 0 is the base case", bounds=POSITIVE, origin="paper", source="section 4")
H_fin = parameter("H_fin", "0.025 m", "height of a fin", bounds=POSITIVE, origin="paper", source="Table 2")
w_fin = parameter("w_fin", "0.001 m", "thickness of a fin", bounds=POSITIVE, origin="paper", source="section 4")
k_fin = parameter("k_fin", "200 W/(m*K)", "conductivity of the fins", bounds=POSITIVE, origin="assumed", source="aluminium")
c_fin = parameter("c_fin", 0.03, "shear on the air under the fins, in velocity heads", bounds=(0.001, 1), origin="assumed", source="0.02 for a mixing layer and 0.01 for a wall")

beta      = parameter("beta", "0.0045 1/K", "temperature coefficient of the cells", bounds=(0, "0.01 1/K"), origin="paper", source="eq. 25")
eta_plant = parameter("eta_plant", 0.38, "efficiency of a thermal power plant", bounds=FRACTION, origin="paper", source="eq. 27")
eta_op    = parameter("eta_op", 0.18, "cell efficiency at T_ref", bounds=FRACTION, origin="assumed")
T_ref     = parameter("T_ref", "25 degC", "reference temperature of the cells", origin="assumed")
tau_g     = parameter("tau_g", 0.92, "transmittance of each cover", bounds=FRACTION, origin="assumed")
alpha_g   = parameter("alpha_g", 0.06, "absorptance of each cover", bounds=FRACTION, origin="assumed")
alpha_p   = parameter("alpha_p", 0.9, "absorptance of absorber and cells", bounds=FRACTION, origin="assumed")
eps_g     = parameter("eps_g", 0.88, "emissivity of the covers", bounds=FRACTION, origin="assumed")
eps_p     = parameter("eps_p", 0.9, "emissivity of the absorber", bounds=FRACTION, origin="assumed")
eps_s2    = parameter("eps_s2", 0.9, "emissivity of the back plate", bounds=FRACTION, origin="assumed")
U_b       = parameter("U_b", f"0.8 {CONDUCTANCE}", "loss coefficient of the back", bounds=POSITIVE, origin="assumed")
eta_fan   = parameter("eta_fan", 0.5, "efficiency of the fan", bounds=FRACTION, origin="assumed")
c_f       = parameter("c_f", "1005 J/(kg*K)", "heat capacity of air", bounds=POSITIVE, origin="assumed", source="at 300 K")
k_air     = parameter("k_air", "0.0263 W/(m*K)", "conductivity of air", bounds=POSITIVE, origin="assumed", source="at 300 K")
mu_air    = parameter("mu_air", "1.85e-5 Pa*s", "viscosity of air", bounds=POSITIVE, origin="assumed", source="at 300 K")
rho_air   = parameter("rho_air", "1.18 kg/m^3", "density of air", bounds=POSITIVE, origin="assumed", source="at 300 K")

x = model.coordinate("x", L, "from the inlet end", cells=n_x)

T_g2 = variable("T_g2", "degC", "upper cover", guess=T_in, over=x)
T_f1 = variable("T_f1", "degC", "air in the upper channel", guess=T_in, over=x)
T_g1 = variable("T_g1", "degC", "lower cover", guess=T_in, over=x)
T_p  = variable("T_p", "degC", "absorber and cells", guess=T_in, over=x)
T_f2 = variable("T_f2", "degC", "air in the lower channel", guess=T_in, over=x)
T_s2 = variable("T_s2", "degC", "back plate", guess=T_in, over=x)

T_pm  = define("T_pm", "degC", eq.mean(T_p), "mean cell temperature", source="eq. 26")
T_g1m = define("T_g1m", "degC", eq.mean(T_g1), "mean temperature of the lower cover")
T_g2m = define("T_g2m", "degC", eq.mean(T_g2), "mean temperature of the upper cover")
T_s2m = define("T_s2m", "degC", eq.mean(T_s2), "mean temperature of the back plate")
# fmt: on


def channel(number: int, height: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The convection coefficient on both walls of a channel, and its pressure drop without fins."""
    D = define(f"D_{number}", "m", 2 * W * height / (W + height), f"hydraulic diameter, channel {number}")
    flow = law.reynolds(rho_air, m_f / (rho_air * W * height), D, mu_air)
    Re = define(f"Re_{number}", "", flow, f"Reynolds number, channel {number}")
    h = define(f"h_c{number}", CONDUCTANCE, law.kays_duct(Re) * k_air / D, f"convection, channel {number}")
    friction = law.pressure_drop(m_f, rho_air, mu_air, L, D, area=W * height, laminar_constant=96)
    return h, define(f"dp_{number}", "Pa", friction, f"pressure drop, channel {number}, by wall friction")


# fmt: off
h_c1, dp_1 = channel(1, H_1)
h_c2, dp_2 = channel(2, H_2)

a_fin   = define("a_fin", "", 2 * n_fin * H_fin, "A_fin/A, fin area per absorber area")
eta_fin = define("eta_fin", "", law.fin_efficiency(h_c2, k_fin, w_fin, H_fin), "fin efficiency", source="eq. 10-11")
K_1     = define("K_1", "", 1 + a_fin * eta_fin, "gain in convection from the fins", source="eq. 6, 8 and 9")
K_2     = define("K_2", "", (1 + a_fin) * law.parallel_plates_emissivity(eps_p, eps_s2, 1 + a_fin), "emissive factor, absorber to back plate", source="eq. 7 and 12")

# Beyond the limit the gap is held, so that a blocked channel gives a warning and not a division by zero.
opening = define("opening", "", 1 - sp.Piecewise((H_fin / H_2, n_fin > 0), (0, True)), "fraction of the lower channel's height that the fins leave open")
H_gap   = define("H_gap", "m", H_2 * sp.Max(opening, LEAST_OPENING), "gap under the fins")
v_gap   = define("v_gap", "m/s", m_f / (rho_air * W * H_gap), "speed of the air under the fins")
K_fin   = define("K_fin", "", fin_row_loss(n_fin * L, H_gap / H_2, n_fin * H_gap, c_fin), "loss coefficient of all fins")
dp_fin  = define("dp_fin", "Pa", K_fin * rho_air * v_gap**2 / 2, "pressure drop by the drag of the fins, an estimate")
model.limit("fins_fit", opening >= LEAST_OPENING, "the fins leave the air a way through the lower channel")
model.limit("fins_apart", n_fin * w_fin <= 1, "the fins do not overlap")

h_w     = define("h_w", CONDUCTANCE, law.wind_coefficient(v_wind), "wind on the upper cover")
h_rg2s  = define("h_rg2s", CONDUCTANCE, law.radiation_coefficient(eps_g, T_g2m, T_sky), "radiation, upper cover to sky")
h_rg1g2 = define("h_rg1g2", CONDUCTANCE, law.radiation_coefficient(law.parallel_plates_emissivity(eps_g, eps_g), T_g1m, T_g2m), "radiation between the covers")
h_rpg1  = define("h_rpg1", CONDUCTANCE, law.radiation_coefficient(law.parallel_plates_emissivity(eps_p, eps_g), T_pm, T_g1m), "radiation, absorber to lower cover")
h_rps2  = define("h_rps2", CONDUCTANCE, law.radiation_coefficient(1, T_pm, T_s2m), "radiation, absorber to back plate; K_2 holds the emissivities")

I_g2   = define("I_g2", "W/m^2", alpha_g * I_t, "absorbed by the upper cover")
I_g1   = define("I_g1", "W/m^2", tau_g * alpha_g * I_t, "absorbed by the lower cover")
I_p    = define("I_p", "W/m^2", tau_g**2 * alpha_p * I_t, "absorbed by absorber and cells")
eta_el = define("eta_el", "", law.silicon_efficiency(eta_op, beta, T_pm, T_ref), "cell efficiency", source="eq. 25")

model.equation("upper_cover", sp.Eq(I_g2 + h_rg1g2 * (T_g1 - T_g2), h_rg2s * (T_g2 - T_sky) + h_w * (T_g2 - T_a) + h_c1 * (T_g2 - T_f1)), source="eq. 1")
model.equation("lower_cover", sp.Eq(I_g1 + h_rpg1 * (T_p - T_g1), h_rg1g2 * (T_g1 - T_g2) + h_c1 * (T_g1 - T_f1)), source="eq. 2")
model.equation("upper_air",   sp.Eq(m_f * c_f / W * T_f1.diff(x), h_c1 * (T_g1 - T_f1) + h_c1 * (T_g2 - T_f1)), source="eq. 3")
model.equation("lower_air",   sp.Eq(-m_f * c_f / W * T_f2.diff(x), h_c2 * K_1 * (T_p - T_f2) + h_c2 * (T_s2 - T_f2)), source="eq. 4")
model.equation("absorber",    sp.Eq(I_p * (1 - P) + I_p * P * (1 - eta_el), h_rpg1 * (T_p - T_g1) + h_c2 * K_1 * (T_p - T_f2) + h_rps2 * K_2 * (T_p - T_s2)), source="eq. 5")
model.equation("back_plate",  sp.Eq(h_rps2 * K_2 * (T_p - T_s2), h_c2 * (T_s2 - T_f2) + U_b * (T_s2 - T_a)), source="eq. 13")
model.boundary("inlet", sp.Eq(T_f1.subs(x, 0), T_in), source="eq. 23a")
model.boundary("turn",  sp.Eq(T_f2.subs(x, L), T_f1.subs(x, L)), source="eq. 23b")

A         = define("A", "m^2", L * W, "collector area")
T_fo      = define("T_fo", "degC", T_f2.subs(x, 0), "outlet temperature")
dT_f      = define("dT_f", "delta_degC", T_fo - T_in, "temperature rise of the air")
Q_f       = define("Q_f", "W", m_f * c_f * dT_f, "heat to the air")
P_el      = define("P_el", "W", A * I_p * P * eta_el, "electric power, as eq. 5 takes it out")
Q_abs     = define("Q_abs", "W", A * (I_g2 + I_g1 + I_p), "all absorbed sunlight")
Q_loss    = define("Q_loss", "W", A * (h_rg2s * (T_g2m - T_sky) + h_w * (T_g2m - T_a) + U_b * (T_s2m - T_a)), "losses from top and back")
eta_th    = define("eta_th", "", Q_f / (A * I_t), "thermal efficiency", source="eq. 24")
eta_area  = define("eta_area", "", tau_g**2 * alpha_p * P * eta_el, "electricity per sunlight on the collector, P_el/(A I_t)")
eta_total = define("eta_total", "", eta_area / eta_plant + eta_th, "overall efficiency", source="eq. 27, with electricity per collector area")
P_fan     = define("P_fan", "W", law.pump_power(m_f, rho_air, dp_1 + dp_2 + dp_fin, eta_fan), "fan power")
Ex_th     = define("Ex_th", "W", law.stream_exergy(m_f * c_f, T_in, T_fo, T_a), "exergy of the heat")
Ex_total  = define("Ex_total", "W", Ex_th + P_el, "exergy of heat and electricity")
Ex_net    = define("Ex_net", "W", Ex_total - P_fan, "exergy after the fan")
# fmt: on

sun, outside = eq.weather.beam + eq.weather.diffuse, eq.weather.T_air
model.outdoors(
    "fixed",
    {I_t: sun, T_in: outside, T_a: outside, T_sky: law.sky_temperature(outside), v_wind: eq.weather.wind},
    heat=Q_f,
    electricity=P_el,
    heat_exergy=Ex_th,
)

add_claims(model)
