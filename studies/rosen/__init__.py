"""Rosen and Kumar: the double-pass air heater without and with fins, through the paper's figures."""

from typing import Any

import numpy as np

import eqmodel as eq
from studies.plotting import panels
from studies.rosen.results import BASE, RESULTS, axis_label, shown, sweep_heaters
from studies.rosen.sketch import draw
from studies.rosen.table import TABLE_3, Values, table_3

FLOWS = eq.Quantity([0.03, 0.06, 0.09, 0.12, 0.15], "kg/s")
LINEAR = "Taken as within 5 % of its range from a straight line."
TURBULENT = 4000
# Fig. 7, from a packing factor of 40 to 100 %: the paper's gains, in %.
PACKING_GAINS = {"electrical": 5, "overall": 17}


def run() -> eq.Study:
    study = eq.Study(
        eq.load("rosen"),
        "The paper gives no optical properties, loss coefficients or weather, so ours are assumed. Figures and trends "
        "use those values, and are judged without fins. Overall efficiency is heat plus electricity per collector "
        "area, the latter divided by a power plant's 38 %.",
    )
    declared, calibrated = table_3(study)
    study.section("Irradiance and air flow", "Ranges that the paper does not state are our choice.")
    sun = sweep_heaters(study.model, {"m_f": FLOWS, "I_t": eq.Quantity(np.linspace(200, 1000, 9), "W/m^2")})
    _temperatures(study, sun)
    _efficiencies(study, sun)
    _inlet(study)
    study.section("Channel depths and packing factor")
    _depths(study)
    _summary(study, declared, calibrated, _packing(study))
    return study


def _summary(study: eq.Study, declared: Values, calibrated: Values, packing_gain: float) -> None:
    cells, thermal, overall = (TABLE_3[name][2] for name in ("T_pm", "eta_th", "eta_total"))
    finned, plain = eq.solve(study.model), eq.solve(study.model, BASE)
    added = {name: finned[name].m - plain[name].m for name in ("P_el", "Q_f", "P_fan")}
    quoted = {name: TABLE_3[name] for name in ("T_pm", "eta_th", "eta_total")}
    misses = sum(abs(calibrated[name][1] - paper[1]) > step for name, (*_, paper, step) in quoted.items())
    study.summary(
        f"Fins cool the cells by {np.ptp(declared['T_pm']):.0f} K. The paper has 16 K in its abstract and "
        f"{cells[0] - cells[1]} K in its table.",
        f"Our assumed values miss the paper's level. Without fins our cells are at {declared['T_pm'][0]:.0f} °C, not "
        f"{cells[0]}, and {declared['eta_th'][0]:.0f} % of the sunlight becomes heat, not {thermal[0]} %.",
        f"With three values fitted to that case, the finned heater gives {calibrated['T_pm'][1]:.1f} °C against "
        f"{cells[1]}, {calibrated['eta_th'][1]:.1f} % heat against {thermal[1]} %, and "
        f"{calibrated['eta_total'][1]:.1f} % overall against {overall[1]} %. This is no prediction: we chose which "
        f"values to fit with these results in view, and {misses} of the {len(quoted)} miss our tolerance.",
        "Covering the whole absorber with cells, and not 40 % of it, raises overall efficiency by "
        f"{packing_gain:.0f} % of its value. The paper has {PACKING_GAINS['overall']} %, which we read the same way.",
        f"The paper leaves out the fan. Its fins leave the air a gap of {finned['H_gap'].m_as('mm'):.0f} mm. They gain "
        f"{added['P_el']:.0f} W of electricity and {added['Q_f']:.0f} W of heat, but by our rough estimate take about "
        f"{round(added['P_fan'], -1):.0f} W more at the fan.",
        drawing=draw(),
        key="Table 3",
    )


def _bend(values: np.ndarray) -> float:
    """The largest departure of evenly spaced rows from their best straight lines, in % of each row's range."""
    steps, rows = np.arange(values.shape[-1]), np.atleast_2d(values)
    return max(100 * np.abs(r - np.polyval(np.polyfit(steps, r, 1), steps)).max() / np.ptp(r) for r in rows)


def _by_flow(panel: Any, x: Any, y: np.ndarray) -> None:
    for number, flow in enumerate(FLOWS.m):
        along = np.broadcast_to(x, y.shape)[:, number]
        panel.plot(along[0], y[0, number], color=f"C{number}", label=f"{flow:g} kg/s")
        panel.plot(along[1], y[1, number], "--", color=f"C{number}", linewidth=0.9)


def _against_sun(study: eq.Study, name: str, sun: Any, caption: str, *names: str) -> None:
    figure, axes = panels("irradiance [W/m²]", *map(axis_label, names))
    for panel, result in zip(axes, names, strict=True):
        _by_flow(panel, sun["I_t"].values, shown(sun, result))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    study.figure(name, figure, f"{caption} Dashed lines are with fins.", sun[[*names, "converged"]])


def _temperatures(study: eq.Study, sun: Any) -> None:
    _against_sun(study, "Fig. 3", sun, "Warming of the air (a) and cell temperature (b).", "dT_f", "T_pm")
    for part, name in (("a", "dT_f"), ("b", "T_pm")):
        values, label = shown(sun, name)[0], RESULTS[name][0]
        gain = values[:, -1] - values[:, 0]
        repeats = "By eq. 24 the rise repeats the thermal efficiency of Fig. 4a." if name == "dT_f" else ""
        study.trend(
            f"Fig. 3{part}: {label} grows almost linearly with irradiance",
            holds=(np.diff(values) > 0).all() and _bend(values) < 5,
            ours=f"{_bend(values):.1f} % from a line",
            predicted=not repeats,
            why=f"{LINEAR} {repeats}",
        )
        study.trend(
            f"Fig. 3{part}: {label} grows faster at low flow",
            holds=(np.diff(gain) < 0).all(),
            ours=f"{gain[0]:.1f} K at 0.03 kg/s, {gain[-1]:.1f} K at 0.15 kg/s",
            predicted=not repeats,
            why=repeats,
        )
    least = min(float(sun[name].min()) for name in ("Re_1", "Re_2"))
    study.trend(
        "The air is turbulent at every flow",
        holds=least > TURBULENT,
        ours=f"Reynolds numbers from {least:.0f}",
        predicted=False,
        why=f"Flow is transitional from 2300 to {TURBULENT}, and turbulent above: here from "
        f"{FLOWS.m[0] * TURBULENT / least:.3f} kg/s, so at every flow drawn but the lowest.",
    )


def _efficiencies(study: eq.Study, sun: Any) -> None:
    _against_sun(study, "Fig. 4", sun, "Thermal (a) and electrical (b) efficiency.", "eta_th", "eta_el")
    thermal, electrical, levels = shown(sun, "eta_th")[0], shown(sun, "eta_el")[0], sun["I_t"].values
    warm_sky = sweep_heaters(study.model, {"m_f": FLOWS, "I_t": eq.Quantity(levels, "W/m^2")}, {"T_sky": "25 degC"})
    without, *_, fastest = shown(warm_sky, "eta_th")[0]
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
        why=f"{sky} it goes from {without[0]:.1f} to {without[-1]:.1f} %.",
    )
    study.trend(
        "Fig. 4a: at high flow thermal efficiency rises with irradiance",
        holds=(np.diff(thermal[-2:]) > 0).all(),
        ours=f"{thermal[-1, 0]:.1f} to {thermal[-1, -1]:.1f} % at 0.15 kg/s",
        calibrated=not (np.diff(fastest) > 0).all(),
        why=f"{sky} it goes from {fastest[0]:.1f} to {fastest[-1]:.1f} %.",
    )
    study.trend(
        "Fig. 4a: thermal efficiency is nearly linear in irradiance",
        holds=_bend(thermal[0]) < 5,
        ours=f"{_bend(thermal[0]):.0f} % from a line at 0.03 kg/s, in a range of only {np.ptp(thermal[0]):.1f} points",
        why=f"{LINEAR} {sky} it is {_bend(without):.1f} %.",
    )
    study.trend(
        "Fig. 4b: electrical efficiency falls as irradiance warms the cells",
        holds=(np.diff(electrical) < 0).all(),
        ours=f"{electrical[1, 0]:.1f} to {electrical[1, -1]:.1f} % at 0.06 kg/s",
        predicted=False,
        why="This is Fig. 3b put into eq. 25.",
    )


def _inlet(study: eq.Study) -> None:
    found = sweep_heaters(study.model, {"m_f": FLOWS, "T_in": eq.Quantity(np.linspace(25, 65, 9), "degC")})
    thermal, sun = shown(found, "eta_th"), eq.solve(study.model)["I_t"].m
    figure, axes = panels("inlet temperature [°C]", *[axis_label("eta_th")] * 2)
    _by_flow(axes[0], found["dT_f"].values / sun, thermal)
    _by_flow(axes[1], found["T_in"].values, thermal)
    axes[0].set_xlabel("air temperature rise / irradiance [K m²/W]")
    axes[0].locator_params("x", nbins=5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    caption = "Thermal efficiency as the inlet warms. On the left, eq. 24 makes each flow a line through the origin."
    study.figure("Fig. 5", figure, caption, found[["dT_f", "eta_th", "converged"]])
    flows = np.append(FLOWS.m, 2 * FLOWS.m[-1])
    heat = np.append(thermal[0, :, 0], 100 * eq.solve(study.model, BASE | {"m_f": f"{flows[-1]} kg/s"})["eta_th"].m)
    study.trend(
        "Fig. 5: heat is greatest at about 0.12 to 0.15 kg/s",
        holds=0.12 <= flows[heat.argmax()] <= 0.15,
        ours=", ".join(f"{share:.1f} % at {flow:g} kg/s" for share, flow in zip(heat[-3:], flows[-3:], strict=True)),
        why="Ours levels off but has no maximum. The authors may mean the best of the flows that they tried.",
    )
    study.trend(
        "Fig. 5: thermal efficiency falls, nearly linearly, with inlet temperature",
        holds=(np.diff(thermal[0]) < 0).all() and _bend(thermal[0]) < 5,
        ours=f"{thermal[0, 1, 0]:.1f} to {thermal[0, 1, -1]:.1f} % at 0.06 kg/s; {_bend(thermal[0]):.1f} % from a line",
        why=LINEAR,
    )


def _depths(study: eq.Study) -> None:
    depths = eq.Quantity(np.linspace(0.03, 0.15, 7), "m")
    found = sweep_heaters(study.model, {"H_1": depths, "H_2": depths})
    overall = shown(found, "eta_total")
    figure, axes = panels("", *[axis_label("eta_total")] * 2)
    channels = (("upper", "lower", overall.swapaxes(1, 2)), ("lower", "upper", overall))
    for panel, (varied, held, values) in zip(axes, channels, strict=True):
        for number, at in enumerate((0, 3, 6)):
            panel.plot(depths.m, values[0, at], color=f"C{number}", label=f"{held} {depths.m[at]:.2f} m")
            panel.plot(depths.m, values[1, at], "--", color=f"C{number}", linewidth=0.9)
        panel.set(xlabel=f"depth of the {varied} channel [m]", ylim=(overall.min() - 2, overall.max() + 6))
        panel.legend(fontsize="small", ncols=3, loc="upper center")
    caption = "Overall efficiency by eq. 27, which leaves out the fan. Dashed lines are with fins."
    study.figure("Fig. 6", figure, caption, found[["eta_total", "converged"]])
    upper, lower = np.ptp(overall[0], axis=0).mean(), np.ptp(overall[0], axis=1).mean()
    study.trend(
        "Fig. 6: the depth of the lower channel matters more than that of the upper",
        holds=lower > upper,
        ours=f"{lower:.1f} against {upper:.1f} points on average, from 0.03 to 0.15 m",
    )


def _packing(study: eq.Study) -> float:
    """Returns the gain in overall efficiency, in % of its first value."""
    found = sweep_heaters(study.model, {"P": np.linspace(0.4, 1, 7)})
    names = ["eta_th", "eta_el", "eta_area", "eta_total", "dT_f", "T_pm"]
    figure, axes = panels("packing factor [%]", *map(axis_label, names))
    for panel, name in zip(axes, names, strict=True):
        for values, style, heater in zip(shown(found, name), ("-", "--"), ("without fins", "with fins"), strict=True):
            panel.plot(100 * found["P"], values, style, color="C0", label=heater)
    axes[0].legend()
    study.figure("Fig. 7", figure, "The fraction of the absorber that cells cover.", found[[*names, "converged"]])
    base = {name: shown(found, name)[0] for name in names}
    gain = {name: float(values[-1] - values[0]) for name, values in base.items()}
    relative = {name: float(100 * gain[name] / base[name][0]) for name in names}
    notes = {
        "electrical": f"Read as points of electricity per collector area. The cells' own efficiency gains "
        f"{relative['eta_el']:.1f} % of its value.",
        "overall": f"Read as a fraction of its value; in points ours is {gain['eta_total']:.1f}. The paper cannot mean "
        "points for both gains: by eq. 27, 5 points of electricity add only 13, and the heat falls.",
    }
    for kind, ours in (("electrical", gain["eta_area"]), ("overall", relative["eta_total"])):
        study.number(
            f"Fig. 7: gain in {kind} efficiency, packing factor 40 to 100 %",
            paper=f"{PACKING_GAINS[kind]} %",
            ours=eq.Quantity(ours, "percent"),
            within="1 %",
            why=notes[kind],
        )
    for what, name, sign, repeats in (
        ("raises electricity per collector area", "eta_area", 1, "The packing factor multiplies it."),
        ("lowers the heat", "eta_th", -1, ""),
        ("lowers the air temperature rise", "dT_f", -1, "By eq. 24 this is the heat in other units."),
        ("cools the cells", "T_pm", -1, ""),
    ):
        study.trend(
            f"Fig. 7: closer packing {what}",
            holds=(sign * np.diff(base[name]) > 0).all(),
            ours=f"{base[name][0]:.1f} to {base[name][-1]:.1f} {RESULTS[name][1]}",
            predicted=not repeats,
            why=repeats,
        )
    return relative["eta_total"]
