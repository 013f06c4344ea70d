"""Ben Youssef and others: trends of the five-layer receiver along its length, through a day and with its inputs."""

from typing import Any

import numpy as np
import pandas as pd
import pvlib

import eqmodel as eq
from studies.ben_youssef.sketch import draw
from studies.plotting import panels

# Under uniform light nothing varies across the flow, so one cell is exact there.
GRID = {"n_y": 1}
LAYERS = {"T_PV": "cells", "T_s": "selective layer", "T_tube": "tube", "T_f": "water", "T_g": "glass"}
DATES = {"21 March": "2018-03-21", "21 June": "2018-06-21", "21 December": "2018-12-21"}
# name: (label, unit)
RESULTS = {
    "T_out": ("outlet temperature", "°C"),
    "T_PV_mean": ("mean cell temperature", "°C"),
    "eta_th": ("thermal efficiency", "%"),
    "eta_el": ("electrical efficiency", "%"),
    "Q_f": ("heat to the water", "W"),
    "Q_loss": ("heat loss", "W"),
}
EFFICIENCIES, TEMPERATURES = ("eta_th", "eta_el"), ("T_out", "T_PV_mean")
INLETS = eq.Quantity(np.linspace(10, 150, 15), "degC")
BEAMS = eq.Quantity([20, 30, 45, 65, 100, 150, 200, 300, 400, 500, 600, 700, 800, 900, 1000], "W/m^2")
FLOWS = eq.Quantity(np.geomspace(0.003, 0.3, 25), "kg/s")
LEAST_BEAM = 100  # W/m²; below it an efficiency is a loss divided by almost nothing


def run() -> eq.Study:
    model = eq.load("ben_youssef")
    study = eq.Study(
        model,
        "Every value and range here is assumed; a pair of values is for the two ends of a range. Figures are numbered "
        "by the paper's captions. From Fig. 6 on, its prose cites numbers that are lower by two.",
    )
    inlet, beam = _sweep(model, "T_in", INLETS), _sweep(model, "G", BEAMS)
    flow, vacuum = _sweep(model, "m_f", FLOWS), _sweep(model, "T_in", INLETS, h_gap="0 W/(m^2*K)")
    _profile(study)
    _length(study)
    _days(study)
    _temperature_figures(study, inlet, beam)
    _temperature_trends(study, inlet, beam)
    _speed(study, flow)
    _inlet(study, inlet, vacuum)
    _beam(study, beam)
    _conclusions(study, inlet)
    _summary(study, inlet, vacuum, flow)
    return study


def _summary(study: eq.Study, inlet: Any, vacuum: Any, flow: Any) -> None:
    design, hot = eq.solve(study.model, GRID), inlet.sel(T_in=120)
    study.summary(
        "The text we worked from gives no values, so only trends are compared. Our assumed receiver turns "
        f"{100 * design['eta_th'].m:.0f} % of the beam into heat and {100 * design['eta_el'].m:.0f} % into "
        f"electricity, with water entering at {design['T_in'].m:.0f} °C.",
        f"As the paper says, it still works well above 100 °C: {_shown(hot, 'eta_th'):.0f} % heat and "
        f"{_shown(hot, 'eta_el'):.0f} % electricity with water leaving at {hot['T_out']:.0f} °C.",
        f"The paper has both efficiencies fall as the water flows faster. Ours rise, heat from {_span(flow, 'eta_th')} "
        f"and electricity from {_span(flow, 'eta_el')}, because a cooler receiver loses less.",
        "Thermal efficiency falls steadily with inlet temperature, as in the paper, only because we put air between "
        f"cells and glass. With a vacuum it first gains {100 * (vacuum['eta_th'].max() - vacuum['eta_th'][0]):.1f} "
        f"points, up to an inlet of about {_best_inlet(vacuum):.0f} °C.",
        f"As the paper says, weak sun cools the water: here below a beam of {_break_even(study.model):.0f} W/m².",
        drawing=draw(),
        key="Fig. 8",
    )


def _best_inlet(found: Any) -> float:
    return float(found["eta_th"].idxmax())


def _break_even(model: eq.Model) -> float:
    """The beam at which the water gains no heat, in W/m²."""
    return float(eq.solve(model, GRID | {"Q_f": "0 W"}, free=["G"])["G"].m)


def _sweep(model: eq.Model, name: str, values: Any, **given: Any) -> Any:
    outputs = [*RESULTS, "T_bulk", "rho_f", "A_f", "Re_f", "Q_abs", "P_gross"]
    return eq.sweep(model, {name: values}, given=GRID | given, outputs=outputs)


def _shown(found: Any, name: str) -> np.ndarray:
    return np.asarray(found[name]) * (100 if name in EFFICIENCIES else 1)


def _label(name: str) -> str:
    return "{} [{}]".format(*RESULTS[name])


def _span(found: Any, name: str) -> str:
    values = _shown(found, name)
    return f"{values[0]:.1f} to {values[-1]:.1f} {RESULTS[name][1]}"


def _moves(study: eq.Study, what: str, found: Any, name: str, sign: int, why: str = "", **kind: bool) -> None:
    """A claim that a result rises (+1) or falls (-1) at every step of a sweep."""
    study.trend(what, holds=(sign * np.diff(found[name]) > 0).all(), ours=_span(found, name), why=why, **kind)


def _draw(xlabel: str, names: tuple[str, ...], lines: dict[str, tuple[Any, Any]]) -> tuple[Any, list[Any]]:
    """A panel for each name, with a line for each label, x values and results."""
    figure, axes = panels(xlabel, *map(_label, names))
    for panel, name in zip(axes, names, strict=True):
        for label, (x, found) in lines.items():
            panel.plot(x, _shown(found, name), label=label)
    if len(lines) > 1:
        axes[0].legend()
    return figure, axes


def _rows(lines: dict[str, tuple[Any, Any]], xlabel: str, names: tuple[str, ...]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame({"line": label, xlabel: np.asarray(x)} | {_label(name): _shown(found, name) for name in names})
        for label, (x, found) in lines.items()
    )


def _figure(
    study: eq.Study, name: str, caption: str, xlabel: str, names: tuple[str, ...], lines: dict[str, tuple[Any, Any]]
) -> list[Any]:
    figure, axes = _draw(xlabel, names, lines)
    study.figure(name, figure, caption, _rows(lines, xlabel, names))
    return axes


def _profile(study: eq.Study) -> None:
    study.section("Along the channel", "Length may mean the place in one receiver (Fig. 2) or its size (Fig. 3).")
    solution, along = eq.solve(study.model, GRID), "distance from the inlet [m]"
    x, layers = solution["x"].m, {label: solution[name].m[:, 0] for name, label in LAYERS.items()}
    figure, (inner, outer) = panels(along, "temperature [°C]", "glass temperature [°C]")
    for (label, values), style in zip(layers.items(), ("-", "--", ":", "-", "C4-"), strict=True):
        (outer if label == "glass" else inner).plot(x, values, style, label=label)
    inner.legend()
    data = pd.DataFrame({along: x} | {f"{label} [°C]": values for label, values in layers.items()})
    study.figure("Fig. 2", figure, "The five layers. Cells, selective layer and tube lie close together.", data)
    study.trend(
        "Fig. 2: water, cells and the other layers warm along the channel",
        holds=(np.diff(list(layers.values())) > 0).all(),
        ours=", ".join(f"{label} {values[-1] - values[0]:+.1f} K" for label, values in layers.items()),
    )


def _length(study: eq.Study) -> None:
    found = _sweep(study.model, "L", eq.Quantity(np.linspace(0.5, 6, 12), "m"))
    caption = "Receivers of different lengths, at one flow and concentration."
    _figure(study, "Fig. 3", caption, "receiver length [m]", TEMPERATURES, {"length": (found["L"], found)})
    why = "More aperture heats the same flow."
    _moves(study, "Fig. 3: a longer receiver gives warmer water", found, "T_out", 1, why, predicted=False)
    _moves(study, "Fig. 3: a longer receiver has warmer cells", found, "T_PV_mean", 1)
    design = eq.solve(study.model, GRID)
    longer = eq.solve(study.model, GRID | {"L": 2 * design["L"], "G_c": design["G_c"] / 2})
    study.unchecked(
        "Fig. 3: a longer receiver has a lower operating temperature",
        paper="stated",
        ours=f"cells at one concentration: {_span(found, 'T_PV_mean')}; under one aperture, at twice the length: "
        f"{design['T_PV_mean'].m:.1f} to {longer['T_PV_mean'].m:.1f} °C",
        why="The direction depends on what is held, which the text does not say.",
    )


def _day(model: eq.Model, date: str) -> Any:
    """A cloudless day at Monastir, on an aperture that faces the sun, with `t` in seconds of solar time."""
    site, hours = pvlib.location.Location(35.77, 10.83), np.arange(4, 20.1, 0.25)
    noon = site.get_sun_rise_set_transit(pd.DatetimeIndex([date], tz="UTC"), method="spa")["transit"].iloc[0]
    beam = site.get_clearsky(noon + pd.to_timedelta(hours - 12, "h"))["dni"].to_numpy()
    table = {"t [h]": hours, "G [W/m^2]": beam}
    return eq.simulate(model, table=table, given=GRID, outputs=[*TEMPERATURES, *EFFICIENCIES])


def _days(study: eq.Study) -> None:
    study.section(
        "Through the day",
        "The paper names no site or dates. These are cloudless days at Monastir, where its authors work, from "
        "pvlib's Ineichen model. The aperture faces the sun, and inlet, air and wind are constant.",
    )
    days = {label: _day(study.model, date) for label, date in DATES.items()}
    lit = {label: day.isel(t=day["G"].values >= LEAST_BEAM) for label, day in days.items()}
    for name, caption, names, chosen in (
        ("Fig. 4", "Water and cells, integrated in time.", TEMPERATURES, days),
        ("Fig. 5", f"Efficiencies while the beam is at least {LEAST_BEAM} W/m².", EFFICIENCIES, lit),
    ):
        lines = {label: (day["t"].values / 3600, day) for label, day in chosen.items()}
        _figure(study, name, caption, "solar time [h]", names, lines)
    for what, name, sign in (
        ("Fig. 4: the water is warmest at noon", "T_out", 1),
        ("Fig. 4: the cells are warmest at noon", "T_PV_mean", 1),
        ("Fig. 5: thermal efficiency is greatest at noon", "eta_th", 1),
        ("Fig. 5: electrical efficiency is least at noon", "eta_el", -1),
    ):
        hours = np.array([float((sign * day[name]).idxmax("t")) / 3600 for day in lit.values()])
        ours = f"at {', '.join(f'{hour:g}' for hour in hours)} h on the three dates"
        why = "Taken as within half an hour. Our beam peaks at noon, and nothing else varies."
        study.trend(what, holds=(np.abs(hours - 12) <= 0.5).all(), ours=ours, predicted=False, why=why)
    noon = np.array([[100 * float(day[name].sel(t=12 * 3600)) for day in lit.values()] for name in EFFICIENCIES])
    thermal, electrical = np.ptp(noon, axis=1)
    study.trend(
        "Fig. 5: the efficiencies at noon change with the date",
        holds=min(thermal, electrical) > 0.01,
        ours=f"by {thermal:.2f} points thermal and {electrical:.2f} electrical",
        predicted=False,
        why="Taken as over 0.01 points. Only the beam differs between our dates.",
    )


def _temperature_figures(study: eq.Study, inlet: Any, beam: Any) -> None:
    study.section(
        "Water and cell temperature",
        "Both temperatures are results, and the text does not say what was varied to move them. Two ways are drawn.",
    )
    ways = {"warmer inlet": inlet, "stronger beam": beam.sel(G=slice(LEAST_BEAM, None))}
    for name, against, layer in (("Fig. 6", "T_bulk", "water"), ("Fig. 7", "T_PV_mean", "cell")):
        lines = {way: (found[against], found) for way, found in ways.items()}
        caption = f"Efficiencies against the temperature of the {layer.replace('cell', 'cells')}."
        _figure(study, name, caption, f"mean {layer} temperature [°C]", EFFICIENCIES, lines)


def _temperature_trends(study: eq.Study, inlet: Any, beam: Any) -> None:
    lit = beam.sel(G=slice(LEAST_BEAM, None))
    electrical, cells = _shown(inlet, "eta_el"), inlet["T_PV_mean"].values
    why = "The cells follow the inlet temperature that we set."
    _moves(study, "Fig. 6 and 7: water and cells warm together", inlet, "T_PV_mean", 1, why, predicted=False)
    study.trend(
        "Fig. 6 and 7: electrical efficiency falls with temperature, but stays good",
        holds=(np.diff(electrical) < 0).all() and electrical[-1] > 0.75 * electrical[0],
        ours=f"{_span(inlet, 'eta_el')} over {np.ptp(cells):.0f} K",
        predicted=False,
        why="Taken as keeping three quarters of its value. This is the slope of eq. 7.",
    )
    study.unchecked(
        "Fig. 6: more heat goes with higher electrical efficiency",
        paper="stated",
        ours=f"by inlet: {_span(inlet, 'Q_f')} with {_span(inlet, 'eta_el')}; "
        f"by beam: {_span(lit, 'Q_f')} with {_span(lit, 'eta_el')}",
        why="The direction depends on what is varied, which the text does not say.",
    )
    what = "Fig. 7: thermal efficiency rises with cell temperature, by a stronger beam"
    _moves(study, what, lit, "eta_th", 1, "This is Fig. 10 on another axis.", predicted=False)
    lost, freed = float(inlet["Q_loss"][-1] - inlet["Q_loss"][0]), float(inlet["P_gross"][0] - inlet["P_gross"][-1])
    _moves(
        study,
        "Fig. 7: thermal efficiency rises with cell temperature, as lost electricity becomes heat",
        inlet,
        "eta_th",
        1,
        f"At a fixed beam, a warmer inlet turns {freed:.0f} W of electricity into heat, and losses grow by "
        f"{lost:.0f} W. The balance depends on assumed values, h_gap among them; see Fig. 9.",
    )


def _speed(study: eq.Study, found: Any) -> None:
    study.section(
        "Flow, inlet temperature and beam",
        f"Flows of {FLOWS.m[0]:g} to {FLOWS.m[-1]:g} kg/s give Reynolds numbers of {found['Re_f'].min():.0f} to "
        f"{found['Re_f'].max():.0f}: laminar below 2300, transitional up to 4000, and turbulent above. Our "
        "correlation for convection interpolates from 2300 to 10000.",
    )
    speed = found["m_f"] / (found["rho_f"] * found["A_f"] * 1e-6)
    caption = "Efficiencies against the speed of the water. The paper has both fall."
    axes = _figure(study, "Fig. 8", caption, "water speed [m/s]", EFFICIENCIES, {"speed": (speed, found)})
    for panel in axes:
        panel.set_xscale("log")
        panel.xaxis.set_major_formatter("{x:g}")
    # Narrower than the other figures, so that it reads on a phone.
    axes[0].figure.set_size_inches(6.4, 3.2)
    cells = f"Faster water takes the cells from {_span(found, 'T_PV_mean')}"
    thermal = f"{cells} and the losses from {_span(found, 'Q_loss')}. The light absorbed is the same, so heat and "
    thermal += "electricity cannot both fall."
    _moves(study, "Fig. 8: thermal efficiency falls with speed", found, "eta_th", -1, thermal)
    electrical = f"{cells}, and by the paper's eq. 7 cooler cells are more efficient."
    _moves(study, "Fig. 8: electrical efficiency falls with speed", found, "eta_el", -1, electrical)
    why = "By eq. 9 the rise is the heat divided by the flow."
    _moves(study, "Fig. 8: faster water leaves cooler", found, "T_out", -1, why, predicted=False)
    why = "The cells give their heat to that cooler water."
    _moves(study, "Fig. 8: faster water leaves the cells warmer", found, "T_PV_mean", 1, why)


def _inlet(study: eq.Study, inlet: Any, vacuum: Any) -> None:
    gap = eq.solve(study.model, GRID)["h_gap"].m
    lines = {f"air gap, h_gap = {gap:g} W/(m² K)": (INLETS.m, inlet), "vacuum, h_gap = 0": (INLETS.m, vacuum)}
    caption = "Efficiencies against inlet temperature, with air or a vacuum between cells and glass."
    _figure(study, "Fig. 9", caption, "inlet temperature [°C]", EFFICIENCIES, lines)
    why = (
        f"This depends on the assumed h_gap of {gap:g} W/(m² K), a path that the paper's balances lack. With none, "
        f"thermal efficiency is greatest at an inlet of about {_best_inlet(vacuum):.0f} °C, and goes "
        f"from {_span(vacuum, 'eta_th')}."
    )
    needs_gap = not (np.diff(vacuum["eta_th"]) < 0).all()
    _moves(
        study, "Fig. 9: thermal efficiency falls with inlet temperature", inlet, "eta_th", -1, why, calibrated=needs_gap
    )
    why = "The cells follow the inlet, and eq. 7 does the rest."
    _moves(
        study, "Fig. 9: electrical efficiency falls with inlet temperature", inlet, "eta_el", -1, why, predicted=False
    )
    why = "The receiver follows the inlet, and any warmer body loses more."
    _moves(study, "Fig. 9: losses grow with inlet temperature", inlet, "Q_loss", 1, why, predicted=False)


def _beam(study: eq.Study, beam: Any) -> None:
    caption = "Efficiencies against beam radiation. In weak sun the water loses heat."
    axes = _figure(study, "Fig. 10", caption, "beam irradiance [W/m²]", EFFICIENCIES, {"beam": (BEAMS.m, beam)})
    axes[0].axhline(0, color="black", linewidth=0.6)
    half, full = (100 * float(beam["eta_th"].sel(G=level)) for level in (500, 1000))
    why = f"The paper's word is proportional, read here as rising: ours is {half:.1f} % at 500 W/m² and {full:.1f} % "
    _moves(study, "Fig. 10: thermal efficiency rises with the beam", beam, "eta_th", 1, why + "at 1000.")
    _moves(study, "Fig. 10: electrical efficiency falls with the beam", beam, "eta_el", -1)
    thermal, electrical = (np.ptp(_shown(beam.sel(G=slice(LEAST_BEAM, None)), name)) for name in EFFICIENCIES)
    study.trend(
        "Fig. 10: electrical efficiency changes little beside thermal efficiency",
        holds=electrical < 0.1 * thermal,
        ours=f"{electrical:.1f} against {thermal:.0f} points",
        why=f"Taken as under a tenth as much, from {LEAST_BEAM} W/m² up.",
    )
    why = "More light warms the receiver, and any warmer body loses more."
    _moves(study, "Fig. 10: losses grow with the beam", beam, "Q_loss", 1, why, predicted=False)
    inlet = eq.solve(study.model, GRID)["T_in"].m
    study.trend(
        "Fig. 10: in very weak sun the heat is negative, and the outlet cooler than the inlet",
        holds=beam["Q_f"][0] < 0 and beam["T_out"][0] < inlet,
        ours=f"below {_break_even(study.model):.0f} W/m², with the inlet at {inlet:.0f} °C",
        predicted=False,
        why="This holds for any inlet that is warmer than the air, as we set it.",
    )


def _conclusions(study: eq.Study, inlet: Any) -> None:
    hot, cool, names = inlet.sel(T_in=120), inlet.sel(T_in=20), EFFICIENCIES
    study.trend(
        "Abstract: the collector still performs well with water above 100 °C",
        holds=hot["T_out"] > 100 and all(hot[name] > 0.75 * cool[name] for name in names),
        ours=f"{_shown(hot, 'eta_th'):.1f} % thermal and {_shown(hot, 'eta_el'):.1f} % electrical with the outlet at "
        f"{hot['T_out']:.0f} °C",
        why="Taken as three quarters of each efficiency at an inlet of 20 °C. The water must be under pressure.",
    )
    study.unchecked("Fig. 2 to 10: the values drawn", paper="curves only", why="The text we worked from has no values.")
    study.unchecked(
        "Profitable only in sunny climates; solar cooling can cost less than conventional cooling",
        paper="stated",
        why="The paper has no costs and no model of a cooling plant.",
    )
