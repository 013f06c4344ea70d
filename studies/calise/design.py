"""Beyond Calise and Vanoli's paper: the best dimensions, and whether insulating the top pays over a year."""

import os
from typing import Any

import numpy as np
import pandas as pd

import eqmodel as eq
from studies.plotting import panels

RESISTANCE = "m^2*K/W"
DESIGN = {"L_rec": ("2 cm", "20 cm"), "L_ap": ("0.6 m", "4 m"), "r_top": (f"1e-4 {RESISTANCE}", f"1 {RESISTANCE}")}
TASK: dict[str, Any] = {"vary": DESIGN, "subject_to": ["T_PVT <= 100 degC"]}
SCORE = "eta_el + 0.3*eta_th"
LIMITS = {
    "channel_fits": "the channel just fits the receiver",
    "receiver_clears_mirror": "the receiver just clears the mirror",
    "T_PVT": "the cells are at their limit",
    "L_rec": "the side is at the end of its range",
    "L_ap": "the aperture is at the end of its range",
    "r_top": "the top resistance is at the end of its range",
}


def _percent(share: Any) -> str:
    return f"{share.m_as('percent'):.1f} %"


def _size(best: Any) -> str:
    return f"a {best['L_rec'].m_as('cm'):.1f} cm receiver under a {best['L_ap'].m_as('m'):.1f} m aperture"


def _yields(point: Any) -> str:
    return f"{_percent(point['eta_el'])} electricity and {_percent(point['eta_th'])} heat"


def _described(best: Any) -> str:
    limits = "; ".join(LIMITS[limit.split()[0]] for limit in best.active)
    return (
        f"{_size(best)}, with a top resistance of {best['r_top'].m:.2g} m² K/W, gives {_yields(best)} and scores "
        f"{_percent(best.objective)}. The cells are at {best['T_PVT'].m:.0f} °C. What holds it there: {limits}."
    )


def best_design(study: eq.Study) -> list[str]:
    """Adds the section, and returns its findings."""
    trough = eq.load("trough")
    built, ideal = (eq.optimize(model, maximize=SCORE, **TASK) for model in (trough, study.model))
    published = eq.solve(trough)
    chosen = {name: built[name] for name in DESIGN}
    bare, insulated = (eq.solve(trough, chosen | {"r_top": end})[SCORE].m for end in DESIGN["r_top"])
    caught = eq.solve(trough, {name: ideal[name] for name in DESIGN})["gamma"]
    study.section(
        "Beyond the paper: the best design",
        "The score is gross electrical efficiency plus 30 % of the thermal, at Table 3's conditions and Table 1's flow "
        "and bore. The receiver's side may be 2 to 20 cm, the aperture 0.6 to 4 m and the top resistance 0.0001 to "
        "1 m² K/W, with the cells at or below 100 °C.",
        f"As it could be built: {_described(built)} An insulated and a bare top "
        f"score {100 * abs(insulated - bare):.2f} points apart. The paper's own dimensions score "
        f"{_percent(published[SCORE])}. These figures are from the variant named trough, which adds the shadow, "
        "optical errors of an assumed size, turbulent wind and room for the channel. No measurement checks it.",
        f"By the paper's equations: {_described(ideal)} It cannot be built: it has room for a bore of "
        f"{ideal['L_rec'].m_as('cm') / np.sqrt(3):.1f} cm, not {ideal['d'].m_as('cm'):.0f} cm, and with those "
        f"optical errors only {_percent(caught)} of the reflected light would hit it.",
    )
    designs = {
        "best by the paper's equations": ideal,
        "best buildable": built,
        "paper's dimensions, in trough": published,
    }
    _front(study, designs)
    return [
        f"The best design we find that could be built, at the paper's flow and bore, is {_size(built)}: "
        f"{_yields(built)}. On the same terms, with shadow, optical errors and turbulent wind, the paper's dimensions "
        f"give {_yields(published)}.",
        f"The paper's equations alone favour {_size(ideal)}, with {_yields(ideal)}. That side is the smallest we "
        "allowed, and too narrow for the water channel.",
    ]


def _front(study: eq.Study, designs: dict[str, Any]) -> None:
    front = eq.pareto(study.model, maximize=["eta_el", "eta_th"], **TASK)
    figure, (panel,) = panels("electrical efficiency [%]", "thermal efficiency [%]")
    # No line: it would cut the front's knee, which lies between two points.
    panel.plot(100 * front["eta_el"], 100 * front["eta_th"], ".", label="front of the paper's equations")
    for (label, design), style in zip(designs.items(), ("C0*", "C1*", "C1o"), strict=True):
        panel.plot(100 * design["eta_el"].m, 100 * design["eta_th"].m, style, markersize=10, label=label)
    panel.legend(fontsize="small")
    caption = "Designs that no other beats in both efficiencies by the paper's equations, and the three above."
    study.figure("Front", figure, caption, front)


def year(study: eq.Study, weather: str | os.PathLike[str] | None) -> None:
    resistances, area = np.geomspace(1e-4, 1, 5), eq.solve(study.model)["A_ap"].m
    cases = [{"shading": 1, "r_top": eq.Quantity(r, RESISTANCE)} for r in resistances]
    years = [eq.annual(study.model, weather, given=given, outputs=["Q_f"]) for given in cases]
    exergy, heat = (np.array([float(y[f"annual_{role}"]) for y in years]) / area for role in ("exergy", "heat"))
    best = int(exergy.argmax())
    is_inside = 0 < best < resistances.size - 1
    peak = f"It peaks near {resistances[best]:g} m² K/W." if is_inside else "It has no peak inside this range."
    study.section(
        "Beyond the paper: does top insulation pay over a year?",
        f"{years[0].attrs['site']}. The inlet stays at 70 °C and the receiver shades the mirror. Exergy is that of "
        "the heat, while the water gains any, plus net electricity. The answer holds only for the paper's laminar wind "
        "law, which understates the top's loss; the variant trough has turbulent and free convection.",
        f"Insulating the top {'pays' if best else 'does not pay'} here. From the least to the most insulation, heat "
        f"goes from {heat[0]:.0f} to {heat[-1]:.0f} kWh per m² of aperture, and exergy from {exergy[0]:.1f} to "
        f"{exergy[-1]:.1f} ({100 * (exergy[-1] / exergy[0] - 1):+.1f} %). {peak}",
        *[f"Note: {note}" for note in years[0].attrs["warnings"].splitlines()],
    )
    figure, axes = panels("top resistance [m² K/W]", "annual exergy [kWh/m²]", "annual heat [kWh/m²]")
    for panel, values in zip(axes, (exergy, heat), strict=True):
        panel.semilogx(resistances, values, "o-")
    table = pd.DataFrame({"r_top [m^2*K/W]": resistances, "exergy [kWh/m^2]": exergy, "heat [kWh/m^2]": heat})
    study.figure("Year", figure, "Annual yields per aperture area against top resistance.", table)
