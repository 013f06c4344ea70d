"""Stanley et al.'s trough, and a section through its receiver."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

COLOURS = {
    "glass": "#bfe3e0",
    "silicone": "#f3efe2",
    "cells": "#1f3a78",
    "mirror": "#4a4a4a",
    "extrusion": "#b4b8bd",
    "foam": "#e9d8a6",
    "glycol": "#f2a48c",
    "water": "#7db9e8",
    "filter": "#a31621",
    "light": "#e09400",
}
# Each label, the point that it names, and its own height.
_LABELS = (
    ("insulation", (24, 43), 46),
    ("water: low-grade heat", (2, 31), 37),
    ("aluminium", (15, 27), 28.5),
    ("silicon cells", (11, 22), 20),
    ("silicone", (12, 16), 12),
    ("mirror, with a gap", (17.5, 6), 4),
    ("colour filter", (10, 0), -5),
    ("glycol: high-grade heat", (7, -7), -14),
    ("glass tube", (7, -13.3), -23),
)


def draw() -> Figure:
    figure = Figure(figsize=(5.2, 3.2))
    panel = figure.add_axes((0, 0, 1, 1), xlim=(-76, 85), ylim=(-44, 55), aspect="equal")
    panel.set_axis_off()
    _trough(panel)
    _receiver(panel)
    for text, point, height in _LABELS:
        leader = {"arrowstyle": "-", "linewidth": 0.6, "relpos": (0, 0.5), "shrinkB": 0}
        panel.annotate(text, point, (32, height), va="center", fontsize=9.5, arrowprops=leader)
    return figure


def _ray(panel: Any, start: tuple[float, float], end: tuple[float, float], colour: str = COLOURS["light"]) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.1, "shrinkA": 0, "shrinkB": 0}
    panel.annotate("", end, start, arrowprops=style)


def _trough(panel: Any) -> None:
    axis, focus, length = -55, 6, 12

    def height(x: Any) -> Any:
        return focus - length + x**2 / (4 * length)

    x = np.linspace(-18, 18)
    panel.plot(axis + x, height(x), color=COLOURS["mirror"], linewidth=2)
    for offset in (-16, -9, 9, 16):
        _ray(panel, (axis + offset, 26), (axis + offset, height(offset)))
        panel.plot([axis + offset, axis], [height(offset), focus], color=COLOURS["light"], linewidth=1.1)
    panel.add_patch(Circle((axis, focus), 2, facecolor=COLOURS["glycol"], edgecolor="k", zorder=3))
    panel.text(axis, 29, "sunlight", ha="center", fontsize=9.5)
    panel.text(axis, -10, "trough, with the\nreceiver in focus", ha="center", va="top", fontsize=9.5)


def _receiver(panel: Any) -> None:
    def box(part: str, half_width: float, low: float, high: float) -> None:
        shape = Rectangle((-half_width, low), 2 * half_width, high - low)
        shape.set(facecolor=COLOURS[part], edgecolor="0.25", linewidth=0.5)
        panel.add_patch(shape)

    def disc(part: str, radius: float, height: float) -> None:
        panel.add_patch(Circle((0, height), radius, facecolor=COLOURS[part], edgecolor="0.25", linewidth=0.5))

    box("foam", 29, 0, 48)
    box("extrusion", 20.5, 0, 39)
    box("mirror", 18, 0, 21)
    box("silicone", 17, 0, 21)
    box("cells", 17, 21, 23)
    disc("water", 5.75, 31)
    disc("glass", 16, 0)
    disc("glycol", 14, 0)
    box("filter", 12.5, -1, 1)
    for side in (-1, 0, 1):
        _ray(panel, (14 * side, -33), (5 * side, -1.5))
        _ray(panel, (5 * side, 1.5), (5 * side, 21), COLOURS["filter"])
    panel.text(0, -35, "focused light; only 700 to 1100 nm reaches the cells", ha="center", va="top", fontsize=9.5)
