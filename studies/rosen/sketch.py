"""Rosen and Kumar's air heater, cut along the flow."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

GLASS, METAL, CELLS, INSULATION = "#a9d6ee", "#606870", "#1d3576", "#e6d9b8"
SUN, COLD, WARM = "#d98e04", "#1f77b4", "#c9372c"
LEFT, TURN, RIGHT = 1.5, 7.6, 8.5


def draw() -> Figure:
    figure = Figure(figsize=(5.2, 3.2))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 11.4), ylim=(0, 7))
    axes.set_axis_off()

    def slab(left: float, right: float, bottom: float, top: float, colour: str) -> None:
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, color=colour, linewidth=0))

    def arrow(start: tuple[float, float], end: tuple[float, float], colour: str, bend: float = 0) -> None:
        patch = FancyArrowPatch(start, end, arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}", mutation_scale=14)
        patch.set(color=colour, linewidth=1.8)
        axes.add_patch(patch)

    def label(text: str, x: float, y: float, height: float) -> None:
        line = {"arrowstyle": "-", "color": METAL, "linewidth": 0.7, "relpos": (0, 0.5)}
        axes.annotate(text, (x, y), (RIGHT + 0.6, height), va="center", fontsize=11, arrowprops=line)

    slab(LEFT, RIGHT, 5.2, 5.4, GLASS)
    slab(LEFT, TURN, 3.6, 3.8, GLASS)
    slab(LEFT, TURN, 2.65, 2.85, METAL)
    slab(TURN - 0.08, TURN, 2.85, 3.6, METAL)
    slab(LEFT, LEFT + 0.08, 2.85, 3.6, METAL)
    slab(LEFT, RIGHT, 1.1, 1.25, METAL)
    slab(LEFT, RIGHT + 0.1, 0.4, 1.1, INSULATION)
    slab(RIGHT, RIGHT + 0.1, 1.1, 5.4, METAL)
    for x in np.linspace(LEFT + 0.3, TURN - 0.85, 6):
        slab(x, x + 0.55, 2.85, 3.03, CELLS)
    for x in np.linspace(LEFT + 0.2, TURN - 0.28, 12):
        slab(x, x + 0.08, 1.8, 2.65, METAL)

    for x in (3.6, 4.8, 6.0):
        arrow((x - 0.3, 6.7), (x, 5.5), SUN)
    arrow((0.3, 4.3), (7.5, 4.3), COLD)
    arrow((7.6, 4.3), (7.6, 1.5), "#8a5a8c", bend=-0.45)
    arrow((7.5, 1.5), (0.3, 1.5), WARM)
    axes.text(6.3, 6.1, "sunlight", color=SUN, fontsize=11)
    axes.text(0.1, 4.55, "air in", color=COLD, fontsize=11)
    axes.text(0.1, 1.8, "air out", color=WARM, fontsize=11)
    axes.text(4.6, 4.55, "upper channel", color=COLD, fontsize=11, ha="center")
    axes.text(5, 0.72, "insulation", fontsize=11, ha="center", va="center")

    label("upper glass", RIGHT, 5.3, 5.3)
    label("lower glass", TURN, 3.7, 4.3)
    label("cells on the\nabsorber", TURN - 0.4, 2.95, 3.2)
    label("fins", TURN - 0.2, 2.15, 2.15)
    label("back plate", RIGHT, 1.17, 1.17)
    return figure
