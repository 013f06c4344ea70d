"""Gathers a model's quantities at many points into an xarray Dataset."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from sympy.core.function import AppliedUndef

from eqmodel.analysis.problem.problem import Problem, as_list, outside
from eqmodel.errors import ModelError, listing, warn
from eqmodel.model.building.parts import part_of
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.records import BOUND_MARGIN, Entry
from eqmodel.model.units.unit import Numbers
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.assembly.system import Outputs, System
from eqmodel.numeric.backend.calls import Floats, Points

if TYPE_CHECKING:
    import xarray as xr

# Numbers in one result: 2.4 GB in all, of which fields take at most 400 MB unless they are asked for by name.
MAX_VALUES = 300_000_000
_MAX_FIELD_VALUES = 50_000_000
# The headline must fit across a table. These limit its results: in all, of each sort, and those computed from fields.
_HEADLINE_LENGTH = 10
_HEADLINE_PER_SORT = 4
_HEADLINE_READ_OFF = 3

# As xarray takes it: the dimension, or () for none, then the values and the attributes.
Coordinate = tuple[str | tuple[()], Numbers, dict[str, str]]


def attributes(entry: Entry) -> dict[str, str]:
    return {"units": entry.unit.text, "long_name": entry.description or entry.name}


def headline(problem: Problem) -> list[str]:
    """Choose a few results to show first: unknowns, values computed from fields, and definitions that nothing uses."""
    model, reported = problem.model, problem.reported()
    unknowns = sorted((e for e in reported if e.kind in ("parameter", "variable")), key=lambda e: e.kind)
    defined = [e for e in reported if e.kind == "definition" and not e.axes]
    used = set(names_in(*(e.expression for e in reported), *(e.residual for e in model.equations.values())))
    # A model with parts shows its own quantities first.
    own = [e for e in [*unknowns, *defined] if not part_of(e.name) and not e.axes] if model.parts else []
    lumped = [e for e in unknowns if not e.axes]
    read_off = [e for e in defined if e.expression.has(AppliedUndef)][:_HEADLINE_READ_OFF]
    first = [*own[:_HEADLINE_PER_SORT], *(lumped or read_off or unknowns)[:_HEADLINE_PER_SORT]]
    powers = model.outdoors.yields if model.outdoors else {}
    yields = names_in(*(power for role, power in powers.items() if role != "heat_exergy"))
    names = [*(e.name for e in first), *yields, *(e.name for e in defined if e.name not in used)]
    return [name for name in dict.fromkeys(names) if name not in problem.values][:_HEADLINE_LENGTH]


class Recorder:
    """Collects the results at many points.

    The `problems` differ only in their sizes. If `partial`, entries that are never stored are NaN.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        count: int,
        outputs: Iterable[Name] | None,
        *,
        also: Iterable[str] = (),
        partial: bool = False,
    ) -> None:
        problem = problems[0]
        self.model: Declarations = problem.model
        self.count = count
        self.notes: list[str] = []
        counts = [
            {axis.name: self._cells(p, axis) for axis in self.model.of_kind("coordinate", "series")} for p in problems
        ]
        self._counts: dict[str, int] = {axis: max(each[axis] for each in counts) for axis in counts[0]}
        self.entries = [*map(self.model.entry, also), *self._chosen(problem, outputs)]
        self._headline = (
            [e.name for e in self.entries if e.name not in (*also, *self._counts)] if outputs else headline(problem)
        )
        self._ranges = problem.ranges()
        self.values = {e.name: np.empty((count, *(self._counts[axis] for axis in self._axes(e)))) for e in self.entries}
        if partial:
            for values in self.values.values():
                values.fill(np.nan)
        self.converged = np.zeros(count, dtype=bool)
        self.outside = {limits.warning: np.zeros(count, dtype=bool) for limits, _, _ in self._ranges}

    def _cells(self, problem: Problem, axis: Entry) -> int:
        return int(dict(problem.setup.sizes).get(str(axis.cells)) or axis.cells)

    def _axes(self, entry: Entry) -> list[str]:
        return [axis for axis in self._counts if axis in entry.axes or axis == entry.name]

    def _chosen(self, problem: Problem, outputs: Iterable[Name] | None) -> list[Entry]:
        def numbers(entries: list[Entry]) -> int:
            return self.count * sum(math.prod(self._counts[axis] for axis in self._axes(e)) for e in entries)

        reported = [entry for entry in problem.reported() if entry.name not in self._counts]
        chosen = list({entry.name: entry for entry in map(self.model.entry, as_list(outputs))}.values())
        reported_names = {entry.name for entry in reported}
        for entry in chosen:
            if entry.name not in reported_names:
                raise ModelError(f"{entry.name} is not among the results here, so it cannot be an output.")
        fields = [entry for entry in reported if entry.axes]
        if not chosen and numbers(fields) > _MAX_FIELD_VALUES:
            self.notes.append(
                f"Fields were left out to save memory; name them as outputs: {listing(e.name for e in fields)}."
            )
            reported = [entry for entry in reported if not entry.axes]
        chosen = chosen or reported
        chosen += [self.model.symbols[axis] for axis in self._counts if any(axis in e.axes for e in chosen)]
        if numbers(chosen) > MAX_VALUES:
            raise ModelError(
                f"{self.count:,} points would give {numbers(chosen):,} numbers; the limit is {MAX_VALUES:,}. "
                "Take fewer points, or name the outputs that you need."
            )
        return chosen

    def outputs(self, system: System) -> Outputs:
        return system.outputs([*(entry.symbol for entry in self.entries), *(check[2] for check in self._ranges)])

    def store(self, where: Points, outputs: Outputs, values: Floats, converged: np.ndarray) -> None:
        """Record outputs in SI, with one column for each point. `values` is overwritten."""
        self.converged[where] = converged
        if not np.all(converged):
            values[:, ~converged] = np.nan
        for entry, span in zip(self.entries, outputs.spans, strict=False):
            rows = values[span.indices]
            if np.isinf(rows).any():
                rows[np.isinf(rows)] = np.nan
            part = (where, *(slice(count) for count in span.shape.values()))
            self.values[entry.name][part] = entry.unit.from_si(rows.T).reshape(len(converged), *span.shape.values())
        for (limits, _, _), span in zip(self._ranges, outputs.spans[len(self.entries) :], strict=True):
            rows = values[span.indices]
            if np.fmin.reduce(rows, axis=None) < limits.low or np.fmax.reduce(rows, axis=None) > limits.high:
                self.outside[limits.warning][where] |= outside(limits, rows).max(axis=0) > 0

    def beyond_bounds(self) -> list[str]:
        """Return a note for each variable that left its bounds, which an integration does not enforce."""
        notes = []
        for entry in self.entries:
            if entry.kind != "variable":
                continue
            si = entry.unit.to_si(self.values[entry.name][self.converged]).ravel()
            margin = BOUND_MARGIN * np.abs(si).max(initial=0)
            beyond = si[(si < entry.bounds[0] - margin) | (si > entry.bounds[1] + margin)]
            if len(beyond):
                notes.append(entry.refusal(beyond[0]))
        return notes

    def dataset(
        self, kind: str, sizes: Mapping[str, int], coordinates: dict[str, Coordinate], notes: Iterable[str] = ()
    ) -> xr.Dataset:
        """Build the Dataset. `sizes` gives the dimensions that the points are spread over."""
        import xarray as xr

        shape, variables = tuple(sizes.values()), {}
        for entry in self.entries:
            values, axes = self.values[entry.name], self._axes(entry)
            if entry.name in self._counts:
                coordinates[entry.name] = self._positions(entry, values[self.converged])
            else:
                variables[entry.name] = ([*sizes, *axes], values.reshape(*shape, *values.shape[1:]), attributes(entry))
        in_range = np.ones(self.count, dtype=bool)
        found = [*notes, *self.notes]
        for problem, flags in self.outside.items():
            if flags.any():
                in_range &= ~flags
                found.append(f"{problem} at {np.count_nonzero(flags):,} of {self.count:,} points.")
                warn(problem)
        for name, flags in {"converged": self.converged, "in_range": in_range}.items():
            if name in variables or name in coordinates:
                raise ModelError(f"Results have a flag called {name}, so no symbol or column can have that name.")
            variables[name] = (list(sizes), flags.reshape(shape), {"units": ""})
        return xr.Dataset(
            variables,
            coordinates,
            {
                "model": self.model.name,
                "kind": kind,
                "headline": " ".join(self._headline),
                "warnings": "\n".join(found),
            },
        )

    def _positions(self, axis: Entry, by_point: Floats) -> Coordinate:
        """The coordinate of an axis: the cells' positions, or their numbers if the positions differ between points."""
        if axis.kind == "coordinate" and len(by_point) and (by_point == by_point[0]).all():
            return axis.name, by_point[0], attributes(axis)
        name = axis.description if axis.kind == "series" else "cell number"
        return axis.name, np.arange(1, self._counts[axis.name] + 1), {"units": "", "long_name": name or axis.name}


def constants(model: Declarations, given: Mapping[str, Numbers]) -> dict[str, Coordinate]:
    """Given values as coordinates without a dimension, so that a result says what it was computed for."""
    entries = model.symbols
    return {name: ((), entries[name].unit.from_si(si), attributes(entries[name])) for name, si in given.items()}
