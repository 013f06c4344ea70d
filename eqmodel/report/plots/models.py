"""Plots of a model's structure, and of the fields in a solution."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.patches import Rectangle

from eqmodel.analysis.problem.problem import Given, as_list, posed
from eqmodel.analysis.steady.solve import Solution, point_of
from eqmodel.errors import ModelError, StructureError
from eqmodel.model.model import Model
from eqmodel.model.view.declarations import Name
from eqmodel.numeric.nonlinear.block_triangular import order
from eqmodel.report.documents.terms import Terms
from eqmodel.report.plots.figures import Plot, label, name_sign, panels
from eqmodel.report.plots.flows import of_flows

# In inches: room for the labels and for each row or column, and a limit that keeps a large model's image in bounds.
_INCIDENCE_MARGIN = 2.6
_INCIDENCE_CELL = 0.33
_INCIDENCE_LARGEST = 16
# From so many points on, markers would hide the line.
_CROWDED_POINTS = 25


def of_model(model: Model, *, given: Given = None, free: Iterable[Name] = (), terms: str | None = None) -> Plot:
    """Which equation holds which unknown, in solve order, with each block framed; or the `terms` of one balance."""
    if terms:
        flows = Terms.of(posed(model, given, free), terms).flows()
        if flows is None:
            raise ModelError(
                f"The terms of {terms} are zero or undefined at the solution, so there is nothing to draw."
            )
        return of_flows(flows)
    system = posed(model, given, free).system
    try:
        blocks = order(system)
        rows, columns = ([k for block in blocks for k in block[side]] for side in (0, 1))
    except StructureError:
        blocks, rows, columns = [], list(range(len(system.equations))), list(range(len(system.columns)))
    if not rows or not columns:
        raise ModelError(f"Model {model.name} has no equations in unknowns to plot.")
    at_row, at_column = map(np.array, system.incidence.get_triplet())
    held = [
        set(at_column[(span.start <= at_row) & (at_row < span.stop)]) for span in (system.equations[k] for k in rows)
    ]
    incidence = [
        [not row.isdisjoint(range(system.columns[k].start, system.columns[k].stop)) for k in columns] for row in held
    ]
    figure, (axes,) = panels(1)
    width = min(_INCIDENCE_MARGIN + _INCIDENCE_CELL * len(columns), _INCIDENCE_LARGEST)
    height = min(_INCIDENCE_MARGIN + _INCIDENCE_CELL * len(rows), _INCIDENCE_LARGEST)
    figure.set_size_inches(width, height)
    axes.imshow(incidence, cmap="Blues", vmin=0, vmax=1.4)
    axes.set_xticks(range(len(columns)), [name_sign(system.columns[k].name) for k in columns], rotation=90)
    axes.set_yticks(range(len(rows)), [system.equations[k].name.replace("$", r"\$") for k in rows])
    axes.set(xlabel="unknown", ylabel="equation", title="Incidence" + (", in solve order" if blocks else ""))
    axes.grid(False)
    left = top = -0.5
    for equations, unknowns in blocks:
        axes.add_patch(
            Rectangle((left, top), len(unknowns), len(equations), fill=False, color="C3", lw=1.5, clip_on=False)
        )
        left, top = left + len(unknowns), top + len(equations)
    return figure


def of_solution(solution: Solution, *, names: Iterable[Name] = ()) -> Plot:
    """Profiles along one axis, grouped by unit, and a map of each field over two."""
    model = point_of(solution).model
    entries = model.symbols
    chosen = [model.entry(name) for name in as_list(names)] or model.of_kind("variable")
    groups: dict[tuple[tuple[str, ...], str, str], list[str]] = {}
    for entry in chosen:
        if len(entry.axes) in (1, 2) and entry.name in solution:
            along = tuple(name for name in entries if name in entry.axes)
            # Profiles share a panel, and each map has its own.
            own_panel = entry.name if len(along) == 2 else ""
            groups.setdefault((along, entry.unit.text, own_panel), []).append(entry.name)
    if not groups:
        raise ModelError("A solution's plot shows fields over one or two axes, and there are none. Try sweep.")
    figure, all_axes = panels(len(groups))
    for axes, ((along, unit, _), fields) in zip(all_axes, groups.items(), strict=True):
        places = [solution[axis].magnitude for axis in along]
        axes.set_xlabel(label(along[0], entries[along[0]].unit.text))
        if len(along) == 2:
            mesh = axes.pcolormesh(
                *places, np.transpose(solution[fields[0]].magnitude), shading="nearest", cmap="inferno"
            )
            figure.colorbar(mesh, label=label(fields[0], unit))
            axes.set(
                ylabel=label(along[1], entries[along[1]].unit.text),
                title=entries[fields[0]].description.replace("$", r"\$"),
            )
            axes.grid(False)
            continue
        for name in fields:
            axes.plot(
                *places,
                solution[name].magnitude,
                ".-" if len(places[0]) < _CROWDED_POINTS else "-",
                label=name_sign(name),
            )
        axes.set_ylabel(label(fields[0] if len(fields) == 1 else "", unit).strip())
        if len(fields) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
