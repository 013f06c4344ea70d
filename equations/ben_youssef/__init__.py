"""A trough receiver of five layers, each a temperature field along the flow (x), across it (y) and in time.

    sunlight --> glass | gap | cells | selective layer | tube | water | insulation

Every balance is per area of receiver. The paper gives no values, so all are assumed, and only its trends can be
compared. Its equations as printed are claims, in claims.py.
"""

import sympy as sp

import eqmodel as eq
from equations import correlations as law
from equations.ben_youssef.claims import add_claims
from equations.fluids import water

model = eq.Model(
    "ben_youssef",
    "Five-layer trough receiver in two dimensions and time",
    source="Ben Youssef, Maatallah, Ménézo and Ben Nasrallah, "
    "Numerical Study of a Parabolic Trough Photovoltaic/Thermal Collectors (CPV/T)",
)
parameter, variable, define = model.parameter, model.variable, model.define
POSITIVE, FRACTION = (0, None), (0, 1)
FLUX, CONDUCTANCE, CAPACITY = "W/m^2", "W/(m^2*K)", "J/(m^2*K)"
CALISE = "as in Calise and Vanoli, Table 3"


def solid(layer: str, material: str, *values: str) -> tuple[sp.Expr, ...]:
    """Thickness, conductivity and heat capacity per area of a layer."""
    properties = {"delta": "thickness", "k": "conductivity", "rho": "density", "c": "heat capacity"}
    delta, k, rho, c = (
        parameter(f"{symbol}_{layer}", value, f"{meaning} of the {material}", bounds=POSITIVE, origin="assumed")
        for (symbol, meaning), value in zip(properties.items(), values, strict=True)
    )
    return delta, k, define(f"C_{layer}", CAPACITY, rho * c * delta, f"heat capacity per area of the {material}")


# fmt: off
n_x = model.size("n_x", 20, "cells along the flow", origin="assumed")
n_y = model.size("n_y", 4, "cells across the flow; a hot spot needs about 16", origin="assumed")

G      = parameter("G", "800 W/m^2", "beam irradiance on the aperture", bounds=POSITIVE, origin="assumed", source=CALISE)
T_in   = parameter("T_in", "70 degC", "inlet temperature", origin="assumed", source=CALISE)
T_a    = parameter("T_a", "25 degC", "ambient temperature", origin="assumed", source=CALISE)
v_wind = parameter("v_wind", "5 m/s", "wind speed", bounds=POSITIVE, origin="assumed", source=CALISE)
m_f    = parameter("m_f", "0.03 kg/s", "water flow", bounds=POSITIVE, origin="assumed")
T_ref  = parameter("T_ref", "25 degC", "temperature at which the stored energy is zero", origin="assumed")

L       = parameter("L", "2 m", "length of the receiver", bounds=POSITIVE, origin="assumed")
W       = parameter("W", "0.06 m", "width of the receiver", bounds=POSITIVE, origin="assumed")
delta_f = parameter("delta_f", "4 mm", "depth of the water channel", bounds=POSITIVE, origin="assumed")
G_c     = parameter("G_c", 20, "concentration ratio", bounds=(1, None), origin="assumed")
peaking = parameter("peaking", 0, "0 is uniform light; 1 doubles it on the centre line and darkens the edges", bounds=FRACTION, origin="paper", source="uniform flux")

eta_op   = parameter("eta_op", 0.85, "optical efficiency of the concentrator", bounds=FRACTION, origin="assumed")
eta_mod  = parameter("eta_mod", 0.9, "module efficiency", bounds=FRACTION, origin="assumed")
eta_inv  = parameter("eta_inv", 0.9, "inverter efficiency", bounds=FRACTION, origin="assumed")
eta_pump = parameter("eta_pump", 0.5, "pump efficiency", bounds=FRACTION, origin="assumed")
tau_g    = parameter("tau_g", 0.9, "transmittance of the glass", bounds=FRACTION, origin="assumed")
alpha_g  = parameter("alpha_g", 0.02, "absorptance of the glass", bounds=FRACTION, origin="assumed", source="low-iron glass")
alpha_PV = parameter("alpha_PV", 0.95, "absorptance of the cells", bounds=FRACTION, origin="assumed")
eps_g    = parameter("eps_g", 0.9, "emissivity of the glass", bounds=FRACTION, origin="assumed")
eps_PV   = parameter("eps_PV", 0.85, "emissivity of the cells", bounds=FRACTION, origin="assumed")
eps_s    = parameter("eps_s", 0.1, "emissivity of the selective layer", bounds=FRACTION, origin="assumed")
h_gap    = parameter("h_gap", "5 W/(m^2*K)", "cells to glass through the air; 0 is a vacuum", bounds=POSITIVE, origin="assumed", source="about 6 mm of still air")

delta_tube, k_tube, C_tube = solid("tube", "aluminium tube wall",            "2 mm",   "200 W/(m*K)", "2700 kg/m^3", "900 J/(kg*K)")
delta_s,    k_s,    C_s    = solid("s",    "selective layer, coated alumina", "0.5 mm", "25 W/(m*K)",  "3900 kg/m^3", "880 J/(kg*K)")
delta_PV,   k_PV,   C_PV   = solid("PV",   "cells, mostly germanium",        "0.2 mm", "60 W/(m*K)",  "5320 kg/m^3", "320 J/(kg*K)")
delta_g,    k_g,    C_g    = solid("g",    "glass",                          "3 mm",   "1 W/(m*K)",   "2500 kg/m^3", "840 J/(kg*K)")

x = model.coordinate("x", L, "along the flow", cells=n_x)
y = model.coordinate("y", W, "across the flow", cells=n_y)
t = model.time()

T_f    = variable("T_f", "degC", "water temperature", guess=T_in, over=(x, y))
T_tube = variable("T_tube", "degC", "temperature of the tube wall", guess=T_in, over=(x, y))
T_s    = variable("T_s", "degC", "temperature of the selective layer", guess=T_in, over=(x, y))
T_PV   = variable("T_PV", "degC", "cell temperature", guess=T_in, over=(x, y))
T_g    = variable("T_g", "degC", "glass temperature", guess=T_a, over=(x, y))

A_rec = define("A_rec", "m^2", L * W, "receiver area, all of it under cells")
A_ap  = define("A_ap", "m^2", G_c * A_rec, "aperture area", source="eq. 8")
A_f   = define("A_f", "mm^2", W * delta_f, "flow area")
d_h   = define("d_h", "mm", 2 * A_f / (W + delta_f), "hydraulic diameter")

# One c_f for the whole channel makes the advection sum to eq. 9.
T_out  = define("T_out", "degC", eq.mean(T_f.subs(x, L), y), "outlet temperature, mixed")
T_bulk = define("T_bulk", "degC", (T_in + T_out) / 2, "temperature at which the water's properties are taken")
rho_f  = define("rho_f", "kg/m^3", water.density(T_bulk), "density of the water")
c_f    = define("c_f", "J/(kg*K)", water.heat_capacity(T_bulk), "heat capacity of the water")
k_f    = define("k_f", "W/(m*K)", water.conductivity(T_bulk), "conductivity of the water")
mu_f   = define("mu_f", "Pa*s", water.viscosity(T_bulk), "viscosity of the water")
Pr_f   = define("Pr_f", "", water.prandtl(T_bulk), "Prandtl number of the water")
Re_f   = define("Re_f", "", law.reynolds(rho_f, m_f / (rho_f * A_f), d_h, mu_f), "Reynolds number in the channel")
Nu_f   = define("Nu_f", "", law.pipe_nusselt(Re_f, Pr_f, d_h / L), "Nusselt number, assumed that of a pipe")
h_f    = define("h_f", CONDUCTANCE, Nu_f * k_f / d_h, "convection coefficient in the channel")
# A capacity that drifted with T_bulk would create energy over a cycle.
C_f    = define("C_f", CAPACITY, water.density(T_ref) * water.heat_capacity(T_ref) * delta_f, "heat capacity per area of the water")

# Dividing by the mean keeps the total light the same on any grid.
profile = define("profile", "", 1 - peaking * sp.cos(2 * sp.pi * y / W), "assumed shape of the light across the receiver")
S       = define("S", FLUX, G_c * G * eta_op * profile / eq.mean(profile, y), "sunlight on the glass", source="eq. 17")
S_g     = define("S_g", FLUX, eq.valid(alpha_g * S, "glass optics", absorbed_and_passed=(alpha_g + tau_g, None, 1)), "absorbed by the glass", source="eq. 17")
S_PV    = define("S_PV", FLUX, alpha_PV * tau_g * S, "absorbed by the cells", source="eq. 18")
eta_PV  = define("eta_PV", "", law.triple_junction_efficiency(G_c, T_PV), "cell efficiency, at the mean concentration", source="eq. 7")
E_elec  = define("E_elec", FLUX, eta_PV * tau_g * S, "electricity drawn from the cells", source="eq. 6")

T_sky    = define("T_sky", "degC", law.sky_temperature(T_a), "sky temperature, assumed clear")
h_wind   = define("h_wind", CONDUCTANCE, law.wind_coefficient(v_wind), "wind convection coefficient", source="eq. 15")
U_PV_s   = define("U_PV_s", CONDUCTANCE, 1 / (delta_PV / k_PV + delta_s / k_s), "cells to selective layer", source="eq. 16")
U_s_tube = define("U_s_tube", CONDUCTANCE, 1 / (delta_s / k_s + delta_tube / k_tube), "selective layer to tube", source="eq. 16")

# Each exchange is named once, so that what one layer gives up is what the next receives.
q_tube_f = define("q_tube_f", FLUX, h_f * (T_tube - T_f), "tube to water")
q_s_tube = define("q_s_tube", FLUX, U_s_tube * (T_s - T_tube), "selective layer to tube")
q_PV_s   = define("q_PV_s", FLUX, U_PV_s * (T_PV - T_s), "cells to selective layer")
q_s_g    = define("q_s_g", FLUX, law.grey_body_flux(law.parallel_plates_emissivity(eps_s, eps_g), T_s, T_g), "radiated, selective layer to glass", source="eq. 12")
q_PV_g   = define("q_PV_g", FLUX, law.grey_body_flux(law.parallel_plates_emissivity(eps_PV, eps_g), T_PV, T_g), "radiated, cells to glass", source="eq. 13")
q_gap    = define("q_gap", FLUX, h_gap * (T_PV - T_g), "through the air, cells to glass")
q_sky    = define("q_sky", FLUX, law.grey_body_flux(eps_g, T_g, T_sky), "radiated, glass to sky", source="eq. 14")
q_wind   = define("q_wind", FLUX, h_wind * (T_g - T_a), "glass to wind")
# fmt: on


def storage(C: sp.Expr, T: sp.Expr) -> sp.Expr:
    return C * sp.Derivative(T, t)


def conduction(k: sp.Expr, delta: sp.Expr, T: sp.Expr) -> sp.Expr:
    return k * delta * (T.diff(x, 2) + T.diff(y, 2))


def total(per_area: sp.Expr) -> sp.Expr:
    return A_rec * eq.mean(per_area)


# fmt: off
model.equation("fluid",     sp.Eq(storage(C_f, T_f), conduction(k_f, delta_f, T_f) + q_tube_f - m_f * c_f / W * T_f.diff(x)), "the water, in plug flow", source="eq. 1")
model.equation("tube",      sp.Eq(storage(C_tube, T_tube), conduction(k_tube, delta_tube, T_tube) + q_s_tube - q_tube_f), "the tube wall", source="eq. 2")
model.equation("selective", sp.Eq(storage(C_s, T_s), conduction(k_s, delta_s, T_s) + q_PV_s - q_s_tube - q_s_g), "the selective layer", source="eq. 3")
model.equation("cells",     sp.Eq(storage(C_PV, T_PV), conduction(k_PV, delta_PV, T_PV) + S_PV - E_elec - q_PV_s - q_PV_g - q_gap), "the cells", source="eq. 4")
model.equation("glass",     sp.Eq(storage(C_g, T_g), conduction(k_g, delta_g, T_g) + S_g + q_PV_g + q_gap + q_s_g - q_wind - q_sky), "the glass", source="eq. 5")

# Holding the inlet face at T_in would conduct heat out through it, past eq. 9.
model.boundary("inlet", sp.Eq(m_f * c_f * (T_f.subs(x, 0) - T_in), k_f * A_f * T_f.diff(x).subs(x, 0)), "Danckwerts's condition")
# fmt: on

LAYERS = {T_f: C_f, T_tube: C_tube, T_s: C_s, T_PV: C_PV, T_g: C_g}
for T in LAYERS:
    for edge, (axis, at) in {"start": (x, 0), "end": (x, L), "left": (y, 0), "right": (y, W)}.items():
        if (T, edge) != (T_f, "start"):
            model.boundary(f"{T.name}_{edge}", sp.Eq(T.diff(axis).subs(axis, at), 0), "no conduction through the edge")

# fmt: off
T_PV_mean = define("T_PV_mean", "degC", eq.mean(T_PV), "mean cell temperature")
T_PV_peak = define("T_PV_peak", "degC", eq.peak(T_PV), "peak cell temperature")
Q_abs     = define("Q_abs", "W", total(S_g + S_PV), "all absorbed sunlight")
P_gross   = define("P_gross", "W", total(E_elec), "gross electric power")
P_net     = define("P_net", "W", eta_mod * eta_inv * P_gross, "net electric power", source="eq. 6")
Q_f       = define("Q_f", "W", m_f * c_f * (T_out - T_in), "heat to the water", source="eq. 9")
Q_loss    = define("Q_loss", "W", total(q_wind + q_sky), "heat lost to wind and sky")
E_stored  = define("E_stored", "J", total(sum(C * (T - T_ref) for T, C in LAYERS.items())), "heat stored in the five layers")
eta_th    = define("eta_th", "", Q_f / (A_ap * G), "thermal efficiency", source="eq. 10")
eta_el    = define("eta_el", "", P_net / (A_ap * G), "net electrical efficiency", source="eq. 11")
dp        = define("dp", "Pa", law.pressure_drop(m_f, rho_f, mu_f, L, d_h, area=A_f, laminar_constant=96), "pressure drop, as between parallel plates")
P_pump    = define("P_pump", "W", law.pump_power(m_f, rho_f, dp, eta_pump), "power to pump the water along the receiver")
Ex_th     = define("Ex_th", "W", law.stream_exergy(m_f * c_f, T_in, T_out, T_a), "exergy of the heat")
Ex_total  = define("Ex_total", "W", Ex_th + P_net, "exergy of heat and net electricity")
Ex_net    = define("Ex_net", "W", Ex_total - P_pump, "exergy after pumping")
# fmt: on

model.outdoors(
    "tracker",
    {G: eq.weather.beam, T_a: eq.weather.T_air, v_wind: eq.weather.wind},
    heat=Q_f,
    electricity=P_net,
    heat_exergy=Ex_th,
)

add_claims(model)
