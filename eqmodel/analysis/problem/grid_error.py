"""Estimates the discretisation error by Richardson extrapolation, assuming second order.

The solution is compared with that on a coarser grid and, if they differ, with that on a finer one. See Roache,
Verification and Validation in Computational Science and Engineering, 1998.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import ModelError, listing
from eqmodel.model.records.records import Entry
from eqmodel.model.structure.boundary_conditions import boundaries
from eqmodel.numeric.assembly.system import Outputs
from eqmodel.numeric.backend.calls import Floats

ALLOWED = 0.01
# A result that cancels to less than this fraction of its terms' magnitude is judged against that fraction.
_CANCELLED = 1e-3
# These ratios keep the grids' faces apart. Otherwise a jump inside a cell could cause the same error on both.
_COARSER, _FINER = 0.61, 1.7
# A field has a front if its largest gradient grows by this factor from one grid to the next.
_STEEPENING = 1.1


@dataclass(frozen=True)
class OnGrid:
    """Results by name, in SI. The last axis is that of the times, or of one point."""

    problem: Problem
    values: dict[str, Floats]
    magnitudes: dict[str, float]

    @classmethod
    def of(cls, problem: Problem, outputs: Outputs, values: Floats, magnitudes: Floats) -> OnGrid:
        """Gather the results on one grid. `outputs` are those of the `compared` entries."""
        spans = dict(zip((entry.name for entry in compared(problem)), outputs.spans, strict=True))
        return cls(
            problem,
            {name: values[span.indices].reshape(*span.shape.values(), -1) for name, span in spans.items()},
            {name: float(np.fmax.reduce(magnitudes[span.indices], axis=None)) for name, span in spans.items()},
        )


def compared(problem: Problem) -> list[Entry]:
    """The entries to compare: the unknowns, and results that do not vary along a coordinate.

    A defined field is left out, since it may jump anywhere.
    """
    coordinates = {entry.name for entry in problem.model.of_kind("coordinate")}
    own = (entry for entry in problem.reported() if entry.kind not in ("coordinate", "series"))
    return [entry for entry in own if entry.kind == "variable" or coordinates.isdisjoint(entry.axes)]


def grid_cautions(own: OnGrid, on: Callable[[Problem], OnGrid]) -> list[str]:
    """Return warnings about the grid. `on` gives the results of the same problem on another grid."""
    problem, found, cautions = own.problem, None, list[str]()
    advice = "Raise " + listing(
        str(axis.cells) if axis.cells.is_Symbol else f"the cells of {axis.name}"
        for axis in problem.model.of_kind("coordinate")
    )
    for factor in (_COARSER, _FINER):
        with suppress(ModelError):
            other = on(problem.on_grid(factor))
            if _counts(other.problem) == _counts(problem):
                continue
            with np.errstate(invalid="ignore"):
                differences = _differences(own, other)
            # Richardson's error estimate for a method of second order.
            found = {name: difference / abs(1 - factor**-2) for name, difference in differences.items()}
            cautions = cautions or _overshoots(*((other, own) if factor < 1 else (own, other)), own)
            if max(differences.values(), default=0) <= ALLOWED:
                break
    if found is None:
        return [f"The error of the grid is unknown, since no second grid could be solved. {advice}, and compare."]
    if wrong := sorted((name for name in found if found[name] > ALLOWED), key=lambda name: -found[name]):
        cautions.insert(
            0, f"The grid is too coarse: {listing(wrong, 4)} may be off by up to {100 * found[wrong[0]]:.2g} %."
        )
    return [f"{caution} {advice}." for caution in cautions]


def _counts(problem: Problem) -> Mapping[str, int]:
    return problem.system.translator.counts  # type: ignore[attr-defined]


def _differences(own: OnGrid, other: OnGrid) -> dict[str, float]:
    """The relative difference of each result. That of a temperature is relative to the spread of all temperatures."""
    model, found = own.problem.model, {}
    temperatures = np.hstack(
        [[], *(v.ravel() for name, v in own.values.items() if _is_absolute_temperature(model.symbols[name], v))]
    )
    given = [
        value
        for name, value in own.problem.values.items()
        if _is_absolute_temperature(model.symbols[name], np.array(value))
    ]
    temperatures = np.append(temperatures[np.isfinite(temperatures)], np.median(given) if given else [])
    for name, values in own.values.items():
        entry = model.symbols[name]
        gap = np.fmax.reduce(_gap(entry, own, other), axis=None, initial=0)
        scale = (
            np.ptp(temperatures)
            if _is_absolute_temperature(entry, values)
            else np.fmax.reduce(np.abs(values), axis=None)
        )
        found[name] = float(np.nan_to_num(gap / np.fmax(scale, _CANCELLED * own.magnitudes[name]))) if gap else 0.0
    return found


def _is_absolute_temperature(entry: Entry, values: Floats) -> bool:
    """Whether an entry is an absolute temperature. One in K counts if it is far from zero."""
    least = np.fmin.reduce(values, axis=None)
    return entry.unit.kind == "level" or (entry.unit.text == "K" and bool(least > 150))


def _axes(entry: Entry, grid: OnGrid) -> list[str]:
    return [axis for axis in _counts(grid.problem) if axis in entry.axes]


def _gap(entry: Entry, own: OnGrid, other: OnGrid) -> Floats:
    """The difference between two grids, in the cells of the coarser one.

    A field may have a kink, so any value between those of two neighbouring finite volumes counts as agreement.
    """
    coarse, fine = sorted((own, other), key=lambda grid: grid.values[entry.name].size)
    low = high = fine.values[entry.name]
    for position, axis in enumerate(_axes(entry, own)):
        source, target = (grid.problem.system.translator.schemes.get(axis) for grid in (fine, coarse))  # type: ignore[attr-defined]
        if source is None:
            continue
        weights = source.interpolation(source.cells, target.cells)
        if own.problem.model.symbols[axis].method == "collocation":
            low, high = (
                np.moveaxis(np.tensordot(weights.toarray(), v, (1, position)), 0, position) for v in (low, high)
            )
        else:
            right = np.searchsorted(source.cells, target.cells).clip(max=len(source.cells) - 1)
            sides = (right, np.maximum(right - 1, 0))
            low = np.minimum(*(low.take(side, position) for side in sides))
            high = np.maximum(*(high.take(side, position) for side in sides))
    return np.asarray(np.maximum(low - coarse.values[entry.name], coarse.values[entry.name] - high))


def _overshoots(coarse: OnGrid, fine: OnGrid, own: OnGrid) -> list[str]:
    """Warn of each convected field that overshoots next to a front that neither grid resolves."""
    model, found = own.problem.model, []
    for name, axis in boundaries(model).orders:
        if name not in own.values or model.symbols[axis].method == "collocation":
            continue
        position = _axes(model.symbols[name], own).index(axis)
        rises = [np.diff(np.nan_to_num(np.moveaxis(g.values[name], position, 0)), axis=0) for g in (coarse, fine, own)]
        if min(map(len, rises)) < 3:
            continue
        derivatives = [np.abs(rise).max(axis=0) * (len(rise) + 1) for rise in rises]
        steepest = np.take_along_axis(rises[2], np.abs(rises[2]).argmax(axis=0)[None], 0)
        back = np.maximum(-np.sign(steepest) * rises[2], 0)
        distance = np.abs(np.arange(len(back)).reshape(-1, *[1] * (back.ndim - 1)) - np.abs(rises[2]).argmax(axis=0))
        turned = np.where(distance <= len(back) // 4 + 2, back, 0).sum(axis=0)
        spread = np.nanmax(own.values[name]) - np.nanmin(own.values[name])
        # At each time, somewhere along any other axes.
        coarsest, finest = (derivative.reshape(-1, derivative.shape[-1]).max(axis=0) for derivative in derivatives[:2])
        is_sharp = (finest > _STEEPENING * coarsest) & (derivatives[2] > 2 * spread)
        if (
            is_sharp & (turned > ALLOWED * spread) & (turned < spread / 3) & (spread > 1e-7 * own.magnitudes[name])
        ).any():
            found.append(f"{name} overshoots at a sharp front along {axis}. A gentler inlet would avoid that.")
    return found
