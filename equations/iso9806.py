"""The quasi-dynamic collector equation of ISO 9806:2013, with a PV part: a model to fill in from a datasheet.

The declared coefficients are those of an uncovered, rear-insulated PVT collector measured at htw saar (Jonas et al.,
Solar Energy 193, 2019), as published in the IDEAS library by Meertens, Jansen and Helsen.
"""

import sympy as sp

import eqmodel as eq
from equations import correlations as law

model = eq.Model("iso9806", "Quasi-dynamic PVT collector from its datasheet", source="ISO 9806:2013")
parameter, define = model.parameter, model.define
POSITIVE, FRACTION = (0, None), (0, 1)
INCIDENCE_TABLE = {10: 1, 20: 1, 30: 0.99, 40: 0.99, 50: 0.98, 60: 0.96, 70: 0.92}


def datasheet(name: str, value: str | float, description: str, bounds: tuple[float, float | None] | None) -> sp.Expr:
    return parameter(name, value, description, bounds=bounds, origin="paper", source="the datasheet")


# fmt: off
# Measured irradiance dips below zero at dusk, so it has no bound.
G        = parameter("G", "1000 W/m^2", "total irradiance on the collector", origin="assumed")
G_d      = parameter("G_d", "0 W/m^2", "its diffuse part", origin="assumed")
theta    = parameter("theta", "0 deg", "angle of incidence", bounds=("-180 deg", "180 deg"), origin="assumed")
E_L      = parameter("E_L", "350 W/m^2", "long-wave irradiance", bounds=POSITIVE, origin="assumed")
u_wind   = parameter("u_wind", "3 m/s", "wind speed", bounds=POSITIVE, origin="assumed")
T_amb    = parameter("T_amb", "25 degC", "ambient temperature", origin="assumed")
T_in     = parameter("T_in", "25 degC", "inlet temperature", origin="assumed")
m_dot    = parameter("m_dot", "0.033 kg/s", "mass flow", bounds=POSITIVE, origin="assumed")
cp       = parameter("cp", "4180 J/(kg*K)", "heat capacity of the fluid", bounds=POSITIVE, origin="assumed")
T_m_rate = parameter("T_m_rate", "0 K/s", "a measured dT_m/dt, for rows that are fitted one by one and not in time", origin="assumed")

A      = datasheet("A", "1.66 m^2", "reference area", POSITIVE)
eta0   = datasheet("eta0", 0.475, "efficiency for beam at normal incidence, without losses", FRACTION)
Kd     = datasheet("Kd", 1, "incidence modifier for diffuse light", POSITIVE)
c1     = datasheet("c1", "7.411 W/(m^2*K)", "heat loss", None)
c2     = datasheet("c2", "0 W/(m^2*K^2)", "its growth with temperature", None)
c3     = datasheet("c3", "1.7 J/(m^3*K)", "its growth with wind", None)
c4     = datasheet("c4", 0.437, "long-wave exchange", None)
c5     = datasheet("c5", "42200 J/(m^2*K)", "heat capacity", POSITIVE)
c6     = datasheet("c6", "0.003 s/m", "loss of eta0 with wind", None)
P_nom  = datasheet("P_nom", "280 W", "electric power at 1000 W/m² and 25 °C", POSITIVE)
beta   = datasheet("beta", "0.0041 1/K", "relative loss of that power with temperature", None)
U_cell = datasheet("U_cell", "32.76 W/(m^2*K)", "conductance, cells to fluid", POSITIVE)
f_loss = datasheet("f_loss", 0.09, "fraction of the electric power that is lost", FRACTION)
modifiers = [datasheet(f"Kb_{angle}", value, f"incidence modifier at {angle} deg", POSITIVE) for angle, value in INCIDENCE_TABLE.items()]

t   = model.time()
T_m = model.variable("T_m", "degC", "mean fluid temperature", guess=T_in)

Kb    = define("Kb", "", law.tabulated_modifier(theta, [0, *INCIDENCE_TABLE, 90], [1, *modifiers, 0]), "incidence modifier for beam")
G_eff = define("G_eff", "W/m^2", Kb * (G - G_d) + Kd * G_d, "irradiance after the modifiers")
dT    = define("dT", "delta_degC", T_m - T_amb, "fluid above ambient")
T_out = define("T_out", "degC", 2 * T_m - T_in, "outlet temperature")
Q_th  = define("Q_th", "W", m_dot * cp * (T_out - T_in), "useful heat")

model.equation("collector", sp.Eq(Q_th / A, eta0 * G_eff - c6 * u_wind * G - c1 * dT - c2 * dT**2 - c3 * u_wind * dT + c4 * (E_L - law.SIGMA * T_amb**4) - c5 * (sp.Derivative(T_m, t) + T_m_rate)), "per area")

T_cell   = define("T_cell", "degC", T_m + Q_th / (A * U_cell), "cell temperature")
eta_PV   = define("eta_PV", "", law.silicon_efficiency(P_nom / (A * eq.constant("1000 W/m^2")), beta, T_cell, eq.constant("25 degC")), "cell efficiency")
P_el     = define("P_el", "W", (1 - f_loss) * eta_PV * A * G, "electric power; the datasheet's modifiers are for heat alone")
eta_th   = define("eta_th", "", Q_th / (A * G), "thermal efficiency")
Ex_th    = define("Ex_th", "W", law.stream_exergy(m_dot * cp, T_in, T_out, T_amb), "exergy of the heat")
Ex_total = define("Ex_total", "W", Ex_th + P_el, "exergy of heat and electricity")
# fmt: on

sky = eq.weather
model.outdoors(
    "fixed",
    {
        G: sky.beam + sky.diffuse,
        G_d: sky.diffuse,
        theta: sky.incidence,
        E_L: law.SIGMA * law.sky_temperature(sky.T_air) ** 4,
        u_wind: sky.wind,
        T_amb: sky.T_air,
    },
    heat=Q_th,
    electricity=P_el,
    heat_exergy=Ex_th,
)
