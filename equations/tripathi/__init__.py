"""N collectors in series, each a PV-covered section and then a glazed one, under a compound parabolic concentrator.

Only the balances are declared here. The paper's closed forms are claims, in claims.py.
"""

import sympy as sp

import eqmodel as eq
from equations import correlations as law
from equations.fluids import water
from equations.tripathi.claims import add_claims

model = eq.Model(
    "tripathi",
    "N partly covered PVT-CPC water collectors in series",
    source="Tripathi, Tiwari and Tiwari, Performance of Partially Covered N Number of Photovoltaic Thermal (PVT) - "
    "Compound Parabolic Concentrator (CPC) Series Connected Water Heating System",
)
parameter, variable, define = model.parameter, model.variable, model.define
POSITIVE, FRACTION = (0, None), (0, 1)

# fmt: off
N   = model.size("N", 8, "collectors in series", origin="paper", source="section IV")
n_x = model.size("n_x", 10, "collocation points along each section", origin="assumed")

I_b  = parameter("I_b", "600 W/m^2", "beam irradiance", bounds=POSITIVE, origin="assumed")
T_a  = parameter("T_a", "20 degC", "ambient temperature", origin="assumed")
T_fi = parameter("T_fi", "20 degC", "inlet temperature", origin="assumed")
m_f  = parameter("m_f", "0.012 kg/s", "water flow", bounds=POSITIVE, origin="paper", source="Table I")
c_f  = parameter("c_f", "4179 J/(kg*K)", "heat capacity of the water", bounds=POSITIVE, origin="paper", source="Table I")

pv_fraction = parameter("pv_fraction", 0.25, "fraction of the receiver under the module; 0.75 in case ii", bounds=FRACTION, origin="paper", source="Table I")
A_r = parameter("A_r", "1 m^2", "receiver area of one collector", bounds=POSITIVE, origin="paper", source="Table I")
A_a = parameter("A_a", "2 m^2", "aperture area of one collector", bounds=POSITIVE, origin="paper", source="Table I")
b   = parameter("b", "1 m", "breadth of the receiver; it only sets the scale of x", bounds=POSITIVE, origin="assumed")

rho     = parameter("rho", 0.84, "reflectance of the concentrator", bounds=FRACTION, origin="paper", source="Table I")
tau_g   = parameter("tau_g", 0.95, "transmittance of the glass", bounds=FRACTION, origin="paper", source="Table I")
alpha_c = parameter("alpha_c", 0.9, "absorptance of the cells", bounds=FRACTION, origin="paper", source="Table I")
beta_c  = parameter("beta_c", 0.89, "packing factor", bounds=FRACTION, origin="paper", source="Table I")
alpha_p = parameter("alpha_p", 0.8, "absorptance of the plate", bounds=FRACTION, origin="paper", source="Table I")
F_prime = parameter("F_prime", 0.968, "collector efficiency factor", bounds=FRACTION, origin="paper", source="Table I")
h_pf    = parameter("h_pf", "100 W/(m^2*K)", "plate to water", bounds=POSITIVE, origin="paper", source="Table I")
U_tca   = parameter("U_tca", "9.17 W/(m^2*K)", "cells to ambient", bounds=POSITIVE, origin="paper", source="Table I")
U_tcp   = parameter("U_tcp", "5.58 W/(m^2*K)", "cells to plate", bounds=POSITIVE, origin="paper", source="Table I")
U_tpa   = parameter("U_tpa", "4.8 W/(m^2*K)", "plate to ambient", bounds=POSITIVE, origin="paper", source="Table I")
eta_0   = parameter("eta_0", 0.15, "cell efficiency at T_0", bounds=FRACTION, origin="paper", source="Table I")
beta_0  = parameter("beta_0", "0.0045 1/K", "temperature coefficient of the cells", bounds=(0, "0.01 1/K"), origin="assumed")
T_0     = parameter("T_0", "25 degC", "reference temperature of the cells", origin="assumed")

L_pipe   = parameter("L_pipe", "8 m", "length of the tube in one collector", bounds=POSITIVE, origin="assumed")
d_pipe   = parameter("d_pipe", "12.5 mm", "bore of that tube", bounds=POSITIVE, origin="paper", source="Table I")
eta_pump = parameter("eta_pump", 0.5, "efficiency of the pump", bounds=FRACTION, origin="assumed")

C    = define("C", "", A_a / A_r, "concentration ratio")
A_rm = define("A_rm", "m^2", pv_fraction * A_r, "receiver area under the module")
A_rc = define("A_rc", "m^2", (1 - pv_fraction) * A_r, "receiver area under glass")
L_rm = define("L_rm", "m", A_rm / b, "length under the module")
L_rc = define("L_rc", "m", A_rc / b, "length under glass")

i = model.series("i", N, "collector")
x = model.coordinate("x", L_rm, "along the module", cells=n_x, method="collocation")
z = model.coordinate("z", L_rc, "along the glazed section", cells=n_x, method="collocation")

T_c   = variable("T_c", "degC", "cell temperature", guess=T_fi, over=(i, x))
T_p   = variable("T_p", "degC", "plate temperature under the module", guess=T_fi, over=(i, x))
T_f   = variable("T_f", "degC", "water temperature under the module", guess=T_fi, over=(i, x))
T_pc  = variable("T_pc", "degC", "plate temperature under glass", guess=T_fi, over=(i, z))
T_fc  = variable("T_fc", "degC", "water temperature under glass", guess=T_fi, over=(i, z))
T_in  = variable("T_in", "degC", "inlet of each collector", guess=T_fi, over=i)
eta_c = variable("eta_c", "", "cell efficiency of each collector", guess=eta_0, over=i)

eta_m = define("eta_m", "", tau_g * beta_c * eta_c, "module efficiency", source="eq. 12")
S_c   = define("S_c", "W/m^2", rho * alpha_c * tau_g * beta_c * I_b * C, "absorbed by the cells, per receiver area")
S_p   = define("S_p", "W/m^2", rho * alpha_p * tau_g**2 * (1 - beta_c) * I_b * C, "absorbed by the plate between the cells")
S_pc  = define("S_pc", "W/m^2", rho * alpha_p * tau_g * I_b * C, "absorbed by the glazed plate")
T_cm  = define("T_cm", "degC", eq.mean(T_c, x), "mean cell temperature of each collector")
T_fom = define("T_fom", "degC", T_f.subs(x, L_rm), "water leaving each module")
T_fo  = define("T_fo", "degC", T_fc.subs(z, L_rc), "outlet of each collector")

model.equation("cell", sp.Eq(S_c, U_tca * (T_c - T_a) + U_tcp * (T_c - T_p) + rho * eta_m * I_b * C), "per receiver area", source="eq. 1")
model.equation("plate", sp.Eq(S_p + U_tcp * (T_c - T_p), F_prime * h_pf * (T_p - T_f) + U_tpa * (T_p - T_a)), "per receiver area", source="eq. 2")
model.equation("fluid", sp.Eq(m_f * c_f * T_f.diff(x), F_prime * h_pf * (T_p - T_f) * b), source="eq. 3")
model.equation("glazed_plate", sp.Eq(S_pc, F_prime * h_pf * (T_pc - T_fc) + U_tpa * (T_pc - T_a)), "assumed; the paper gives none")
model.equation("glazed_fluid", sp.Eq(m_f * c_f * T_fc.diff(z), F_prime * h_pf * (T_pc - T_fc) * b), source="eq. 3")
model.equation("efficiency", sp.Eq(eta_c, law.silicon_efficiency(eta_0, beta_0, T_cm, T_0)), source="eq. 10")
model.boundary("into_module", sp.Eq(T_f.subs(x, 0), T_in))
model.boundary("into_glazing", sp.Eq(T_fc.subs(z, 0), T_fom))
model.equation("series", sp.Eq(T_in.subs(i, i + 1), T_fo), "each outlet is the next inlet")
model.equation("inlet", sp.Eq(T_in.subs(i, 1), T_fi))

T_foN    = define("T_foN", "degC", T_fo.subs(i, N), "outlet of the last collector")
T_cN     = define("T_cN", "degC", T_cm.subs(i, N), "mean cell temperature of the last collector")
Q_u      = define("Q_u", "W", m_f * c_f * (T_foN - T_fi), "useful heat", source="eq. 8")
P_el     = define("P_el", "W", sp.Sum(rho * eta_m * I_b * C * A_rm, (i, 1, N)), "electric power, as eq. 1 takes it out")
Ex_th    = define("Ex_th", "W", law.stream_exergy(m_f * c_f, T_fi, T_foN, T_a), "exergy of the heat", source="eq. 9")
Ex_total = define("Ex_total", "W", Ex_th + P_el, "exergy of heat and electricity", source="eq. 14")

P_el_printed     = define("P_el_printed", "W", A_rm * I_b * sp.Sum(eta_m, (i, 1, N)), "electric power without concentration", source="eq. 13 as printed")
Ex_total_printed = define("Ex_total_printed", "W", Ex_th + P_el_printed, "exergy with that power", source="eq. 14")

pressure_drop = law.pressure_drop(m_f, water.density(T_fi), water.viscosity(T_fi), N * L_pipe, d_pipe)
P_pump = define("P_pump", "W", law.pump_power(m_f, water.density(T_fi), pressure_drop, eta_pump), "pump power, with water at the inlet temperature")
Ex_net = define("Ex_net", "W", Ex_total - P_pump, "exergy after pumping")
# fmt: on

model.outdoors("fixed", {I_b: eq.weather.beam, T_a: eq.weather.T_air}, heat=Q_u, electricity=P_el, heat_exergy=Ex_th)

add_claims(model)
