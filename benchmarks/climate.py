"""The best trough for a climate, per area and per cost, and how far it moves with two assumed values.

Usage: python benchmarks/climate.py [WEATHER ...]. The default is Greensboro and Sand Point, which pvlib installs.
It prints Markdown tables. Each row is one optimisation, and all but the first start from the first.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pvlib
import sympy as sp

import eqmodel as eq

VARY = {
    "L_rec": ("1 cm", "20 cm"),
    "L_ap": ("0.3 m", "12 m"),
    "r_top": ("1e-4 m^2*K/W", "1 m^2*K/W"),
    "d": ("3 mm", "8 cm"),
    "m_f": ("0.01 kg/s", "3 kg/s"),
}
LIMITS = ["T_PVT <= 100 degC", "Re_f >= 1e4"]
CASES = {
    "bare top": {"r_top": "1e-4 m^2*K/W"},
    "`sigma_opt` 5 mrad": {"sigma_opt": "5 mrad"},
    "`sigma_opt` 10 mrad": {"sigma_opt": "10 mrad"},
    "`r_PVT_sub` 1e-4": {"r_PVT_sub": "1e-4 m^2*K/W"},
    "`r_PVT_sub` 2e-3": {"r_PVT_sub": "2e-3 m^2*K/W"},
}
SHOWN = {"L_rec": "cm", "L_ap": "m", "r_top": "m^2*K/W", "d": "mm", "m_f": "kg/s"}
SHIPPED = [Path(pvlib.__file__).parent / "data" / name for name in ("723170TYA.CSV", "703165TY.csv")]

# The ranges that an optimum leaves are printed with it.
warnings.simplefilter("ignore", eq.ValidityWarning)
model = eq.load("trough").copy()
model.define("pumping", "W", sp.Piecewise((model["P_pump"], model["I_tot"] > 0), (0, True)), "pump power, by day")


def break_even(values: dict[str, Any]) -> float:
    """The total irradiance, 80 % of it beam, below which the top is cooler than the metal under it and so drains it."""
    total = np.linspace(50, 2000, 196)
    sun = {"I_tot": eq.Quantity(total, "W/m^2"), "I_b": eq.Quantity(0.8 * total, "W/m^2")}
    scan = eq.sweep(model, sun, given=values, grid=False, outputs=["T_top", "T_sub"])
    excess = (scan["T_top"] - scan["T_sub"]).values
    crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    if not crossings.size:
        return np.nan
    around = slice(crossings[0], crossings[0] + 2)
    return float(np.interp(0, excess[around], total[around]))


def optimum(weather: Path, per: str, values: dict[str, Any], case: dict[str, str]) -> eq.Optimum:
    vary = {name: ends for name, ends in VARY.items() if name not in case}
    goal = f"(exergy - pumping)/{per}"
    return eq.optimize(
        model.copy(values | case), maximize=goal, vary=vary, subject_to=LIMITS, weather=weather, starts=1
    )


def row(label: str, best: eq.Optimum, values: dict[str, Any], weather: Path, air: dict[str, Any]) -> None:
    year = eq.annual(model, weather, given=values, outputs=["Re_f", "T_PVT", "C_PVT"])
    sizes = " | ".join(f"{best[name].m_as(unit):.3g}" for name, unit in SHOWN.items())
    print(f"| {label} | {best.objective.m:.5g} | {sizes} | {break_even(values | air):.0f} |")
    print(
        f"    held by {', '.join(best.active)}; concentration {best['C_PVT'].m:.1f}; cells to "
        f"{float(year['T_PVT'].max()):.1f} degC; Re_f from {float(year['Re_f'].min()):.0f}; "
        f"{int(year['hours_failed'])} hours failed, {int(year['hours_out_of_range'])} out of range",
        *year.attrs["warnings"].splitlines(),
        sep="\n    ",
        flush=True,
    )


for weather in [*map(Path, sys.argv[1:])] or SHIPPED:
    paper = eq.annual(model, weather)
    beam = paper["I_b"].fillna(0)
    means = {name: float(paper[name].weighted(beam).mean()) for name in ("T_a", "T_sky", "w_a")}
    air = {name: eq.Quantity(mean, paper[name].attrs["units"]) for name, mean in means.items()}
    hours = float(paper["hours_total"]) / beam.size
    print(f"\n{paper.attrs['site']}: {float(beam.sum()) * hours / 1e3:.0f} kWh/m² of beam on the aperture")
    print("Means weighted by the beam:", ", ".join(f"{name} = {mean:.3g~P}" for name, mean in air.items()))
    net = float(paper["annual_exergy"]) - float(paper["pumping"].sum()) * hours / 1e3
    for per in ("A_ap", "cost_per_year"):
        began = time.perf_counter()
        print(f"\nkWh a year per {per}; the paper's dimensions give {net / eq.solve(model)[per].m:.5g}")
        print("| Case | Objective |", *(f"{name} [{unit}] |" for name, unit in SHOWN.items()), "Break-even [W/m²] |")
        base = optimum(weather, per, {}, {})
        row("defaults", base, base.design, weather, air)
        still = break_even(base.design | air | {"w_a": "0 m/s"})
        print(f"    break-even in still air {still:.0f} W/m², in the paper's air {break_even(base.design):.0f} W/m²")
        for label, case in CASES.items():
            best = optimum(weather, per, base.design, case)
            row(label, best, best.design | case, weather, air)
        print(f"{time.perf_counter() - began:.0f} s")
