"""The cross-section of Stanley et al.'s receiver, from the words of their section 2, and its reduction to a network.

The origin is on the tube's axis and the light comes from below. By symmetry, only the half with x > 0 is meshed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.constants import sigma, zero_Celsius

import eqmodel as eq
from studies.stanley.conduction import Array, Body, Patch, arc, line

FINENESS = 8
#: What the section takes from a solution of the network, in the model's units.
INPUTS = (
    *("L_tube", "T_hot_in", "T_cold_in", "T_a", "G_hot", "G_PV", "P_el", "C_hot", "C_cold"),
    *("h_hot", "h_cold", "h_front", "h_ins", "eps_glass", "eps_ins", "UA_tube", "f_front", "A_ins"),
)
Case = Mapping[str, float]


@dataclass(frozen=True)
class Dimensions:
    """In mm and W/(m K). The gap is the paper's, the bores are inferred from its Table 2, and the rest is assumed."""

    d_hot: float = 28
    d_cold: float = 11.5
    gap: float = 0.5
    glass: float = 2
    #: Between the top of the tube and the cells.
    silicone: float = 5
    cells: float = 0.2
    mirror: float = 0.5
    #: Of the extrusion, behind each mirror.
    wall: float = 1.5
    #: Aluminium below and above the cooling channel.
    cover: float = 2
    foam: float = 10
    k_glass: float = 1.2
    k_silicone: float = 0.2
    k_cells: float = 148
    k_aluminium: float = 200
    k_foam: float = 0.04

    @property
    def radius(self) -> float:
        return self.d_hot / 2 + self.glass

    @property
    def columns(self) -> Array:
        """The x of the axis, the mirror, the wall, the foam and the outside."""
        return np.cumsum([0, self.radius + self.gap, self.mirror, self.wall, self.foam])

    @property
    def rows(self) -> Array:
        """The y of the axis, the cells, the extrusion, the foam and the outside."""
        return np.cumsum([0, self.radius + self.silicone, self.cells, self.d_cold + 2 * self.cover, self.foam])

    @property
    def channel(self) -> float:
        """The y of the cooling channel's axis."""
        return float(self.rows[2:4].mean())


# The rectangles between the rows and columns, from the tube's axis up. Those with a curved edge are left empty.
_LAYOUT = (
    ("", "mirror", "extrusion", "foam"),
    ("cells", "mirror", "extrusion", "foam"),
    ("", "extrusion", "extrusion", "foam"),
    ("foam", "foam", "foam", "foam"),
)


def _patches(d: Dimensions, n: int) -> list[Patch]:
    x, y = d.columns, d.rows
    across, up = [4 * n, n, n, 2 * n], [8 * n, n, 3 * n, 2 * n]
    patches = [
        Patch(material, line((left, low), (right, low), steps), line((left, high), (right, high), steps), layers)
        for row, (low, high), layers in zip(_LAYOUT, pairwise(y), up, strict=True)
        for material, (left, right), steps in zip(row, pairwise(x), across, strict=True)
        if material
    ]
    for span in ((-90, 0, 10 * n), (0, 55, up[0]), (55, 90, across[0])):
        patches.append(Patch("glass", arc(d.d_hot / 2, *span), arc(d.radius, *span), n))
    bore = d.d_cold / 2
    return [
        *patches,
        Patch("silicone", arc(d.radius, 0, 55, up[0]), line((x[1], 0), (x[1], y[1]), up[0]), 2 * n),
        Patch("silicone", arc(d.radius, 55, 90, across[0]), line((x[1], y[1]), (0, y[1]), across[0]), 2 * n),
        Patch("extrusion", arc(bore, -90, -30, across[0], d.channel), line((0, y[2]), (x[1], y[2]), across[0]), 2 * n),
        Patch("extrusion", arc(bore, -30, 30, up[2], d.channel), line((x[1], y[2]), (x[1], y[3]), up[2]), 2 * n),
        Patch("extrusion", arc(bore, 30, 90, across[0], d.channel), line((x[1], y[3]), (0, y[3]), across[0]), 2 * n),
    ]


def mesh(d: Dimensions, fineness: int = FINENESS) -> Body:
    """Half the section. Its faces are "hot" and "cold" in the channels, and "front" and "ins" in the air."""
    conductivity = {"glass": d.k_glass, "silicone": d.k_silicone, "cells": d.k_cells, "foam": d.k_foam}
    conductivity |= {"mirror": d.k_aluminium, "extrusion": d.k_aluminium}
    tiny = 1e-6

    def outside(x: Array, y: Array) -> np.ndarray:
        return (x > tiny) & (np.hypot(x, y) > d.d_hot / 2) & (np.hypot(x, y - d.channel) > d.d_cold / 2)

    faces = {
        "hot": lambda x, y: np.hypot(x, y) < d.d_hot / 2,
        "cold": lambda x, y: np.hypot(x, y - d.channel) < d.d_cold / 2,
        "front": lambda x, y: outside(x, y) & (y < -tiny),
        "ins": lambda x, y: outside(x, y) & (y > -tiny),
    }
    return Body(_patches(d, fineness), conductivity, faces)


def case_of(solution: eq.Solution) -> Case:
    return {name: float(solution[name].m) for name in INPUTS}


def direct(body: Body, case: Case) -> tuple[Array, dict[str, float]]:
    """The field in °C, and results named as in the model.

    As in the paper's section 3a, conduction is iterated with eq. 1 while the convection coefficients are held.
    """
    depth, T_a = 2 * case["L_tube"], case["T_a"]
    emissivity = {"front": case["eps_glass"], "ins": case["eps_ins"]}
    h = {face: case[f"h_{face}"] for face in ("hot", "cold", "front", "ins")}
    # Part of the radiation is in the matrix, which makes the iteration converge in still air too.
    h_rad = {face: 8 * value for face, value in emissivity.items()}
    solve = body.solver({face: h[face] + h_rad.get(face, 0) for face in h})
    absorbed = {"hot": case["G_hot"], "cold": 0}
    bulk = {stream: case[f"T_{stream}_in"] for stream in absorbed}
    fixed = (case["G_PV"] - case["P_el"]) / depth * body.spread("cells")
    fixed = fixed + sum(h[face] * T_a * body.weights[face] for face in emissivity)
    T = np.full(len(body.points), float(T_a))
    for _ in range(200):
        black = sigma * ((T + zero_Celsius) ** 4 - (T_a + zero_Celsius) ** 4)
        heat = fixed + sum(h[stream] * bulk[stream] * body.weights[stream] for stream in bulk)
        heat += sum(body.weights[face] * (h_rad[face] * T - emissivity[face] * black) for face in emissivity)
        previous, T = T, solve(heat)
        Q = {s: absorbed[s] + depth * h[s] * float(body.weights[s] @ (T - bulk[s])) for s in bulk}
        bulk = {s: case[f"T_{s}_in"] + Q[s] / (2 * case[f"C_{s}"]) for s in bulk}
        if np.abs(T - previous).max() < 1e-6:
            break
    else:
        raise eq.SolveError("The conduction run and the two streams' balances did not settle.")
    lost = sum(body.weights[face] @ (h[face] * (T - T_a) + emissivity[face] * black) for face in emissivity)
    results = {"T_PV": body.mean("cells", T), "Q_hot": Q["hot"], "Q_cold": Q["cold"], "Q_loss": depth * float(lost)}
    return T, results


def conductances(body: Body, case: Case) -> dict[str, float]:
    """The network's four conductances in W/(m K), at the convection coefficients of `case`.

    With the outside adiabatic, the first three give the same heat flows and mean cell temperature as the section.
    """
    length = case["L_tube"]
    hot, cold, ins = (2 * case[f"h_{face}"] * body.size(face) for face in ("hot", "cold", "ins"))
    # Glycol and cells respond to a watt from either, over the water's temperature, by a matrix of resistances.
    solve = body.solver({"hot": case["h_hot"], "cold": case["h_cold"]})
    warmed = solve(case["h_hot"] * body.weights["hot"])
    leak = hot * (1 - body.mean("hot", warmed))
    reach = body.mean("cells", warmed)
    own = body.mean("cells", solve(body.spread("cells") / 2))
    resistance = np.array([[1, reach], [reach, reach**2]]) / leak + np.diag([0, own])
    # The network holds the water's film, and the glycol's film with the glass, apart from its conductances.
    resistance -= 1 / cold
    resistance[0, 0] -= length / ((1 - case["f_front"]) * case["UA_tube"])
    (tube, mutual), (_, cells) = np.linalg.inv(resistance)

    cooled = body.solver({"cold": case["h_cold"], "ins": case["h_ins"]})(case["h_cold"] * body.weights["cold"])
    to_air = ins * body.mean("ins", cooled)
    foam = 1 / to_air - 1 / cold - length / (case["h_ins"] * case["A_ins"])
    return {"K_cell": cells + mutual, "K_silicone": -mutual, "K_mirror": tube + mutual, "K_ins": 1 / foam}


def as_given(K: Mapping[str, float]) -> dict[str, str]:
    return {name: f"{value} W/(m*K)" for name, value in K.items()}
