"""What all plots share: the figure, and axis labels with units."""

from __future__ import annotations

import io
import re
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eqmodel.model.expressions.printing import latex_name, unit_sign

# Two panels then fit the width of a notebook.
_NOTEBOOK_DPI = 85
# In inches. Panels in a single column have the room to be wider.
_PANEL_WIDTH = 5.4
_STACKED_WIDTH = 8


class Plot(Figure):
    """A matplotlib figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()


def panels(count: int, *, columns: int = 2, height: float = 3.4, **options: Any) -> tuple[Plot, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    width = _PANEL_WIDTH * columns if columns > 1 or rows == 1 else _STACKED_WIDTH
    figure = Plot(figsize=(width, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    for kept in axes[:count]:
        kept.grid(alpha=0.25)
    return figure, axes[:count]


def name_sign(name: str) -> str:
    """A symbol's name typeset; an expression or any other text as it is."""
    return (
        f"${latex_name(name)}$"
        if re.fullmatch(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*", name, re.ASCII)
        else name.replace("$", r"\$")
    )


def label(name: str, unit: str) -> str:
    return f"{name_sign(name)} [{unit_sign(unit) or '-'}]"
