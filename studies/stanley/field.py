"""The part of Stanley's study that rests on the cross-section: Fig. 3, its checks, and the cells that it predicts."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

import eqmodel as eq
from studies.plotting import panels
from studies.stanley import section
from studies.stanley.conduction import Array, Body, eccentric_shape_factor
from studies.stanley.sketch import COLOURS

ASSUMED = (
    *("glass", "silicone", "cells", "mirror", "wall", "cover", "foam"),
    *("k_glass", "k_silicone", "k_cells", "k_aluminium", "k_foam"),
)
HOTTEST = {"T_a": "35 degC"}
BULK = "bulk mean temperature of the glycol [°C]"


@dataclass(frozen=True)
class Prediction:
    """What the cross-section gives, with nothing fitted to the paper's results."""

    dimensions: section.Dimensions
    body: Body
    K: dict[str, float]
    #: The network with the conductances K: over the paper's grid, and at the design point.
    grid: Any
    design: eq.Solution
    #: At each corner of the grid, the network's results and, as `<name>_2d`, those of the direct run.
    corners: pd.DataFrame


def predict(model: eq.Model, conditions: dict[str, Any]) -> Prediction:
    dimensions = section.Dimensions()
    body = section.mesh(dimensions)
    K = section.conductances(body, section.case_of(eq.solve(model)))
    given = section.as_given(K)
    rows = []
    for corner in itertools.product(*((values[0], values[-1]) for values in conditions.values())):
        network = eq.solve(model, given | dict(zip(conditions, corner, strict=True)))
        _, found = section.direct(body, section.case_of(network))
        row = {name: network[name].m for name in (*conditions, "T_hot", "G_hot", *found)}
        rows.append(row | {f"{name}_2d": value for name, value in found.items()})
    grid = eq.sweep(model, conditions, given=given)
    return Prediction(dimensions, body, K, grid, eq.solve(model, given), pd.DataFrame(rows))


def cell_rise(model: eq.Model, given: dict[str, str] | None = None) -> float:
    """How far the cells warm as the glycol goes from 22 to 152 °C."""
    ends = eq.sweep(model, {"T_hot": eq.Quantity([22, 152], "degC")}, given=given, free=["T_hot_in"])["T_PV"].values
    return float(ends[1] - ends[0])


def report(study: eq.Study, found: Prediction, calibrated: Any) -> None:
    study.section("The cross-section", *_description(found.dimensions), _checks(found))
    _contours(study, found)
    study.section("What the cross-section predicts", *_reduction(study.model, found), _assumptions(study.model, found))
    _comparison(study, found, calibrated)
    _verdicts(study, found)


def _description(d: section.Dimensions) -> list[str]:
    return [
        "The text we worked from lacks the dimensioned Fig. 2, so the section is built from the words of section 2. "
        f"From the paper: mirrors parallel to the normal, {d.gap:g} mm from the tube; silicone between tube and cells; "
        "no contact resistance; no filter or fluid in the mesh. Inferred from Table 2: bores of "
        f"{d.d_hot:g} and {d.d_cold:g} mm.",
        f"Assumed, and not tuned: a glass wall of {d.glass:g} mm; {d.silicone:g} mm of silicone above the tube; cells "
        f"{d.cells:g} mm thick that span the {2 * d.columns[1]:g} mm between the mirrors; mirrors of {d.mirror:g} mm "
        f"on walls of {d.wall:g} mm, which reach down to the tube's axis with silicone in the gap; {d.cover:g} mm of "
        f"aluminium above and below a round channel; {d.foam:g} mm of foam on three sides. Conductivities in W/(m K), "
        f"also assumed: glass {d.k_glass:g}, silicone {d.k_silicone:g}, cells {d.k_cells:g}, extrusion and mirrors "
        f"{d.k_aluminium:g}, foam {d.k_foam:g}. Convection coefficients and emissivities are the network's.",
    ]


def _listed(values: Any, form: str) -> str:
    *first, last = (format(value, form) for value in values)
    return f"{', '.join(first)} and {last}"


def _checks(found: Prediction) -> str:
    levels = (section.FINENESS // 2, section.FINENESS, 2 * section.FINENESS)
    inner, outer, offset = 5, 16, 8
    exact = 2 * np.pi / np.arccosh((inner**2 + outer**2 - offset**2) / (2 * inner * outer))
    errors = [100 * abs(eccentric_shape_factor(inner, outer, offset, n) / exact - 1) for n in levels]
    bodies = [found.body if n == section.FINENESS else section.mesh(found.dimensions, n) for n in levels]
    runs = pd.DataFrame([section.direct(body, section.case_of(found.design))[1] for body in bodies])
    return (
        f"Checks. Between eccentric cylinders (radii {inner} and {outer} mm, {offset} mm apart) the same code misses "
        f"the exact shape factor of {exact:.4f} by {_listed(errors, '.3f')} % as the elements are halved twice. On "
        f"meshes of {_listed((len(body.points) for body in bodies), 'd')} nodes for half the receiver, the design "
        f"point has cells at {_listed(runs['T_PV'], '.3f')} °C and {_listed(runs['Q_hot'], '.1f')} W in the hot "
        "stream. The results here use the middle mesh."
    )


def _contours(study: eq.Study, found: Prediction) -> None:
    body, d = found.body, found.dimensions
    network = eq.solve(study.model, section.as_given(found.K) | {"T_a": "15 degC"})
    T, _ = section.direct(body, section.case_of(network))
    x, y = body.points.T
    caption = (
        "Glycol in at 150 °C, water at 60 °C and air at 15 °C, as in the paper; 900 W/m² and 2 m/s are our choice. "
        "Left, the materials on a coarse mesh; right, the temperature. Light comes from below."
    )
    study.figure("Fig. 3", _field(d, body, T), caption, pd.DataFrame({"x [mm]": x, "y [mm]": y, "T [degC]": T}))
    wall = np.flatnonzero(body.weights["hot"])
    coolest = wall[T[wall].argmin()]
    angle = np.degrees(np.arctan2(y[coolest], x[coolest]))
    study.trend(
        "Cross-section: the tube's wall is cooler where the mirrors meet it (Fig. 3)",
        holds=abs(angle) < 20,
        ours=f"{T[coolest]:.0f} °C at {abs(angle):.0f}° from the gap, and up to {T[wall].max():.0f} °C elsewhere",
        why="The coolest point of the bore must lie within 20° of the gap.",
    )
    why = "The text we worked from has no picture to compare with."
    study.unchecked("Temperature contours in the receiver (Fig. 3)", paper="a picture", why=why)


def _field(d: section.Dimensions, body: Body, T: Array) -> Figure:
    figure = Figure(figsize=(5.4, 5.2), layout="constrained")
    panel = figure.add_subplot(xlabel="across the receiver [mm]", ylabel="from the tube's axis [mm]", aspect="equal")
    coarse = section.mesh(d, 1)
    materials = list(dict.fromkeys(coarse.materials))
    for material in materials:
        corners = (coarse.points * [-1, 1])[coarse.triangles.T[coarse.materials == material]]
        panel.add_collection(PolyCollection(list(corners), fc=COLOURS[material], ec="0.3", linewidth=0.15))
    levels = np.arange(10 * np.floor(T.min() / 10), T.max() + 5, 5)
    triangles = Triangulation(body.points[:, 0], body.points[:, 1], body.triangles.T)
    filled = panel.tricontourf(triangles, T, levels=levels, cmap="inferno")
    figure.colorbar(filled, label="temperature [°C]", shrink=0.8)
    for fluid, height in (("glycol", 0), ("water", d.channel)):
        panel.text(0, height, fluid, ha="center", va="center", fontsize="small")
    keys = [Patch(facecolor=COLOURS[material], edgecolor="0.3", label=material) for material in materials]
    figure.legend(handles=keys, loc="outside upper center", ncols=3, fontsize="small", frameon=False)
    return figure


def _reduction(model: eq.Model, found: Prediction) -> list[str]:
    K, corners, default = found.K, found.corners, eq.solve(model)
    values = "; ".join(f"{name} {value:.3g} ({default[name].m:g})" for name, value in K.items())
    off = {name: corners[name] - corners[f"{name}_2d"] for name in ("T_PV", "Q_hot", "Q_cold", "Q_loss")}
    worst = {name: error.abs().max() for name, error in off.items()}
    points = (100 * off["Q_hot"] / corners["G_hot"]).abs().max()
    return [
        "Three runs at the design point's convection coefficients reduce the section to the network's conductances. "
        f"In W/(m K), with the model's defaults in brackets: {values}. The first three reproduce the section exactly "
        "if nothing is lost to the air. The cells lie on the aluminium, so heat through the mirrors warms them too: "
        "only the sum of K_silicone and K_mirror has a meaning, and their split changes with the mesh. The default "
        "K_mirror has air in the gap, where the section has silicone.",
        "The reduction loses the conduction round the glass between its open and covered halves, the spread of "
        "temperature over each outer face, and the change of the conductances with the convection coefficients. "
        f"Against the direct 2-D run at the {len(corners)} corners of the paper's grid, the network is off by at most "
        f"{worst['T_PV']:.2f} K in the cells, {worst['Q_hot']:.0f} W in the hot stream ({points:.1f} points of its "
        f"efficiency), {worst['Q_cold']:.0f} W in the cold stream and {worst['Q_loss']:.0f} W in the loss.",
    ]


def _assumptions(model: eq.Model, found: Prediction) -> str:
    d = found.dimensions
    hottest = section.case_of(eq.solve(model, section.as_given(found.K) | HOTTEST))
    design = section.case_of(found.design)
    cells, efficiency = [], []
    for name, factor in itertools.product(ASSUMED, (0.5, 2)):
        body = section.mesh(replace(d, **{name: factor * getattr(d, name)}), 2)
        cells.append(section.direct(body, hottest)[1]["T_PV"])
        efficiency.append(100 * section.direct(body, design)[1]["Q_hot"] / design["G_hot"])
    layer = d.k_silicone * 2 * d.columns[1] / eq.solve(model)["K_cell"].m
    return (
        f"Halving or doubling any one assumed thickness or conductivity leaves the hottest cells at {min(cells):.1f} "
        f"to {max(cells):.1f} °C, so none of them explains the paper's 92.5 °C. That needs a resistance between cells "
        "and water which the words do not describe, though Fig. 2 may show one: the calibrated K_cell equals "
        f"{layer:.1f} mm of silicone under the cells. The hot stream's efficiency at the design point is much less "
        f"certain: the same changes give {min(efficiency):.0f} to {max(efficiency):.0f} %."
    )


def _comparison(study: eq.Study, found: Prediction, calibrated: Any) -> None:
    figure, (panel,) = panels(BULK, "cell temperature [°C]")
    figure.set_figheight(4.2)
    tables = []
    for label, grid, colour in (("calibrated network", calibrated, "C1"), ("from the cross-section", found.grid, "C0")):
        table = grid[["T_hot", "T_PV"]].to_dataframe().reset_index()
        lines = table.groupby("T_hot_in")
        low, high = lines["T_PV"].min(), lines["T_PV"].max()
        panel.fill_between(lines["T_hot"].mean(), low, high, color=colour, alpha=0.4, linewidth=0, label=label)
        tables.append(table.assign(source=label))
    corners = found.corners
    panel.plot(corners["T_hot"], corners["T_PV_2d"], ".", color="navy", label="direct 2-D run")
    tables.append(corners.assign(T_PV=corners["T_PV_2d"], source="direct 2-D run"))
    panel.axhline(40, color="k", linewidth=1, label="paper: range in section 4a")
    panel.axhline(92.5, color="k", linewidth=1)
    panel.axhline(75, color="k", linewidth=1, linestyle="--", label="paper: limit in its summary")
    figure.legend(loc="outside upper center", ncols=2, fontsize="small", frameon=False)
    caption = "Each band spans all the paper's conditions. Nothing in the blue one is fitted to a cell temperature."
    study.figure("Cell temperatures", figure, caption, pd.concat(tables, join="inner", ignore_index=True))


def _verdicts(study: eq.Study, found: Prediction) -> None:
    cells, direct = found.grid["T_PV"], found.corners["T_PV_2d"]
    cause = "The paper's figure needs more resistance between cells and water than its words describe."
    ends = (("lowest", 40, cells.min(), direct.min()), ("highest", 92.5, cells.max(), direct.max()))
    for what, paper, ours, in_2d in ends:
        study.number(
            f"Cross-section: {what} cell temperature",
            paper=f"{paper} degC",
            ours=f"{float(ours)} degC",
            within="2 K",
            why=f"Uncalibrated; the direct run gives {in_2d:.1f} °C. {cause}",
        )
    study.number(
        "Cross-section: rise of the cells as the glycol goes from 22 to 152 °C",
        paper="16 delta_degC",
        ours=f"{cell_rise(study.model, section.as_given(found.K))} delta_degC",
        within="2 K",
        why=f"Uncalibrated. {cause}",
    )
    study.trend(
        "Cross-section: the cells stay below 75 °C in the worst case (summary)",
        holds=cells.max() < 75,
        ours=f"at most {float(cells.max()):.1f} °C",
        predicted=False,
        why="Section 4a contradicts this limit, and we record it as a misprint (hottest_cell). Meeting it is therefore "
        "no support for the cross-section.",
    )
