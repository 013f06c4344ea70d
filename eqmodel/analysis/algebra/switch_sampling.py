"""Finds parameter values on both sides of each switch, by a scan of one parameter at a time and bisection."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.sampling import Point, Sampler
from eqmodel.model.records.binding import reached
from eqmodel.model.records.records import Entry
from eqmodel.numeric.backend.calls import Caller

# For each function: 1 or -1 if it has that sign everywhere, 0 if it is zero, 2 if it has both, and None if undefined.
Sides = tuple[int | None, ...]

# A parameter is moved by these factors, and a temperature by these kelvins.
_FACTORS = (3.0, 10.0, 1e2, 1e3, 1e5, 1e8, 1e12)
_KELVINS = (30.0, 100.0, 200.0, 400.0, 1e3, 1e4)
# How many solutions the search may take: of a lumped model, and of one with fields. And how many points it may add.
_BUDGET, _BUDGET_WITH_FIELDS, _MOST_POINTS = 700, 200, 60
_BISECTIONS, _STEPS_TO_FAILURE = 70, 5
# Beside a switch, points lie this fraction of the value away from it.
_BESIDE = 1e-3


class _BudgetSpent(Exception):
    pass


def explored(sampler: Sampler, switching_functions: Sequence[sp.Expr]) -> list[Point]:
    """Points around the switches. Each new combination of signs starts a scan, which reaches nested switches."""
    if (key := tuple(switching_functions)) not in sampler.explored:
        sampler.explored[key] = _explored(sampler, switching_functions) if switching_functions else []
    return sampler.explored[key]


def _explored(sampler: Sampler, switching_functions: Sequence[sp.Expr]) -> list[Point]:
    explorer = _Explorer(sampler, switching_functions)
    with suppress(_BudgetSpent):
        explorer.run()
    random = np.random.default_rng(1)
    # The declared value of another parameter may hide a difference, as a coefficient of zero does.
    others = [
        sampler.drawn(random, wide=False) | {n: v for n, v in p.items() if v != sampler.declared[n]}
        for p in explorer.found
    ]
    return [*explorer.found, *others]


class _Explorer:
    def __init__(self, sampler: Sampler, switching_functions: Sequence[sp.Expr]) -> None:
        self._sampler, self._switching_functions, entries = sampler, switching_functions, sampler.model.symbols
        names = reached(entries, *switching_functions)
        self._needs_solving = any(entries[name].kind == "variable" for name in names)
        movable = [*sampler.parameters, *sampler.sizes]
        self._movable = sorted(
            (e for e in movable if self._needs_solving or e.name in names), key=lambda e: e.name not in names
        )
        self._left = _BUDGET_WITH_FIELDS if sampler.coarse and self._needs_solving else _BUDGET
        self._seen: set[Sides] = set()
        self._edges: set[tuple[str, Sides, Sides]] = set()
        self._starts: list[Point] = []
        self.found: list[Point] = []

    def run(self) -> None:
        for point in self._sampler.points[:8]:
            if self._is_new(self._sides(point)):
                self._starts.append(point)
        # A parameter keeps its sign if that will do, since most are meant to.
        for start in self._starts:
            self._scan(start, other_sign=False)
        for start in self._starts:
            if any({1, -1} - set(sides) for sides in zip(*self._seen, strict=True)):
                self._scan(start, other_sign=True)
                self._scan(start, other_sign=False)

    def _is_new(self, sides: Sides | None) -> bool:
        if sides is None or sides in self._seen:
            return False
        self._seen.add(sides)
        return True

    def _sides(self, point: Point) -> Sides | None:
        self._left -= 1
        if self._left < 0 or len(self.found) >= _MOST_POINTS:
            raise _BudgetSpent
        problem, x = self._sampler.solution(point, self._sampler.coarse, solved=self._needs_solving)
        if x is None:
            return None
        outputs = problem.system.outputs(self._switching_functions)
        signs = np.sign(Caller(outputs.function)(x, np.array(problem.inputs()))[0])
        each = (signs[span.indices] for span in outputs.spans)
        return tuple(
            None if np.isnan(own).all() else 2 if np.nanmin(own) < 0 < np.nanmax(own) else int(np.sign(np.nansum(own)))
            for own in each
        )

    def _scan(self, start: Point, *, other_sign: bool) -> None:
        for entry in self._movable:
            for ladder in _ladders(entry, start[entry.name], other_sign):
                points = [start | {entry.name: value} for value in ladder]
                rungs = [(point, sides) for point in points if (sides := self._sides(point)) is not None]
                if 0 < len(rungs) < len(points):
                    rungs += self._towards_failure(
                        entry, rungs[-1][0], points[min(points.index(rungs[-1][0]) + 1, len(points) - 1)]
                    )
                for (near, before), (far, after) in pairwise(rungs):
                    if before != after:
                        self._between(entry, near, before, far, after)

    def _towards_failure(self, entry: Entry, solved: Point, unsolved: Point) -> list[tuple[Point, Sides]]:
        """The other side may lie just short of where the model has no solution."""
        found = []
        for _ in range(_STEPS_TO_FAILURE if solved is not unsolved else 0):
            middle = solved | {entry.name: (solved[entry.name] + unsolved[entry.name]) / 2}
            if entry.kind == "size" or (sides := self._sides(middle)) is None:
                unsolved = middle
            else:
                solved = middle
                found.append((middle, sides))
        return found

    def _keep(self, point: Point, sides: Sides | None) -> None:
        if self._is_new(sides):
            self.found.append(point)
            self._starts.append(point)

    def _between(self, entry: Entry, near: Point, before: Sides, far: Point, after: Sides) -> None:
        """Bisect to the first change of sign, then go on beyond it, where a narrow window may lie."""
        name, edge = entry.name, (entry.name, before, after)
        self._keep(far, after)
        if entry.kind == "size" or edge in self._edges or (name, after, before) in self._edges:
            return
        self._edges.add(edge)
        low, high, beyond = near[name], far[name], after
        for _ in range(_BISECTIONS):
            middle = (
                math.copysign(math.sqrt(low * high), low)
                if low * high > 0 and not 0.5 < low / high < 2
                else (low + high) / 2
            )
            if middle in (low, high) or (sides := self._sides(near | {name: middle})) is None:
                break
            if sides == before:
                low = middle
            else:
                high, beyond = middle, sides
                self._keep(near | {name: middle}, sides)
        step = _BESIDE * (abs(high) or abs(far[name] - near[name])) * np.sign(far[name] - near[name])
        self.found += [near | {name: value} for value in (high - step, high + step) if entry.allows(value)]
        onward = near | {name: float(np.nextafter(high, far[name]) + step * 1e-9)}
        if beyond != after and (sides := self._sides(onward)) not in (None, after, before):
            self._keep(onward, sides)
            self._between(entry, onward, sides or (), far, after)


def _ladders(entry: Entry, value: float, other_sign: bool) -> Iterator[list[float]]:
    """Values ever further from this one, in each direction, within the bounds."""
    if entry.kind == "size":
        ladders = [] if other_sign else [[value, *range(1, 9)], [value, 20, 50, 120]]
    elif entry.unit.kind == "level":
        ladders = [] if other_sign else [[value, *(value + sign * step for step in _KELVINS)] for sign in (1, -1)]
    elif value == 0:
        sizes = [entry.unit.factor * factor for factor in (1e-6, 1e-3, 1.0, *_FACTORS)]
        ladders = [[0.0, *(-size if other_sign else size for size in sizes)]]
    elif other_sign:
        ladders = [[value, 0.0, *(-value * factor for factor in (1e-3, 1.0, *_FACTORS))]]
    else:
        ladders = [
            [value, *(value * factor for factor in _FACTORS)],
            [value, *(value / factor for factor in _FACTORS), 0.0],
        ]
    for ladder in ladders:
        yield list(dict.fromkeys(float(np.clip(rung, *entry.bounds)) for rung in ladder))
