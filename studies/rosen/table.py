"""Rosen and Kumar's Table 3, the heater without and with fins, against assumed and calibrated values."""

from typing import Any

import numpy as np
import pandas as pd

import eqmodel as eq
from studies.plotting import panels
from studies.rosen.results import BASE, FINS, RESULTS, axis_label, shown, sweep_heaters

# name: (label, unit, Table 3 without and with fins, one step of the table's rounding)
TABLE_3 = {
    "T_pm": ("cell temperature", "degC", (83, 66), 1.0),
    "dT_f": ("air temperature rise", "delta_degC", (6, 7.5), 0.5),
    "eta_th": ("thermal efficiency", "percent", (48, 55), 1.0),
    "eta_el": ("electrical efficiency", "percent", (14, 15), 1.0),
    "eta_total": ("overall efficiency", "percent", (58, 66), 1.0),
}
FITTED_TO = {"T_pm": "0.5 K", "eta_th": "0.5 %", "eta_el": "0.5 %"}
# Why these rows are no predictions of their own.
REPEATS = {
    "dT_f": "By eq. 24 this is the thermal efficiency in other units.",
    "eta_el": "This mostly repeats eta_op: by eq. 25, a point takes over 10 K of cell temperature.",
}
Values = dict[str, np.ndarray]


def table_3(study: eq.Study) -> tuple[Values, Values]:
    """Add the table's rows and figure. Returns our values for both heaters, as declared and as calibrated."""
    fit = _fit(study.model, "alpha_p", "k_air", "eta_op")
    declared, calibrated = _table(study.model, {}), _table(study.model, fit.values)
    _compare_declared(study, declared)
    _compare_calibrated(study, calibrated)
    _fins(study, declared)
    _calibration(study, fit)
    _bars(study, declared, calibrated)
    return declared, calibrated


def _table(model: eq.Model, given: dict[str, Any]) -> Values:
    found = sweep_heaters(model, {}, given)
    return {name: shown(found, name) for name in RESULTS}


def _fit(model: eq.Model, *estimate: str) -> eq.Fit:
    base = {f"{name} [{TABLE_3[name][1]}]": [TABLE_3[name][2][0]] for name in FITTED_TO}
    return eq.fit(model, base, estimate=estimate, measured=FITTED_TO, given=BASE)


def _compare(study: eq.Study, what: str, name: str, ours: Values, case: int | None, why: str, fitted: bool) -> None:
    """A cell of Table 3; without a `case`, the change that the fins make."""
    label, unit, reported, step = TABLE_3[name]
    paper, found = (pair[1] - pair[0] if case is None else pair[case] for pair in (reported, ours[name]))
    step_unit = unit if unit == "percent" else "delta_degC"
    unit = step_unit if case is None else unit
    study.number(
        what.format(label),
        paper=eq.Quantity(paper, unit),
        ours=eq.Quantity(float(found), unit),
        within=eq.Quantity(step, step_unit),
        calibrated=fitted,
        predicted=name not in REPEATS,
        why=REPEATS.get(name, why),
    )


def _compare_declared(study: eq.Study, ours: Values) -> None:
    for case, heater in ((0, "{} without fins"), (1, "{} with fins"), (None, "change in {}")):
        for name in TABLE_3:
            _compare(study, f"Table 3: {heater}", name, ours, case, "It rests on our assumed values.", fitted=False)
    drop = eq.Quantity(float(-np.diff(ours["T_pm"])[0]), "delta_degC")
    study.number("Abstract: cooling of the cells by fins", paper="16 delta_degC", ours=drop, within="1 K")


def _compare_calibrated(study: eq.Study, ours: Values) -> None:
    plant = eq.solve(study.model)["eta_plant"].m
    implied = plant * np.subtract(TABLE_3["eta_total"][2], TABLE_3["eta_th"][2])
    cases = (("without", "Fitted to this."), ("with", "Not fitted to this, but it rests on the fitted values."))
    for case, (heater, why) in enumerate(cases):
        electricity = (
            f"The table implies that {implied[case]:.1f} % of the sunlight becomes electricity, and we have "
            f"{ours['eta_area'][case]:.1f} %. The paper gives no optical values to settle it."
        )
        for name in TABLE_3:
            note = electricity if name == "eta_total" else why
            _compare(study, f"Calibrated: {{}} {heater} fins", name, ours, case, note, fitted=True)


def _fins(study: eq.Study, ours: Values) -> None:
    thermal, electrical, overall, cell = (np.diff(ours[n])[0] for n in ("eta_th", "eta_el", "eta_total", "T_pm"))
    study.trend(
        "Fins cool the cells and raise all three efficiencies",
        holds=cell < 0 < min(thermal, electrical, overall),
        ours=f"{cell:+.1f} K; {thermal:+.1f}, {electrical:+.1f} and {overall:+.1f} points",
    )
    declared = eq.solve(study.model)
    # A fin 20 % taller would close the channel.
    factors = {"H_fin": (0.8, 1.1), "w_fin": (0.8, 1.2), "n_fin": (0.8, 1.2)}
    varied = [eq.sweep(study.model, {n: np.array(f) * declared[n]}, outputs=TABLE_3) for n, f in factors.items()]
    most = {name: max(np.abs(shown(v, name) - ours[name][1]).max() for v in varied) for name in TABLE_3}
    efficiency = max(most["eta_th"], most["eta_el"])
    study.trend(
        "Moderate changes in fin height, thickness or spacing matter little",
        holds=efficiency < 1,
        ours=f"at most {efficiency:.2f} points and {most['T_pm']:.1f} K of cell temperature",
        why="Taken as under a point of thermal or electrical efficiency for a change of 20 % in each. The fins grow "
        "by only 10 %, to leave the air a gap.",
    )


def _calibration(study: eq.Study, fit: eq.Fit) -> None:
    absorptance, cells = (
        f"from {100 * fit.start[name].m:.0f} to {100 * fit[name].m:.1f} %" for name in ("alpha_p", "eta_op")
    )
    other = _table(study.model, _fit(study.model, "alpha_p", "U_b", "eta_op").values)
    study.section(
        "Table 3, and a calibration on the heater without fins",
        f"To meet that heater's cell temperature and its thermal and electrical efficiencies, the absorptance moves "
        f"{absorptance}, the cells' nominal efficiency {cells}, and convection in both channels falls to "
        f"{100 * fit['k_air'].m / fit.start['k_air'].m:.0f} % of what our correlation gives (k_air serves as the "
        f"factor). With the back loss fitted in place of convection, the cells reach {other['T_pm'][0]:.0f} °C.",
        "Three numbers fix three values, so there is no error estimate. We chose these three among eight sets, with "
        "the finned results in view. So the finned heater counts as calibrated too, and nothing here shows which "
        "values the authors used. The tolerance is one step of the table's rounding.",
    )


def _bars(study: eq.Study, declared: Values, calibrated: Values) -> None:
    names = [name for name in TABLE_3 if name != "dT_f"]
    sources: dict[str, dict[str, Any]] = {"paper": {name: TABLE_3[name][2] for name in TABLE_3}}
    sources |= {"assumed values": declared, "calibrated without fins": calibrated}
    figure, axes = panels("", *map(axis_label, names))
    for panel, name in zip(axes, names, strict=True):
        for number, (source, values) in enumerate(sources.items()):
            bars = panel.bar(np.arange(2) + 0.27 * (number - 1), values[name], 0.27, label=source)
            panel.bar_label(bars, fmt="%g" if source == "paper" else "%.1f")
        panel.set(xticks=[0, 1], xticklabels=["without fins", "with fins"], axisbelow=True, ymargin=0.12)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    # Narrower than the other figures, so that it reads on a phone.
    figure.set_size_inches(6.4, 5.6)
    rows = [
        {"source": source, "n_fin [1/m]": fins} | {axis_label(name): values[name][case] for name in TABLE_3}
        for source, values in sources.items()
        for case, fins in enumerate(FINS.m)
    ]
    study.figure("Table 3", figure, "The paper's values beside ours.", pd.DataFrame(rows))
