"""Ben Youssef's trough seen along its length, and the layers of its receiver."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

SUN, METAL = "#d98e04", "#606870"
# From the side that faces the mirror: (name, drawn thickness, colour)
LAYERS = (
    ("glass", 0.55, "#a9d6ee"),
    ("gap", 0.55, "white"),
    ("cells", 0.55, "#1d3576"),
    ("selective layer", 0.55, "#3a3a3a"),
    ("tube wall", 0.55, "#b8bec4"),
    ("water, along the trough", 1.0, "#6fb1e4"),
    ("insulation", 0.8, "#e6d9b8"),
)
CENTRE, VERTEX, FOCUS = 2.6, 1.0, 2.7
LEFT, RIGHT, BOTTOM = 5.7, 10.3, 1.6


def _mirror(offset: np.ndarray) -> np.ndarray:
    return VERTEX + offset**2 / (4 * FOCUS)


def draw() -> Figure:
    figure = Figure(figsize=(5.2, 3.2))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 10.4), ylim=(0, 6.4))
    axes.set_axis_off()
    ray = {"arrowstyle": "-|>", "color": SUN, "linewidth": 1.3, "shrinkA": 0, "shrinkB": 0}

    offsets, focus = np.linspace(-2.4, 2.4, 50), VERTEX + FOCUS
    axes.plot(CENTRE + offsets, _mirror(offsets), color=METAL, linewidth=3)
    hits = np.array([-2.1, -1.2, 1.2, 2.1])
    for offset, height in zip(hits, _mirror(hits), strict=True):
        axes.annotate("", (CENTRE + offset, height), (CENTRE + offset, 5.6), arrowprops=ray)
        axes.annotate("", (CENTRE + 0.1 * offset, focus - 0.1), (CENTRE + offset, height), arrowprops=ray)
    axes.add_patch(Rectangle((CENTRE - 0.35, focus - 0.05), 0.7, 0.4, color="#1d3576"))
    axes.text(CENTRE, 5.8, "beam sunlight", color=SUN, fontsize=11, ha="center")
    axes.text(CENTRE, focus + 0.7, "receiver", fontsize=11, ha="center")
    axes.text(CENTRE, 0.35, "parabolic mirror", fontsize=11, ha="center")

    level = BOTTOM
    for name, thickness, colour in LAYERS:
        axes.add_patch(Rectangle((LEFT, level), RIGHT - LEFT, thickness, fc=colour, ec=METAL, linewidth=0.6))
        ink = "white" if name in ("cells", "selective layer") else "black"
        axes.text((LEFT + RIGHT) / 2, level + thickness / 2, name, color=ink, fontsize=11, ha="center", va="center")
        level += thickness
    for start, end in ((focus - 0.05, BOTTOM), (focus + 0.35, level)):
        axes.plot([CENTRE + 0.35, LEFT], [start, end], ":", color=METAL, linewidth=0.9)
    for x in np.linspace(LEFT + 0.8, RIGHT - 0.8, 5):
        axes.annotate("", (x, BOTTOM - 0.05), (x, 0.85), arrowprops=ray)
    axes.text((LEFT + RIGHT) / 2, 0.35, "concentrated light", color=SUN, fontsize=11, ha="center")
    return figure
