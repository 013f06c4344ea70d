"""Calise and Vanoli's trough in cross-section, with its receiver enlarged."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

SUN, CELLS, WATER, METAL = "#e69500", "#23408e", "#7cc4ee", "#d5d8dc"
FOCUS = 1.35


def draw() -> Figure:
    figure = Figure(figsize=(5.2, 3.2))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.75, 3.45), ylim=(-0.6, 2.6), aspect="equal")
    axes.set_axis_off()
    _trough(axes)
    _receiver(axes, 0, FOCUS, side=0.32, width=2)
    _receiver(axes, 2.5, 1.3, side=1.3, width=5)
    axes.text(2.5, 2.35, "the receiver", ha="center", size=12, weight="bold")
    for words, target, place in (
        ("absorber on top", (2.5, 1.68), (2.5, 2.0)),
        ("water", (2.45, 1.3), (1.65, 1.1)),
        ("metal", (2.5, 0.85), (1.95, 0.45)),
        ("cells on\ntwo faces", (2.76, 0.97), (3.0, 0.1)),
    ):
        axes.annotate(words, target, place, ha="center", size=11, arrowprops={"arrowstyle": "-", "linewidth": 0.8})
    return figure


def _trough(axes: Axes) -> None:
    x = np.linspace(-1.5, 1.5, 61)
    axes.plot(x, x**2 / (4 * FOCUS), color="0.35", linewidth=4)
    ray = {"arrowstyle": "-|>", "color": SUN, "linewidth": 1.3, "shrinkA": 0}
    for across in (-1.2, -0.65, 0.65, 1.2):
        hit = (across, across**2 / (4 * FOCUS))
        axes.plot([across, across], [2.2, hit[1]], color=SUN, linewidth=1.3)
        axes.annotate("", (0, FOCUS), hit, arrowprops=ray | {"shrinkB": 8})
    axes.annotate("", (0, FOCUS + 0.1), (0, 2.2), arrowprops=ray)
    axes.text(0, 2.35, "sunlight", ha="center", size=11)
    axes.text(0, -0.3, "parabolic mirror, tracking the sun", ha="center", size=11)


def _receiver(axes: Axes, x: float, y: float, side: float, width: float) -> None:
    inradius = side / (2 * np.sqrt(3))
    left, apex, right = (x - side / 2, y + inradius), (x, y - 2 * inradius), (x + side / 2, y + inradius)
    axes.add_patch(Polygon([left, apex, right], color=METAL))
    axes.add_patch(Circle((x, y), 0.7 * inradius, facecolor=WATER, edgecolor="0.35"))
    axes.plot(*zip(left, apex, right, strict=True), color=CELLS, linewidth=width)
    axes.plot(*zip(left, right, strict=True), color="black", linewidth=width)
