"""A beam-splitting trough receiver: glycol in a glass tube filters the light for water-cooled silicon cells.

The paper finds the heat through the solids from a 2-D conduction run, whose drawing is not in the text we worked from.
A thermal network stands in for it, and is solved together with both streams:

    glycol --+-- front of the tube ------------------------------------------- wind, radiation
             +-- back of the tube --+-- silicone -- cells --+
                                    +-- mirrors ------------+-- extrusion --+-- water
                                                                            +-- insulation -- wind, radiation
"""

import sympy as sp

import eqmodel as eq
from equations import correlations as law
from equations.fluids import Fluid, air, propylene_glycol, water

model = eq.Model(
    "stanley",
    "Beam-splitting trough receiver with a hot and a cold stream",
    source="Stanley, Mojiri, Karwa and Rosengarten, "
    "Thermal Performance Analysis of a Concentrating Beam Splitting Hybrid PVT Collector",
)
parameter, define = model.parameter, model.define
POSITIVE, FRACTION = (0, None), (0, 1)
CALIBRATION = "least squares on the cell temperatures of section 4a: 40 °C, 92.5 °C and the rise of 16 K"

# fmt: off
G         = parameter("G", "900 W/m^2", "beam irradiance on the aperture", bounds=POSITIVE, origin="paper", source="Table 1")
T_hot_in  = parameter("T_hot_in", "150 degC", "inlet temperature of the glycol", origin="paper", source="Table 2")
T_cold_in = parameter("T_cold_in", "60 degC", "inlet temperature of the water", origin="paper", source="Table 2")
T_a       = parameter("T_a", "25 degC", "ambient temperature", origin="paper", source="Table 2")
v_wind    = parameter("v_wind", "2 m/s", "wind speed", bounds=POSITIVE, origin="paper", source="Table 2")
V_hot     = parameter("V_hot", "5 L/min", "glycol flow at the inlet", bounds=POSITIVE, origin="paper", source="Table 2")
V_cold    = parameter("V_cold", "2.5 L/min", "water flow at the inlet", bounds=POSITIVE, origin="paper", source="Table 2")

L_ap   = parameter("L_ap", "1.2 m", "width of the aperture", bounds=POSITIVE, origin="paper", source="Table 1")
L_tube = parameter("L_tube", "2 m", "length of the trough", bounds=POSITIVE, origin="paper", source="Table 1")
d_hot  = parameter("d_hot", "28 mm", "bore of the glass tube", bounds=POSITIVE, origin="inferred", source="the Reynolds numbers of Table 2")
d_cold = parameter("d_cold", "11.5 mm", "bore of the cooling channel", bounds=POSITIVE, origin="inferred", source="the Reynolds numbers of Table 2")

f_UV    = parameter("f_UV", 0.45, "fraction below 700 nm, which the filter absorbs", bounds=FRACTION, origin="paper", source="Table 1")
f_IR    = parameter("f_IR", 0.25, "fraction above 1100 nm, which the glycol absorbs", bounds=FRACTION, origin="paper", source="Table 1")
eta_opt = parameter("eta_opt", 1, "optical efficiency", bounds=FRACTION, origin="paper", source="Table 1 has no optical loss")
eta_ref = parameter("eta_ref", 0.3, "cell efficiency within its band, at T_ref", bounds=FRACTION, origin="paper", source="Table 1")
beta    = parameter("beta", "0 1/K", "relative loss of cell efficiency with temperature", origin="paper", source="section 3 leaves it out")
T_ref   = parameter("T_ref", "25 degC", "reference temperature of the cells", origin="assumed")

t_glass   = parameter("t_glass", "2 mm", "wall of the glass tube", bounds=POSITIVE, origin="assumed")
k_glass   = parameter("k_glass", "1.2 W/(m*K)", "conductivity of the glass", bounds=POSITIVE, origin="assumed", source="borosilicate")
f_front   = parameter("f_front", 0.5, "fraction of the tube that is open to the air", bounds=FRACTION, origin="assumed")
eps_glass = parameter("eps_glass", 0.9, "emissivity of the glass", bounds=FRACTION, origin="assumed")
d_ins     = parameter("d_ins", "55 mm", "side, and so hydraulic diameter, of the square insulation", bounds=POSITIVE, origin="assumed")
eps_ins   = parameter("eps_ins", 0.9, "emissivity of the insulation", bounds=FRACTION, origin="assumed")
eta_pump  = parameter("eta_pump", 0.5, "efficiency of both pumps", bounds=FRACTION, origin="assumed")

# Conductances are per metre of receiver, so that they still hold when its length changes.
K_cell     = parameter("K_cell", "9.84 W/(m*K)", "conductance, cells to extrusion", bounds=POSITIVE, origin="calibrated", source=CALIBRATION)
K_silicone = parameter("K_silicone", "1.47 W/(m*K)", "conductance, tube to cells", bounds=POSITIVE, origin="calibrated", source=CALIBRATION)
K_mirror   = parameter("K_mirror", "0.7 W/(m*K)", "conductance, tube through the mirrors to extrusion", bounds=POSITIVE, origin="assumed", source="two air gaps of 0.5 mm, each 6 mm wide")
K_ins      = parameter("K_ins", "0.5 W/(m*K)", "conductance of the insulation", bounds=POSITIVE, origin="assumed", source="10 mm of foam on three sides")

T_hot_out  = model.variable("T_hot_out", "degC", "outlet temperature of the glycol", guess=T_hot_in)
T_cold_out = model.variable("T_cold_out", "degC", "outlet temperature of the water", guess=T_cold_in)
T_front    = model.variable("T_front", "degC", "outer face of the tube, in the air", guess=T_hot_in)
T_back     = model.variable("T_back", "degC", "outer face of the tube, under the silicone", guess=T_hot_in)
T_PV       = model.variable("T_PV", "degC", "cell temperature", guess=T_cold_in)
T_ext      = model.variable("T_ext", "degC", "temperature of the extrusion", guess=T_cold_in)
T_ins      = model.variable("T_ins", "degC", "outer face of the insulation", guess=T_a)

A_ap    = define("A_ap", "m^2", L_ap * L_tube, "aperture area")
d_glass = define("d_glass", "mm", d_hot + 2 * t_glass, "outer diameter of the glass tube")
A_front = define("A_front", "m^2", f_front * sp.pi * d_glass * L_tube, "area of glass in the air")
A_ins   = define("A_ins", "m^2", 3 * d_ins * L_tube, "area of insulation in the air; the tube takes the fourth side")

f_hot  = define("f_hot", "", f_UV + f_IR, "fraction that heats the glycol", source="Table 1")
f_PV   = define("f_PV", "", eq.valid(1 - f_hot, "spectral split", f_hot=(f_hot, None, 1)), "fraction that reaches the cells", source="Table 1")
G_ap   = define("G_ap", "W", G * A_ap, "sunlight on the aperture", source="Table 1")
G_hot  = define("G_hot", "W", eta_opt * f_hot * G_ap, "sunlight absorbed by glycol and filter", source="Table 1")
G_PV   = define("G_PV", "W", eta_opt * f_PV * G_ap, "sunlight on the cells", source="Table 1")
eta_PV = define("eta_PV", "", law.silicon_efficiency(eta_ref, beta, T_PV, T_ref), "cell efficiency within its band")
P_el   = define("P_el", "W", eta_PV * G_PV, "electric power", source="Table 1")
# fmt: on


def stream(name: str, fluid: Fluid, V: sp.Expr, d: sp.Expr, T_in: sp.Expr, T_out: sp.Expr) -> tuple[sp.Expr, ...]:
    """One channel, with properties at its bulk mean: that mean, film conductance, heat, exergy and pump power."""
    # fmt: off
    T   = define(f"T_{name}", "degC", (T_in + T_out) / 2, f"bulk mean temperature, {name} stream", source="section 3a")
    m   = define(f"m_{name}", "kg/s", fluid.density(T_in) * V, f"mass flow, {name} stream")
    rho = define(f"rho_{name}", "kg/m^3", fluid.density(T), f"density, {name} stream")
    mu  = define(f"mu_{name}", "Pa*s", fluid.viscosity(T), f"viscosity, {name} stream")
    C   = define(f"C_{name}", "W/K", m * fluid.heat_capacity(T), f"capacity rate, {name} stream")
    Re  = define(f"Re_{name}", "", law.pipe_reynolds(m, d, mu), f"Reynolds number, {name} stream")
    Pr  = define(f"Pr_{name}", "", fluid.prandtl(T), f"Prandtl number, {name} stream")
    Nu  = define(f"Nu_{name}", "", law.pipe_nusselt(Re, Pr, d / L_tube), f"Nusselt number, {name} stream", source="eq. 2-12")
    h   = define(f"h_{name}", "W/(m^2*K)", Nu * fluid.conductivity(T) / d, f"convection coefficient, {name} stream")
    hA  = define(f"hA_{name}", "W/K", h * sp.pi * d * L_tube, f"conductance of the film, {name} stream")
    # Past two transfer units, an arithmetic mean puts the outlet beyond the wall. The inverse is finite at zero flow.
    gain = eq.valid(C * (T_out - T_in), f"bulk mean of the {name} stream", inverse_NTU=(C / hA, 0.5, None))
    Q   = define(f"Q_{name}", "W", gain, f"heat to the {name} stream", source="eq. 1")
    Ex  = define(f"Ex_{name}", "W", law.stream_exergy(C, T_in, T_out, T_a), f"exergy to the {name} stream")
    dp  = define(f"dp_{name}", "Pa", law.pressure_drop(m, rho, mu, L_tube, d), f"pressure drop, {name} stream")
    P   = define(f"P_pump_{name}", "W", law.pump_power(m, rho, dp, eta_pump), f"pump power, {name} stream")
    # fmt: on
    return T, hA, Q, Ex, P


def wind_convection(surface: str, T_surface: sp.Expr, d: sp.Expr) -> sp.Expr:
    """Eq. 13 across the receiver, with air at the film temperature."""
    T_film = define(f"T_film_{surface}", "degC", (T_surface + T_a) / 2, f"film temperature, {surface}")
    flow = law.reynolds(air.density(T_film), v_wind, d, air.viscosity(T_film))
    Re = define(f"Re_{surface}", "", flow, f"Reynolds number of the wind, {surface}")
    h = law.cylinder_cross_flow(Re, air.prandtl(T_film)) * air.conductivity(T_film) / d
    return define(f"h_{surface}", "W/(m^2*K)", h, f"wind convection coefficient, {surface}", source="eq. 13")


# fmt: off
T_hot,  hA_hot,  Q_hot,  Ex_hot,  P_pump_hot  = stream("hot", propylene_glycol, V_hot, d_hot, T_hot_in, T_hot_out)
T_cold, hA_cold, Q_cold, Ex_cold, P_pump_cold = stream("cold", water, V_cold, d_cold, T_cold_in, T_cold_out)

h_front = wind_convection("front", T_front, d_glass)
h_ins   = wind_convection("ins", T_ins, d_ins)

R_glass    = define("R_glass", "K/W", sp.log(d_glass / d_hot) / (2 * sp.pi * k_glass * L_tube), "resistance of the whole glass wall")
UA_tube    = define("UA_tube", "W/K", 1 / (1 / hA_hot + R_glass), "conductance, glycol to the outside of the tube")
Q_front    = define("Q_front", "W", f_front * UA_tube * (T_hot - T_front), "glycol to the front of the tube")
Q_back     = define("Q_back", "W", (1 - f_front) * UA_tube * (T_hot - T_back), "glycol to the back of the tube")
Q_silicone = define("Q_silicone", "W", K_silicone * L_tube * (T_back - T_PV), "tube to cells, through the silicone")
Q_mirror   = define("Q_mirror", "W", K_mirror * L_tube * (T_back - T_ext), "tube to extrusion, through the mirrors")
Q_cell     = define("Q_cell", "W", K_cell * L_tube * (T_PV - T_ext), "cells to extrusion")
Q_channel  = define("Q_channel", "W", hA_cold * (T_ext - T_cold), "extrusion to water")
Q_ins      = define("Q_ins", "W", K_ins * L_tube * (T_ext - T_ins), "extrusion through the insulation")

Q_opt        = define("Q_opt", "W", (1 - eta_opt) * G_ap, "loss: light that misses the receiver")
Q_conv_front = define("Q_conv_front", "W", A_front * h_front * (T_front - T_a), "loss: glass to wind")
Q_rad_front  = define("Q_rad_front", "W", A_front * law.grey_body_flux(eps_glass, T_front, T_a), "loss: radiated by the glass")
Q_conv_ins   = define("Q_conv_ins", "W", A_ins * h_ins * (T_ins - T_a), "loss: insulation to wind")
Q_rad_ins    = define("Q_rad_ins", "W", A_ins * law.grey_body_flux(eps_ins, T_ins, T_a), "loss: radiated by the insulation")

model.equation("hot_stream",  sp.Eq(G_hot, Q_hot + Q_front + Q_back), "the glycol and the filter in it", source="eq. 1")
model.equation("cold_stream", sp.Eq(Q_channel, Q_cold), "the water", source="eq. 1")
model.equation("front",       sp.Eq(Q_front, Q_conv_front + Q_rad_front), "the glass in the air")
model.equation("back",        sp.Eq(Q_back, Q_silicone + Q_mirror), "the glass under the silicone")
model.equation("cells",       sp.Eq(G_PV + Q_silicone, P_el + Q_cell), "the cells")
model.equation("extrusion",   sp.Eq(Q_cell + Q_mirror, Q_channel + Q_ins), "the aluminium extrusion")
model.equation("insulation",  sp.Eq(Q_ins, Q_conv_ins + Q_rad_ins), "the outer face of the insulation")

Q_loss    = define("Q_loss", "W", Q_opt + Q_conv_front + Q_rad_front + Q_conv_ins + Q_rad_ins, "all losses")
Q_th      = define("Q_th", "W", Q_hot + Q_cold, "heat to both streams")
eta_hot   = define("eta_hot", "", Q_hot / (f_hot * G_ap), "efficiency of the hot stream, on its fraction of the light", source="section 4b")
eta_total = define("eta_total", "", (Q_th + P_el) / G_ap, "heat and electricity over sunlight", source="section 4b")
Ex_th     = define("Ex_th", "W", Ex_hot + Ex_cold, "exergy of the heat in both streams")
Ex_total  = define("Ex_total", "W", Ex_th + P_el, "exergy of heat and electricity")
P_pump    = define("P_pump", "W", P_pump_hot + P_pump_cold, "power to pump both streams along the receiver")
Ex_net    = define("Ex_net", "W", Ex_total - P_pump, "exergy after pumping")
# fmt: on

model.outdoors(
    "tracker",
    {G: eq.weather.beam, T_a: eq.weather.T_air, v_wind: eq.weather.wind},
    heat=Q_th,
    electricity=P_el,
    heat_exergy=Ex_th,
)

model.erratum(
    "conduction",
    printed="A 2-D conduction run, iterated with eq. 1 while the convection coefficients are held",
    used="A thermal network with two calibrated conductances, solved at once with eq. 1-13",
    why="The dimensions are in Fig. 2, which the text we worked from lacks. The study compares it with a 2-D run.",
    kind="choice",
)
model.erratum(
    "infrared_power",
    printed="Table 1: 460 W above 1100 nm, at 900 W/m²",
    used="540 W",
    why="The row's fraction is 25 % of 2160 W, and only then do the three bands add up.",
)
model.erratum(
    "hottest_cell",
    printed="The summary puts the worst case under 75 °C",
    used="92.5 °C, from section 4a",
    why="The two disagree, and section 4a is the one that gives the range of the results.",
)
model.erratum(
    "numbering",
    printed="Eq. 12 is said to follow from eq. 1, and eq. 10 has the left side of eq. 9",
    used="Eq. 12 is eq. 2 at Re 1e4, and eq. 10 gives Nu_m,q,2,2300",
    why="Eq. 1 is the balance of a stream, and eq. 10 is eq. 5 at Re 2300.",
)
model.erratum(
    "cold_regime",
    printed="The cooling stream is turbulent, and the text does not say whether it gets eq. 2 or eq. 7",
    used="Eq. 7 below Re 1e4, for the water as for the glycol",
    why="At Re 4595 to 9732 the flow is turbulent, as the paper says, but the range of eq. 2 starts at 1e4.",
    kind="choice",
)
model.erratum(
    "regime_changes",
    printed="Eq. 7 meets eq. 3 and eq. 2 in kinks, at Re 2300 and 1e4",
    used="Each kink is rounded within 2 % of its Re, which moves Nu by at most 0.6 % in the glass tube",
    why="An optimum can lie on a kink, where a gradient method does not settle.",
    kind="choice",
)
model.erratum(
    "cross_flow",
    printed="The two branches of eq. 13 do not quite meet at Re 4000",
    used="The same constants, with the drop of 0.3 % spread from Re 3920 to 4080",
    why="A balance that falls in a jump has no unique solution. The paper cites Zukauskas; the constants are Hilpert's.",
    kind="choice",
)
model.erratum(
    "still_air",
    printed="Eq. 13 is the only outer convection, and starts at Re 40",
    used="The same down to still air, with a warning",
    why="The paper's winds start at 2 m/s. Without free convection only radiation is left in a calm, so losses are too low there.",
    kind="choice",
)
