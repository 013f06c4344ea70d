"""Calise's trough as it could be built: with a shadow, optical errors, end loss, turbulent and still air, and a cost."""

from collections.abc import Callable

import sympy as sp

from equations import correlations as law
from equations.calise import POSITIVE
from equations.calise import model as calise
from equations.fluids import air

model = calise.copy()
model.name = "trough"
model.description = "Calise's trough as it could be built, with optics, turbulent and free convection, and cost"
model.source = f"A variant of {calise.source}"
parameter, define, redefine = model.parameter, model.define, model.redefine

L_tube, L_ap, L_rec, d = model["L_tube"], model["L_ap"], model["L_rec"], model["d"]
A_ap, A_top, A_PVT, A_conc = model["A_ap"], model["A_top"], model["A_PVT"], model["A_conc"]
T_a, p_a, theta = model["T_a"], model["p_a"], model["theta"]

# Both describe physics that is replaced below.
del model.errata["shadow"], model.errata["laminar_wind"]
# The shadow is no longer a choice.
shading = model.connect("shading", 1)

# fmt: off
sigma_opt = parameter("sigma_opt", "7 mrad", "standard error of a ray: sun, slope and tracking", bounds=("0.1 mrad", None), origin="assumed")
rim       = parameter("rim", "80 deg", "rim angle of the mirror", bounds=("1 deg", "90 deg"), origin="assumed")
wall      = parameter("wall", "2 mm", "least metal around the channel", bounds=POSITIVE, origin="assumed")

# Costs are pure numbers, in the paper's currency. The text we worked from has lost its sign.
price_cells    = parameter("price_cells", "3067 1/m^2", "price of the cells, in the paper's currency", bounds=POSITIVE, origin="paper", source="quoted in the introduction for III-V cells")
price_mirror   = parameter("price_mirror", "150 1/m^2", "price of the mirror and its frame, in the paper's currency", bounds=POSITIVE, origin="assumed")
price_receiver = parameter("price_receiver", "100 1/m", "price of the receiver without cells, in the paper's currency", bounds=POSITIVE, origin="assumed")
price_drive    = parameter("price_drive", "100 1/m", "price of the drive and posts, in the paper's currency", bounds=POSITIVE, origin="assumed")
charge_rate    = parameter("charge_rate", 0.1, "fraction of the cost that is paid each year", bounds=POSITIVE, origin="assumed", source="20 years at 6 %, and 1.3 % for upkeep")

L_focus = define("L_focus", "m", law.focal_length(L_ap, rim), "focal length")
gamma   = define("gamma", "", law.triangle_intercept(L_rec / L_ap, rim, sigma_opt), "intercept factor")
eta_end = define("eta_end", "", law.end_loss_factor(theta, L_focus, L_ap, L_tube), "fraction of the light left after end loss")

cost          = define("cost", "", price_cells * A_PVT + price_mirror * A_conc + (price_receiver + price_drive) * L_tube, "capital cost, in the paper's currency")
cost_per_year = define("cost_per_year", "", charge_rate * cost, "yearly charge, in the paper's currency")
# fmt: on

redefine("C_PVT", gamma * (A_ap - shading * A_top) / A_PVT)
# End loss shortens the lit stretch and leaves its concentration as it is, so it stays out of C_PVT.
redefine("IAM_th", eta_end * law.incidence_modifier(theta, model["b0_th"]))
redefine("IAM_el", eta_end * law.incidence_modifier(theta, model["b0_el"]))


def convection(surface: str, free_law: Callable[[sp.Expr, sp.Expr], sp.Expr], length: sp.Expr) -> None:
    """Wind along the trough, and buoyancy over `length` across it, with air at the film temperature."""
    T_film = model[f"T_film_{surface}"]
    k = air.conductivity(T_film)
    Pr = define(f"Pr_{surface}", "", air.prandtl(T_film), f"Prandtl number of the air, {surface}")
    excess = model[f"T_{surface}"] - T_a
    buoyancy = law.rayleigh(air.density(T_film, p_a), 1 / T_film, excess, length, air.viscosity(T_film), Pr)
    Ra = define(f"Ra_{surface}", "", buoyancy, f"Rayleigh number, {surface}")
    Nu_wind = law.flat_plate(model[f"Re_{surface}"], Pr)
    wind = define(f"h_wind_{surface}", "W/(m^2*K)", Nu_wind * k / L_tube, f"forced convection alone, {surface}")
    free = define(f"h_free_{surface}", "W/(m^2*K)", free_law(Ra, Pr) * k / length, f"free convection alone, {surface}")
    redefine(f"h_c_{surface}", law.mixed_convection(wind, free))


# The receiver counts as a cylinder of the same perimeter.
diameter = 3 * L_rec / sp.pi
convection("PVT", law.horizontal_cylinder_free, diameter)
convection("top", law.horizontal_cylinder_free, diameter)
# The mirror turns through the day; an upright plate stands for all its tilts.
convection("conc", law.vertical_plate_free, L_ap)

model.limit("channel_fits", L_rec >= sp.sqrt(3) * (d + 2 * wall), "the channel and its wall lie inside the triangle")
model.limit("receiver_clears_mirror", L_focus >= L_rec / sp.sqrt(3), "the apex stays above the mirror's vertex")
