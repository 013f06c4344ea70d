"""The figure that the studies draw on."""

from typing import Any

from matplotlib.figure import Figure


def panels(xlabel: str, *ylabels: str) -> tuple[Figure, list[Any]]:
    """One panel for each label of a y axis, two to a row."""
    columns, rows = min(len(ylabels), 2), (len(ylabels) + 1) // 2
    figure = Figure(figsize=(5.4 * columns, 3.4 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, n, xlabel=xlabel, ylabel=label) for n, label in enumerate(ylabels, 1)]
    for panel in axes:
        panel.grid(alpha=0.25)
    return figure, axes
