"""A parabolic trough with a triangular receiver: triple-junction cells on two faces and an absorber on top."""

import sympy as sp

import eqmodel as eq
from equations import correlations as law
from equations.fluids import air, water

model = eq.Model(
    "calise",
    "Parabolic trough with a triangular triple-junction receiver",
    source="Calise and Vanoli (2012), Parabolic Trough Photovoltaic/Thermal Collectors: Design and Simulation Model",
)
parameter, define = model.parameter, model.define
POSITIVE, FRACTION = (0, None), (0, 1)

# fmt: off
T_in   = parameter("T_in", "70 degC", "inlet temperature", origin="paper", source="Table 3")
T_a    = parameter("T_a", "25 degC", "ambient temperature", origin="paper", source="Table 3")
T_sky  = parameter("T_sky", "25 degC", "sky temperature", origin="paper", source="Table 3")
p_a    = parameter("p_a", "101 kPa", "ambient pressure", bounds=POSITIVE, origin="paper", source="Table 3")
w_a    = parameter("w_a", "5 m/s", "wind speed", bounds=POSITIVE, origin="paper", source="Table 3")
I_tot  = parameter("I_tot", "1000 W/m^2", "total irradiance", bounds=POSITIVE, origin="paper", source="Table 3")
I_b    = parameter("I_b", "800 W/m^2", "beam irradiance", bounds=POSITIVE, origin="paper", source="Table 3")
theta  = parameter("theta", "0 deg", "angle of incidence", bounds=("-180 deg", "180 deg"), origin="paper", source="Table 3")
m_f    = parameter("m_f", "0.15 kg/s", "water flow", bounds=POSITIVE, origin="paper", source="Table 1")
c_f    = parameter("c_f", "4187.7 J/(kg*K)", "heat capacity of the water", bounds=POSITIVE, origin="paper", source="Table 1")

L_tube  = parameter("L_tube", "10 m", "length of the trough", bounds=POSITIVE, origin="inferred", source="the areas of Table 1")
L_ap    = parameter("L_ap", "1.2 m", "width of the aperture", bounds=POSITIVE, origin="inferred", source="the areas of Table 1")
L_rec   = parameter("L_rec", "0.06 m", "side of the receiver", bounds=POSITIVE, origin="inferred", source="the areas of Table 1")
d       = parameter("d", "0.03 m", "bore of the channel", bounds=POSITIVE, origin="paper", source="Table 1")
shading = parameter("shading", 0, "1 takes the receiver's shadow off the aperture", bounds=FRACTION, origin="paper", source="no shadow")

alpha_top  = parameter("alpha_top", 0.9, "absorptance of the top", bounds=FRACTION, origin="paper", source="Table 1")
alpha_conc = parameter("alpha_conc", 0.03, "absorptance of the concentrator", bounds=FRACTION, origin="paper", source="Table 1")
eps_top    = parameter("eps_top", 0.2, "emissivity of the top", bounds=FRACTION, origin="paper", source="Table 1")
eps_conc   = parameter("eps_conc", 0.3, "emissivity of the concentrator's back", bounds=FRACTION, origin="paper", source="Table 1")
eps_PVT    = parameter("eps_PVT", 0.2, "emissivity of the cells", bounds=FRACTION, origin="paper", source="Table 1")
rho_PVT    = parameter("rho_PVT", 0.03, "reflectance of the cells", bounds=FRACTION, origin="paper", source="Table 1")
b0_el      = parameter("b0_el", 0.28, "incidence coefficient, electrical", bounds=FRACTION, origin="paper", source="Table 1")
b0_th      = parameter("b0_th", 0.14, "incidence coefficient, thermal", bounds=FRACTION, origin="paper", source="Table 1")

eta_opt   = parameter("eta_opt", 0.9, "optical efficiency", bounds=FRACTION, origin="assumed")
eta_mod   = parameter("eta_mod", 0.9, "module efficiency", bounds=FRACTION, origin="assumed")
eta_inv   = parameter("eta_inv", 0.9, "inverter efficiency", bounds=FRACTION, origin="assumed")
eta_pump  = parameter("eta_pump", 0.5, "efficiency of the pump", bounds=FRACTION, origin="assumed")
r_top     = parameter("r_top", "2e-4 m^2*K/W", "resistance, substrate to top", bounds=POSITIVE, origin="assumed")
r_PVT_sub = parameter("r_PVT_sub", "2e-4 m^2*K/W", "resistance, cells to substrate", bounds=POSITIVE, origin="assumed")
r_sub     = parameter("r_sub", "1e-4 m^2*K/W", "resistance, substrate to channel", bounds=POSITIVE, origin="assumed")

# Heat capacities per area. The paper is steady, and suggests adding them.
c_PVT  = parameter("c_PVT", "2 kJ/(m^2*K)", "heat capacity of the cells", bounds=POSITIVE, origin="assumed", source="cells on 0.6 mm of ceramic")
c_sub  = parameter("c_sub", "85 kJ/(m^2*K)", "heat capacity of the substrate, per area of the top", bounds=POSITIVE, origin="assumed", source="aluminium, and the water in it")
c_top  = parameter("c_top", "2.4 kJ/(m^2*K)", "heat capacity of the top", bounds=POSITIVE, origin="assumed", source="1 mm of aluminium")
c_conc = parameter("c_conc", "2.4 kJ/(m^2*K)", "heat capacity of the concentrator", bounds=POSITIVE, origin="assumed", source="1 mm of aluminium")

t      = model.time()
T_PVT  = model.variable("T_PVT", "degC", "cell temperature", guess=T_in)
T_sub  = model.variable("T_sub", "degC", "substrate temperature", guess=T_in)
T_out  = model.variable("T_out", "degC", "outlet temperature", guess=T_in)
T_top  = model.variable("T_top", "degC", "temperature of the top", guess=T_in)
T_conc = model.variable("T_conc", "degC", "concentrator temperature", guess=T_a)

# The widest circle in the triangle has the diameter L_rec / sqrt(3).
wetted = eq.valid(sp.pi * d * L_tube, "A channel that must fit the receiver", **{"L_rec/d": (L_rec / d, 3**0.5, None)})

A_ap   = define("A_ap", "m^2", L_ap * L_tube, "aperture area")
A_top  = define("A_top", "m^2", L_rec * L_tube, "area of the top absorber")
A_PVT  = define("A_PVT", "m^2", 2 * A_top, "cell area")
A_conc = define("A_conc", "m^2", A_ap, "concentrator area, assumed equal to the aperture")
A_HEX  = define("A_HEX", "m^2", wetted, "wetted area of the channel")
C_PVT  = define("C_PVT", "", (A_ap - shading * A_top) / A_PVT, "concentration ratio", source="eq. 1")

IAM_th  = define("IAM_th", "", law.incidence_modifier(theta, b0_th), "incidence modifier, thermal", source="eq. 3")
IAM_el  = define("IAM_el", "", law.incidence_modifier(theta, b0_el), "incidence modifier, electrical", source="eq. 12")
G_PVT   = define("G_PVT", "W", A_PVT * I_b * C_PVT * eta_opt * IAM_th, "sunlight on the cells", source="eq. 2")
Q_top   = define("Q_top", "W", A_top * I_tot * alpha_top, "sunlight absorbed by the top", source="eq. 4")
eta_PV  = define("eta_PV", "", law.triple_junction_efficiency(C_PVT, T_PVT), "cell efficiency", source="eq. 11")
P_gross = define("P_gross", "W", C_PVT * A_PVT * I_b * eta_opt * eta_PV * IAM_el, "gross electric power", source="eq. 10")
P_net   = define("P_net", "W", P_gross * eta_mod * eta_inv, "net electric power", source="eq. 13")
Q_f     = define("Q_f", "W", m_f * c_f * (T_out - T_in), "heat to the water", source="eq. 14")
# fmt: on


def wind_convection(surface: str, T_surface: sp.Expr) -> sp.Expr:
    """Eq. 8 along the trough, with air at the film temperature."""
    T_film = define(f"T_film_{surface}", "degC", (T_surface + T_a) / 2, f"film temperature, {surface}")
    flow = law.reynolds(air.density(T_film, p_a), w_a, L_tube, air.viscosity(T_film))
    Re = define(f"Re_{surface}", "", flow, f"Reynolds number of the wind, {surface}")
    h = law.flat_plate_laminar(Re, air.prandtl(T_film)) * air.conductivity(T_film) / L_tube
    return define(f"h_c_{surface}", "W/(m^2*K)", h, f"wind convection coefficient, {surface}", source="eq. 8")


# fmt: off
h_c_PVT  = wind_convection("PVT", T_PVT)
h_c_top  = wind_convection("top", T_top)
h_c_conc = wind_convection("conc", T_conc)

Q_refl      = define("Q_refl", "W", G_PVT * rho_PVT, "loss: reflected by the cells", source="eq. 15")
Q_top_sky   = define("Q_top_sky", "W", A_top * law.grey_body_flux(eps_top, T_top, T_sky), "loss: top to sky", source="eq. 5")
Q_PVT_conc  = define("Q_PVT_conc", "W", A_PVT * law.grey_body_flux(eps_PVT, T_PVT, T_conc), "loss: cells to concentrator", source="eq. 6")
Q_conv_PVT  = define("Q_conv_PVT", "W", A_PVT * h_c_PVT * (T_PVT - T_a), "loss: cells to wind", source="eq. 7")
Q_conv_top  = define("Q_conv_top", "W", A_top * h_c_top * (T_top - T_a), "loss: top to wind", source="eq. 9")
Q_conc_sky  = define("Q_conc_sky", "W", A_conc * law.grey_body_flux(eps_conc, T_conc, T_sky), "concentrator to sky", source="eq. 22")
Q_conv_conc = define("Q_conv_conc", "W", 2 * A_conc * h_c_conc * (T_conc - T_a), "concentrator to wind, both faces", source="eq. 22")

T_f     = define("T_f", "degC", (T_in + T_out) / 2, "mean water temperature")
Re_f    = define("Re_f", "", law.pipe_reynolds(m_f, d, water.viscosity(T_f)), "Reynolds number in the channel")
Nu_f    = define("Nu_f", "", law.dittus_boelter(Re_f, water.prandtl(T_f)), "Nusselt number in the channel", source="eq. 17")
h_fluid = define("h_fluid", "W/(m^2*K)", Nu_f * water.conductivity(T_f) / d, "convection coefficient in the channel")
NTU     = define("NTU", "", A_HEX / (1 / h_fluid + r_sub) / (m_f * c_f), "transfer units", source="eq. 16")
epsilon = define("epsilon", "", law.effectiveness(NTU), "effectiveness of the channel", source="eq. 18")

into_sub, into_top = A_top * c_sub * sp.Derivative(T_sub, t), A_top * c_top * sp.Derivative(T_top, t)
into_conc = A_conc * c_conc * sp.Derivative(T_conc, t)
Q_stored = define("Q_stored", "W", A_PVT * c_PVT * sp.Derivative(T_PVT, t) + into_sub + into_top, "heat going into the receiver's mass")
# fmt: on

model.equation(
    "receiver",
    sp.Eq(G_PVT + Q_top, Q_f + P_gross + Q_refl + Q_top_sky + Q_PVT_conc + Q_conv_PVT + Q_conv_top + Q_stored),
    "the whole receiver",
    source="eq. 15",
)
model.equation("channel", sp.Eq(Q_f, epsilon * m_f * c_f * (T_sub - T_in)), "substrate to water", source="eq. 19")
model.equation(
    "substrate",
    sp.Eq(A_PVT * (T_PVT - T_sub) / r_PVT_sub, Q_f + A_top * (T_sub - T_top) / r_top + into_sub),
    "the metal substrate",
    source="eq. 20",
)
model.equation(
    "top",
    sp.Eq(A_top * (T_sub - T_top) / r_top + Q_top, Q_top_sky + Q_conv_top + into_top),
    "the top absorber",
    source="eq. 21",
)
model.equation(
    "concentrator",
    sp.Eq(Q_PVT_conc + I_tot * A_conc * alpha_conc, Q_conc_sky + Q_conv_conc + into_conc),
    "the mirror",
    source="eq. 22",
)

# fmt: off
Q_loss   = define("Q_loss", "W", Q_refl + Q_top_sky + Q_PVT_conc + Q_conv_PVT + Q_conv_top, "all losses of the receiver")
eta_th   = define("eta_th", "", Q_f / (A_ap * I_b), "thermal efficiency", source="eq. 23")
eta_el   = define("eta_el", "", P_gross / (A_ap * I_b), "gross electrical efficiency", source="eq. 24")
Ex_th    = define("Ex_th", "W", law.stream_exergy(m_f * c_f, T_in, T_out, T_a), "exergy of the heat")
Ex_total = define("Ex_total", "W", Ex_th + P_net, "exergy of heat and net electricity")

pressure_drop = law.pressure_drop(m_f, water.density(T_f), water.viscosity(T_f), L_tube, d)
P_pump = define("P_pump", "W", law.pump_power(m_f, water.density(T_f), pressure_drop, eta_pump), "power to pump the water along the channel")
Ex_net = define("Ex_net", "W", Ex_total - P_pump, "exergy after pumping")
# fmt: on

sky = eq.weather
model.outdoors(
    "tracker",
    {
        I_b: sky.beam,
        I_tot: sky.beam + sky.diffuse,
        theta: sky.incidence,
        T_a: sky.T_air,
        T_sky: law.sky_temperature(sky.T_air),
        w_a: sky.wind,
    },
    heat=Q_f,
    electricity=P_net,
    heat_exergy=Ex_th,
)

model.erratum(
    "cell_area",
    printed="Table 1: A_PVT = 0.12 m²",
    used="A_PVT = 2 A_top = 1.2 m²",
    why="The stated concentration of 10 and the 0.6 m² of the top both need 1.2 m².",
)
model.erratum(
    "numbering",
    printed="The channel's balance is a second eq. 18, and eq. 23 is absent from the text we worked from",
    used="The channel's balance is eq. 19, and eq. 23 is eta_th = Q_f / (A_ap I_b)",
    why="The prose cites eq. 19, and relates both efficiencies to beam irradiance and aperture.",
)
model.erratum(
    "top_irradiance",
    printed="Eq. 21 has I_top and rho_top, which are not defined",
    used="I_tot, and 1 - alpha_top",
    why="Eq. 4 and 15 absorb A_top I_tot alpha_top on the same surface.",
)
model.erratum(
    "incidence",
    printed="Eq. 3 and 12 state no upper limit for the angle",
    used="They are held at 0 once they reach it and past 90 deg, and are symmetric in the angle",
    why="They turn negative at large angles, which the paper does not compute but a year meets.",
    kind="choice",
)
model.erratum(
    "laminar_wind",
    printed="Eq. 8, for a laminar boundary layer, on every outer surface",
    used="The same, with a warning; the variant trough adds turbulent and free convection",
    why="The correlation's range ends at Re 5e5, and Table 3's wind gives about 3e6. In still air it gives nothing.",
    kind="approximation",
    error="At Table 3's point a layer that turns turbulent has 4.0 times the coefficient on the cells, "
    "and thermal efficiency is 8.4 points lower",
)
model.erratum(
    "electricity_at_4_m",
    printed="4531 kJ/h of electricity at 4 m, and 15178 kJ/h at 16 m",
    used="Neither; the model computes both",
    why="They are 32.8 and 27.4 % of the beam, a fall of 5.3 points. The same paragraph says under 1 %, which we read "
    "as one point.",
)
model.erratum(
    "shadow",
    printed="The receiver casts no shadow",
    used="The same by default; shading = 1 takes its width off the lit aperture",
    why="Without a shadow a wider receiver gains sunlight for nothing, which an optimiser exploits.",
    kind="approximation",
    error="At Table 1's dimensions the shadow takes 5.0 % of the light on the cells",
)
