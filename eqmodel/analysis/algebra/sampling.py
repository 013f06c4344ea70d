"""Seeded values of a model's parameters, and its numerical solutions there."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import SolveError
from eqmodel.model.expressions.functions import Element
from eqmodel.model.records.records import Entry
from eqmodel.model.structure.boundary_conditions import boundaries
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.nonlinear.solver import Failure, Solver
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Precise

Point = dict[str, float]

SAMPLES = 60
# Collocation points for none, one and more coordinates, whatever the declared grid. The finer rechecks a mismatch.
_GRIDS = ((0, 0), (14, 28), (5, 9))
_SIZES, _LARGEST_SIZE = (1, 2, 3, 13), 50
# Between the grids, a gradient may change by this fraction of itself plus this fraction of its field.
_GRADIENT_CHANGE, _FLAT = 0.3, 1e-7
# How far from its declared value a parameter is sampled, near and widely: as a factor, and for a temperature in kelvin.
_FACTORS, _KELVINS = (2, 10), (20, 60)


def interval(entry: Entry, wide: bool) -> tuple[float, float]:
    """Where a parameter is sampled: around its value, or more widely and over the whole of finite bounds."""
    low, high = entry.bounds
    if wide and math.isfinite(high - low):
        return low, high
    if entry.unit.kind == "level":
        ends = [entry.value - _KELVINS[wide], entry.value + _KELVINS[wide]]
    elif entry.value == 0:
        ends = [-entry.unit.factor, entry.unit.factor]
    else:
        ends = sorted([entry.value / _FACTORS[wide], entry.value * _FACTORS[wide]])
    return max(ends[0], low), min(ends[1], high)


class Sampler:
    """Draws parameter values and caches the solutions. Odd points are near the declared values, even ones wide."""

    def __init__(self, model: Declarations, assume: Mapping[str, float]) -> None:
        self.model, self.assumed = model, dict(assume)
        listed = {e.expression.args[0] for e in model.of_kind("definition") if isinstance(e.expression, Element)}
        grids = {
            entry.cells for entry in model.of_kind("coordinate", "series") if entry.method or entry.symbol in listed
        }
        self.sizes = [
            entry for entry in model.of_kind("size") if entry.symbol not in grids and entry.name not in assume
        ]
        self.parameters = [entry for entry in model.of_kind("parameter") if entry.name not in assume]
        self.declared = {entry.name: entry.value for entry in (*self.sizes, *self.parameters)} | dict(assume)
        random = np.random.default_rng(0)
        self.points = [self.declared, *(self.drawn(random, wide=number % 2 == 0) for number in range(1, SAMPLES))]
        coordinates = {entry.name for entry in model.of_kind("coordinate")}
        spanned = max((len(coordinates.intersection(entry.axes)) for entry in model.symbols.values()), default=0)
        self.coarse, self.fine = _GRIDS[min(max(spanned, bool(coordinates)), 2)]
        self.formulas = {entry.name: entry.expression for entry in model.of_kind("definition")}
        self._solved: dict[tuple[object, ...], tuple[Problem, Floats | None]] = {}
        # The points around the switches, keyed by their switching functions.
        self.explored: dict[tuple[sp.Expr, ...], list[Point]] = {}
        self._given_up: set[tuple[object, ...]] = set()

    @classmethod
    def of(cls, model: Declarations, assume: Mapping[str, float]) -> Sampler:
        return kept(model, "sampler", frozenset(assume.items()), lambda model: cls(model, assume))

    def drawn(self, random: np.random.Generator, *, wide: bool) -> Point:
        point = {entry.name: float(random.choice([*_SIZES, min(entry.value, _LARGEST_SIZE)])) for entry in self.sizes}
        for entry in self.parameters:
            low, high = interval(entry, wide)
            by_ratio = low * high > 0 and entry.unit.kind != "level"
            point[entry.name] = low * (high / low) ** random.random() if by_ratio else random.uniform(low, high)
        return self.declared | point

    def solution(
        self, point: Point, grid: int, *, solved: bool = True, thorough: bool = False
    ) -> tuple[Problem, Floats | None]:
        """Solve at a point. The unknowns are None if there is no solution, or a tied parameter is out of bounds."""
        key = (grid, solved, *point.values())
        if key not in self._solved:
            problem, x = Problem(self.model, point, points=grid), None
            if self.is_allowed(point):
                with suppress(Failure):
                    p = np.array(problem.inputs())
                    x = Solver.of(problem.system).solve(p, thorough=False) if solved else problem.system.nominal
            self._solved[key] = problem, x
        problem, x = self._solved[key]
        if x is None and thorough and key not in self._given_up and self.is_allowed(point):
            self._given_up.add(key)
            with suppress(SolveError):
                self._solved[key] = problem, problem.solve()
        return self._solved[key]

    def is_resolved(self, point: Point) -> bool:
        """Whether both grids give the same gradients at the boundaries. An unresolved boundary layer fails this."""
        entries, found = self.model.symbols, []
        for field, axis in boundaries(self.model).orders:
            symbol, along, length = entries[field].symbol, entries[axis].symbol, entries[axis].expression
            found += [symbol, *(length * sp.Subs(sp.Derivative(symbol, along), along, end) for end in (0, length))]
        sizes = []
        for grid in (self.coarse, self.fine):
            problem, x = self.solution(point, grid)
            if x is None or not found:
                return not found
            outputs = problem.system.outputs(found)
            values = np.abs(Caller(outputs.function)(x, np.array(problem.inputs()))[0])
            sizes.append(np.reshape([values[span.indices].max() for span in outputs.spans], (-1, 3)))
        coarse, fine = (size[:, 1:].max(axis=1) for size in sizes)
        return bool(np.all(np.abs(fine - coarse) <= _GRADIENT_CHANGE * fine + _FLAT * sizes[1][:, 0]))

    def is_allowed(self, point: Point) -> bool:
        """Whether each parameter that is tied to others lies within its bounds."""
        for entry in (entry for entry in self.model.of_kind("definition") if entry.is_tied):
            with suppress(KeyError, *UNDEFINED):
                if not entry.allows(float(Precise(dict(point.items()), self.formulas, 20)(entry.symbol))):
                    return False
        return True
