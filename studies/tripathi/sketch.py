"""One of Tripathi, Tiwari and Tiwari's collectors in cross-section, and the row from above."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

SUN, CELLS, WATER, GLASS, INSULATION = "#e69500", "#23408e", "#2b8fd0", "#cfe9f5", "#efe3c2"


def draw() -> Figure:
    figure = Figure(figsize=(5.2, 3.2))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 5.2), ylim=(0, 3.2), aspect="equal")
    axes.set_axis_off()
    _concentrator(axes)
    _receiver(axes)
    _row(axes)
    for words, target, height in (
        ("compound parabolic mirror", (2.68, 2.65), 2.65),
        ("PV module, or plain glass", (2.1, 1.85), 2.05),
        ("absorber plate", (2.1, 1.67), 1.78),
        ("water tubes", (2.0, 1.57), 1.51),
        ("insulation", (2.05, 1.38), 1.24),
    ):
        line = {"arrowstyle": "-", "linewidth": 0.8, "relpos": (0, 0.5)}
        axes.annotate(words, target, (3.0, height), va="center", size=11, arrowprops=line)
    return figure


def _concentrator(axes: Axes) -> None:
    rise = np.linspace(0, 1, 30)
    for side in (-1, 1):
        axes.plot(1.5 + side * (1.2 - 0.6 * (1 - rise) ** 2), 1.9 + rise, color="0.35", linewidth=3)
    ray = {"arrowstyle": "-|>", "color": SUN, "linewidth": 1.3, "shrinkA": 0}
    axes.annotate("", (1.5, 1.9), (1.5, 2.9), arrowprops=ray)
    for side in (-1, 1):
        hit = (1.5 + side * 0.85, 2.14)
        axes.plot([hit[0]] * 2, [2.9, hit[1]], color=SUN, linewidth=1.3)
        axes.annotate("", (1.5 + side * 0.2, 1.9), hit, arrowprops=ray)
    axes.text(1.5, 2.98, "sunlight", ha="center", size=11)


def _receiver(axes: Axes) -> None:
    for bottom, height, colour in ((1.3, 0.35, INSULATION), (1.65, 0.04, "black"), (1.8, 0.1, GLASS)):
        axes.add_patch(Rectangle((0.9, bottom), 1.2, height, facecolor=colour, edgecolor="0.35", linewidth=0.6))
    for x in np.linspace(1.03, 1.97, 5):
        axes.add_patch(Rectangle((x - 0.09, 1.82), 0.18, 0.05, color=CELLS))
        axes.add_patch(Circle((x, 1.58), 0.06, color=WATER))


def _row(axes: Axes) -> None:
    flow = {"arrowstyle": "-|>", "color": WATER, "linewidth": 2, "shrinkA": 0, "shrinkB": 0}
    for left, name in ((0.7, "1"), (1.95, "2"), (3.6, "N")):
        axes.add_patch(Rectangle((left, 0.42), 0.95, 0.45, facecolor=GLASS, edgecolor="0.35"))
        axes.add_patch(Rectangle((left, 0.42), 0.24, 0.45, color=CELLS))
        axes.text(left + 0.6, 0.64, name, ha="center", va="center", size=11)
        axes.annotate("", (left, 0.64), (left - 0.3, 0.64), arrowprops=flow)
    axes.annotate("", (4.85, 0.64), (4.55, 0.64), arrowprops=flow)
    for x, words in ((0.22, "in"), (3.1, "…"), (5.02, "out")):
        axes.text(x, 0.64, words, ha="center", va="center", size=11)
    axes.text(2.6, 0.14, "the row: water passes under cells, then under glass", ha="center", size=11)
