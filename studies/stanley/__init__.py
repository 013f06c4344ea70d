"""Stanley et al.'s beam-splitting receiver: figures 3 to 9, and the exergy that the paper leaves for later."""

from typing import Any

import numpy as np

import eqmodel as eq
from studies.plotting import panels
from studies.stanley import field as stanley_field
from studies.stanley.field import BULK, Prediction
from studies.stanley.sketch import draw

INTRODUCTION = (
    "The model is a thermal network with two conductances calibrated on the paper's cell temperatures. A 2-D "
    "cross-section gives a second, uncalibrated set; results are the calibrated network's unless they say otherwise. "
    "The design point is 900 W/m², inlets at 150 and 60 °C, air at 25 °C and 2 m/s of wind."
)
GRID = {
    "G": eq.Quantity([650, 900], "W/m^2"),
    "T_hot_in": eq.Quantity([20, 50, 80, 110, 130, 150], "degC"),
    "T_cold_in": eq.Quantity([20, 40, 60], "degC"),
    "T_a": eq.Quantity([15, 25, 35], "degC"),
    "v_wind": eq.Quantity([2, 5, 10], "m/s"),
}
#: Each band's power in W at 650 and 900 W/m², as printed.
TABLE_1 = {
    "sunlight on the aperture": (1560, 2160),
    "power above 1100 nm": (390, 460),
    "power below 700 nm": (702, 972),
    "power on the cells": (468, 648),
    "electric power": (140.4, 194.4),
    "heat in the cells": (327.6, 453.6),
}
#: Each stream's values at its lowest and highest inlet temperature.
TABLE_2 = {
    "hot": {"Re": (69, 3680), "Pr": (700, 16.2), "c": (2458, 3244), "k": (0.2, 0.19), "rho": (1037, 929)},
    "cold": {"Re": (4595, 9732), "Pr": (7.01, 2.98), "c": (4183, 4185), "k": (0.6, 0.65), "rho": (998, 983)},
}
PROPERTIES = {
    "Re": "Reynolds number",
    "Pr": "Prandtl number",
    "c": "heat capacity",
    "k": "conductivity",
    "rho": "density",
}
REDUCED = "$(T_{hot} - T_a) / G$ [K m²/W]"
EFFICIENCY = "hot-stream efficiency [%]"
DESIGN = {"G": 900, "T_hot_in": 150, "T_cold_in": 60, "T_a": 25, "v_wind": 2}
T_SUN = 5772
ANY_CONDUCTANCES = "Nearly any conductances would give this."


def run() -> eq.Study:
    study = eq.Study(eq.load("stanley"), INTRODUCTION)
    grid = eq.sweep(study.model, GRID)
    section = stanley_field.predict(study.model, GRID)
    stanley_field.report(study, section, grid)
    _cells(study, grid, section)
    _decoupling(study, grid)
    _curves(study, grid)
    _efficiency(study, grid, section)
    _energy(study, grid.sel(G=900, T_cold_in=60, T_a=25, v_wind=2), section)
    _regimes(study, grid)
    _table_1(study)
    _table_2(study)
    _exergy(study)
    _summary(study, grid, section)
    return study


def _summary(study: eq.Study, grid: Any, section: Prediction) -> None:
    design = grid.sel(DESIGN)
    hot, total = (100 * float(design[name]) for name in ("eta_hot", "eta_total"))
    windy = 100 * float(grid["eta_hot"].sel(DESIGN | {"v_wind": 10}))
    totals = grid["eta_total"].sel(G=900, T_cold_in=60, T_a=25, v_wind=2)
    study.summary(
        f"With glycol entering at 150 °C, the receiver gives {float(design['Q_hot']):.0f} W of high-grade heat, "
        f"{float(design['Q_cold']):.0f} W of warm water and {float(design['P_el']):.0f} W of electricity: "
        f"{total:.1f} % of the sunlight. The paper says that over 85 % can be reached, and it can, with glycol "
        f"entering at up to {_last_inlet_at(85, totals):.0f} °C.",
        f"A cross-section built from the paper's words, with nothing fitted, puts the cells at "
        f"{_span(section.grid['T_PV'], '°C', 0)}. The paper's results give 40 to 92.5 °C, but its summary says below "
        "75 °C.",
        f"The network comes near the paper's range ({_span(grid['T_PV'], '°C', 0)}) only by calibration, which makes "
        f"the resistance under the cells {section.K['K_cell'] / eq.solve(study.model)['K_cell'].m:.0f} times the "
        "cross-section's.",
        f"At 150 °C in full sun and light wind, the hot stream keeps {hot:.0f} % of its share of the light, or "
        f"{100 * section.design['eta_hot'].m:.0f} % with the cross-section's conductances. The paper says about 50 %.",
        f"Wind on the bare glass matters, as the paper says: at 10 m/s in place of 2, that {hot:.0f} % falls to "
        f"{windy:.0f} %.",
        drawing=draw(),
        key="Cell temperatures",
    )


def _last_inlet_at(percent: float, efficiency: Any) -> float:
    """The glycol's inlet temperature at which a falling efficiency passes `percent`."""
    return float(np.interp(-percent, -100 * efficiency.values, efficiency["T_hot_in"]))


def _span(values: Any, unit: str = "", digits: int = 1) -> str:
    return f"{float(values.min()):.{digits}f} to {float(values.max()):.{digits}f} {unit}".strip()


def _kept(data: Any, *names: str) -> Any:
    return data[[*names, "converged"]]


def _linearity(grid: Any, x: str, along: str) -> float:
    """The least correlation of cell temperature with `x`, among the lines of the grid `along` one input."""
    xs, ys = (grid[name].transpose(..., along).values.reshape(-1, grid.sizes[along]) for name in (x, "T_PV"))
    return min(float(np.corrcoef(*line)[0, 1]) for line in zip(xs, ys, strict=True))


def _cells(study: eq.Study, grid: Any, section: Prediction) -> None:
    cases = f"All {grid['converged'].size} combinations of the conditions in Tables 1 and 2."
    study.section("Cell temperature in the calibrated network", cases)
    figure, axes = panels(BULK, "cell temperature [°C]", "cell temperature [°C]")
    for panel, G in zip(axes, grid["G"].values, strict=True):
        for cold in grid["T_cold_in"].values:
            case = grid.sel(G=G, T_cold_in=cold)
            panel.plot(case["T_hot"].values.ravel(), case["T_PV"].values.ravel(), ".", label=f"water at {cold:g} °C")
        panel.set_title(f"{G:g} W/m²")
    axes[1].sharey(axes[0])
    axes[0].legend(fontsize="small", ncols=3, loc="upper left")
    axes[0].margins(y=0.1)
    caption = "Cell temperature against the hot stream's, for every wind and air temperature (calibrated)."
    study.figure("Fig. 4", figure, caption, _kept(grid, "T_hot", "T_PV"))
    cells = grid["T_PV"]
    why = "One of three figures to which two conductances were fitted; the fit leaves a residual."
    for what, paper, ours in (("Lowest", 40, cells.min()), ("Highest", 92.5, cells.max())):
        found = f"{float(ours)} degC"
        study.number(
            f"{what} cell temperature", paper=f"{paper} degC", ours=found, within="2 K", calibrated=True, why=why
        )
    study.trend(
        "The cells stay below 75 °C in the worst case (summary)",
        holds=cells.max() < 75,
        ours=f"{int((cells >= 75).sum())} of {cells.size} cases are above it",
        why="Section 4a of the text we worked from reports 92.5 °C, and the calibration follows that section.",
    )
    cooler = grid.sel(DESIGN | {"T_cold_in": 40})
    study.trend(
        "Glycol can leave above 150 °C with the cells under 80 °C",
        holds=cooler["T_hot_out"] > 150 and cooler["T_PV"] < 80,
        ours=f"glycol at {float(cooler['T_hot_out']):.1f} °C and cells at {float(cooler['T_PV']):.1f} °C",
        calibrated=True,
        why="The paper names no water temperature; this is the design point with Table 2's water at 40 °C. With water "
        f"at 60 °C the cells are at {float(cells.sel(DESIGN)):.1f} °C, or {section.design['T_PV'].m:.1f} °C by the "
        "cross-section.",
    )


def _decoupling(study: eq.Study, grid: Any) -> None:
    rise = stanley_field.cell_rise(study.model)
    why = "At 900 W/m², water at 60 °C, air at 25 °C and 2 m/s; the paper names no case."
    what = "Rise of the cells as the glycol goes from 22 to 152 °C"
    study.number(what, paper="16 delta_degC", ours=f"{rise} delta_degC", within="2 K", calibrated=True, why=why)
    what, why = "Kelvins in the glycol for one in the cells", "The same figure, as a ratio."
    study.number(what, paper=8, ours=130 / rise, within=1, calibrated=True, why=why)
    for stream, fluid in (("cold", "water"), ("hot", "glycol")):
        r = _linearity(grid, f"T_{stream}", f"T_{stream}_in")
        what = f"Cell temperature rises linearly with the {fluid}'s"
        why = f"Linear means r above 0.99. {ANY_CONDUCTANCES}"
        study.trend(what, holds=r > 0.99, ours=f"r at least {r:.4f}", predicted=False, why=why)
    for what, paper, ours in (("Lowest", 22, grid["T_hot"].min()), ("Highest", 152, grid["T_hot"].max())):
        what, why = f"{what} bulk mean of the glycol", "The inlet temperature and eq. 1 all but fix it."
        study.number(what, paper=f"{paper} degC", ours=f"{float(ours)} degC", within="1 K", predicted=False, why=why)


def _curves(study: eq.Study, grid: Any) -> None:
    study.section(
        "Efficiency of the hot stream",
        "Nothing is fitted to an efficiency. This one is on the hot stream's share of the light, so it passes 100 % "
        "where cold glycol also takes heat from the cells or the air. The prose does not name the horizontal axis; "
        "we use the reduced temperature.",
    )
    grid = grid.assign(reduced=((grid["T_hot"] - grid["T_a"]) / grid["G"]).assign_attrs(units="K*m^2/W"))
    for number, cold in enumerate(grid["T_cold_in"].values, 5):
        data = _kept(grid.sel(T_cold_in=cold), "reduced", "eta_hot")
        figure, (panel,) = panels(REDUCED, EFFICIENCY)
        _dots(panel, data, "v_wind", "wind {:g} m/s")
        study.figure(
            f"Fig. {number}", figure, f"Water enters at {cold:g} °C; every irradiance and air temperature.", data
        )
    data = _kept(grid.sel(v_wind=2, T_cold_in=[20, 60]), "reduced", "eta_hot")
    figure, axes = panels(REDUCED, EFFICIENCY, EFFICIENCY)
    for panel, cold in zip(axes, data["T_cold_in"].values, strict=True):
        _dots(panel, data.sel(T_cold_in=cold), "T_a", "air at {:g} °C")
        panel.set_title(f"water at {cold:g} °C")
    caption = (
        "At 2 m/s. In the text we worked from the prose has water at 20 °C and the caption 60 °C, so both are here."
    )
    study.figure("Fig. 8", figure, caption, data)
    why = "The text we worked from has neither the plots nor values from them."
    study.unchecked("The points of Fig. 5 to 8", paper="plots", why=why)


def _dots(panel: Any, data: Any, by: str, label: str) -> None:
    for value, marker in zip(data[by].values, "os^", strict=True):
        case = data.sel({by: value})
        x, y = case["reduced"].broadcast_like(case["eta_hot"]), 100 * case["eta_hot"]
        panel.plot(x.values.ravel(), y.values.ravel(), marker, markersize=3.5, label=label.format(value))
    panel.legend(fontsize="small")


def _efficiency(study: eq.Study, grid: Any, section: Prediction) -> None:
    design = grid.sel(T_hot_in=150, T_cold_in=60)
    percent = 100 * design["eta_hot"]
    uncalibrated = 100 * section.grid["eta_hot"].sel(T_hot_in=150, T_cold_in=60)
    weak, strong = (float(percent.sel(G=G).mean()) for G in (650, 900))
    study.number(
        "Hot-stream efficiency in typical weather",
        paper="50 %",
        ours=f"{float(percent.mean())} %",
        within="5 %",
        why="Typical is not defined, so ours is the mean over the paper's weather with inlets at 150 and "
        f"60 °C. It is {weak:.0f} % at 650 W/m² and {strong:.0f} % at 900 W/m². The cross-section's conductances give "
        f"a mean of {float(uncalibrated.mean()):.0f} %.",
    )
    fitted, unfitted = (100 * float(each["eta_hot"].sel(DESIGN)) for each in (grid, section.grid))
    study.trend(
        "Hot-stream efficiency can exceed 50 %",
        holds=fitted > 50,
        ours=f"{fitted:.1f} % at the design point",
        calibrated=unfitted <= 50,
        why=f"With the cross-section's conductances in place of the fitted ones it is {unfitted:.1f} %.",
    )
    why = "With inlets at 150 and 60 °C."
    wind = percent.sel(v_wind=2) - percent.sel(v_wind=10)
    ours, note = f"by {_span(wind, 'points')} from 2 to 10 m/s", f"{why} Strongly means by over 10 points."
    study.trend("Wind lowers hot-stream efficiency strongly", holds=wind.min() > 10, ours=ours, why=note)
    calm = grid.sel(G=900, T_cold_in=60, v_wind=2)
    lines = [calm.sel(T_a=T_a) for T_a in (15, 35)]
    cool, warm = (100 * np.interp(0.1, (c["T_hot"] - c["T_a"]) / c["G"], c["eta_hot"]) for c in lines)
    study.trend(
        "Air temperature scatters the efficiency curves",
        holds=abs(cool - warm) > 1,
        ours=f"{cool:.1f} % in air at 15 °C, {warm:.1f} % at 35 °C",
        why="At 0.1 K m²/W, 900 W/m², 2 m/s and water at 60 °C; scatter means over a point.",
    )
    outlets = [float(grid[name].sel(DESIGN)) for name in ("T_hot_out", "T_cold_out")]
    study.trend(
        "Outlets above 150 and 60 °C are reached together",
        holds=outlets[0] > 150 and outlets[1] > 60,
        ours=f"{outlets[0]:.1f} and {outlets[1]:.1f} °C at the design point",
        predicted=False,
        why="With inlets at 150 and 60 °C, any gain of heat does it.",
    )


def _energy(study: eq.Study, case: Any, section: Prediction) -> None:
    study.section("Where the sunlight goes", "At 900 W/m², water at 60 °C, air at 25 °C and 2 m/s.")
    names = {"Q_hot": "hot stream", "Q_cold": "cold stream", "P_el": "electricity", "Q_loss": "lost"}
    figure, (power, total) = panels(BULK, "power [W]", "total efficiency [%]")
    power.stackplot(
        case["T_hot"], *(case[name] for name in names), labels=names.values(), colors=["C3", "C0", "C1", "0.8"]
    )
    power.legend(fontsize="small", loc="lower left")
    total.plot(case["T_hot"], 100 * case["eta_total"], "o-")
    caption = "Heat to each stream, electricity and loss, stacked; and the useful share."
    study.figure("Fig. 9", figure, caption, _kept(case, "T_hot", *names, "eta_total"))
    for name, verb, sign in (("Q_hot", "falls", -1), ("Q_cold", "rises", 1)):
        Q = case[name].values
        what = f"Heat to the {names[name]} {verb} as the glycol gets hotter"
        holds, ours = (sign * np.diff(Q) > 0).all(), f"{Q[0]:.0f} to {Q[-1]:.0f} W"
        study.trend(what, holds=holds, ours=ours, predicted=False, why=ANY_CONDUCTANCES)
    front, back = case["Q_front"].values, case["Q_back"].values
    ratio, steps = (front / back)[back > 0], np.diff(front) / np.diff(back)
    study.trend(
        "The glycol's loss to the air keeps its ratio to the heat conducted towards the cells",
        holds=np.ptp(ratio) < 0.2 * ratio.mean(),
        ours=f"{_span(ratio)}, where heat flows towards the cells",
        why=f"Constant means within 10 % either way. The loss is zero with glycol at the air's temperature, "
        f"the conducted heat at {np.interp(0, back, case['T_hot']):.0f} °C. The ratio of their increments is "
        f"{_span(steps, digits=2)}, which may be what is meant.",
    )
    percent = 100 * float(case["eta_total"].sel(T_hot_in=150))
    study.trend(
        "Total efficiency can exceed 85 %",
        holds=percent > 85,
        ours=f"{percent:.1f} % at the design point; over 85 % for glycol entering at up to "
        f"{_last_inlet_at(85, case['eta_total']):.0f} °C",
        why="The authors say only that it can be reached, and it can. The verdict is for the design point, which is "
        "our choice of test and no fault of theirs. There the cross-section's conductances give "
        f"{100 * section.design['eta_total'].m:.1f} %. Like the paper, we count no optical loss.",
    )


def _regimes(study: eq.Study, grid: Any) -> None:
    hot, cold = grid["Re_hot"], grid["Re_cold"]
    study.trend(
        "The glycol's flow covers the laminar, transitional and turbulent regimes",
        holds=hot.min() < 2300 and hot.max() > 4000,
        ours=f"Re {_span(hot, digits=0)}",
        predicted=False,
        why="Flow is transitional from Re 2300 to 4000, and the paper's Table 2 ends at 3680.",
    )
    study.trend(
        "The water's flow is always turbulent",
        holds=cold.min() > 4000,
        ours=f"Re {_span(cold, digits=0)}",
        predicted=False,
        why="Flow is turbulent above Re 4000. The range of eq. 2 starts at 10000, so below that we use eq. 7.",
    )


def _table_1(study: eq.Study) -> None:
    for column, G in enumerate((650, 900)):
        s = eq.solve(study.model, {"G": f"{G} W/m^2"})
        ours = [s["G_ap"], s["f_IR"] * s["G_ap"], s["f_UV"] * s["G_ap"], s["G_PV"], s["P_el"], s["G_PV"] - s["P_el"]]
        for (what, printed), found in zip(TABLE_1.items(), ours, strict=True):
            paper, why = printed[column], "Arithmetic on the table's shares."
            why += " With the value in the text we worked from, the bands do not add up." * (paper == 460)
            row = f"Table 1: {what} at {G} W/m²"
            study.number(row, paper=f"{paper} W", ours=found, within="0.1 %", predicted=False, why=why)


def _table_2(study: eq.Study) -> None:
    units = {"c": "J/(kg*K)", "k": "W/(m*K)", "rho": "kg/m^3"}
    for name, fluid, inlets in (("hot", "glycol", (20, 150)), ("cold", "water", (20, 60))):
        for column, T in enumerate(inlets):
            # The table is at the inlet temperatures, and the model takes its properties at the bulk mean.
            s = eq.solve(study.model, {f"T_{name}": f"{T} degC"}, free=[f"T_{name}_in"])
            ours = {key: s[f"{key}_{name}"] for key in ("Re", "Pr", "rho", "C", "m", "h", "d", "Nu")}
            ours |= {"c": ours["C"] / ours["m"], "k": ours["h"] * ours["d"] / ours["Nu"]}
            used = {"Re": "The bore was inferred from it."} | ({"k": "Taken from this table."} if name == "hot" else {})
            for key, printed in TABLE_2[name].items():
                what, paper = (
                    f"Table 2: {PROPERTIES[key]} of {fluid} at {T} °C",
                    f"{printed[column]} {units.get(key, '')}",
                )
                why = used.get(key, "It uses the table's conductivity." if (name, key) == ("hot", "Pr") else "")
                study.number(
                    what, paper=paper, ours=ours[key], within="5 %", calibrated=key in used, predicted=False, why=why
                )


def _exergy(study: eq.Study) -> None:
    s = eq.solve(study.model)
    ratio = s["T_a"].m_as("K") / T_SUN
    sunlight = s["G_ap"].m * (1 - 4 * ratio / 3 + ratio**4 / 3)
    inlets = eq.Quantity(np.linspace(20, 170, 31), "degC")
    names = {"Ex_hot": "hot stream", "Ex_cold": "cold stream", "P_el": "electricity", "Ex_total": "total"}
    data = eq.sweep(study.model, {"T_hot_in": inlets, "v_wind": GRID["v_wind"]}, outputs=list(names))
    figure, (parts, share) = panels("inlet temperature of the glycol [°C]", "exergy [W]", "exergy efficiency [%]")
    for name, label in names.items():
        parts.plot(data["T_hot_in"], data[name].sel(v_wind=2), label=label)
    optima = []
    for wind in data["v_wind"].values:
        vary = {"T_hot_in": ("20 degC", "170 degC")}
        best = eq.optimize(study.model, maximize="Ex_total", vary=vary, given={"v_wind": f"{wind} m/s"})
        share.plot(data["T_hot_in"], 100 * data["Ex_total"].sel(v_wind=wind) / sunlight, label=f"wind {wind:g} m/s")
        share.plot(best["T_hot_in"].m, 100 * best.objective.m / sunlight, "k.")
        inlet = best["T_hot_in"].m
        end = "" if 20.5 < inlet < 169.5 else ", the end of the range and so no maximum"
        optima.append(f"{inlet:.0f} °C at {wind:g} m/s ({best.objective.m:.0f} W{end})")
    for panel in (parts, share):
        panel.legend(fontsize="small")
    parts.legend(fontsize="small", ncols=2, loc="upper left")
    parts.margins(y=0.15)
    warm = eq.solve(study.model, {"beta": "0.004 1/K"})
    study.section(
        "Beyond the paper: exergy",
        "The paper adds heat to electricity and leaves exergy for later work. Here each stream counts for the work it "
        f"could yield against the air, and sunlight by Petela's factor for a sun at {T_SUN} K. All of it is "
        "at 900 W/m², water at 60 °C and air at 25 °C, and without optical loss.",
        f"With glycol at 150 °C and 2 m/s of wind, the hot stream gains {s['Ex_hot'].m:.0f} W of exergy and the "
        f"cold one {s['Ex_cold'].m:.0f} W, beside {s['P_el'].m:.0f} W of electricity. That is "
        f"{100 * s['Ex_total'].m / sunlight:.1f} % of the sunlight's exergy, where the total efficiency is "
        f"{100 * s['eta_total'].m:.1f} %. Pumping takes {s['P_pump'].m:.2f} W. Cells that lose an assumed "
        f"0.4 % per kelvin above 25 °C would give {warm['P_el'].m:.0f} W, and the receiver "
        f"{100 * warm['Ex_total'].m / sunlight:.1f} %.",
        f"The glycol inlet that yields the most exergy is {', '.join(optima)}.",
    )
    study.figure("Exergy", figure, "Its parts at 2 m/s, and its efficiency in each wind with the optimum marked.", data)
