"""A Sankey diagram of a balance: sources on the left and sinks on the right, each as thick as its amount."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from eqmodel.model.expressions.printing import unit_sign
from eqmodel.report.formats.document import Flows
from eqmodel.report.plots.figures import Plot

# In fractions of the total: the least room that a band's label takes, and the gap between bands.
_LABEL_ROOM = 0.2
_GAP = 0.05
# In characters.
_LABEL_WIDTH = 34
# The bands span -1 to 1, and the labels stand beyond.
_HALF_WIDTH = 2.7


def of_flows(flows: Flows) -> Plot:
    figure = Plot(layout="constrained")
    axes, total = figure.add_subplot(), sum(amount for _, amount in flows.sources)
    height = max(
        _bands(axes, terms, total, unit_sign(flows.unit), direction)
        for terms, direction in ((flows.sources, -1), (flows.sinks, 1))
    )
    axes.plot([0, 0], [-0.5, 0.5], color="0.25", lw=3, solid_capstyle="butt")
    axes.set(xlim=(-_HALF_WIDTH, _HALF_WIDTH), ylim=(-height / 2, height / 2))
    axes.set_axis_off()
    figure.set_size_inches(8, 2.4 * height)
    return figure


def _bands(axes: Axes, terms: Sequence[tuple[str, float]], total: float, unit: str, direction: int) -> float:
    """Draws one side, and returns its height."""
    rooms = [max(amount / total, _LABEL_ROOM) + _GAP for _, amount in terms]
    along = np.linspace(0, 1, 40)
    eased = along**2 * (3 - 2 * along)
    inner_top, outer_top = 0.5, sum(rooms) / 2
    for position, ((label, amount), room) in enumerate(zip(terms, rooms, strict=True)):
        fraction = amount / total
        inner, outer = inner_top - fraction / 2, outer_top - room / 2
        middle = inner + (outer - inner) * eased
        colour = "#e8a33d" if direction < 0 else f"C{position}"
        axes.fill_between(
            direction * along, middle - fraction / 2, middle + fraction / 2, color=colour, alpha=0.75, lw=0.5
        )
        name = textwrap.fill(label, _LABEL_WIDTH, max_lines=2, placeholder=" ...").replace("$", r"\$")
        words = f"{name}\n{float(f'{amount:.4g}'):g} {unit}, {100 * fraction:.1f} %"
        axes.text(1.05 * direction, outer, words, ha="left" if direction > 0 else "right", va="center", size="small")
        inner_top, outer_top = inner_top - fraction, outer_top - room
    return sum(rooms)
