"""Rosen and Kumar: the double-pass air heater without and with fins, as declared and as calibrated."""

from typing import Any

import numpy as np
import pandas as pd

import eqmodel as eq
from studies.plotting import panels

BASE = {"n_fin": "0 1/m"}
FINS, FLOWS = eq.Quantity([0, 24], "1/m"), eq.Quantity([0.03, 0.06, 0.09, 0.12, 0.15], "kg/s")
# name: (label, unit, Table 3 without and with fins, one step of the table's rounding)
TABLE_3 = {
    "T_pm": ("cell temperature", "degC", (83, 66), 1.0),
    "dT_f": ("air temperature rise", "delta_degC", (6, 7.5), 0.5),
    "eta_th": ("thermal efficiency", "percent", (48, 55), 1.0),
    "eta_el": ("electrical efficiency", "percent", (14, 15), 1.0),
    "eta_total": ("overall efficiency", "percent", (58, 66), 1.0),
}
FITTED_TO = {"T_pm": "0.5 K", "eta_th": "0.5 %", "eta_el": "0.5 %"}
LINEAR = "Taken as within 5 % of its range from a straight line."
Values = dict[str, np.ndarray]


def run() -> eq.Study:
    model = eq.load("rosen")
    study = eq.Study(
        model,
        "The paper gives no optical properties, loss coefficients or weather, so ours are assumed. Table 3 is "
        "compared twice: with those values, and with three of them calibrated on the heater without fins, from which "
        "the finned one is predicted. The tolerance is one step of the table's rounding. Figures and trends use the "
        "assumed values. The text we worked from puts Fig. 3 to 7 under the base case, yet speaks there of modified "
        "designs: trends are judged without fins (solid lines), and the finned heater is drawn too (dashed). Ranges "
        "that it does not state are our choice.",
    )
    declared, fit = _table(model, {}), _fit(model, "alpha_p", "k_air", "eta_op")
    calibrated = _table(model, fit.values)
    _compare_declared(study, declared)
    _compare_calibrated(study, calibrated)
    _fins(study, declared)
    _calibration(study, fit, declared, calibrated)
    study.section("Irradiance and air flow")
    sun = _sweep(model, {"m_f": FLOWS, "I_t": eq.Quantity(np.linspace(200, 1000, 9), "W/m^2")})
    _temperatures(study, sun)
    _efficiencies(study, sun)
    _inlet(study)
    study.section("Channel depths and packing factor")
    _depths(study)
    _packing(study)
    return study


def _sweep(model: eq.Model, over: dict[str, Any], given: dict[str, Any] | None = None) -> Any:
    """Over the two heaters first, and then the axes in `over`."""
    found = eq.sweep(model, {"n_fin": FINS, **over}, given=given, outputs=[*TABLE_3, "P_el", "Re_1", "Re_2"])
    return found.transpose("n_fin", *over)


def _shown(found: Any, name: str) -> np.ndarray:
    return np.asarray(found[name].values * (100 if name.startswith("eta") else 1))


def _label(name: str) -> str:
    return f"{TABLE_3[name][0]} [{ {'T_pm': '°C', 'dT_f': 'K'}.get(name, '%') }]"


def _bend(values: np.ndarray) -> float:
    """The largest departure of evenly spaced rows from their best straight lines, in % of each row's range."""
    steps, rows = np.arange(values.shape[-1]), np.atleast_2d(values)
    return max(100 * np.abs(r - np.polyval(np.polyfit(steps, r, 1), steps)).max() / np.ptp(r) for r in rows)


def _table(model: eq.Model, given: dict[str, Any]) -> Values:
    found = _sweep(model, {}, given)
    return {name: _shown(found, name) for name in TABLE_3}


def _fit(model: eq.Model, *estimate: str) -> eq.Fit:
    base = {f"{name} [{TABLE_3[name][1]}]": [TABLE_3[name][2][0]] for name in FITTED_TO}
    return eq.fit(model, base, estimate=estimate, measured=FITTED_TO, given=BASE)


def _compare(study: eq.Study, what: str, name: str, ours: Values, case: int | None, cause: str, **options: Any) -> None:
    """A cell of Table 3; without a `case`, the change that the fins make. `cause` is for a disagreement."""
    label, unit, reported, step = TABLE_3[name]
    paper, found = (pair[1] - pair[0] if case is None else pair[case] for pair in (reported, ours[name]))
    step_unit = unit if unit == "percent" else "delta_degC"
    unit = step_unit if case is None else unit
    gap, measure = abs(found - paper), "points" if unit == "percent" else "K"
    if name == "eta_total":
        implied = np.array(TABLE_3["eta_th"][2]) + np.array(TABLE_3["eta_el"][2]) / 0.38
        value = implied[1] - implied[0] if case is None else implied[case]
        cause = f"The table is at odds with eq. 27, which gives {value:.1f} from its own rows."
    study.number(
        what.format(label),
        paper=eq.Quantity(paper, unit),
        ours=eq.Quantity(float(found), unit),
        within=eq.Quantity(step, step_unit),
        why=f"Off by {gap:.2f} {measure}, against a tolerance of {step:g}. {cause}" if gap > step else "",
        **options,
    )


def _compare_declared(study: eq.Study, ours: Values) -> None:
    cause = "It rests on assumed values; see the calibrated row."
    for case, heater in ((0, "{} without fins"), (1, "{} with fins"), (None, "change in {}")):
        for name in TABLE_3:
            _compare(study, f"Table 3: {heater}", name, ours, case, cause)
    drop = eq.Quantity(float(-np.diff(ours["T_pm"])[0]), "delta_degC")
    study.number("Abstract: cooling of the cells by fins", paper="16 delta_degC", ours=drop, within="1 K")


def _compare_calibrated(study: eq.Study, ours: Values) -> None:
    cause = "The cause is not established."
    for name in TABLE_3:
        # The rise is the thermal efficiency in other units, so it is no independent check.
        _compare(study, "Calibrated: {} without fins", name, ours, 0, cause, calibrated=True)
    for case, heater in ((1, "{} with fins"), (None, "change in {}")):
        for name in TABLE_3:
            _compare(study, f"Predicted after calibration: {heater}", name, ours, case, cause)


def _fins(study: eq.Study, ours: Values) -> None:
    thermal, electrical, overall, cell = (np.diff(ours[n])[0] for n in ("eta_th", "eta_el", "eta_total", "T_pm"))
    study.trend(
        "Fins cool the cells and raise all three efficiencies",
        holds=cell < 0 < min(thermal, electrical, overall),
        ours=f"{cell:+.1f} K; {thermal:+.1f}, {electrical:+.1f} and {overall:+.1f} points",
    )
    declared, factors = eq.solve(study.model), np.array([0.8, 1.2])
    varied = [eq.sweep(study.model, {n: factors * declared[n]}, outputs=TABLE_3) for n in ("H_fin", "w_fin", "n_fin")]
    most = {name: max(np.abs(_shown(v, name) - ours[name][1]).max() for v in varied) for name in TABLE_3}
    efficiency = max(most["eta_th"], most["eta_el"])
    study.trend(
        "Moderate changes in fin height, thickness or spacing matter little",
        holds=efficiency < 1,
        ours=f"at most {efficiency:.2f} points and {most['T_pm']:.1f} K of cell temperature",
        why="Taken as under a point of thermal or electrical efficiency for a change of 20 % in each.",
    )


def _calibration(study: eq.Study, fit: eq.Fit, declared: Values, calibrated: Values) -> None:
    changes = ", ".join(f"{name} from {fit.start[name].m:g} to {value.m:.3g}" for name, value in fit.values.items())
    other = _table(study.model, _fit(study.model, "alpha_p", "U_b", "eta_op").values)
    study.section(
        "Calibration on the heater without fins",
        f"Its cell temperature and its thermal and electrical efficiencies move {changes}, with k_air in W/(m K). "
        "Three numbers fix three values, so there is no error estimate, and the finned heater is the only test.",
        "The fitted k_air is no property of air. It multiplies the convection coefficient of both channels, which "
        f"must fall to {100 * fit['k_air'].m / fit.start['k_air'].m:.0f} % of what our correlation gives. "
        f"With the back loss U_b fitted in its place, the cells reach {other['T_pm'][0]:.0f} °C. We chose these three, "
        "among eight sets tried, because they can meet the base case. The finned results were in view then, so the "
        "prediction is not blind; nor does it show which values the authors used.",
    )
    names = [name for name in TABLE_3 if name != "eta_total"]
    sources: dict[str, dict[str, Any]] = {"paper": {name: TABLE_3[name][2] for name in names}}
    sources |= {"assumed values": declared, "calibrated without fins": calibrated}
    figure, axes = panels("", *map(_label, names))
    for panel, name in zip(axes, names, strict=True):
        for number, (source, values) in enumerate(sources.items()):
            bars = panel.bar(np.arange(2) + 0.27 * (number - 1), values[name], 0.27, label=source)
            panel.bar_label(bars, fmt="%.1f")
        panel.set(xticks=[0, 1], xticklabels=["without fins", "with fins"], axisbelow=True, ymargin=0.12)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    rows = [
        {"source": source, "n_fin [1/m]": fins} | {_label(name): values[name][case] for name in names}
        for source, values in sources.items()
        for case, fins in enumerate(FINS.m)
    ]
    study.figure("Table 3", figure, "The paper's values beside ours.", pd.DataFrame(rows))


def _by_flow(panel: Any, x: Any, y: np.ndarray) -> None:
    for number, flow in enumerate(FLOWS.m):
        along = np.broadcast_to(x, y.shape)[:, number]
        panel.plot(along[0], y[0, number], color=f"C{number}", label=f"{flow:g} kg/s")
        panel.plot(along[1], y[1, number], "--", color=f"C{number}", linewidth=0.9)


def _against_sun(study: eq.Study, name: str, sun: Any, caption: str, *names: str) -> None:
    figure, axes = panels("irradiance [W/m²]", *map(_label, names))
    for panel, shown in zip(axes, names, strict=True):
        _by_flow(panel, sun["I_t"].values, _shown(sun, shown))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    study.figure(name, figure, f"{caption} Dashed lines are with fins.", sun[[*names, "converged"]])


def _temperatures(study: eq.Study, sun: Any) -> None:
    _against_sun(study, "Fig. 3", sun, "Warming of the air (a) and cell temperature (b).", "dT_f", "T_pm")
    for part, name in (("a", "dT_f"), ("b", "T_pm")):
        values, label = _shown(sun, name)[0], TABLE_3[name][0]
        gain = values[:, -1] - values[:, 0]
        study.trend(
            f"Fig. 3{part}: {label} grows almost linearly with irradiance",
            holds=(np.diff(values) > 0).all() and _bend(values) < 5,
            ours=f"{_bend(values):.1f} % from a line",
            why=LINEAR,
        )
        study.trend(
            f"Fig. 3{part}: {label} grows faster at low flow",
            holds=(np.diff(gain) < 0).all(),
            ours=f"{gain[0]:.1f} K at 0.03 kg/s, {gain[-1]:.1f} K at 0.15 kg/s",
        )
    least = min(float(sun[name].min()) for name in ("Re_1", "Re_2"))
    study.trend(
        "The air is turbulent at every flow",
        holds=least > 2300,
        ours=f"Reynolds numbers from {least:.0f}",
        why="Taken as above 2300; below about 4000 the flow may still be in transition.",
    )


def _efficiencies(study: eq.Study, sun: Any) -> None:
    _against_sun(study, "Fig. 4", sun, "Thermal (a) and electrical (b) efficiency.", "eta_th", "eta_el")
    thermal, electrical, levels = _shown(sun, "eta_th")[0], _shown(sun, "eta_el")[0], sun["I_t"].values
    warm_sky = _sweep(study.model, {"I_t": eq.Quantity(levels, "W/m^2")}, {"m_f": FLOWS[0], "T_sky": "25 degC"})
    without = _shown(warm_sky, "eta_th")[0]
    sky = "With the sky as warm as the air, and not 6 K colder as assumed,"
    study.trend(
        "Fig. 4: both efficiencies are lower at low flow",
        holds=(np.diff([thermal, electrical], axis=1) > 0).all(),
        ours=f"thermal {thermal[0, -1]:.1f} to {thermal[-1, -1]:.1f} %, electrical {electrical[0, -1]:.1f} to "
        f"{electrical[-1, -1]:.1f} % at 1000 W/m²",
    )
    study.trend(
        "Fig. 4a: irradiance has a minor effect on thermal efficiency",
        holds=(np.ptp(thermal, axis=1) < 0.1 * thermal.mean(axis=1)).all(),
        ours=f"at most {np.ptp(thermal, axis=1).max():.1f} points",
        why="Taken as under a tenth of its value.",
    )
    study.trend(
        "Fig. 4a: at 0.03 kg/s thermal efficiency falls a little with irradiance",
        holds=(np.diff(thermal[0]) < 0).all(),
        ours=f"{thermal[0, 0]:.1f} %, a peak of {thermal[0].max():.1f} % at {levels[thermal[0].argmax()]:.0f} W/m², "
        f"then {thermal[0, -1]:.1f} %",
        why=f"{sky} it goes from {without[0]:.1f} to {without[-1]:.1f} %, with its peak at "
        f"{levels[without.argmax()]:.0f} W/m².",
    )
    study.trend(
        "Fig. 4a: at high flow thermal efficiency rises with irradiance",
        holds=(np.diff(thermal[-2:]) > 0).all(),
        ours=f"{thermal[-1, 0]:.1f} to {thermal[-1, -1]:.1f} % at 0.15 kg/s",
    )
    study.trend(
        "Fig. 4a: thermal efficiency is nearly linear in irradiance",
        holds=_bend(thermal[0]) < 5,
        ours=f"{_bend(thermal[0]):.0f} % from a line at 0.03 kg/s",
        why=f"{LINEAR} {sky} it is {_bend(without):.1f} %.",
    )
    study.trend(
        "Fig. 4b: electrical efficiency falls as irradiance warms the cells",
        holds=(np.diff(electrical) < 0).all(),
        ours=f"{electrical[1, 0]:.1f} to {electrical[1, -1]:.1f} % at 0.06 kg/s",
    )


def _inlet(study: eq.Study) -> None:
    found = _sweep(study.model, {"m_f": FLOWS, "T_in": eq.Quantity(np.linspace(25, 65, 9), "degC")})
    thermal, sun = _shown(found, "eta_th"), eq.solve(study.model)["I_t"].m
    figure, axes = panels("inlet temperature [°C]", *[_label("eta_th")] * 2)
    _by_flow(axes[0], found["dT_f"].values / sun, thermal)
    _by_flow(axes[1], found["T_in"].values, thermal)
    axes[0].set_xlabel("air temperature rise / irradiance [K m²/W]")
    axes[0].locator_params("x", nbins=5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    caption = "Thermal efficiency as the inlet warms. On the left, eq. 24 makes each flow a line through the origin."
    study.figure("Fig. 5", figure, caption, found[["dT_f", "eta_th", "converged"]])
    best, beyond = FLOWS.m[thermal[0, :, 0].argmax()], eq.solve(study.model, BASE | {"m_f": "0.3 kg/s"})["eta_th"].m
    study.trend(
        "Fig. 5: heat is greatest at about 0.12 to 0.15 kg/s",
        holds=0.12 <= best <= 0.15,
        ours=f"{thermal[0, :, 0].max():.1f} % at {best:g} kg/s",
        why=f"Among the paper's flows only: 0.3 kg/s gives {100 * beyond:.1f} %.",
    )
    study.trend(
        "Fig. 5: thermal efficiency falls, nearly linearly, with inlet temperature",
        holds=(np.diff(thermal[0]) < 0).all() and _bend(thermal[0]) < 5,
        ours=f"{thermal[0, 1, 0]:.1f} to {thermal[0, 1, -1]:.1f} % at 0.06 kg/s; {_bend(thermal[0]):.1f} % from a line",
        why=LINEAR,
    )


def _depths(study: eq.Study) -> None:
    depths = eq.Quantity(np.linspace(0.03, 0.15, 7), "m")
    found = _sweep(study.model, {"H_1": depths, "H_2": depths})
    overall = _shown(found, "eta_total")
    figure, axes = panels("", *[_label("eta_total")] * 2)
    channels = (("upper", "lower", overall.swapaxes(1, 2)), ("lower", "upper", overall))
    for panel, (varied, held, values) in zip(axes, channels, strict=True):
        for number, at in enumerate((0, 3, 6)):
            panel.plot(depths.m, values[0, at], color=f"C{number}", label=f"{held} {depths.m[at]:.2f} m")
            panel.plot(depths.m, values[1, at], "--", color=f"C{number}", linewidth=0.9)
        panel.set(xlabel=f"depth of the {varied} channel [m]", ylim=(overall.min() - 2, overall.max() + 6))
        panel.legend(fontsize="small", ncols=3, loc="upper center")
    caption = "Overall efficiency by eq. 27, which weights electricity and so can pass 100 %. Dashed is with fins."
    study.figure("Fig. 6", figure, caption, found[["eta_total", "converged"]])
    upper, lower = np.ptp(overall[0], axis=0).mean(), np.ptp(overall[0], axis=1).mean()
    study.trend(
        "Fig. 6: the depth of the lower channel matters more than that of the upper",
        holds=lower > upper,
        ours=f"{lower:.1f} against {upper:.1f} points on average, from 0.03 to 0.15 m",
    )


def _packing(study: eq.Study) -> None:
    found, declared = _sweep(study.model, {"P": np.linspace(0.4, 1, 7)}), eq.solve(study.model)
    found["eta_area"] = (found["P_el"] / declared["A*I_t"].m_as("W")).assign_attrs(units="", long_name="P_el/(A I_t)")
    names = ["eta_th", "eta_el", "eta_area", "eta_total", "dT_f", "T_pm"]
    labels = ["electricity / sunlight on the collector [%]" if n == "eta_area" else _label(n) for n in names]
    figure, axes = panels("packing factor [-]", *labels)
    for panel, name in zip(axes, names, strict=True):
        for values, style, heater in zip(_shown(found, name), ("-", "--"), ("without fins", "with fins"), strict=True):
            panel.plot(found["P"], values, style, color="C0", label=heater)
    axes[0].legend()
    caption = "The packing factor. Eq. 25 and 27 use the efficiency of the cells, whatever area they cover."
    study.figure("Fig. 7", figure, caption, found[[*names, "converged"]])
    base = {name: _shown(found, name)[0] for name in names}
    gain = {name: values[-1] - values[0] for name, values in base.items()}
    by_area = {"eta_el": gain["eta_area"], "eta_total": gain["eta_th"] + gain["eta_area"] / declared["eta_plant"].m}
    for name, paper in (("eta_el", "5 %"), ("eta_total", "17 %")):
        study.number(
            f"Fig. 7: gain in {TABLE_3[name][0]}, packing factor 0.4 to 1",
            paper=paper,
            ours=eq.Quantity(float(gain[name]), "percent"),
            within="1 %",
            why="Read as points, with eq. 25, which does not count the area that the cells cover. With electricity "
            f"per collector area the gain is {by_area[name]:.1f} points; as a relative change ours is "
            f"{100 * gain[name] / base[name][0]:+.1f} %.",
        )
    for what, name, sign, unit in (
        ("raises electricity per collector area", "eta_area", 1, "%"),
        ("lowers the heat", "eta_th", -1, "%"),
        ("lowers the air temperature rise", "dT_f", -1, "K"),
        ("cools the cells", "T_pm", -1, "°C"),
    ):
        ours = f"{base[name][0]:.1f} to {base[name][-1]:.1f} {unit}"
        study.trend(f"Fig. 7: closer packing {what}", holds=(sign * np.diff(base[name]) > 0).all(), ours=ours)
