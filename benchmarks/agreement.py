"""The shipped models beside the independent implementations in tests/reference.

It prints the first table of docs/background/validation.md, and needs CoolProp.
"""

import sys
import warnings
from pathlib import Path

import eqmodel as eq

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from reference import calise, rosen, tripathi, trough


def row(name: str, what: str, ours: float, theirs: float, digits: int) -> None:
    print(f"{name:<10}{what:<52}{ours:10.{digits}f}{theirs:11.{digits}f}")


def temperature(name: str, what: str, ours: eq.Quantity, kelvin: float) -> None:
    row(name, f"{what} [°C]", ours.m_as("degC"), kelvin - 273.15, 2)


warnings.simplefilter("ignore", eq.ValidityWarning)
print(f"{'Model':<10}{'Quantity':<52}{'eqmodel':>10}{'Reference':>11}")
for name, reference, widest in (("calise", calise, "4 m"), ("trough", trough, "6 m")):
    model = eq.load(name)
    ours, theirs = eq.solve(model), reference.solve()
    temperature(name, "outlet", ours["T_out"], theirs["T_out"])
    temperature(name, "cells", ours["T_PVT"], theirs["T_PVT"])
    vary = {"L_rec": ("2 cm", "20 cm"), "L_ap": ("0.6 m", widest), "r_top": ("1e-4 m^2*K/W", "1 m^2*K/W")}
    best = eq.optimize(model, maximize="eta_el + 0.3*eta_th", vary=vary, subject_to=["T_PVT <= 100 degC"])
    value, design = reference.optimum(0.3)
    row(name, "largest eta_el + 0.3*eta_th", best.objective.m, value, 5)
    row(name, "aperture at that optimum [m]", best["L_ap"].m_as("m"), design["L_ap"], 2)

for case, fraction in (("i", 0.25), ("ii", 0.75)):
    ours = eq.solve(eq.load("tripathi"), {"I_b": "700 W/m^2", "pv_fraction": fraction})
    theirs = tripathi.solve(I_b=700, pv_fraction=fraction)
    temperature("tripathi", f"outlet at 700 W/m², case {case}", ours["T_foN"], theirs["T_foN"])

model = eq.load("rosen")
table_3 = {"T_pm [degC]": [83], "eta_th [percent]": [48], "eta_el [percent]": [14]}
calibration, errors = rosen.calibration(), {"T_pm": "0.5 K", "eta_th": "0.5 %", "eta_el": "0.5 %"}
fit = eq.fit(model, table_3, estimate=list(calibration), measured=errors, given={"n_fin": "0 1/m"})
for heater, fins in (("without fins", 0), ("with fins", 24)):
    given = {"n_fin": f"{fins} 1/m"}
    temperature("rosen", f"cells {heater}", eq.solve(model, given)["T_pm"], rosen.solve(n_fin=fins)["T_pm"])
    ours, theirs = eq.solve(model, fit.values | given), rosen.solve(n_fin=fins, **calibration)
    row(
        "rosen", f"overall efficiency {heater}, calibrated [%]", 100 * ours["eta_total"].m, 100 * theirs["eta_total"], 1
    )
