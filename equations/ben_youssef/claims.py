"""Where the model departs from Ben Youssef et al., and their equations as printed, for `verify` to refute.

"Printed" means in the text we worked from, a machine transcription.
"""

from types import SimpleNamespace

import sympy as sp

import eqmodel as eq

# name: (as printed, as used, why)
MISPRINTS = {
    "thickness": (
        "Eq. 1-5 add storage and conduction in W/m³ to exchange in W/m²",
        "Storage and conduction times the layer's thickness",
        "The units disagree.",
    ),
    "advection": (
        "Eq. 1 carries heat by m c (dT/dx + dT/dy)",
        "m c / W dT/dx",
        "As printed it is in W/m, and the water would flow through the side wall.",
    ),
    "exchange_sign": (
        "Eq. 4 has -k (T_s - T_pv), as eq. 3 does",
        "+k (T_s - T_pv) in eq. 4",
        "Both layers then gain, or both lose: the water warms at night and cools in the sun.",
    ),
    "selective_radiation": (
        "Eq. 5 receives radiation from the selective layer that eq. 3 does not give up",
        "Eq. 3 gives it up",
        "Otherwise it creates energy.",
    ),
    "selective_symbol": ("Eq. 3 conducts T_p", "T_s", "No layer has a T_p."),
    "absorption": (
        "Eq. 17 absorbs the whole beam in the glass, in W, and eq. 18 tau_g of it again in the cells",
        "Per area, and the glass absorbs only light that it does not pass on",
        "As printed the receiver absorbs 1 + tau_g times the light that reaches it.",
    ),
    "cell_efficiency": (
        "Eq. 7 has 0.142 ln G_c",
        "0.0142 ln G_c, as in Calise and Vanoli",
        "As printed the cells are 72 % efficient at G_c = 20.",
    ),
    "concentration": ("Eq. 8: G_c = A_rec / A_ap", "A_ap / A_rec", "Eq. 6 and 17 need a ratio above one."),
}
# name: (in the paper, ours, why)
CHOICES = {
    "gap_convection": (
        "Eq. 4 and 5 join cells and glass by radiation alone; the prose names convection too",
        "Air in the gap as well, with an assumed h_gap; 0 gives eq. 4 and 5",
        "Only with it does eta_th fall at every inlet temperature, as in Fig. 9, so that trend counts as calibrated.",
    ),
    "absorptances": (
        "Eq. 17 and 18 have no absorptances",
        "alpha_g of the light in the glass, and alpha_PV tau_g of it in the cells",
        "Glass and cells reflect some light.",
    ),
    "light_on_cells": (
        "Eq. 6 and 11 have no tau_g; their optical or module efficiency may hold it",
        "The cells convert tau_g of the light that reaches the glass",
        "By eq. 18, that much reaches the cells.",
    ),
    "water_properties": (
        "All properties are constant",
        "The water's are uniform, at the mean of inlet and outlet; only the capacity that stores heat is constant",
        "Our ranges are wide, and its viscosity falls fourfold from 20 to 120 °C.",
    ),
    "flow_trend": (
        "Both efficiencies fall as the flow rises, which the authors explain by the water's shorter stay",
        "What the balances give; at the declared values both rise",
        "We impose no trend. In our balances more flow cools the receiver, so it loses less and the cells gain.",
    ),
}


def add_claims(model: eq.Model) -> None:
    for name, (printed, used, why) in MISPRINTS.items():
        model.erratum(name, printed=printed, used=used, why=why)
    for name, (printed, used, why) in CHOICES.items():
        model.erratum(name, printed=printed, used=used, why=why, kind="choice")
    for part in (_balances, _sunlight):
        part(model, SimpleNamespace(**{name: model[name] for name in model.symbols}))


def _balances(model: eq.Model, s: SimpleNamespace) -> None:
    # The absorbed light is taken per area, so that eq. 4 and 5 fail by themselves and not through eq. 17.
    to_cells = s.U_PV_s * (s.T_s - s.T_PV)
    printed = {
        "f": s.q_tube_f - s.m_f * s.c_f * (s.T_f.diff(s.x) + s.T_f.diff(s.y)),
        "tube": s.q_s_tube - s.q_tube_f,
        "s": -to_cells - s.q_s_tube,
        "PV": s.S_PV - s.q_PV_g - to_cells - s.E_elec,
        "g": s.S_g - s.q_wind - s.q_sky + s.q_PV_g + s.q_s_g,
    }
    for number, (layer, exchange) in enumerate(printed.items(), start=1):
        T, rho, c, k = (model[f"{symbol}_{layer}"] for symbol in ("T", "rho", "c", "k"))
        balance = sp.Eq(rho * c * sp.Derivative(T, s.t), exchange + k * (T.diff(s.x, 2) + T.diff(s.y, 2)))
        erratum = "advection" if layer == "f" else "thickness"
        model.claim(f"eq{number}_printed", balance, erratum=erratum, source=f"eq. {number}")


def _sunlight(model: eq.Model, s: SimpleNamespace) -> None:
    beam = s.G_c * s.G * s.A_rec * s.eta_op
    model.claim("eq8_printed", sp.Eq(s.G_c, s.A_rec / s.A_ap), erratum="concentration", source="eq. 8")
    model.claim("eq17_printed", sp.Eq(s.S_g, beam), erratum="absorption", source="eq. 17")
